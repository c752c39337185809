"""What one heading of a flight file says: which column it is, and in what unit."""

import re
from collections.abc import Iterator, Mapping
from functools import cache
from typing import NamedTuple

from xpdr.formats.flights.dialects import BY_NAME, INGREDIENTS
from xpdr.formats.times import time_unit_in
from xpdr.schemas.wiring.parameters import PARAMETERS
from xpdr.wire.units import unit_named

_OTHER_COLUMNS = ("time", "date", "utc_offset", "address", "flight_id", "squawk", "on_ground")
NAMES = (*_OTHER_COLUMNS, *PARAMETERS)
UNITS = {name: each.unit for name, each in (PARAMETERS | INGREDIENTS).items()}
"""Ours. A column that is absent here, or has an empty unit, is not a measure."""

_USUAL = {name: name for name in NAMES} | {
    "time": "time, timestamp, datetime, seconds, UTC, UTC time, time UTC, timestamp UTC, "
    "Unix time, epoch, time of day, elapsed, elapsed time, t, second, secs, sec",
    "date": "date, UTC date, date UTC",
    "utc_offset": "utc_offset, UTCOfst",
    "address": "address, icao24",
    "flight_id": "callsign, flight_id",  # in traffic, flight_id is a key such as AFR123_001
    "altitude": "altitude, pressure_altitude",
    "mcp_altitude": "mcp_altitude, selected_mcp",
    "fms_altitude": "fms_altitude, selected_fms",
    "baro_setting": "baro_setting, barometric_setting",
    "true_track": "true_track, track",
    "true_airspeed": "true_airspeed, TAS",
    "magnetic_heading": "magnetic_heading, heading",
    "indicated_airspeed": "indicated_airspeed, IAS",
    "baro_rate": "baro_rate, vertical_rate_barometric, vrate_barometric, vertical_rate",
    "inertial_rate": "inertial_rate, vertical_rate_inertial, vrate_inertial",
    "latitude": "latitude, lat",
    "longitude": "longitude, lon, lng, long",
    "gnss_height": "gnss_height, geoaltitude",
}
"""Each column's headings, best first."""

_BRACKETED = re.compile(r"(.*?)\s*[(\[\uff08]([^()\[\]]*)[)\]\uff09]", re.DOTALL)
_BEFORE_UNIT = re.compile(r"[\s_,/]+(?:in[\s_])?|(?<=[a-z])(?=[A-Z])")
_NORTHS = {"true": re.compile(r"\btrue\b|(?<=°)t$"), "magnetic": re.compile(r"\bmag(?:netic)?\b|(?<=°)m$")}
_NOT_A_UNIT_OF_TIME = re.compile(r"utc|gmt|^z|local|unix|epoch|posix|iso|yy|^$", re.IGNORECASE)
_LONGEST_HEADING = 100


class Meaning(NamedTuple):
    name: str
    rank: int
    """Of two headings for one column, that of lower rank is used."""
    unit: str | None
    """Empty if none is stated. None if one is, and is not known."""


def key_of(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading).casefold()


def without_brackets(heading: str) -> tuple[str, str]:
    """The heading, and what it has in brackets at its end."""
    bracketed = _BRACKETED.fullmatch(heading.strip()[:_LONGEST_HEADING])
    return (bracketed[1], bracketed[2].strip()) if bracketed else (heading[:_LONGEST_HEADING], "")


def unit_of(name: str, text: str) -> str | None:
    """The unit that the text states for this column, as in `Meaning`."""
    if name == "time":
        return time_unit_in(text) or ("" if _NOT_A_UNIT_OF_TIME.search(text) else None)
    return unit_named(text, UNITS[name]) if UNITS.get(name) and name != "mach" else ""


def meaning_of(heading: str, dialect: str, unit: str = "") -> Meaning | None:
    """`unit` is the heading's cell in a row of units."""
    meanings = _meanings(dialect)
    stem, bracket = without_brackets(heading)
    for key, text in _readings(stem, bracket or unit):
        if meaning := meanings.get(key):
            stated = unit_of(meaning.name, text)
            return meaning if stated == "" else meaning._replace(unit=stated)
    for gap in _BEFORE_UNIT.finditer(stem):
        meaning, text = meanings.get(key_of(stem[: gap.start()])), stem[gap.end() :]
        is_one_word = re.fullmatch(r"[\w:µ]+", text) and "_" not in text
        if meaning and (is_one_word or meaning.name != "time") and (stated := unit_of(meaning.name, text)):
            return meaning._replace(unit=stated, rank=meaning.rank + len(meanings))
    return None


def _readings(stem: str, unit: str) -> Iterator[tuple[str, str]]:
    """`Heading (deg true)` is a true heading in degrees."""
    for north, pattern in _NORTHS.items():
        if pattern.search(unit.lower()):
            yield key_of(north + stem), pattern.sub("", unit.lower()).strip(" ,")
    yield key_of(stem), unit


@cache
def _meanings(dialect: str) -> dict[str, Meaning]:
    own = BY_NAME[dialect].columns
    return _by_key(_USUAL, first_rank=0) | _by_key(own, first_rank=-len(_USUAL))


def _by_key(columns: Mapping[str, str], first_rank: int) -> dict[str, Meaning]:
    meanings = {}
    for name, entry in columns.items():
        headings, _, unit = entry.partition(":")
        for rank, heading in enumerate(headings.split(","), first_rank):
            meanings[key_of(heading)] = Meaning(name, rank, unit)
    return meanings
