"""What tests share: known answers, recordings, outside programs and the command line."""

import csv
import os
import shutil
import subprocess
import sys
from pathlib import Path

import hypothesis
import pytest

ROOT = Path(__file__).parent.parent
XPDR = [sys.executable, "-m", "xpdr"]


def read_csv(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def vectors(name):
    return read_csv(ROOT / "tests" / "vectors" / name)


def real(name):
    """Other people's recordings are not ours to ship. `XPDR_REAL_DATA` names the folder that holds them."""
    path = Path(os.environ.get("XPDR_REAL_DATA", ROOT.parent / "shared" / "real")) / name
    if not path.exists():
        pytest.skip(f"the real recording {name} is absent; set XPDR_REAL_DATA to its folder")
    return path


def program(*names):
    """An outside program. Without it the test skips, but fails in CI, which installs it."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", ""), "/usr/sbin"])
    found = next(filter(None, (shutil.which(name, path=path) for name in names)), None)
    if found is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{names[0]} is not installed")
    return found


def xpdr(*arguments, timeout=100, **options):
    """Runs the command as a user would."""
    command = [*XPDR, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)


def bits(mb, first, last=None):
    """Bits of a hex MB field, counted from 1 as in the paper."""
    return int(f"{int(mb, 16):056b}"[first - 1 : last or first], 2)


def seeded(examples):
    """Settings for a property test that runs the same cases every time."""
    return hypothesis.settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(hypothesis.HealthCheck),
    )
