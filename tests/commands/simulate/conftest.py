import shutil
import signal
from pathlib import Path

import pytest
from click.testing import CliRunner

from xpdr.commands import main


@pytest.fixture
def simulate(tmp_path, monkeypatch):
    """Runs the command in this process, in a folder that has the samples."""
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.chdir(tmp_path)
    shutil.copytree(Path(__file__).parent / "samples", tmp_path, dirs_exist_ok=True)

    def run(line, status=0):
        result = CliRunner().invoke(main, ["simulate", *line.split()], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.stderr

    return run
