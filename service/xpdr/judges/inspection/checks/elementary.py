"""Address, flight ID, squawk, altitude and flight status."""

import re

from xpdr.judges.inspection.checks import either
from xpdr.judges.inspection.picture import RECENT, Picture
from xpdr.judges.inspection.tally import Measurement

_EMERGENCIES = ("7500", "7600", "7700")
_ALERTS, _IDENTS = (2, 3, 4), (4, 5)
_BROADCASTS = {4: "broadcast 1", 5: "broadcast 2", 6: "broadcast 1", 7: "broadcast 2"}
_FIXED_WING = ("A1", "A2", "A3", "A4", "A5", "A6")
_FASTER_THAN_ROTORCRAFT = 200


def illegal_address(picture: Picture) -> Measurement:
    if picture.address in (0, 0xFFFFFF):
        return f"{picture.address:06X}", "an assigned address"
    return "assigned", "assigned"


def default_address(picture: Picture) -> Measurement:
    return either(picture.address == 1, "000001", "an assigned address")


def level(picture: Picture) -> Measurement:
    return either(picture.ca == 0, "CA 0", "CA 4 to 7") if picture.comm_b_replies >= 3 else None


def blank_flight_id(picture: Picture) -> Measurement:
    return either(not picture.flight_id, "blank", "a flight ID") if picture.is_airborne() else None


def malformed_flight_id(picture: Picture) -> Measurement:
    text = picture.flight_id
    is_malformed = text.isdecimal() or not re.fullmatch("[A-Z0-9]+", text)
    return either(is_malformed, f'"{text}"', "well formed") if text else None


def flight_ids(picture: Picture) -> Measurement:
    return picture.flight_id or None, picture.flight_ids[0x08].since(picture.now - 15) or None


def flight_id_switch(picture: Picture) -> Measurement:
    if picture.bds == 0x20 and picture.dr in _BROADCASTS:
        return None  # a broadcast may hold the flight ID from before a change
    series = picture.flight_ids[picture.bds]
    return series.compared(series.switched)


def squawk_switch(picture: Picture) -> Measurement:
    return picture.squawk.compared(picture.squawk.switched)


def altitude_switch(picture: Picture) -> Measurement:
    series = picture.adsb_altitude if picture.bds else picture.altitude
    return series.compared(series.switched)


def altitude_jump(picture: Picture) -> Measurement:
    series = picture.adsb_altitude if picture.bds else picture.altitude
    return series.compared(series.has_jumped())


def illegal_altitude(picture: Picture) -> Measurement:
    return either(picture.altitude_code == "illegal", "illegal", "valid")


def no_altitude(picture: Picture) -> Measurement:
    return (
        either(picture.altitude_code == "all zeros", "none", "an altitude") if picture.is_airborne() else None
    )


def airborne_on_ground(picture: Picture) -> Measurement:
    speed = picture.speed.since(picture.now - RECENT)
    if picture.says_ground is None or speed is None or not picture.knows_ground:
        return None
    is_wrong = speed < 30 and not picture.says_ground
    if is_wrong:
        cannot_hover = picture.category in _FIXED_WING or picture.top_speed > _FASTER_THAN_ROTORCRAFT
        if not cannot_hover:
            return None
        is_wrong = abs(picture.climb.per_minute(picture.now - RECENT) or 0) < 300
    return either(is_wrong, "airborne", "as its speed shows")


def ground_in_air(picture: Picture) -> Measurement:
    if not picture.says_ground:
        return None if picture.says_ground is None else ("as its flight shows", "as its flight shows")
    climb = picture.climb.per_minute(picture.now - RECENT) or 0
    return either(
        picture.top_recent_speed() > 250 or abs(climb) > 1000, "on the ground", "as its flight shows"
    )


def alert(picture: Picture) -> Measurement:
    if picture.fs not in _ALERTS:
        return "no alert", "no alert"
    squawk = picture.squawk.since(picture.now - 30)
    return either(squawk not in _EMERGENCIES, f"alert with squawk {squawk}", "no alert") if squawk else None


def missing_alert(picture: Picture) -> Measurement:
    has_changed = picture.now - picture.squawk_change[0] < 16
    if picture.on_ground or not (has_changed or picture.squawk.since(picture.now - 1) in _EMERGENCIES):
        return None
    return either(picture.fs not in _ALERTS, "no alert", "alert")


def ident(picture: Picture) -> Measurement:
    return either(picture.fs in _IDENTS, "SPI", "no SPI")


def broadcast(picture: Picture) -> Measurement:
    return _BROADCASTS.get(picture.dr, "none"), "none"


def silence(picture: Picture) -> Measurement:
    if picture.on_ground:
        return None
    return either(picture.now - picture.squawk_change[1] <= RECENT, "silent after a new squawk", "heard")
