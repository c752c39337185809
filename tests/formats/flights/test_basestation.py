"""BaseStation logs. The lines are made up, in the forms that readsb, mlat-client and BaseStation write."""

from fractions import Fraction
from pathlib import Path

import pyModeS
import pytest

from tests.flights import fly, opened, samples, truth
from xpdr_client.flight import TrafficFile

SAMPLE = Path(__file__).parent / "samples" / "basestation.sbs"


def line(kind, cells, time="2026/07/14,23:59:59.500", address="F00A01"):
    return f"{kind},1,1,{address},1,{time},2026/07/15,00:05:00.000,{cells}\r\n"


POSITION = line("MSG,3", ",23600,,,27.5,-82.7,,,0,,0,0")
AT_POSITION = {"altitude": 23_600, "latitude": 27.5, "longitude": Fraction("-82.7"), "on_ground": False}


def test_the_sample_is_flown_with_no_options():
    name, _, turn, _ = (pyModeS.decode(row["frame"]) for row in truth(SAMPLE)[:4])
    assert (name["icao"], name["callsign"], name["altitude"]) == ("F00A01", "TST101", 23_600)
    assert turn["groundspeed"] == 400


@pytest.mark.parametrize(
    ("kind", "cells", "values"),
    [
        ("MSG,1", "TST101  ,,,,,,,,,,,", {"flight_id": "TST101"}),
        ("MSG,2", ",0,12.5,90,0,0,,,,,,0", {"ground_speed": 12.5, "true_track": 90, "on_ground": True}),
        ("MSG,3", ",3000H,,,1,2,,,,,,", {"gnss_height": 3000, "latitude": 1, "longitude": 2}),
        ("MSG,4", ",,400,7,,,-832,,,,,", {"ground_speed": 400, "true_track": 7, "baro_rate": -832}),
        ("MSG,4", ",,,,,,-64H,,,,,", {"gnss_rate": -64}),
        ("MSG,5", ",-75,,,,,,,-1,,-1,-1", {"altitude": -75, "on_ground": True}),
        ("MSG,6", ",,,,,,,0271,0,0,0,0", {"squawk": "0271", "on_ground": False}),
        ("MSG,7", ",3775,,,,,,,,,,", {"altitude": 3775}),
        ("MSG,8", ",,,,,,,,,,,-1", {"on_ground": True}),
        ("MLAT,3", ",900,,,1,2,,,,,,,5,,120", {"altitude": 900, "latitude": 1, "longitude": 2}),
        ("ID,", "TST102", {"flight_id": "TST102"}),
    ],
)
def test_each_record_after_midnight(kind, cells, values):
    later = line(kind, cells, time="2026/07/15,00:00:00.500")
    assert samples(POSITION + later) == [(0, AT_POSITION), (1, values)]


@pytest.mark.parametrize(
    "text",
    [
        "\r\n"
        + line("AIR,", "")
        + line("SEL,", "OTHER")
        + line("STA,", "RM")
        + line("CLK,", "", address="")
        + POSITION,
        "Type,Kind,Session,Aircraft,Hex,Flight,Date,Time,Logged,At,Call,Alt\n" + POSITION,
        "2026-07-15T00:05:00.1Z," + POSITION,
        POSITION.replace(",", ";").replace("27.5;-82.7", "27,5;-82,7"),
        '"' + POSITION.strip().replace(",", '","') + '"\n',
    ],
    ids=["other records", "headings", "a logger's time", "semicolons", "quotes"],
)
def test_other_forms(text):
    assert samples(text) == [(0, AT_POSITION)]


def test_a_recording():
    state = "2026/07/14 02:06:00.000 15731201 F00A01 TST101 Unknown 0"
    state += " 23600 23600 27.5 -82.7 -64 -64 400.0 7.0 8726 2216"
    more = {"baro_rate": -64, "ground_speed": 400, "true_track": 7, "squawk": "2216", "flight_id": "TST101"}
    assert samples('"' + state.replace(" ", '","') + '"\r\n') == [(0, AT_POSITION | more)]


@pytest.mark.parametrize(
    ("damaged", "warning"),
    [
        (POSITION.replace("F00A01", "~F00A02"), "row 3, column 'HexIdent': '~F00A02' is not a transponder's"),
        (POSITION[:70] + "\r\n", "row 3 is cut off"),
        (POSITION[:70] + POSITION, "row 3 is cut off"),
        (POSITION[30:], "row 3 is cut off"),
    ],
)
def test_a_row_that_cannot_be_flown_is_left_out_with_a_warning(damaged, warning):
    with opened(POSITION * 2 + damaged + POSITION, TrafficFile, derive=False) as traffic:
        assert [sample.values["altitude"] for track in traffic for sample in track.flight] == [23_600]
        assert [each.startswith(warning) for each in traffic.warnings] == [True]


def test_several_aircraft_are_traffic_or_are_chosen_from():
    text = POSITION + line("MSG,7", ",3775,,,,,,,,,,", address="f00a02")
    with opened(text, TrafficFile) as traffic:
        assert [track.address for track in traffic] == ["F00A01", "F00A02"]
    assert truth("-", "--address", "F00A02", stdin=text)[0]["altitude"] == "3775"


def test_a_log_with_no_times_is_refused():
    done = fly("-", "--out", "-", stdin="MSG,3,,,F00A01,,,,,,,23600,,,27.5,-82.7,,,0,0,0,0\n")
    assert (done.exit_code, "column 'Time'" in done.stderr) == (2, True)
