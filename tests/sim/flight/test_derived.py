from math import cos, radians, sin

import pytest
from pyproj import Geod

from xpdr.sim.flight.atmosphere import airspeeds, pressure_altitude, speed_of_sound
from xpdr.sim.flight.cues import Sample
from xpdr.sim.flight.derived import completed

SECOND = 10**9
KNOT = 1852 / 3600


def flown(rows):
    return [dict(each.values) for each in completed(Sample(int(t * SECOND), row, {}) for t, row in rows)]


@pytest.mark.parametrize(
    ("metres", "pascals", "sound"),
    [(5000, 54_019.9, 320.53), (11_000, 22_632.1, 295.07), (20_000, 5474.9, 295.07)],
)
def test_airspeeds_follow_the_standard_atmospheres_table(metres, pascals, sound):
    impact = pascals * ((1 + 0.2 * 0.8**2) ** 3.5 - 1)
    calibrated = 340.294 * (5 * ((impact / 101_325 + 1) ** (2 / 7) - 1)) ** 0.5
    assert speed_of_sound(metres / 0.3048) * KNOT == pytest.approx(sound, abs=0.01)
    assert airspeeds(0.8 * sound / KNOT, metres / 0.3048) == pytest.approx((0.8, calibrated / KNOT), rel=1e-4)


def test_pressure_altitude_follows_the_table():
    assert pressure_altitude(500, 977.17) == pytest.approx(1500, abs=1)  # 977.17 mb is 1,000 ft


@pytest.mark.parametrize("start", [(4, 52), (179.99, -40)])
def test_positions_alone_give_speeds_and_a_climb(start):
    places = [Geod(ellps="WGS84").fwd(*start, 70, 450 * KNOT * time) for time in range(30)]
    rows = [
        (time, {"latitude": at[1], "longitude": at[0], "altitude": 39_000 + 10 * time // 25 * 25})
        for time, at in enumerate(places)
    ]
    for values, at in zip(flown(rows), places, strict=True):
        assert values["ground_speed"] == values["true_airspeed"] == pytest.approx(450, abs=0.1)
        assert values["true_track"] == values["magnetic_heading"] == pytest.approx(at[2] + 180, abs=0.02)
        assert values["mach"] == pytest.approx(450 * KNOT / 295.07, abs=0.001)
        assert values["baro_rate"] == values["inertial_rate"] == pytest.approx(600, abs=300)
        assert values["roll"] == pytest.approx(0, abs=0.1)


def test_a_standard_turn_through_north_has_its_roll():
    rows = [(time, {"true_track": (10 - 3 * time) % 360, "ground_speed": 120}) for time in range(0, 40, 10)]
    for values in flown(rows):
        assert (values["track_rate"], values["roll"]) == pytest.approx((-3, -18.24), abs=0.01)


def test_a_glitch_in_the_track_gives_no_absurd_roll():
    rows = [(0, {"true_track": 0, "ground_speed": 450}), (1, {"true_track": 170, "ground_speed": 450})]
    assert [values["roll"] for values in flown(rows)] == pytest.approx([45, 45])


def test_a_given_value_is_kept_through_its_empty_cells_and_leads_the_others():
    steady = {
        "altitude": 10_000,
        "north_velocity": 200 * cos(radians(30)),
        "east_velocity": 200 * sin(radians(30)),
    }
    first, soon, late = flown([(0, steady | {"indicated_airspeed": 250}), (5, steady), (40, steady)])
    assert (first["indicated_airspeed"], first["true_track"]) == (250, pytest.approx(30))
    assert "indicated_airspeed" not in soon
    assert first["true_airspeed"] == soon["true_airspeed"] == pytest.approx(288.7, abs=0.1)
    assert late["true_airspeed"] == pytest.approx(200)


def test_two_receivers_reports_of_one_instant_give_no_speed():
    rows = [(0, {"latitude": 47, "longitude": 8}), (0.001, {"latitude": 47.001, "longitude": 8})]
    assert flown(rows) == [values for _, values in rows]
