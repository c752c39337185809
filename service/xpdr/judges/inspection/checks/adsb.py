"""The squitters: against the replies, against each other, and against 14 CFR 91.227."""

from math import hypot

from xpdr.judges.inspection.checks import either, enhanced
from xpdr.judges.inspection.picture import RECENT, Picture
from xpdr.judges.inspection.series import Continuity
from xpdr.judges.inspection.tally import Measurement
from xpdr.wire.decoder import squitter_value
from xpdr.wire.geodesy import NAUTICAL_MILE, displacement

_LEAST_NIC = {9: 11, 10: 10, 11: 8, 12: 7, 13: 6, 14: 5, 15: 4, 16: 2, 17: 1, 20: 11, 21: 10}
"""By type code, whatever the supplements say. The other types have NIC 0."""
_SLOW_CATEGORIES = ("A1", "A7")


def ground_speed(picture: Picture) -> Measurement:
    squittered = picture.velocity.since(picture.now - 1).ground_speed
    return (picture.track_and_turn.value.ground_speed, squittered) if picture.is_flying() else None


def track(picture: Picture) -> Measurement:
    velocity = picture.velocity.since(picture.now - 1)
    is_moving = (velocity.ground_speed or 0) > 100 and not picture.on_ground
    return (picture.track_and_turn.value.true_track, velocity.track) if is_moving else None


def heading(picture: Picture) -> Measurement:
    return enhanced.heading(picture, picture.velocity.since(picture.now - 1).track)


def vertical_rate(picture: Picture) -> Measurement:
    squittered = picture.velocity.since(picture.now - 1).vertical_rate
    if squittered is None or abs(squittered) > enhanced.FASTEST_RATE or not picture.is_flying():
        return None
    return picture.heading_and_speed.value.baro_rate, squittered


def altitude(picture: Picture) -> Measurement:
    """In a steep climb a second's lag is worth more than the limit, and is allowed for."""
    squittered, replied = picture.adsb_altitude.since(picture.now - 1), picture.altitude.since(picture.now)
    if squittered is None or replied is None or picture.altitude.step is Continuity.STRAY:
        return None
    lag = abs(picture.velocity.value.vertical_rate or 0) / 60
    return replied, max(squittered - lag, min(replied, squittered + lag)) if lag > 75 else squittered


def no_altitude(picture: Picture) -> Measurement:
    has_none = squitter_value(picture.message, "altitude", picture.mb) is None
    return either(has_none, "none", "an altitude") if picture.is_flying() else None


def selected_altitude(picture: Picture) -> Measurement:
    intention, target = picture.intention.value, picture.target.since(picture.now - 2)
    if target.fms_altitude is not None:
        return intention.fms_altitude, target.fms_altitude
    return intention.mcp_altitude, target.mcp_altitude


def baro_setting(picture: Picture) -> Measurement:
    return picture.intention.value.baro_setting, picture.target.since(picture.now - 2).baro_setting


def squawk(picture: Picture) -> Measurement:
    squittered = squitter_value(picture.message, "squawk", picture.mb)
    if picture.adsb_version < 2 and squittered == "0000":
        return None  # older versions have no squawk there
    if replied := picture.squawk.since(picture.now - 15):
        return squittered, replied
    # A radar may read the squawk only once, so an old one is all that excuses 0000.
    was_zero = picture.squawk.believed is not None and picture.squawk.believed.value == "0000"
    return (
        either(squittered == "0000" and not was_zero, "0000", "a squawk")
        if squittered and picture.is_flying()
        else None
    )


def _distance_from_other_strand(picture: Picture, is_event: bool) -> Measurement:
    positions = picture.positions.series.compared(is_event) if is_event else None
    return hypot(*displacement(*positions)) if positions else 0, 0


def position_switch(picture: Picture) -> Measurement:
    metres, _ = _distance_from_other_strand(picture, picture.positions.series.switched) or (0, 0)
    return metres / NAUTICAL_MILE, 0


def position_jump(picture: Picture) -> Measurement:
    return _distance_from_other_strand(picture, picture.positions.series.has_jumped())


def stray_position(picture: Picture) -> Measurement:
    return _distance_from_other_strand(picture, picture.positions.series.step is Continuity.STRAY)


def position_drift(picture: Picture) -> Measurement:
    return picture.positions.drift, 0


def frozen_position(picture: Picture) -> Measurement:
    if picture.says_ground is None or (picture.speed.since(picture.now - RECENT) or 0) <= 100:
        return None
    return either(picture.positions.is_repeated, "frozen", "moving")


def cpr_format(picture: Picture) -> Measurement:
    return None if picture.says_ground is None else (picture.positions.in_one_format, 1)


def position_gap(picture: Picture) -> Measurement:
    return None if picture.says_ground is None else (picture.position_gap, 0.5)


def quality(picture: Picture, name: str, least: int) -> Measurement:
    if not _must_comply(picture):
        return None
    if picture.bds == 0x05:  # NIC is no field of its own
        return _LEAST_NIC.get(picture.mb >> 51, 0), least
    return squitter_value(picture.message, name, picture.mb), least


def _must_comply(picture: Picture) -> bool:
    """On the ground a satellite receiver may still be starting up."""
    return picture.adsb_version >= 2 and picture.is_flying()


def category(picture: Picture) -> Measurement:
    sent = picture.category or ""
    if sent.endswith("0"):
        return (sent, "one that fits") if _must_comply(picture) else None
    mach = picture.heading_and_speed.since(picture.now - RECENT).mach or 0
    return either(sent in _SLOW_CATEGORIES and mach > 0.8, sent, "one that fits")
