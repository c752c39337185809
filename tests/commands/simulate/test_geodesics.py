"""Routes and files that pass a pole or the antimeridian, held against pyproj and pyModeS."""

from pathlib import Path

import pyModeS
import pyproj
import pytest
from click.testing import CliRunner

from tests.support import read_csv
from xpdr.commands import main

EARTH = pyproj.Geod(ellps="WGS84")
SPEED = 480 * 1852 / 3600
SCENARIO = """version = 1
duration = 30
[[aircraft]]
id = "one"
settings = { address = "F00A01", controls = { flight_id = "TST101", squawk = "1234" } }
"""


def eastward_through(latitude, longitude):
    """Gives the latitude, longitude and track at any time, of a flight that is at that place after 15.3 s."""
    *start, azimuth = EARTH.fwd(longitude, latitude, 270, 15.3 * SPEED)

    def at(seconds):
        longitude, latitude, back = EARTH.fwd(*start, azimuth, seconds * SPEED)
        return latitude, longitude, (back + 180) % 360

    return at


def metres(one, other):
    return EARTH.inv(one[1], one[0], other[1], other[0])[2]


def route(at):
    return f"route = {[[*at(seconds)[:2], 35_000, 480] for seconds in (0, 10)]}"


def positions_only(at):
    rows = (f"{time},35000,{at(time)[0]},{at(time)[1] % 360}\n" for time in (0, 10, 20, 30))
    Path("flight.csv").write_text("time,altitude,lat,lon\n" + "".join(rows))
    return 'flight = "flight.csv"'


def ending_early(at):
    rows = (f"{time},35000,480,{','.join(map(str, at(time)))}\n" for time in (0, 5))
    Path("flight.csv").write_text("time,altitude,groundspeed,lat,lon,track\n" + "".join(rows))
    return 'flight = "flight.csv"'


@pytest.mark.parametrize("flight", [route, positions_only, ending_early])
@pytest.mark.parametrize("place", [(90, 37), (-89.997, -100), (0, 180)])
def test_it_flies_straight_on_and_an_inspection_finds_no_fault(simulate, flight, place):
    at = eastward_through(*place)
    Path("sky.toml").write_text(SCENARIO + flight(at))
    simulate("sky.toml --out truth.csv --out sky.beast")
    rows = read_csv(Path("truth.csv"))
    for row in rows:
        expected = at(float(row["time"]))
        assert metres(expected, (float(row["latitude"]), float(row["longitude"]))) < 8
        heard = pyModeS.decode(row["frame"], reference=expected[:2])
        if row["bds"] == "05":
            assert metres(expected, (heard["latitude"], heard["longitude"])) < 12
        elif row["bds"] == "09" and metres(expected, place) > 500:
            assert heard["groundspeed"] == pytest.approx(480, abs=2)
            assert abs((heard["track"] - expected[2] + 180) % 360 - 180) < 1
    assert {"05", "09"} <= {row["bds"] for row in rows}
    assert CliRunner().invoke(main, ["inspect", "sky.beast"]).exit_code == 0
