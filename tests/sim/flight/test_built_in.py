"""The physics is worked out again here, in SI units."""

import asyncio
from itertools import groupby, pairwise
from math import cos, degrees, hypot, radians, sin, sqrt, tan
from types import SimpleNamespace

import pyModeS
import pytest
import rs1090

from tests.flights import assert_carries, truth
from xpdr.sim.flight.atmosphere import mach_at, speed_of_sound
from xpdr_client import AsyncClient
from xpdr_client.flight import BuiltInFlight, fly

KNOT, FOOT, G, R = 1852 / 3600, 0.3048, 9.80665, 287.05287


@pytest.fixture(params=[1, 2, 3, 17, 1000])
def states(request):
    return [SimpleNamespace(**sample.values) for sample in BuiltInFlight(request.param)]


def turned(before, after):
    return (after - before + 180) % 360 - 180


def test_the_atmosphere_gives_the_standard_tables_figures():
    assert speed_of_sound(0) * KNOT == pytest.approx(340.294, abs=0.001)
    assert speed_of_sound(5000 / FOOT) * KNOT == pytest.approx(320.53, abs=0.01)
    assert mach_at(250, 10_000) * speed_of_sound(10_000) == pytest.approx(288.7, abs=0.1)


def test_the_airspeeds_agree(states):
    for state in states:
        temperature = 288.15 - 0.0065 * state.altitude * FOOT
        pressure = 101325 * (temperature / 288.15) ** (G / R / 0.0065)
        impact = pressure * ((1 + state.mach**2 / 5) ** 3.5 - 1)
        calibrated = sqrt(7 * 101325 / 1.225 * ((impact / 101325 + 1) ** (2 / 7) - 1))
        assert state.true_airspeed == pytest.approx(state.mach * sqrt(1.4 * R * temperature) / KNOT, abs=0.1)
        assert state.indicated_airspeed == pytest.approx(calibrated / KNOT, abs=0.1)


def test_each_rate_is_that_of_its_value(states):
    for one, two in pairwise(states):
        banked = [degrees(G * tan(radians(each.roll)) / (each.true_airspeed * KNOT)) for each in (one, two)]
        assert turned(one.magnetic_heading, two.magnetic_heading) == pytest.approx(sum(banked) / 2, abs=0.02)
        assert turned(one.true_track, two.true_track) == pytest.approx(
            (one.track_rate + two.track_rate) / 2, abs=0.08
        )
        assert two.altitude - one.altitude == pytest.approx((one.baro_rate + two.baro_rate) / 120, abs=1.02)
        assert one.inertial_rate == one.baro_rate


def test_one_steady_wind_explains_track_and_ground_speed(states):
    def wind(state):
        level = sqrt(state.true_airspeed**2 - (state.baro_rate * FOOT / 60 / KNOT) ** 2)
        track, heading = radians(state.true_track), radians(state.magnetic_heading + 2)
        return [state.ground_speed * axis(track) - level * axis(heading) for axis in (cos, sin)]

    assert 10 <= hypot(*wind(states[0])) <= 25
    for state in states:
        assert wind(state) == pytest.approx(wind(states[0]), abs=0.3)


def test_it_climbs_turns_levels_off_and_approaches_as_its_modes_say(states):
    vnav, hold, approach = 3, 5, 9
    assert [mode for mode, _ in groupby(state.mode_bits for state in states)] == [
        vnav,
        hold,
        vnav,
        hold,
        approach,
    ]
    for state in states:
        to_go = state.mcp_altitude - state.altitude
        if state.mode_bits == hold:
            assert abs(to_go) <= 20
        if state.mode_bits == vnav and abs(to_go) > 1000 and abs(state.baro_rate) > 0:
            assert to_go * state.baro_rate > 0
    assert abs(sum(turned(a.true_track, b.true_track) for a, b in pairwise(states))) == pytest.approx(
        360, abs=5
    )
    last = states[-1]
    assert -last.baro_rate * FOOT / 60 / (last.ground_speed * KNOT) == pytest.approx(
        tan(radians(3)), rel=0.01
    )
    assert last.altitude > 500


def test_both_decoders_find_every_reply_plausible_and_pymodes_reads_it_back():
    rows = truth("--aircraft", 4, "--period", 3)
    flights = {f"F0000{number}": BuiltInFlight(number) for number in (1, 2, 3, 4)}
    assert len(rows) == 4 * 201 * 4
    for row in rows:
        offered = pyModeS.decode(row["frame"])
        assert ",".join(row["bds"]) in offered.get("bds_candidates", [offered["bds"]]), row
        assert f"bds{row['bds']}" in rs1090.decode(row["frame"]), row
        assert offered["icao"] == row["address"]
        if row["bds"] == "20":
            assert offered["callsign"] == row["flight_id"] == f"XPD00{row['address'][-1]}"
        else:
            assert_carries(row, flights[row["address"]].values_at(int(row["time"])))


async def test_fly_advances_a_manual_clock_to_the_end_and_stops_only_its_own_labels(service_url):
    async with AsyncClient(service_url) as client, client.create(clock="manual") as unit:
        await unit.generate("320", 7, bus="secondary")
        seen = []
        await fly(unit, progress=seen.append)
        assert seen == list(range(60, 601, 60))
        assert (await unit.get()).time == 600
        assert (await unit.extract("60")).indicated_airspeed == 150
        assert [(each.bus, each.label) for each in await unit.streams()] == [("secondary", "320")]


@pytest.mark.parametrize("clock", ["manual", "real"])
async def test_a_cancelled_flight_leaves_no_stream(service_url, clock):
    async with AsyncClient(service_url) as client, client.create(clock=clock) as unit:
        started = asyncio.Event()
        flying = asyncio.create_task(fly(unit, loop=True, progress=lambda _: started.set()))
        await started.wait()
        assert len(await unit.streams()) == 16
        flying.cancel()
        with pytest.raises(asyncio.CancelledError):
            await flying
        assert await unit.streams() == []
