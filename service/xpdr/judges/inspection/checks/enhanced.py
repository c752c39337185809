"""Checks of the Comm-B registers: their form, the capability reports, and their values against each other."""

from functools import lru_cache
from statistics import median

from xpdr.judges.inspection.readings import (
    DATA_REGISTERS,
    TrackAndTurn,
    calibrated_airspeed,
    implied_temperature,
    standard_temperature,
    turn_rate,
)
from xpdr.judges.inspection.state import FLYING_SPEED, RECENT, ObservedState
from xpdr.judges.inspection.tally import CheckFunction, Measurement, either
from xpdr.wire.fields import mask
from xpdr.wire.geodesy import turn_between
from xpdr.wire.registers import COMMON_USAGE_BITS

FASTEST_RATE = 16_000
"""In ft/min. The vertical rates of register 60 reach their limit just beyond this."""
_STANDARD_SETTING = 1013.2
_HIGH_ALTITUDE = 20_000
"""Feet above which everyone flies on the standard setting."""
_FLICKERS_OF_NOISY_SENSORS = 3


# The form of a register


def number_only(state: ObservedState) -> Measurement:
    return either(state.mb == state.bds << 48, wrong="its number", right="data")


def data_without_status(state: ObservedState) -> Measurement:
    """A register that holds only its own number is left to `number_only`."""
    register = DATA_REGISTERS[state.bds]
    missing = register.missing_status_bits(state.mb)
    if not missing or state.mb == state.bds << 48:
        return "no field", "no field"
    return ", ".join(field.name for field in register.fields if field.status_mask & missing), "no field"


def reserved_bits(state: ObservedState) -> Measurement:
    return either(state.mb & DATA_REGISTERS[state.bds].reserved_mask, wrong="set", right="clear")


def register_against_request(state: ObservedState) -> Measurement:
    return f"{state.swapped_register or state.bds:02X}", f"{state.bds:02X}"


# The capability reports, registers 10 and 17


def _lists(common_usage: int, bds: int) -> bool:
    return bool(common_usage & mask(COMMON_USAGE_BITS[bds]))


def empty_register(state: ObservedState) -> Measurement:
    """A radar reads register 17 again only once it learns of a change, so an old one still counts."""
    common_usage = state.common_usage.since(state.now - 600)
    if common_usage is None or state.bds not in DATA_REGISTERS or not _lists(common_usage, state.bds):
        return None
    return either(not state.mb, wrong="zeros", right="data")


def unlisted_register(state: ObservedState) -> Measurement:
    return either(not _lists(state.mb, state.bds), wrong="not listed", right="listed")


def capability_bit(bit: int, registers: tuple[int, ...]) -> CheckFunction:
    """Makes a check that this bit of register 10 is set while any of those registers is sent."""

    def check(state: ObservedState) -> Measurement:
        if not any(state.has_sent(bds, within=RECENT) for bds in registers):
            return None
        return 1 if state.mb & mask(bit) else 0, 1

    return check


# Speeds, turns and climbs


def airspeed_against_mach(state: ObservedState) -> Measurement:
    air, altitude = state.heading_and_speed.value, state.recent_altitude(within=1)
    if air.mach is None or air.mach > 1 or altitude is None or not state.is_flying():
        return None
    return air.indicated_airspeed, calibrated_airspeed(air.mach, altitude)


def true_airspeed_against_mach(state: ObservedState) -> Measurement:
    """Compares the temperature at which the two would agree with that of the standard atmosphere."""
    speed = state.track_and_turn.since(state.now - 2).true_airspeed
    mach = state.heading_and_speed.since(state.now - 2).mach
    if speed is None or not mach or not state.is_flying():
        return None
    altitude = state.recent_altitude()
    return None if altitude is None else (implied_temperature(speed, mach), standard_temperature(altitude))


def ground_speed_against_airspeed(state: ObservedState) -> Measurement:
    turn = state.track_and_turn.value
    return (turn.ground_speed, turn.true_airspeed) if state.is_flying() else None


def track_rate_against_roll(state: ObservedState) -> Measurement:
    return None if state.on_ground else _track_rate_and_expected(state.track_and_turn.value)


def track_rate_in_a_bank(state: ObservedState) -> Measurement:
    return track_rate_against_roll(state) if abs(state.track_and_turn.value.roll or 0) > 10 else None


