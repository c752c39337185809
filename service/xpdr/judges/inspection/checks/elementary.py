"""Checks of Elementary Surveillance: address, flight ID, squawk, altitude, flight status and radar plots."""

import re

from xpdr.judges.inspection.series import MEMORY
from xpdr.judges.inspection.state import ABOVE_ANY_AIRPORT, FLYING_SPEED, RECENT, ObservedState
from xpdr.judges.inspection.tally import CheckFunction, Measurement, either
from xpdr.wire.asterix import DUPLICATE_ADDRESS

_EMERGENCY_SQUAWKS = ("7500", "7600", "7700")
_FS_WITH_ALERT = (2, 3, 4)
_FS_WITH_SPI = (4, 5)
_BROADCAST_BY_DR = {4: "broadcast 1", 5: "broadcast 2", 6: "broadcast 1", 7: "broadcast 2"}
_FLIGHT_ID = re.compile("[A-Z0-9]+")
_TAXI_SPEED_BY_CATEGORY = {"A1": 10, "A2": 30, "A3": 30, "A4": 30, "A5": 30}
"""Knots below which it cannot be flying. A light aircraft is slow in a headwind. Other kinds can hover."""
_FASTER_THAN_ROTORCRAFT = 250
_ABOVE_MOST_AIRPORTS = 2000
_SURELY_IN_ALERT = 16
"""An alert lasts 18 ± 1 s, so it is certainly on for this many seconds after a change of squawk."""


# Address and capability


def illegal_address(state: ObservedState) -> Measurement:
    if state.address in (0, 0xFFFFFF):
        return f"{state.address:06X}", "an assigned address"
    return "assigned", "assigned"


def default_address(state: ObservedState) -> Measurement:
    return either(state.address == 1, wrong="000001", right="an assigned address")


def zero_capability(state: ObservedState) -> Measurement:
    """CA 0 is right for a level 1 transponder, which sends no Comm-B replies."""
    if state.comm_b_replies < 3:
        return None
    return either(state.ca == 0, wrong="CA 0", right="CA 4 to 7")


# Flight ID


def blank_flight_id(state: ObservedState) -> Measurement:
    if not state.is_airborne():
        return None
    return either(not state.flight_id, wrong="blank", right="a flight ID")


def malformed_flight_id(state: ObservedState) -> Measurement:
    """All digits are lawful, as in some military flight IDs. A radar may remember one that was half typed."""
    text = state.flight_id
    if not text or (state.plot and state.on_ground):
        return None
    return either(
        not text.strip("0") or not _FLIGHT_ID.fullmatch(text), wrong=f'"{text}"', right="well formed"
    )


def alternating_flight_id(state: ObservedState) -> Measurement:
    if state.bds == 0x20 and state.dr in _BROADCAST_BY_DR:
        return None  # A broadcast may still hold the flight ID from before a change.
    series = state.flight_ids[state.bds]
    return series.last_and_other() if series.alternated else (series.last, series.last)


# Squawk and altitude


def alternating_squawk(state: ObservedState) -> Measurement:
    series = state.squawk
    return series.last_and_other() if series.alternated else (series.last, series.last)


def alternating_altitude(state: ObservedState) -> Measurement:
    series = state.adsb_altitude if state.bds == 0x05 else state.altitude
    return series.last_and_other() if series.alternated else (series.last, series.last)


def altitude_jump(state: ObservedState) -> Measurement:
    """On the ground, air data computers start up and are tested."""
    if state.on_ground:
        return None
    if state.bds != 0x05:
        return state.altitude_jumps.jump or (state.altitude.last, state.altitude.last)
    series = state.adsb_altitude
    return series.last_and_other() if series.jumped else (series.last, series.last)


def illegal_altitude_code(state: ObservedState) -> Measurement:
    return either(state.altitude_code == "illegal", wrong="illegal", right="valid")


def no_altitude(state: ObservedState) -> Measurement:
    if not state.is_airborne():
        return None
    return either(state.altitude_code == "all zeros", wrong="none", right="an altitude")


# Flight status


