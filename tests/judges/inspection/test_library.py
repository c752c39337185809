"""`xpdr.inspect`: its arguments, its report, and what it and `xpdr.decode` leave alone."""

import json
import logging
import os
import pty
import socket
import subprocess
import sys
import threading

import pytest

import xpdr
from tests.judges.inspection.scenes import Scene, inspect
from tests.support import ROOT
from xpdr.formats import terminal
from xpdr.judges.inspection import renderers, summary
from xpdr.judges.inspection.against import run

FRAMES = ROOT / "examples/inspect/climb-frames.csv"
BUS_LOG = ROOT / "examples/bridge/climb.csv"
STORED = ROOT / "tests/judges/inspection/samples/inspection-v1.json"


@pytest.fixture(autouse=True)
def one_suspect(monkeypatch):
    """To try every fault against the bus takes a second."""
    monkeypatch.setattr(run, "FAULTS", {"truncate": None})


def test_the_report_is_the_one_that_the_command_writes(tmp_path):
    frames, against = Scene(20).record(tmp_path, "truncate", "roll_sign", frame_clock=2)
    report = xpdr.inspect(
        tmp_path / "frames.csv",
        address=["4840d6", "ABC123"],
        against=tmp_path / "bus.csv",
        offset=2,
        profile="airliner",
        map=[each for each in map(str, against) if "=" in each],
        labels="all",
        registers=["40", "50", "60"],
    )
    written = inspect(*frames, *against, "--offset", 2, "--address", "4840D6,ABC123").report
    assert json.loads(report.model_dump_json()) == written
    assert {"roll_sign", "mcp_altitude_against_bus"} <= {fault.rule for fault in report.aircraft[0].faults}


@pytest.mark.parametrize("sources", [str(FRAMES), FRAMES, [FRAMES], (str(FRAMES),), iter([FRAMES])])
def test_sources_are_one_path_or_several(sources):
    assert [source.name for source in xpdr.inspect(sources).sources] == [str(FRAMES)]


def test_against_columns_is_the_command_s_columns():
    layout = "time,label:oct,word:hex"
    assert xpdr.inspect(FRAMES, against=BUS_LOG, against_columns=layout).against.behaves_like == ["truncate"]
    refusal = inspect(FRAMES, "--against", BUS_LOG, "--columns", "time,nothing")
    assert refusal.exit_code == 2 and "nothing" in refusal.stderr


def test_too_little_to_judge_is_a_report_that_has_not_passed(tmp_path):
    (tmp_path / "one.csv").write_text("time,frame\n0,8D400F99990C6C33B8082733F344\n")
    report = xpdr.inspect(tmp_path / "one.csv")
    assert not report.passed and not report.has_faults


@pytest.mark.parametrize(
    ("sources", "options", "cause"),
    [
        ([], {}, "at least one"),
        (None, {}, "sources: null"),
        (b"frames.csv", {}, "neither text nor a path"),
        ("absent.beast", {}, "absent.beast: No such file"),
        ("a\0b", {}, "NUL"),
        (ROOT / "examples", {}, "directory"),
        (FRAMES, {"address": 0x4840D6}, "address: 4735190"),
        (FRAMES, {"address": "48"}, "6 hex digits"),
        (FRAMES, {"adress": "4840D6"}, "'adress' is not an option"),
        (FRAMES, {"offset": 3}, "give one with --against"),
        (FRAMES, {"against": BUS_LOG, "offset": float("nan")}, "--offset"),
        (FRAMES, {"against": BUS_LOG, "profile": "nothing"}, "profile"),
        (FRAMES, {"against": BUS_LOG, "map": 5}, "map: 5"),
        (FRAMES, {"against": BUS_LOG, "bus": ["primary", 5]}, "bus"),
        (FRAMES, {"against": BUS_LOG, "label_order": "sideways"}, "label_order"),
        (FRAMES, {"against": BUS_LOG, "staleness": "soon"}, "staleness"),
        (FRAMES, {"against": BUS_LOG, "registers": 50}, "registers"),
    ],
)
def test_bad_input_is_an_input_error_that_names_its_cause(sources, options, cause):
    with pytest.raises(xpdr.InputError) as refusal:
        xpdr.inspect(sources, **options)
    assert cause in str(refusal.value)


def test_decode_checks_its_arguments_at_once_and_reads_only_when_asked():
    with pytest.raises(xpdr.InputError, match="6 hex digits"):
        xpdr.decode(FRAMES, address="48")
    rows = xpdr.decode("absent.beast")
    with pytest.raises(xpdr.InputError, match="No such file"):
        next(rows)


def test_they_print_nothing_on_a_terminal_and_use_no_socket_thread_or_process(tmp_path, monkeypatch):
    def refuse(*_, **__):
        pytest.fail("the library started a socket, a thread or a process")

    damaged = tmp_path / "damaged.csv"
    damaged.write_text(FRAMES.read_text() + "10,8D40\n")
    screen, device = pty.openpty()
    with os.fdopen(screen, "rb", 0) as shown, os.fdopen(device, "w") as tty, monkeypatch.context() as patch:
        patch.setenv("TERM", "xterm")
        patch.setattr(terminal, "_FIRST_DRAW", 0)
        for owner, name in ((socket, "socket"), (threading.Thread, "start"), (subprocess, "Popen")):
            patch.setattr(owner, name, refuse)
        for logger in (logging.root, terminal.log):
            patch.setattr(logger, "handlers", [])
        for stream in ("stdout", "stderr"):
            patch.setattr(sys, stream, tty)
        assert xpdr.inspect(damaged, against=BUS_LOG).has_faults and list(xpdr.decode(damaged))
        print("the end", flush=True)
        assert shown.readline().strip() == b"the end"


def test_a_stored_report_of_version_1_opens_whole_and_can_be_shown():
    text = STORED.read_text(encoding="utf-8")
    report = xpdr.InspectionReport.model_validate_json(text)
    assert report.aircraft[0].verdict == "failed"
    opened = report.model_dump(mode="json", exclude_unset=True, exclude={"aircraft": {0: {"verdict"}}})
    assert opened == json.loads(text)
    for shown in (summary.as_summary(report), renderers.as_html(report), renderers.as_junit(report, 0)):
        assert "does not follow the bus" in shown


def test_an_inspection_of_frames_alone_starts_without_the_bus_and_the_pages():
    program = """
import sys
from xpdr.commands import main
try:
    main(["inspect", "examples/inspect/climb-frames.csv"])
finally:
    print({"jinja2", "tqdm", "xpdr.formats.bus_map", "xpdr.schemas.settings"} & sys.modules.keys())
"""
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, cwd=ROOT)
    assert "4840D6" in result.stdout
    assert result.stdout.endswith("\nset()\n")
