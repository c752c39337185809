"""The squitters: against the replies, against each other, and against 14 CFR 91.227."""

from math import hypot

from xpdr.judges.inspection.checks import either, enhanced
from xpdr.judges.inspection.series import Continuity
from xpdr.judges.inspection.state import RECENT, AircraftState
from xpdr.judges.inspection.tally import Measurement
from xpdr.wire.decoder import squitter_value
from xpdr.wire.geodesy import NAUTICAL_MILE, displacement

_LEAST_NIC = {9: 11, 10: 10, 11: 8, 12: 7, 13: 6, 14: 5, 15: 4, 16: 2, 17: 1, 20: 11, 21: 10}
"""By type code, whatever the supplements say. The other types have NIC 0."""
_SLOW_CATEGORIES = ("A1", "A7")


def ground_speed(state: AircraftState) -> Measurement:
    squittered = state.velocity.since(state.now - 1).ground_speed
    return (state.track_and_turn.value.ground_speed, squittered) if state.is_flying() else None


def track(state: AircraftState) -> Measurement:
    velocity = state.velocity.since(state.now - 1)
    is_moving = (velocity.ground_speed or 0) > 100 and not state.on_ground
    return (state.track_and_turn.value.true_track, velocity.track) if is_moving else None


def heading(state: AircraftState) -> Measurement:
    return enhanced.heading(state, state.velocity.since(state.now - 1).track)


def vertical_rate(state: AircraftState) -> Measurement:
    squittered = state.velocity.since(state.now - 1).vertical_rate
    if squittered is None or abs(squittered) > enhanced.FASTEST_RATE or not state.is_flying():
        return None
    return state.heading_and_speed.value.baro_rate, squittered


def altitude(state: AircraftState) -> Measurement:
    """In a steep climb a second's lag is worth more than the limit, and is allowed for."""
    squittered, replied = state.adsb_altitude.since(state.now - 1), state.altitude.since(state.now)
    if squittered is None or replied is None or state.altitude.step is Continuity.STRAY:
        return None
    lag = abs(state.velocity.value.vertical_rate or 0) / 60
    return replied, max(squittered - lag, min(replied, squittered + lag)) if lag > 75 else squittered


def no_altitude(state: AircraftState) -> Measurement:
    has_none = squitter_value(state.message, "altitude", state.mb) is None
    return either(has_none, "none", "an altitude") if state.is_flying() else None


def selected_altitude(state: AircraftState) -> Measurement:
    intention, target = state.intention.value, state.target.since(state.now - 2)
    if target.fms_altitude is not None:
        return intention.fms_altitude, target.fms_altitude
    return intention.mcp_altitude, target.mcp_altitude


def baro_setting(state: AircraftState) -> Measurement:
    return state.intention.value.baro_setting, state.target.since(state.now - 2).baro_setting


def squawk(state: AircraftState) -> Measurement:
    squittered = squitter_value(state.message, "squawk", state.mb)
    if state.adsb_version < 2 and squittered == "0000":
        return None  # older versions have no squawk there
    if replied := state.squawk.since(state.now - 15):
        return squittered, replied
    # A radar may read the squawk only once, so an old one is all that excuses 0000.
    was_zero = state.squawk.believed is not None and state.squawk.believed.value == "0000"
    return (
        either(squittered == "0000" and not was_zero, "0000", "a squawk")
        if squittered and state.is_flying()
        else None
    )


def _distance_from_other_strand(state: AircraftState, is_event: bool) -> Measurement:
    positions = state.positions.series.compared(is_event) if is_event else None
    return hypot(*displacement(*positions)) if positions else 0, 0


def position_switch(state: AircraftState) -> Measurement:
    metres, _ = _distance_from_other_strand(state, state.positions.series.switched) or (0, 0)
    return metres / NAUTICAL_MILE, 0


def position_jump(state: AircraftState) -> Measurement:
    return _distance_from_other_strand(state, state.positions.series.has_jumped())


def stray_position(state: AircraftState) -> Measurement:
    return _distance_from_other_strand(state, state.positions.series.step is Continuity.STRAY)


def position_drift(state: AircraftState) -> Measurement:
    return state.positions.drift, 0


def frozen_position(state: AircraftState) -> Measurement:
    if state.says_ground is None or (state.speed.since(state.now - RECENT) or 0) <= 100:
        return None
    return either(state.positions.is_repeated, "frozen", "moving")


def cpr_format(state: AircraftState) -> Measurement:
    return None if state.says_ground is None else (state.positions.in_one_format, 1)


def position_gap(state: AircraftState) -> Measurement:
    return None if state.says_ground is None else (state.position_gap, 0.5)


def quality(state: AircraftState, name: str, least: int) -> Measurement:
    if not _must_comply(state):
        return None
    if state.bds == 0x05:  # NIC is no field of its own
        return _LEAST_NIC.get(state.mb >> 51, 0), least
    return squitter_value(state.message, name, state.mb), least


def _must_comply(state: AircraftState) -> bool:
    """On the ground a satellite receiver may still be starting up."""
    return state.adsb_version >= 2 and state.is_flying()


def category(state: AircraftState) -> Measurement:
    sent = state.category or ""
    if sent.endswith("0"):
        return (sent, "one that fits") if _must_comply(state) else None
    mach = state.heading_and_speed.since(state.now - RECENT).mach or 0
    return either(sent in _SLOW_CATEGORIES and mach > 0.8, sent, "one that fits")
