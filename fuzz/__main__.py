"""Fuzzes each target in turn, in a process of its own, and keeps the inputs that it fails on."""

import argparse
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from fuzz.targets import TARGETS

parser = argparse.ArgumentParser(prog="python -m fuzz", description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(TARGETS)}; all by default")
parser.add_argument("--seconds", type=int, default=120, help="for each target (default: 120)")
parser.add_argument("--out", type=Path, default=Path("build/fuzz"), help="for corpora, logs and finds")
options = parser.parse_args()
if unknown := [name for name in options.names if name not in TARGETS]:
    parser.error(f"no target is named {unknown[0]!a}; use {', '.join(TARGETS)}")
if options.seconds < 1:
    parser.error("--seconds must be 1 or more")
if not find_spec("atheris"):
    parser.error("atheris is not installed; run: pip install atheris")


def fuzz(name: str) -> bool:
    """Whether it ran and found nothing."""
    folder = options.out.resolve() / name
    # Earlier finds join the corpus, so a run lists only those that still fail.
    for each in ("corpus", "finds"):
        (folder / each).mkdir(parents=True, exist_ok=True)
    for old in (folder / "finds").iterdir():
        old.replace(folder / "corpus" / old.name)
    with (folder / "log").open("wb") as log:
        command = [sys.executable, "-m", "fuzz.engine", name, str(folder), str(options.seconds)]
        status = subprocess.run(command, stdout=log, stderr=log, cwd=Path(__file__).parent.parent).returncode
    lines = (folder / "log").read_text(errors="replace").splitlines()
    outcome = next(
        (line for line in lines if line.startswith("Done ")), f"stopped early; see {folder / 'log'}"
    )
    finds = sorted((folder / "finds").iterdir())
    print(f"{name}: {outcome}; finds: {len(finds)}", *finds, sep="\n  ", flush=True)
    return not status and not finds


try:
    sys.exit(sum(not fuzz(name) for name in options.names or TARGETS) > 0)
except KeyboardInterrupt:
    sys.exit(130)
