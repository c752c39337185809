"""Tables of frames: those with no times, those that name receivers, and those that are cut off."""

import json
from pathlib import Path

import pytest

from tests.formats.tables.kinds import options_in
from xpdr.errors import InputError
from xpdr.formats.frame_logs.opening import FrameLog

FRAMES = [f"8D400F99990C6C33B8082733F3{n:02X}" for n in (9, 3, 200, 41, 7, 90, 12, 5)]


@pytest.fixture
def read(tmp_path):
    def read(text, *columns):
        (tmp_path / "table").write_text(text)
        log = FrameLog(str(tmp_path / "table"), columns)
        return list(log.read()), log.remarks

    return read


def table(heading, row, cells=range(8)):
    """In `row`, F stands for the frame and X for each of the cells."""
    rows = [
        row.replace("F", frame).replace("X", str(cell)) for frame, cell in zip(FRAMES, cells, strict=True)
    ]
    return "".join(f"{line}\n" for line in (heading, *rows) if line)


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("", "F"),
        ("frame", "F"),
        ("Message", "*F;"),
        ("hex", "F"),
        ("", "400A99,F"),
        (",frame,df", "X,F,17"),
        ("time,frame", ",F"),
        ("", '{"frame": "F", "rssi": -3.5}'),
        ("", '{"timestamp": null, "frame": "F"}'),
    ],
)
def test_a_table_with_no_times_is_read_in_its_own_order(read, heading, row):
    heard, remarks = read(table(heading, row))
    assert [(each.time, each.data.hex().upper()) for each in heard] == [(None, frame) for frame in FRAMES]
    assert (remarks.records, remarks.unreadable) == (8, 0)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("when", [0.5 * n for n in range(8)]),
        ("when", [1717666498] * 8),
        ("counter", [12_000_000 * n + 99 for n in range(1, 9)]),
        ("mlat", [(9 - n % 2) * 10**10 + 6_000_000 * n for n in range(8)]),
        ("mlat", [f"{0xABCDEFAB + 0xAB0000 * n:012X}" for n in range(8)]),
        ("when", [f"09.34.5{n}" for n in range(8)]),
    ],
)
def test_a_column_that_may_be_the_time_is_never_passed_over(read, heading, cells):
    text = table(f"frame,{heading}", "F,X", cells)
    with pytest.raises(InputError, match=f"'{heading}' could hold times") as caught:
        read(text)
    assert options_in(caught.value)[-1] == "--column time="
    assert [each.time for each in read(text, "time=")[0]] == [None] * 8


def test_a_table_with_other_columns_says_that_none_was_taken_for_the_time(read):
    assert "--column time=HEADING" in read(table("n,frame", "X,F"))[1].notes[0]


def test_an_empty_time_column_does_not_hide_a_full_one(read):
    assert [each.time for each in read(table("time,timestamp,frame", ",X,F"))[0]] == list(range(8))


def test_times_that_start_late_are_not_lost(read):
    heard, remarks = read("time,frame\n" + f",{FRAMES[0]}\n" * 300 + table("", "X,F"))
    assert (len(heard), remarks.unreadable) == (8, 300)
    text = (json.dumps({"frame": FRAMES[0]}) + "\n") * 300 + table("", '{"time": X, "frame": "F"}')
    with pytest.raises(InputError, match="only the later rows have column 'time'; choose --column time=time"):
        read(text)
    assert [each.time for each in read(text, "time=time")[0]] == list(range(8))


@pytest.mark.parametrize(
    ("heading", "columns"), [("receiver", []), ("Sensor ID", []), ("serial", []), ("Ort", ["receiver=Ort"])]
)
def test_a_column_names_the_receiver(read, heading, columns):
    names = ["roof", "mast", "roof", ""] * 2
    heard, _ = read(table(f"time,{heading},frame", "1,X,F", names), *columns)
    assert [each.receiver for each in heard] == names


def test_a_column_that_differs_in_every_row_is_no_receiver(read):
    assert {each.receiver for each in read(table("time,serial,frame", "1,X,F"))[0]} == {""}


@pytest.mark.parametrize("row", ["X.5,*F;", "*F;,X.5", "X.5 *F;", "X,5;*F;"])
def test_the_semicolon_that_ends_a_frame_is_no_separator(read, row):
    assert [each.time for each in read(table("", row))[0]] == [n + 0.5 for n in range(8)]


def test_avr_may_follow_telnet_s_greeting(read):
    heard, remarks = read(
        table("Trying 192.0.2.1...\nConnected.\nEscape character is '^]'.", "@00000000000XF;")
    )
    assert (len(heard), remarks.kind) == (8, "AVR")


def test_times_on_lines_of_their_own_are_not_taken_for_frames(read):
    with pytest.raises(InputError, match="its time on the line before it"):
        read(table("", "1338714456029X\n*F;"))


def test_the_opensky_shell_s_output_is_read_by_its_earliest_times(read):
    query = "select mintime, maxtime, rawmsg from position_data4 where hour>=1527692400"
    heard, _ = read(table(f"mintime\tmaxtime\trawmsg\n{query}", "152769378X.5\t152769379X\tF"))
    assert [each.time for each in heard] == [1527693780.5 + n for n in range(8)]


@pytest.mark.parametrize(
    ("name", "count", "first"),
    [("frames-decimal-comma", 11, 12.579), ("frames-decimal-comma-850", 1050, 850.217)],
)
def test_semicolons_settle_the_decimal_mark(read, name, count, first):
    heard, remarks = read((Path(__file__).parent / "samples" / f"{name}.csv").read_text())
    assert (len(heard), heard[0].time, remarks.unreadable) == (count, first, 0)


CSV = table("time,frame", "X,F") + "8,5D4840D6F87407\n" + f"9,{FRAMES[0]}\n"
JSON_LINES = table("", '{"time": X, "frame": "F"}')
DOCUMENT = json.dumps([json.loads(line) for line in JSON_LINES.splitlines()])


@pytest.mark.parametrize(
    ("text", "unreadable", "is_cut_off"),
    [
        (CSV[:-1], 0, False),
        *((CSV[:-lost], 1, True) for lost in (2, 9, 15, 29, 30)),
        (CSV[:-15] + "\n", 1, False),
        (CSV + "[server:21000] > ", 1, False),
        (CSV.replace("\n9,", "\nsoon,")[:-1], 1, False),
        (CSV.replace(FRAMES[2], FRAMES[2][:14]), 1, False),
        (JSON_LINES[:-1], 0, False),
        (JSON_LINES[:-9], 1, True),
        (JSON_LINES[:-9] + "\n" + JSON_LINES, 1, False),
        (DOCUMENT[:-9], 1, True),
        (DOCUMENT.replace('"time": 4', '"time" 4'), 1, True),
        (DOCUMENT.replace(FRAMES[-1], "none"), 1, False),
    ],
    ids=lambda value: "text" if isinstance(value, str) else None,
)
def test_a_table_that_ends_early_is_told_from_one_with_a_bad_row(read, text, unreadable, is_cut_off):
    _, remarks = read(text)
    assert (remarks.unreadable, remarks.cut_off) == (unreadable, is_cut_off)
