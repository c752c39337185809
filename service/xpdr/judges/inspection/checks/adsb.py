"""Checks of the squitters: against the replies, against one another, and against 14 CFR 91.227."""

from math import hypot

from xpdr.judges.inspection.checks.enhanced import FASTEST_RATE, heading_against
from xpdr.judges.inspection.state import FLYING_SPEED, RECENT, ObservedState
from xpdr.judges.inspection.tally import CheckFunction, Measurement, either
from xpdr.wire.decoder import squitter_value
from xpdr.wire.geodesy import NAUTICAL_MILE, displacement
from xpdr.wire.squitters import NO_POSITION

_LEAST_NIC_BY_TYPE = {9: 11, 10: 10, 11: 8, 12: 7, 13: 6, 14: 5, 15: 4, 16: 2, 17: 1, 20: 11, 21: 10}
"""A position's type code gives at least this NIC, whatever the supplements say. Other types have NIC 0."""
_SLOW_CATEGORIES = ("A1", "A7")
"""Light aircraft and rotorcraft."""
_USUAL_POSITION_GAP = 0.5


# The replies against the squitters


def flight_id(state: ObservedState) -> Measurement:
    """A blank flight ID has a rule of its own."""
    return state.flight_id or None, state.flight_ids[0x08].since(state.now - 15) or None


def squawk(state: ObservedState) -> Measurement:
    squittered = squitter_value(state.message, "squawk", state.mb)
    if squittered is None or (squittered == "0000" and state.adsb_version < 2):
        return None  # Versions before 2 have no squawk in this squitter.
    if replied := state.squawk.since(state.now - 15):
        return squittered, replied
    if not state.is_flying():
        return None
    # With no recent reply, only 0000 counts as wrong.
    # A radar may read the squawk just once, so a reply of any age excuses it.
    was_replied = state.squawk.believed is not None and state.squawk.believed.value == "0000"
    return either(squittered == "0000" and not was_replied, wrong="0000", right="a squawk")


def altitude(state: ObservedState) -> Measurement:
    """The squitter may be a second old. In a steep climb, the height gained in that second is allowed for."""
    squittered, replied = state.adsb_altitude.since(state.now - 1), state.altitude.since(state.now)
    if squittered is None or replied is None or state.altitude.is_stray:
        return None
    feet_in_a_second = abs(state.velocity.value.vertical_rate or 0) / 60
    if feet_in_a_second <= 75:
        return replied, squittered
    return replied, max(squittered - feet_in_a_second, min(replied, squittered + feet_in_a_second))


def ground_speed(state: ObservedState) -> Measurement:
    squittered = state.velocity.since(state.now - 1).ground_speed
    if squittered is None or not state.is_flying():
        return None
    return state.track_and_turn.value.ground_speed, squittered


def track(state: ObservedState) -> Measurement:
    velocity = state.velocity.since(state.now - 1)
    if state.on_ground or (velocity.ground_speed or 0) <= FLYING_SPEED:
        return None
    return state.track_and_turn.value.true_track, velocity.track


def heading(state: ObservedState) -> Measurement:
    return heading_against(state.velocity.since(state.now - 1).track, state)


def vertical_rate(state: ObservedState) -> Measurement:
    squittered = state.velocity.since(state.now - 1).vertical_rate
    if squittered is None or abs(squittered) > FASTEST_RATE or not state.is_flying():
        return None
    return state.heading_and_speed.value.baro_rate, squittered


def selected_altitude(state: ObservedState) -> Measurement:
    replied, squittered = state.intention.value, state.target_state.since(state.now - 2)
    if squittered.fms_altitude is not None:
        return replied.fms_altitude, squittered.fms_altitude
    return replied.mcp_altitude, squittered.mcp_altitude


def baro_setting(state: ObservedState) -> Measurement:
    return state.intention.value.baro_setting, state.target_state.since(state.now - 2).baro_setting


# Airborne positions


def no_altitude(state: ObservedState) -> Measurement:
    if not state.is_flying():
        return None
    has_none = squitter_value(state.message, "altitude", state.mb) is None
    return either(has_none, wrong="none", right="an altitude")


def _metres_between_segments(state: ObservedState) -> float:
    positions = state.positions.series.last_and_other()
    return hypot(*displacement(*positions)) if positions else 0


def alternating_position(state: ObservedState) -> Measurement:
    return _metres_between_segments(state) / NAUTICAL_MILE if state.positions.series.alternated else 0, 0


def position_jump(state: ObservedState) -> Measurement:
    return _metres_between_segments(state) if state.positions.series.jumped else 0, 0


def stray_position(state: ObservedState) -> Measurement:
    return _metres_between_segments(state) if state.positions.series.is_stray else 0, 0


def position_against_velocity(state: ObservedState) -> Measurement:
    return state.positions.drift, 0


def frozen_position(state: ObservedState) -> Measurement:
    if state.message is NO_POSITION or (state.ground_speed.since(state.now - RECENT) or 0) <= FLYING_SPEED:
        return None
    return either(state.positions.is_repeated, wrong="frozen", right="moving")


def codes_in_one_format(state: ObservedState) -> Measurement:
    return None if state.message is NO_POSITION else (state.positions.in_one_format, 1)


def position_gap(state: ObservedState) -> Measurement:
    return None if state.message is NO_POSITION else (state.position_gap, _USUAL_POSITION_GAP)


# 14 CFR 91.227


def _must_comply(state: ObservedState) -> bool:
    """Only version 2 must, and only in flight. On the ground a GNSS receiver may still be starting up."""
    return state.adsb_version >= 2 and state.is_flying()


def quality(name: str, least: int) -> CheckFunction:
    """Makes a check of one figure of quality, such as `nac_p`. NIC follows from the type code."""

    def check(state: ObservedState) -> Measurement:
        if not _must_comply(state):
            return None
        if name == "nic":
            type_code = state.mb >> 51
            return _LEAST_NIC_BY_TYPE.get(type_code, 0), least
        return squitter_value(state.message, name, state.mb), least

    return check


def category(state: ObservedState) -> Measurement:
    sent = state.category or ""
    is_not_given = sent.endswith("0")
    if is_not_given:
        return (sent, "one that fits") if _must_comply(state) else None
    mach = state.heading_and_speed.since(state.now - RECENT).mach or 0
    return either(sent in _SLOW_CATEGORIES and mach > 0.8, wrong=sent, right="one that fits")
