"""JSBSim's output. The sample has both latitudes, as JSBSim worked them out."""

from pathlib import Path

import pyModeS
import pytest
from pytest import approx

from tests.flights import samples, truth
from tests.support import read_csv

SAMPLE = Path(__file__).parent / "samples" / "jsbsim.csv"


def test_the_sample_is_flown_with_no_options():
    position = next(row for row in truth(SAMPLE, "--adsb") if row["bds"] == "05")
    heard = pyModeS.decode(position["frame"], reference=(47, 122))
    assert (heard["latitude"], heard["altitude"]) == (approx(47.19, abs=0.005), 25_000)
    turn = truth(SAMPLE, "--registers", 50)[0]
    assert (float(turn["roll"]), float(turn["true_airspeed"])) == (30, approx(444.36, abs=0.01))


@pytest.mark.parametrize("separator", [",", ", ", "\t"])
def test_a_geocentric_latitude_alone_becomes_geodetic(separator):
    lines = [line.split(",") for line in SAMPLE.read_text().splitlines()]
    text = "".join(separator.join(cells[:6] + cells[7:]) + "\n" for cells in lines)
    geodetic = [float(row["Latitude Geodetic (deg)"]) for row in read_csv(SAMPLE)]
    assert [values["latitude"] for _, values in samples(text)] == approx(geodetic, abs=3e-6)


def test_its_velocity_gives_speed_track_and_rate():
    text = "Time,V_{Total} (ft/s),V_{North} (ft/s),V_{East} (ft/s),V_{Down} (ft/s)\n0,510,0,-500,10\n"
    ((_, values),) = samples(text)
    flown = values["ground_speed"], values["true_track"], values["inertial_rate"]
    assert flown == approx((296.24, 270, -600), abs=0.01)


@pytest.mark.parametrize("node", ["/fdm/jsbsim/", ""])
def test_properties_have_their_units_in_their_names(node):
    properties = {
        "position/h-sl-meters": 7620.042693,
        "position/lat-gc-rad": 0.8203047484,
        "position/long-gc-deg": 122,
        "attitude/phi-rad": -0.5235987756,
        "velocities/vc-kts": 307,
        "gear/wow": 0,
    }
    text = (
        f"Time,{','.join(node + name for name in properties)}\n0,{','.join(map(str, properties.values()))}\n"
    )
    expected = {"altitude": 25_000.14, "latitude": 47.19168, "longitude": 122, "roll": -30}
    assert samples(text)[0][1] == approx(expected | {"indicated_airspeed": 307, "on_ground": False}, rel=1e-7)
