"""Flights with ADS-B: positions between rows, and truth sets of squitters."""

import csv
import io
from itertools import pairwise

import pyModeS
import pyproj
import pytest
import rs1090

from tests.flights import fly, truth
from tests.support import ROOT, read_csv, real
from tests.unit.adsb.support import metres

SPARSE = """time,callsign,latitude,longitude,altitude,ground_speed,true_track
0,TEST1,10,179.99,5000,360,90
10,,,,5000,360,90
20,,10.02,-179.98,5000,360,90
21,,,,5000,360,90
60,,,,5000,360,90
"""


def place(row):
    return float(row["latitude"]), float(row["longitude"])


def positions(rows):
    return [row for row in rows if row["bds"] == "05" and row["latitude"]]


def heard_at(row):
    found = pyModeS.decode(row["frame"], reference=place(row))
    return found["latitude"], found["longitude"]


@pytest.mark.long
def test_a_parabolic_flight_decodes_to_within_10_metres_in_both_decoders():
    path = real("flight-traffic.csv")
    flown, rows = read_csv(path), truth(path, "--adsb")
    sent = positions(rows)
    assert len(sent) in range(7150, 7250)
    by_rs1090 = rs1090.decode([row["frame"] for row in sent], [float(row["time"]) for row in sent])
    placed = [(row, each) for row, each in zip(sent, by_rs1090, strict=True) if "latitude" in each]
    assert len(placed) > 0.9 * len(sent)  # it drops those where the file itself jumps
    assert max(metres(place(row), (each["latitude"], each["longitude"])) for row, each in placed) < 10
    assert max(metres(place(row), heard_at(row)) for row in sent) < 10
    for row in sent:
        second, part = divmod(float(row["time"]), 1)
        before, after = place(flown[int(second)]), place(flown[int(second) + 1])
        assert metres(place(row), [a + part * (b - a) for a, b in zip(before, after, strict=True)]) < 0.1


def test_a_position_goes_straight_to_the_next_then_on_by_its_velocity_until_it_runs_out():
    rows = truth("-", "--adsb", stdin=SPARSE)
    for row in positions(rows):
        time = float(row["time"])
        expected = (
            (10 + time / 1000, 179.99 + time * 0.0015) if time < 20 else (10.02, -179.98 + (time - 20) / 592)
        )
        assert metres(expected, heard_at(row)) < 8
        assert metres(place(row), heard_at(row)) < 5
        assert -180 <= place(row)[1] <= 180
    lost = [row for row in rows if row["bds"] == "05" and not row["latitude"]]
    assert 50 < float(lost[0]["time"]) < 50.6
    assert {row["frame"][8:10] for row in lost} == {"00"}


def test_rows_that_are_far_apart_are_joined_by_the_geodesic():
    earth, text = pyproj.Geod(ellps="WGS84"), "time,lat,lon,altitude\n0,70,178,5000\n60,70.1,-179,5000\n"
    azimuth, _, length = earth.inv(178, 70, -179, 70.1)
    for row in positions(truth("-", "--adsb", stdin=text)):
        longitude, latitude, _ = earth.fwd(178, 70, azimuth, length * float(row["time"]) / 60)
        assert metres((latitude, longitude), place(row)) < 8


def test_a_good_fix_is_assumed_and_said_only_where_the_file_has_no_column():
    text = "time,latitude,longitude,integrity_limit\n0,52,4,1.5\n1,52,4,\n9,52,4,\n"
    done = fly("-", "--adsb", "--hold", 3, "--out", "-", stdin=text)
    rows = positions(csv.DictReader(io.StringIO(done.stdout)))
    assert all(
        pyModeS.decode(row["frame"])["typecode"] == (15 if float(row["time"]) < 3 else 18) for row in rows
    )
    assert "good GNSS fix: horizontal_accuracy 0.01 NM, vertical_accuracy 30 ft" in done.stderr
    assert "no position" in fly(ROOT / "examples" / "flight.csv", "--adsb", "--out", "-").stderr


def test_built_in_flights_are_in_order_on_the_map_and_have_no_broadcast():
    rows = truth("--adsb", "--aircraft", 2, "--period", 60)
    times = [float(row["time"]) for row in rows]
    assert times == sorted(times)
    assert {int(row["frame"][2:4], 16) >> 3 for row in rows if row["df"] in ("20", "21")} == {0}  # DR
    names = {row["address"]: pyModeS.decode(row["frame"])["callsign"] for row in rows if row["bds"] == "08"}
    assert names == {"F00001": "XPD001", "F00002": "XPD002"}
    speeds = [row for row in rows if (row["address"], row["bds"]) == ("F00001", "09")]
    for one, other in pairwise(speeds):
        knots = metres(place(one), place(other)) / (float(other["time"]) - float(one["time"])) * 3600 / 1852
        assert knots == pytest.approx(pyModeS.decode(one["frame"])["groundspeed"], abs=4)
        assert metres(place(one), (52, 4)) < 120_000


def test_a_service_gives_the_same_truth_set(service_url, make):
    expected = truth("-", "--adsb", stdin=SPARSE)
    assert truth("-", "--adsb", "--url", service_url, stdin=SPARSE) == expected
    (unit := make(adsb=True)).advance(1000)
    later = positions(truth("-", "--adsb", "--url", service_url, "--transponder", unit.id, stdin=SPARSE))
    assert len(later) > 90
    assert max(metres(place(row), heard_at(row)) for row in later) < 5


def test_what_cannot_be_done_is_refused(service_url, make):
    for settings, cause in (
        ({}, "has no adsb setting"),
        ({"adsb": True, "clock": "real"}, "needs a manual clock"),
    ):
        done = fly("--adsb", "--out", "-", "--url", service_url, "--transponder", make(**settings).id)
        assert (done.exit_code, cause in done.stderr) == (2, True)


def test_the_sample_with_squitters_is_what_is_written():
    sample = ROOT / "tests" / "commands" / "fly" / "samples" / "truth-1-adsb.csv"
    written, stored = truth("-", "--adsb", stdin=SPARSE)[:60], read_csv(sample)
    for row, as_stored in zip(written, stored, strict=True):  # Cells that were empty may now be filled.
        assert {column: cell for column, cell in as_stored.items() if cell}.items() <= row.items()