@lru_cache(maxsize=1)  # Three rules ask in turn about the same reply.
def _track_rate_and_expected(turn: TrackAndTurn) -> Measurement:
    """In a wind, the track turns at a rate between the one that the airspeed gives and the ground speed's."""
    airspeed = turn.true_airspeed or turn.ground_speed
    ground_speed = turn.ground_speed or turn.true_airspeed
    if turn.roll is None or turn.track_rate is None or not airspeed or not ground_speed:
        return None
    if airspeed <= FLYING_SPEED or ground_speed <= FLYING_SPEED:
        return None
    least, most = sorted((turn_rate(turn.roll, airspeed), turn_rate(turn.roll, ground_speed)))
    return turn.track_rate, max(least, min(turn.track_rate, most))


def heading_against(track: float | None, state: ObservedState) -> Measurement:
    if track is None or not state.is_flying():
        return None
    position = state.positions.series.since(state.now - 30)
    if position and abs(position[0]) > 60:
        return None  # Near the poles the magnetic variation can be anything.
    return state.heading_and_speed.value.magnetic_heading, track


def heading_against_track(state: ObservedState) -> Measurement:
    return heading_against(state.track_and_turn.since(state.now - 5).true_track, state)


def baro_rate_against_altitude(state: ObservedState) -> Measurement:
    """The altitude's trend spans ten seconds, so it need only lie among the rates reported in that time."""
    rate, trend = state.heading_and_speed.value.baro_rate, state.altitude_trend.per_minute(state.now - 5)
    if rate is None or trend is None or abs(trend) > FASTEST_RATE or not state.is_flying():
        return None
    rates = [rate, *[earlier for _, earlier in state.baro_rate_trend.samples]]
    return max(min(rates), min(trend, max(rates))), trend


def baro_rate_against_inertial(state: ObservedState) -> Measurement:
    air = state.heading_and_speed.value
    return (air.baro_rate, air.inertial_rate) if state.is_flying() else None


def frozen_register(state: ObservedState) -> Measurement:
    """Fails if register 50 or 60 has not changed for a minute, while other sources show that it should."""
    since, then = state.unchanged.get(state.bds, (state.now, None))
    if then is None or state.now - since < 60 or not state.is_flying():
        return "changing", "changing"
    now = state.flight_without(state.bds)
    has_climbed = _has_changed(then.altitude, now.altitude, by=1000)
    if state.bds == 0x50:
        # In a straight climb at a steady speed nothing in 50 has to change, unless its sensors are noisy.
        turn = state.track_and_turn.value
        direction = turn.true_track
        should_change = has_climbed and state.track_and_turn.flickers >= _FLICKERS_OF_NOISY_SENSORS
        should_change |= turn.true_airspeed is not None and _has_changed(then.speed, now.speed, by=20)
    else:
        # Mach and the indicated airspeed cannot both stay the same in a climb.
        air = state.heading_and_speed.value
        direction = air.magnetic_heading
        should_change = has_climbed and air.mach is not None and air.indicated_airspeed is not None
    if direction is not None and then.direction is not None and now.direction is not None:
        should_change |= abs(turn_between(then.direction, now.direction)) >= 10
    return either(should_change, wrong="frozen", right="changing")


def _has_changed(then: float | None, now: float | None, *, by: float) -> bool:
    return then is not None and now is not None and abs(now - then) >= by


# Register 40


def selected_against_flown_altitude(state: ObservedState) -> Measurement:
    """The sample passes while the aircraft climbs or descends."""
    altitude, selected = state.recent_altitude(), state.intention.value.mcp_altitude
    if altitude is None or altitude <= _HIGH_ALTITUDE:
        return None
    climb_rate = state.altitude_trend.per_minute(state.now - RECENT)
    is_level = climb_rate is not None and abs(climb_rate) < 300
    return selected, altitude if is_level else selected


def baro_setting_against_standard(state: ObservedState) -> Measurement:
    is_high = (state.recent_altitude() or 0) > _HIGH_ALTITUDE
    return (state.intention.value.baro_setting, _STANDARD_SETTING) if is_high else None


def baro_setting_against_others(state: ObservedState) -> Measurement:
    """Compares a low aircraft's local setting with those of at least three others in the last ten minutes."""
    settings = state.baro_settings
    time, own = settings.get(state.address, (None, _STANDARD_SETTING))
    if time != state.now or _is_standard(own):
        return None
    for address in [address for address, (time, _) in settings.items() if abs(state.now - time) > 600]:
        del settings[address]
    others = [
        setting
        for address, (_, setting) in settings.items()
        if address != state.address and not _is_standard(setting)
    ]
    return (own, median(others)) if len(others) >= 3 else None


def _is_standard(setting: float) -> bool:
    return abs(setting - _STANDARD_SETTING) < 0.5
