"""Forms of a table that other programs and countries give it."""

import re

import pytest

from tests.flights import opened, samples
from xpdr.errors import InputError


def table(heading, times):
    return f"{heading},altitude\n" + "".join(f"{time},{5000 + n}\n" for n, time in enumerate(times))


def climb(*times):
    return [(time, {"altitude": 5000 + n}) for n, time in enumerate(times)]


def test_dates_and_whole_numbers_are_not_taken_for_cells_between_blanks():
    assert samples(table("time", [f"2024-01-05 10:00:0{n}" for n in range(6)])) == climb(*range(6))


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        ("Hours,Minutes,Seconds", "10,0,59", "10,1,0.5"),
        ("secs,nsecs", "1717666498,0", "1717666499,500000000"),
        ("second,UTC", "59,10:00:59", "0,10:01:00.5"),
        ("Time,ms", "10:00:00,250", "10:00:01,750"),
        ("Time (10 ms)", "0", "150"),
        ("Time (1/100 s)", "0", "150"),
        ("time", "2024-03-10 01:59:59 EST", "2024-03-10 03:00:00.5 EDT"),
        ("time", "2024-01-05 10:00:00 +0000 UTC", "2024-01-05 11:00:01.5 +0100 CET"),
        ("time", "2024-01-05T10:00:00Z[UTC]", "2024-01-05T11:00:01.5+01:00[Europe/Paris]"),
        (
            "time",
            "Fri Jan 05 2024 11:00:00 GMT+0100 (Central European Time)",
            "2024-01-05 10:00:01.5",
        ),
    ],
)
def test_times_in_parts_steps_and_zones(heading, first, second):
    assert samples(table(heading, [first, second])) == climb(0, 1.5)


@pytest.mark.parametrize(
    ("times", "seconds"), [([100058, 100059, 100100], [0, 1, 2]), ([0.5, 0.500625, 0.50125], [0, 54, 108])]
)
def test_numbers_that_are_not_seconds_are_refused_with_a_remedy_that_works(times, seconds):
    with pytest.raises(InputError, match="the times look like") as refusal:
        samples(table("UTC", times))
    remedy = re.search(r"--column (\S+)", str(refusal.value))[1]
    assert samples(table("UTC", times), columns=[remedy]) == climb(*seconds)


def test_a_local_clock_that_changes_in_flight_is_named():
    with pytest.raises(InputError, match="row 4: the time goes back by 1 h"):
        samples(table("time", ["02:59:58", "02:59:59", "02:00:00", "02:00:01"]))
    with pytest.raises(InputError, match="row 3: the time goes back by 12 h"):
        samples(table("time", ["12:59:59", "01:00:01"]))
    with opened(table("time", ["01:59:58", "01:59:59", "03:00:00", "03:00:01"])) as flight:
        assert "row 4: the time goes on by 1 h" in flight.warnings["clock"]


@pytest.mark.parametrize(
    "text", ["# time altitude\n0 5000\n1 5001\n", "time,altitude\n0,5000\n# paused\n1,5001\n# 2 rows\n"]
)
def test_comments(text):
    assert samples(text) == climb(0, 1)


def test_a_row_that_is_cut_off_before_the_end_is_left_out():
    with opened("time,altitude,IAS\n0,35000,250\n1,35\n2,35000,250\n") as flight:
        assert [sample.values["altitude"] for sample in flight] == [35000, 35000]
        assert "row 3 is cut off" in flight.warnings["cut"]


def test_a_spreadsheet_in_another_language_and_a_c_program_on_windows():
    assert samples("time;on_ground;IAS\n0;WAHR;-1.#IND\n1;FALSCH;80\n") == [
        (0, {"on_ground": True}),
        (1, {"on_ground": False, "indicated_airspeed": 80}),
    ]


def test_an_offset_that_a_spreadsheet_has_spoilt_is_an_empty_cell():
    rows = [f"2024-01-05,10:00:0{n},#NAME?" for n in range(2)]
    assert samples(table("date,time,utc_offset", rows)) == climb(0, 1)


def test_a_column_may_be_chosen_by_any_of_its_usual_headings():
    assert samples("t,v\n0,463\n", columns=["IAS=v:km/h"]) == [(0, {"indicated_airspeed": 250})]


def test_opensky_without_its_addresses_is_still_metric():
    [(_, values)] = samples("time,velocity,heading,baroaltitude\n1700000000,185.2,90,9144\n")
    assert values == {"ground_speed": 360, "true_track": 90, "altitude": 30000}
