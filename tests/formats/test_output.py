"""No command's output destroys a file."""

import shutil
import signal
import subprocess
from pathlib import Path

import pytest
from click.testing import CliRunner

from tests.support import ROOT, XPDR
from xpdr.commands import main
from xpdr.errors import InputError
from xpdr.formats import output
from xpdr.formats.output import Output, plan_outputs

USERS_FILES = {
    "bus.csv": "examples/bridge/climb.csv",
    "frames.csv": "examples/inspect/climb-frames.csv",
    "flight.csv": "examples/flight.csv",
    "profile.toml": "service/xpdr/schemas/wiring/profiles/arinc.toml",
    "map.toml": "tests/bridge/samples/map-v1.toml",
    "two-channels.csv": "tests/bridge/samples/two-channels.csv",
    "fms.txt": "tests/bridge/samples/fms.txt",
    "recording.jsonl": "tests/judges/replay/recording-v1.jsonl",
}
# Each ends with the option that names an output, and reads the user's files that it names.
COMMANDS = [
    "audit bus.csv --profile profile.toml --json",
    "audit bus.csv --csv",
    "inspect frames.csv --json",
    "inspect frames.csv --html",
    "audit --map map.toml --json",
    "fly flight.csv --profile profile.toml --out",
]
TIMED_COMMANDS = ["check --profile profile.toml --json", "check --profile profile.toml --html"]
"""No two of their outputs are the same."""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.chdir(tmp_path)
    for name, source in USERS_FILES.items():
        shutil.copy(ROOT / source, name)


def run(line):
    return CliRunner().invoke(main, line.split(), catch_exceptions=False)


def contents():
    return {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}


@pytest.mark.parametrize("command", [*COMMANDS, *TIMED_COMMANDS, "record", "fly --out"])
def test_no_file_of_the_user_s_is_replaced(command):
    before = contents()
    for name in USERS_FILES:
        result = run(f"{command} {name}")
        assert result.exit_code == 2 and name in result.stderr
    assert contents() == before


@pytest.mark.parametrize("command", [*COMMANDS, *TIMED_COMMANDS])
def test_not_even_force_replaces_an_input_under_any_name(command, tmp_path):
    for name in [each for each in USERS_FILES if each in command.split()]:
        Path(f"soft-{name}").symlink_to(name)
        Path(f"hard-{name}").hardlink_to(name)
        before = contents()
        for spelling in (name, f"../{tmp_path.name}/./{name}", f"soft-{name}", f"hard-{name}"):
            result = run(f"{command} {spelling} --force")
            assert result.exit_code == 2 and "itself" in result.stderr
        assert contents() == before


def test_a_log_that_a_map_names_is_an_input():
    assert "fms.txt is the bus log itself" in run("audit --map map.toml --force --csv fms.txt").stderr


def test_a_file_behind_stdin_or_stdout_is_known(monkeypatch):
    with Path("bus.csv").open() as file:
        monkeypatch.setattr("sys.stdin", file)
        monkeypatch.setattr("sys.stdout", file)
        for source, out in (("-", "bus.csv"), ("bus.csv", "-")):
            with pytest.raises(InputError, match="is the bus log itself"):
                plan_outputs({"--json": (out, output.JSON_REPORT)}, inputs={"bus log": [source]}, force=True)


@pytest.mark.parametrize("command", [*COMMANDS, "fly flight.csv --format jsonl --out"])
def test_an_empty_file_and_an_earlier_output_are_replaced_and_another_file_by_force(command):
    Path("out").touch(0o600)
    run(f"{command} out")
    first = Path("out").read_bytes()
    Path("out").write_bytes(first + b"\n")
    run(f"{command} out")
    Path("recording.jsonl").rename("other")
    run(f"{command} other --force")
    assert first and Path("out").read_bytes() == Path("other").read_bytes() == first
    assert Path("out").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("sample", "kind"),
    [
        ("judges/audit/samples/audit-v1.json", output.JSON_REPORT),
        ("check/samples/report-v1.json", output.JSON_REPORT),
        ("commands/fly/samples/truth-1.csv", output.TRUTH_SET),
        ("commands/fly/samples/truth-1.jsonl", output.TRUTH_SET),
    ],
)
def test_an_output_of_the_first_release_is_known_as_its_own_kind_only(sample, kind):
    name = shutil.copy(ROOT / "tests" / sample, "earlier")
    assert plan_outputs({"--out": (name, kind)}, inputs={}, force=False) == {"--out": Output(name)}
    with pytest.raises(InputError, match=r"not an earlier table of registers.*--force"):
        plan_outputs({"--out": (name, output.REGISTER_HISTORY)}, inputs={}, force=False)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--json .", ". is a folder"),
        ("--json new/", "new/ is a folder"),
        ("--json absent/out", "cannot write absent/out: its folder is missing"),
        ("--json out --csv ./out", "each needs a file of its own"),
        ("--json - --csv -", "cannot both go to stdout"),
    ],
)
def test_an_output_that_cannot_be_written_is_refused(options, cause):
    result = run(f"audit bus.csv {options}")
    assert result.exit_code == 2 and cause in result.stderr


def test_a_failure_leaves_the_earlier_output_and_no_draft():
    before = contents()
    with pytest.raises(ConnectionError) as raised, Output("bus.csv").binary() as file:
        file.write(b"half")
        raise ConnectionError
    assert contents() == before and raised.value.filename is None


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="no device that is always full")
def test_a_write_error_names_its_file():
    result = run("audit bus.csv --json out --csv /dev/full")
    assert (result.exit_code, result.stderr) == (2, "xpdr audit: /dev/full: No space left on device\n")
    with Path("/dev/full").open("w") as full:
        ran = subprocess.run([*XPDR, "audit", "bus.csv", "--json"], stdout=full, stderr=subprocess.PIPE)
    assert (ran.returncode, ran.stderr) == (2, b"xpdr audit: stdout: No space left on device\n")
