"""Address, flight ID, squawk, altitude and flight status."""

import re

from xpdr.judges.inspection.checks import either
from xpdr.judges.inspection.state import RECENT, AircraftState
from xpdr.judges.inspection.tally import Measurement

_EMERGENCIES = ("7500", "7600", "7700")
_ALERTS, _IDENTS = (2, 3, 4), (4, 5)
_BROADCASTS = {4: "broadcast 1", 5: "broadcast 2", 6: "broadcast 1", 7: "broadcast 2"}
_FIXED_WING = ("A1", "A2", "A3", "A4", "A5", "A6")
_FASTER_THAN_ROTORCRAFT = 200


def illegal_address(state: AircraftState) -> Measurement:
    if state.address in (0, 0xFFFFFF):
        return f"{state.address:06X}", "an assigned address"
    return "assigned", "assigned"


def default_address(state: AircraftState) -> Measurement:
    return either(state.address == 1, "000001", "an assigned address")


def level(state: AircraftState) -> Measurement:
    return either(state.ca == 0, "CA 0", "CA 4 to 7") if state.comm_b_replies >= 3 else None


def blank_flight_id(state: AircraftState) -> Measurement:
    return either(not state.flight_id, "blank", "a flight ID") if state.is_airborne() else None


def malformed_flight_id(state: AircraftState) -> Measurement:
    text = state.flight_id
    is_malformed = text.isdecimal() or not re.fullmatch("[A-Z0-9]+", text)
    return either(is_malformed, f'"{text}"', "well formed") if text else None


def flight_ids(state: AircraftState) -> Measurement:
    return state.flight_id or None, state.flight_ids[0x08].since(state.now - 15) or None


def flight_id_switch(state: AircraftState) -> Measurement:
    if state.bds == 0x20 and state.dr in _BROADCASTS:
        return None  # a broadcast may hold the flight ID from before a change
    series = state.flight_ids[state.bds]
    return series.compared(series.switched)


def squawk_switch(state: AircraftState) -> Measurement:
    return state.squawk.compared(state.squawk.switched)


def altitude_switch(state: AircraftState) -> Measurement:
    series = state.adsb_altitude if state.bds else state.altitude
    return series.compared(series.switched)


def altitude_jump(state: AircraftState) -> Measurement:
    series = state.adsb_altitude if state.bds else state.altitude
    return series.compared(series.has_jumped())


def illegal_altitude(state: AircraftState) -> Measurement:
    return either(state.altitude_code == "illegal", "illegal", "valid")


def no_altitude(state: AircraftState) -> Measurement:
    return either(state.altitude_code == "all zeros", "none", "an altitude") if state.is_airborne() else None


def airborne_on_ground(state: AircraftState) -> Measurement:
    speed = state.speed.since(state.now - RECENT)
    if state.says_ground is None or speed is None or not state.knows_ground:
        return None
    is_wrong = speed < 30 and not state.says_ground
    if is_wrong:
        cannot_hover = state.category in _FIXED_WING or state.top_speed > _FASTER_THAN_ROTORCRAFT
        if not cannot_hover:
            return None
        is_wrong = abs(state.climb.per_minute(state.now - RECENT) or 0) < 300
    return either(is_wrong, "airborne", "as its speed shows")


def ground_in_air(state: AircraftState) -> Measurement:
    if not state.says_ground:
        return None if state.says_ground is None else ("as its flight shows", "as its flight shows")
    climb = state.climb.per_minute(state.now - RECENT) or 0
    return either(state.top_recent_speed() > 250 or abs(climb) > 1000, "on the ground", "as its flight shows")


def alert(state: AircraftState) -> Measurement:
    if state.fs not in _ALERTS:
        return "no alert", "no alert"
    squawk = state.squawk.since(state.now - 30)
    return either(squawk not in _EMERGENCIES, f"alert with squawk {squawk}", "no alert") if squawk else None


def missing_alert(state: AircraftState) -> Measurement:
    has_changed = state.now - state.squawk_change[0] < 16
    if state.on_ground or not (has_changed or state.squawk.since(state.now - 1) in _EMERGENCIES):
        return None
    return either(state.fs not in _ALERTS, "no alert", "alert")


def ident(state: AircraftState) -> Measurement:
    return either(state.fs in _IDENTS, "SPI", "no SPI")


def broadcast(state: AircraftState) -> Measurement:
    return _BROADCASTS.get(state.dr, "none"), "none"


def silence(state: AircraftState) -> Measurement:
    if state.on_ground:
        return None
    return either(state.now - state.squawk_change[1] <= RECENT, "silent after a new squawk", "heard")
