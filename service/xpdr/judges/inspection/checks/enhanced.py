"""The Comm-B registers: their form, the capability reports, and their values against each other."""

from functools import lru_cache
from statistics import median

from xpdr.judges.inspection import physics
from xpdr.judges.inspection.checks import either
from xpdr.judges.inspection.picture import RECENT, Picture
from xpdr.judges.inspection.readings import LAYOUTS, TrackAndTurn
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


def number_only(picture: Picture) -> Measurement:
    return either(picture.mb == picture.bds << 48, "its number", "data")


def data_without_status(picture: Picture) -> Measurement:
    layout = LAYOUTS[picture.bds]
    missing = layout.missing_status(picture.mb)
    if not missing or picture.mb == picture.bds << 48:
        return "no field", "no field"
    return ", ".join(field.name for field in layout.fields if field.status_mask & missing), "no field"


def reserved_bits(picture: Picture) -> Measurement:
    return either(picture.mb & LAYOUTS[picture.bds].reserved, "set", "clear")


def swap(picture: Picture) -> Measurement:
    return f"{picture.looks_like or picture.bds:02X}", f"{picture.bds:02X}"


def _lists(report: int, bds: int) -> bool:
    return bool(report & mask(COMMON_USAGE_BITS[bds]))


def empty_register(picture: Picture) -> Measurement:
    """Register 17 is read again only when it is known to have changed, which takes a minute."""
    listed = picture.listed.since(picture.now - 600)
    if listed is None or picture.bds not in LAYOUTS or not _lists(listed, picture.bds):
        return None
    return either(not picture.mb, "zeros", "data")


def listing(picture: Picture) -> Measurement:
    return either(not _lists(picture.mb, picture.bds), "not listed", "listed")


def capability(picture: Picture, bit: int, registers: tuple[int, ...]) -> Measurement:
    is_sent = any(picture.has_sent(bds, RECENT) for bds in registers)
    return (int(bool(picture.mb & mask(bit))), 1) if is_sent else None


def airspeed(picture: Picture) -> Measurement:
    air, altitude = picture.heading_and_speed.value, picture.altitude_within(1)
    if air.mach is None or air.mach > 1 or altitude is None or not picture.is_flying():
        return None
    return air.indicated_airspeed, physics.calibrated_airspeed(air.mach, altitude)


def temperature(picture: Picture) -> Measurement:
    speed = picture.track_and_turn.since(picture.now - 2).true_airspeed
    mach, altitude = picture.heading_and_speed.since(picture.now - 2).mach, picture.altitude_within(RECENT)
    if speed is None or not mach or altitude is None or not picture.is_flying():
        return None
    return physics.temperature(speed, mach), physics.standard_temperature(altitude)


def turn(picture: Picture) -> Measurement:
    return None if picture.on_ground else _turn(picture.track_and_turn.value)


@lru_cache(maxsize=1)  # three rules ask in turn
def _turn(values: TrackAndTurn) -> Measurement:
    """In a wind the track turns at a rate between those that the two speeds give."""
    roll, _, ground_speed, rate, airspeed = values
    speeds = [speed for speed in (airspeed, ground_speed) if speed]
    if roll is None or rate is None or not speeds or min(speeds) <= 100:
        return None
    least, most = sorted(physics.turn_rate(roll, speed) for speed in (speeds[0], speeds[-1]))
    return rate, max(least, min(rate, most))


def turn_in_a_bank(picture: Picture) -> Measurement:
    return turn(picture) if abs(picture.track_and_turn.value.roll or 0) > 10 else None


def wind(picture: Picture) -> Measurement:
    values = picture.track_and_turn.value
    return (values.ground_speed, values.true_airspeed) if picture.is_flying() else None


def heading(picture: Picture, track: float | None) -> Measurement:
    position = picture.positions.series.since(picture.now - 30)
    if (position and abs(position[0]) > 60) or not picture.is_flying():
        return None  # near the poles the magnetic variation can be anything
    return picture.heading_and_speed.value.magnetic_heading, track


def heading_and_track(picture: Picture) -> Measurement:
    return heading(picture, picture.track_and_turn.since(picture.now - 5).true_track)


def climb(picture: Picture) -> Measurement:
    """Of the rates that were reported while the altitude changed, the nearest."""
    rate, change = picture.heading_and_speed.value.baro_rate, picture.climb.per_minute(picture.now - 5)
    if rate is None or change is None or abs(change) > FASTEST_RATE or not picture.is_flying():
        return None
    rates = [rate, *[earlier for _, earlier in picture.baro_rates.samples]]
    return max(min(rates), min(change, max(rates))), change


def rates(picture: Picture) -> Measurement:
    air = picture.heading_and_speed.value
    return (air.baro_rate, air.inertial_rate) if picture.is_flying() else None


def frozen(picture: Picture) -> Measurement:
    start, then = picture.unchanged.get(picture.bds, (picture.now, None))
    if then is None or picture.now - start < 60 or not picture.is_flying():
        return "changing", "changing"
    now, turn, air = picture.motion_without(picture.bds), picture.track_and_turn, picture.heading_and_speed
    has_climbed = _moved(then.altitude, now.altitude, 1000)
    if picture.bds == 0x50:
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


def level_flown(picture: Picture) -> Measurement:
    altitude, selected = picture.altitude_within(RECENT), picture.intention.value.mcp_altitude
    if altitude is None or altitude <= _HIGH:
        return None
    change = picture.climb.per_minute(picture.now - RECENT)
    return selected, altitude if change is not None and abs(change) < 300 else selected


def setting_aloft(picture: Picture) -> Measurement:
    is_high = (picture.altitude_within(RECENT) or 0) > _HIGH
    return (picture.intention.value.baro_setting, STANDARD_SETTING) if is_high else None


def local_setting(picture: Picture) -> Measurement:
    around = picture.settings_around
    time, own = around.get(picture.address, (None, STANDARD_SETTING))
    if time != picture.now or abs(own - STANDARD_SETTING) < 0.5:
        return None
    for address in [address for address, (time, _) in around.items() if abs(picture.now - time) > 600]:
        del around[address]
    others = [
        setting
        for address, (_, setting) in around.items()
        if address != picture.address and abs(setting - STANDARD_SETTING) >= 0.5
    ]
    return (own, median(others)) if len(others) >= 3 else None
