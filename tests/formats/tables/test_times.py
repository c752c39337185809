from datetime import UTC, datetime

import pytest

from xpdr.errors import InputError
from xpdr.formats.tables.order import is_stray
from xpdr.formats.tables.times import TimeReader, time_unit, time_unit_in

SECOND = 10**9


def seconds(*cells, unit="", mark=None):
    column = TimeReader(unit, mark)
    times = [column.read(*cell) if isinstance(cell, tuple) else column.read(cell) for cell in cells]
    return [(time - times[0]) / SECOND for time in times]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("-1", "1"),
        ("[100.25]", "[102.25]"),
        ("1e1", "1.2E1"),
        ("0,5", "2,5"),
        ("500ms", "2.5 s"),
        ("5µs", "2000005000000ps"),
        ("1717666498", "1717666500"),
        ("1717666498000", "1717666500000"),
        ("1717666498000000", "1717666500000000"),
        ("1717666498000000000", "1717666500000000000"),
        ("1.717666498e+18", "1.7176665e+18"),
        ("1 717 666 498", "1 717 666 500"),
        ("2024-06-06T23:59:59Z", "2024-06-07T00:00:01Z"),
        ("2024-03-31T01:59:59+01:00", "2024-03-31T03:00:01+02:00"),
        ("2024-06-06 09:34:58.25+00:00", "2024-06-06 11:35:00,250+02"),
        ("2024-06-06T09:34:58-0130", "2024-06-06 11:05:00 UTC"),
        ("2024-06-06 09:34:58 GMT", "2024-06-06 11:35:00 UTC+2"),
        ("20240606T093458Z", "20240606093500"),
        ("20240606_093458", "20240606 09:35:00"),
        ("2024.05.01 12:00:01.250", "2024/05/01 12:00:03.250"),
        ("2024-06-06 23:59:58", "2024-06-07"),
        ("06/07/2024 23:59:59", "07/07/2024 00:00:01"),
        ("06/07/2024 11:59:59 PM", "06/08/2024 12:00:01 AM"),
        ("31.12.24 23:59:59", "01.01.25 00:00:01"),
        ("2024/6/6 9:34:58", "2024/6/6 9:35"),
        ("30-Jun-2024 23:59:59", "1-Jul-2024 00:00:01"),
        ("Sunday, June 30th, 2024 11:59:59 p.m.", "Mon Jul  1 00:00:01 2024"),
        ("23:59:59", "0:00:01"),
        ("23:59:59", "24:00:01"),
        ("-00:00:00.125", "00:00:01.875"),
        ("10:00:00:250", "10:00:02:250"),
        ("59:59.5", "00:01.5"),
        ("0 days 23:59:59", "1 days 00:00:01"),
        ("343:16:47:12.347", "343:16:47:14.347"),
        ("127 23:59:59", "128/00:00:01"),
        ("127-10:00:00.000.500", "127:10:00:02:000:500"),
        ("127d:10h:00m:00s:500ms:000us", "127d 10h 0m 2.5s"),
        ("365:23:59:59", "001:00:00:01"),
        ("366:23:59:59", "001:00:00:01"),
        ("2024-127T10:00:00Z", "2024-05-06T10:00:02Z"),
        ("2024:366:23:59:59", "2025 001 00:00:01"),
        (("23:59:59", "2024-01-05"), ("00:00:01", "2024-01-06 00:00:00")),
        (("01:59:59", "31/03/2024", "+01:00"), ("03:00:01", "31/03/2024", "02:00")),
        (("86399", "2024-01-05"), ("1", "2024-01-06")),
    ],
)
def test_each_spelling_gives_the_same_two_seconds_in_either_order(first, second):
    assert seconds(first, second) == [0, 2]
    assert seconds(second, first) == [0, -2]


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Time (min)", ["1", "2.5"]),
        ("timestamp (ms)", ["0", "90000"]),
        ("TimeUS", ["0", "90000000"]),
        ("t_ns", ["0", "90000000000"]),
        ("Time [hours]", ["0.5", "0.525"]),
        ("Time of day", ["10", "100"]),
        ("Time (hh:mm:ss)", ["10:00:00", "10:01:30"]),
        ("Time (mm:ss)", ["59:00", "00:30"]),
        ("UTC (hhmmss)", ["95959", "100129.0"]),
    ],
)
def test_a_heading_states_the_unit(heading, cells):
    assert seconds(*cells, unit=time_unit_in(heading)) == [0, 90]


def test_a_user_can_name_any_format():
    assert seconds("311224-235959", "010125-000001", unit=time_unit("%d%m%y-%H%M%S")) == [0, 2]
    with pytest.raises(InputError, match="'weeks' is not a unit of time; use s, ms"):
        time_unit("weeks")


@pytest.mark.parametrize("cell", ["1717666498000", "2024-06-06T11:34:58+02:00", "6 Jun 2024 09:34:58"])
def test_dates_and_unix_times_are_one_clock(cell):
    assert TimeReader().read(cell) == int(datetime(2024, 6, 6, 9, 34, 58, tzinfo=UTC).timestamp()) * SECOND


def test_one_wild_time_of_day_does_not_move_the_rows_after_it():
    assert seconds("10:00:00", "10:00:01", "22:00:00", "09:59:59", "10:00:02")[3:] == [-1, 2]


def test_a_time_is_a_stray_only_if_it_is_far_from_each_neighbour():
    far = 1717666498 * SECOND
    assert is_stray(0, far, None)
    assert is_stray(0, far, SECOND)
    assert not is_stray(0, far, far + SECOND)
    assert not is_stray(None, far, None)


@pytest.mark.parametrize("cell", ["noon", "2024-13-45 09:00:00", "10:61:00", "13:00:00 pm", "-:", "E80000D0"])
def test_what_is_not_a_time_is_refused(cell):
    with pytest.raises(InputError, match="is not a time"):
        seconds(cell)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["2", "2024-06-06 09:34:58"], "is a date, but other rows have a number"),
        (["1,500"], "decimal comma or grouped thousands"),
        (["16:26"], "is not a time"),
        ([("10:00:00", "soon")], "'soon' is not a date"),
    ],
)
def test_an_unsure_time_is_refused(cells, cause):
    with pytest.raises(InputError, match=cause):
        seconds(*cells)