def airborne_on_ground(state: ObservedState) -> Measurement:
    speed = state.ground_speed.since(state.now - RECENT)
    if state.says_on_ground is None or speed is None or not state.senses_ground:
        return None
    if state.says_on_ground or speed >= 30:
        return "as its speed shows", "as its speed shows"
    if state.category and state.category[1] != "0":
        slowest = _TAXI_SPEED_BY_CATEGORY.get(state.category, 0)
    else:
        slowest = 30 if state.top_speed > _FASTER_THAN_ROTORCRAFT else 0
    # An airspeed or a great height shows that it flies. Spoofed GNSS can give any ground speed.
    is_vague = state.now - state.last_vague_position <= RECENT
    is_high = (state.recent_altitude() or 0) > (_ABOVE_MOST_AIRPORTS if is_vague else ABOVE_ANY_AIRPORT)
    if speed >= slowest or is_high or state.highest_recent_speed() > FLYING_SPEED:
        return None
    is_level = abs(state.altitude_trend.per_minute(state.now - RECENT) or 0) < 300
    return either(is_level, wrong="airborne", right="as its speed shows")


def ground_in_air(state: ObservedState) -> Measurement:
    if state.says_on_ground is None:
        return None
    if not state.says_on_ground:
        return "as its flight shows", "as its flight shows"
    ground_speed = state.ground_speed.since(state.now - MEMORY)
    if ground_speed is not None and ground_speed < 30:
        # A test set on the ramp makes the airspeed and the altitude of a flight.
        return "as its flight shows", "as its flight shows"
    climb_rate = state.altitude_trend.per_minute(state.now - 5) or 0
    flies = state.highest_recent_speed() > 250 or abs(climb_rate) > 1000
    return either(flies, wrong="on the ground", right="as its flight shows")


def temporary_alert(state: ObservedState) -> Measurement:
    """Every alert fails but that of an emergency. The rule's guard allows for the 18 s that one may last."""
    if state.fs not in _FS_WITH_ALERT:
        return "no alert", "no alert"
    squawk = state.squawk.since(state.now - 30)
    if squawk is None:
        return None
    return either(squawk not in _EMERGENCY_SQUAWKS, wrong=f"alert with squawk {squawk}", right="no alert")


def missing_alert(state: ObservedState) -> Measurement:
    """A radar may learn of a new squawk only after the alert has ended."""
    has_new_squawk = state.now - state.old_squawk_end < _SURELY_IN_ALERT and not state.plot
    needs_alert = has_new_squawk or state.squawk.since(state.now - 1) in _EMERGENCY_SQUAWKS
    if state.on_ground or not needs_alert:
        return None
    return either(state.fs not in _FS_WITH_ALERT, wrong="no alert", right="alert")


def spi(state: ObservedState) -> Measurement:
    return either(state.fs in _FS_WITH_SPI, wrong="SPI", right="no SPI")


def broadcast(state: ObservedState) -> Measurement:
    """A plot does not have DR."""
    return None if state.plot else (_BROADCAST_BY_DR.get(state.dr, "none"), "none")


def silence_after_new_squawk(state: ObservedState) -> Measurement:
    """When this is called, the state is still that of the last frame before the silence."""
    if state.on_ground:
        return None
    has_new_squawk = state.now - state.new_squawk_start <= RECENT
    return either(has_new_squawk, wrong="silent after a new squawk", right="heard")


# What only a radar's plots can show

AIRCRAFT_WARNINGS = {
    11: "squawk does not match",
    12: "abnormal altitude",
    15: "transponder anomaly",
    16: "duplicate or illegal address",
    18: "undecodable altitude",
    27: "MB does not fit the overlaid register",
    28: "register swap",
    32: "wrong reply format",
    33: "Mode A/C reply to an A/C-only all-call",
    34: "wrong SI report",
}
"""The codes of CAT048 item 030 that are about the aircraft. The others are about the radar or the path."""
_SCANS_OUT_OF_COVERAGE = 4
"""An aircraft that is missed in so many scans in a row is taken to have left the radar's coverage."""


def radar_warnings(*codes: int) -> CheckFunction:
    """Makes a check that fails when a plot has any of these codes."""

    def check(state: ObservedState) -> Measurement:
        given = [code for code in state.plot.get("warnings", ()) if code in codes]
        return ", ".join(f"code {code} ({AIRCRAFT_WARNINGS[code]})" for code in given) or "none", "none"

    return check


_duplicate_warning = radar_warnings(DUPLICATE_ADDRESS)


def duplicate_warning(state: ObservedState) -> Measurement:
    """A radar that sees a reflection of the aircraft may call the true plot a duplicate too."""
    return None if state.now - state.last_false_plot <= MEMORY else _duplicate_warning(state)


def second_plot(state: ObservedState) -> Measurement:
    if state.scans_missed is None:
        return None
    return either(state.scans_missed < 0, wrong="two plots", right="one plot")


def missed_scans(state: ObservedState) -> Measurement:
    if state.scans_missed is None or not 0 <= state.scans_missed < _SCANS_OUT_OF_COVERAGE:
        return None
    return state.scans_missed, 0
