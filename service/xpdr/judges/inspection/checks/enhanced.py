"""The Comm-B registers: their form, the capability reports, and their values against each other."""

from functools import lru_cache
from statistics import median

from xpdr.judges.inspection import physics
from xpdr.judges.inspection.checks import either
from xpdr.judges.inspection.readings import LAYOUTS, TrackAndTurn
from xpdr.judges.inspection.state import RECENT, AircraftState
from xpdr.judges.inspection.tally import Measurement
from xpdr.wire.fields import mask
from xpdr.wire.geodesy import turn_between
from xpdr.wire.registers import COMMON_USAGE_BITS

STANDARD_SETTING = 1013.2
_HIGH = 20_000
"""Feet above which everyone flies on the standard setting."""
_NOISY = 3
FASTEST_RATE = 16_000
"""Ft/min. The fields stop just beyond it."""


def number_only(state: AircraftState) -> Measurement:
    return either(state.mb == state.bds << 48, "its number", "data")


def data_without_status(state: AircraftState) -> Measurement:
    layout = LAYOUTS[state.bds]
    missing = layout.missing_status(state.mb)
    if not missing or state.mb == state.bds << 48:
        return "no field", "no field"
    return ", ".join(field.name for field in layout.fields if field.status_mask & missing), "no field"


def reserved_bits(state: AircraftState) -> Measurement:
    return either(state.mb & LAYOUTS[state.bds].reserved, "set", "clear")


def swap(state: AircraftState) -> Measurement:
    return f"{state.looks_like or state.bds:02X}", f"{state.bds:02X}"


def _lists(report: int, bds: int) -> bool:
    return bool(report & mask(COMMON_USAGE_BITS[bds]))


def empty_register(state: AircraftState) -> Measurement:
    """Register 17 is read again only when it is known to have changed, which takes a minute."""
    listed = state.listed.since(state.now - 600)
    if listed is None or state.bds not in LAYOUTS or not _lists(listed, state.bds):
        return None
    return either(not state.mb, "zeros", "data")


def listing(state: AircraftState) -> Measurement:
    return either(not _lists(state.mb, state.bds), "not listed", "listed")


def capability(state: AircraftState, bit: int, registers: tuple[int, ...]) -> Measurement:
    is_sent = any(state.has_sent(bds, RECENT) for bds in registers)
    return (int(bool(state.mb & mask(bit))), 1) if is_sent else None


def airspeed(state: AircraftState) -> Measurement:
    air, altitude = state.heading_and_speed.value, state.altitude_within(1)
    if air.mach is None or air.mach > 1 or altitude is None or not state.is_flying():
        return None
    return air.indicated_airspeed, physics.calibrated_airspeed(air.mach, altitude)


def temperature(state: AircraftState) -> Measurement:
    speed = state.track_and_turn.since(state.now - 2).true_airspeed
    mach, altitude = state.heading_and_speed.since(state.now - 2).mach, state.altitude_within(RECENT)
    if speed is None or not mach or altitude is None or not state.is_flying():
        return None
    return physics.temperature(speed, mach), physics.standard_temperature(altitude)


def turn(state: AircraftState) -> Measurement:
    return None if state.on_ground else _turn(state.track_and_turn.value)


@lru_cache(maxsize=1)  # three rules ask in turn
def _turn(values: TrackAndTurn) -> Measurement:
    """In a wind the track turns at a rate between those that the two speeds give."""
    roll, _, ground_speed, rate, airspeed = values
    speeds = [speed for speed in (airspeed, ground_speed) if speed]
    if roll is None or rate is None or not speeds or min(speeds) <= 100:
        return None
    least, most = sorted(physics.turn_rate(roll, speed) for speed in (speeds[0], speeds[-1]))
    return rate, max(least, min(rate, most))


def turn_in_a_bank(state: AircraftState) -> Measurement:
    return turn(state) if abs(state.track_and_turn.value.roll or 0) > 10 else None


def wind(state: AircraftState) -> Measurement:
    values = state.track_and_turn.value
    return (values.ground_speed, values.true_airspeed) if state.is_flying() else None


def heading(state: AircraftState, track: float | None) -> Measurement:
    position = state.positions.series.since(state.now - 30)
    if (position and abs(position[0]) > 60) or not state.is_flying():
        return None  # near the poles the magnetic variation can be anything
    return state.heading_and_speed.value.magnetic_heading, track


def heading_and_track(state: AircraftState) -> Measurement:
    return heading(state, state.track_and_turn.since(state.now - 5).true_track)


def climb(state: AircraftState) -> Measurement:
    """Of the rates that were reported while the altitude changed, the nearest."""
    rate, change = state.heading_and_speed.value.baro_rate, state.climb.per_minute(state.now - 5)
    if rate is None or change is None or abs(change) > FASTEST_RATE or not state.is_flying():
        return None
    rates = [rate, *[earlier for _, earlier in state.baro_rates.samples]]
    return max(min(rates), min(change, max(rates))), change


def rates(state: AircraftState) -> Measurement:
    air = state.heading_and_speed.value
    return (air.baro_rate, air.inertial_rate) if state.is_flying() else None


def frozen(state: AircraftState) -> Measurement:
    start, then = state.unchanged.get(state.bds, (state.now, None))
    if then is None or state.now - start < 60 or not state.is_flying():
        return "changing", "changing"
    now, turn, air = state.motion_without(state.bds), state.track_and_turn, state.heading_and_speed
    has_climbed = _moved(then.altitude, now.altitude, 1000)
    if state.bds == 0x50:
        # In a straight climb at a steady speed nothing in 50 has to change, unless its sensors are noisy.
        direction = turn.value.true_track
        moved = has_climbed and turn.flickers >= _NOISY
        moved |= turn.value.true_airspeed is not None and _moved(then.speed, now.speed, 20)
    else:
        direction = air.value.magnetic_heading
        moved = has_climbed and air.value.mach is not None and air.value.indicated_airspeed is not None
    if direction is not None and then.direction is not None and now.direction is not None:
        moved |= abs(turn_between(then.direction, now.direction)) >= 10
    return either(moved, "frozen", "changing")


def _moved(then: float | None, now: float | None, least: float) -> bool:
    return then is not None and now is not None and abs(now - then) >= least


def level_flown(state: AircraftState) -> Measurement:
    altitude, selected = state.altitude_within(RECENT), state.intention.value.mcp_altitude
    if altitude is None or altitude <= _HIGH:
        return None
    change = state.climb.per_minute(state.now - RECENT)
    return selected, altitude if change is not None and abs(change) < 300 else selected


def setting_aloft(state: AircraftState) -> Measurement:
    is_high = (state.altitude_within(RECENT) or 0) > _HIGH
    return (state.intention.value.baro_setting, STANDARD_SETTING) if is_high else None


def local_setting(state: AircraftState) -> Measurement:
    around = state.settings_around
    time, own = around.get(state.address, (None, STANDARD_SETTING))
    if time != state.now or abs(own - STANDARD_SETTING) < 0.5:
        return None
    for address in [address for address, (time, _) in around.items() if abs(state.now - time) > 600]:
        del around[address]
    others = [
        setting
        for address, (_, setting) in around.items()
        if address != state.address and abs(setting - STANDARD_SETTING) >= 0.5
    ]
    return (own, median(others)) if len(others) >= 3 else None
