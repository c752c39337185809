"""`--column`, workbooks and pipes, through each command that reads a table."""

import json
import os

import pytest
from click.testing import CliRunner

from tests.formats.tables.kinds import KINDS, options_in, workbook
from tests.support import ROOT, real
from xpdr.commands import main
from xpdr.errors import InputError
from xpdr.formats.bus_logs.opening import AnalyserLog
from xpdr.formats.bus_logs.source import Timed

FRAMES = (ROOT / "examples/inspect/climb-frames.csv").read_text()
BUS = (ROOT / "examples/bridge/climb.csv").read_text()
FLIGHT = "time,lat,lon,altitude\n0,47,8,5000\n2,47.002,8,5000\n"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(command, stdin=None):
    arguments = command.split() if isinstance(command, str) else command
    return CliRunner().invoke(main, arguments, stdin, env={"XPDR_URL": None}, catch_exceptions=False)


def with_time_as(heading, text):
    first, _, rest = text.partition("\n")
    return f"{first.replace('time', heading)}\n{rest}"


@pytest.mark.parametrize(
    ("command", "text"),
    [
        ("fly table --out -", FLIGHT),
        ("simulate --traffic table --radar 47,8.2 --force --out out.avr", FLIGHT),
        ("audit table --csv", BUS),
        ("inspect table --json -", FRAMES),
    ],
    ids=lambda value: value.split()[0][:8],
)
def test_each_command_takes_t_a_named_column_and_a_workbook(command, text, tmp_path):
    def result(content, options=""):
        (tmp_path / "table").write_bytes(content)
        done = run(f"{command} {options}")
        if command.startswith("inspect"):
            return done.exit_code, json.loads(done.stdout)["aircraft"]
        return done.exit_code, (tmp_path / "out.avr").read_text() if "out.avr" in command else done.stdout

    plain = result(text.encode())
    assert plain[1] and plain[0] in ((2,) if "inspect" in command else (0, 1))  # Its frames are too few.
    assert result(with_time_as("t", text).encode()) == plain
    assert result(with_time_as("Uhr", text).encode(), "--column time=Uhr:s") == plain
    assert result(workbook(Data=[line.split(",") for line in text.splitlines()])) == plain


def test_a_map_names_the_columns_of_each_log(tmp_path):
    (tmp_path / "bus.csv").write_text("Uhr,Wort,Echo\n0,6445C083,E80000D0\n500,6445C083,E80000D0\n")
    (tmp_path / "map.toml").write_text(
        'version = 1\n[[sources]]\nat = "bus.csv"\ncolumn = ["time=Uhr:ms", "word=Wort"]\n'
    )
    assert "read as --columns time:ms,word:hex,-" in run("audit --map map.toml").stdout
    assert "203" in run("bridge --monitor --speed 1000 --map map.toml").stdout


def test_a_survey_s_map_keeps_the_columns_that_were_named(tmp_path):
    (tmp_path / "bus.csv").write_text("Uhr,Wort,Echo\n0,6445C083,E80000D0\n500,6445C083,E80000D0\n")
    survey = run("audit bus.csv --survey --column time=Uhr:ms --column word=Wort")
    (tmp_path / "map.toml").write_text(survey.stdout)
    assert "read as --columns time:ms,word:hex,-" in run("audit bus.csv --map map.toml").stdout


def test_column_wins_over_columns(tmp_path):
    (tmp_path / "bus.csv").write_text("a,b,c\n0,9,6445C083\n500,9,6445C083\n")
    said = run("audit bus.csv --columns -,time,word --column time=a:ms").stdout
    assert "read as --columns time:ms,-,word:hex" in said


def test_on_inspect_the_bus_log_has_an_option_of_its_own(tmp_path):
    (tmp_path / "frames").write_text(with_time_as("Uhr", FRAMES))
    (tmp_path / "bus").write_text(with_time_as("Takt (PC)", BUS))
    command = [
        "inspect",
        "frames",
        "--column",
        "time=Uhr",
        "--against",
        "bus",
        "--against-column",
        "time=Takt",
    ]
    refusal = run(command)
    assert refusal.exit_code == 2 and "--against-column 'time=Takt (PC):s'" in refusal.stderr
    assert "magnetic_heading_against_bus" in run([*command, "--against-column", "time=Takt (PC):s"]).stdout


def test_a_workbook_can_come_through_a_pipe_that_is_read_whole():
    rows = [["time", "word"], [0, "6445C083"], [0.5, "6445C083"]]
    assert "a workbook; time in s" in run("audit -", workbook(Data=rows)).stdout


def piped(data):
    """The pipe stays open, as a live one does."""
    reading, writing = os.pipe()
    os.write(writing, data)
    return AnalyserLog(f"/dev/fd/{reading}"), reading, writing


@pytest.mark.parametrize(
    "text",
    [
        "Zeit °;Word\n12,579;6445C083\n",
        '[\n{"t": 1, "word": "6445C083"},\n',
        "Rx1: 64 45 C0 83\n",
        "0.5,6445C083\n",
    ],
)
def test_a_live_pipe_gives_its_first_word_without_waiting_for_a_sample(text):
    log, reading, writing = piped(text.encode("cp1252"))
    first = next(entry for entry in log.entries() if isinstance(entry, Timed))
    os.close(writing)
    os.close(reading)
    assert first.data[::-1].hex() == "6445c083"


def test_a_live_pipe_waits_to_see_whether_a_first_zero_is_a_time():
    log, reading, writing = piped(b"0,6445C083\n")
    entries = log.entries()
    assert [next(entries) for _ in range(3)] == [None] * 3
    os.write(writing, b"0.5,6445C083\n")
    os.close(writing)
    assert [entry.time for entry in entries if entry] == [0, 500_000_000]
    os.close(reading)


def test_a_live_pipe_refuses_first_lines_that_step_as_hhmmss():
    log, reading, writing = piped(b"time,word\n100058,6445C083\n100059,6445C083\n100100,6445C083\n")
    with pytest.raises(InputError, match="look like hhmmss"):
        list(log.entries())
    os.close(writing)
    os.close(reading)


def test_a_live_pipe_refuses_a_workbook():
    log, reading, writing = piped(workbook(Data=[["word"]]))
    with pytest.raises(InputError, match="cannot be played from a pipe"):
        list(log.entries())
    os.close(writing)
    os.close(reading)


@pytest.mark.parametrize(
    ("name", "count"), [("ts-raw.jsonl", 60), ("comment-heading.csv", 60), ("date-time-frame.csv", None)]
)
def test_other_peoples_tables_of_frames_read_whole(name, count):
    path = real(f"cases/{name}")
    reading = KINDS["frame log"].read(path)
    assert len(reading.rows) == (count or len(path.read_text().splitlines()))
    assert 0 < reading.times[-1] < 3600 and not options_in(reading.said)
