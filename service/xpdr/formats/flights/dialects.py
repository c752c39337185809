"""The flight files that people have, one row for each. docs/flight-files.md says how each was checked."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from xpdr.sim.flight.atmosphere import STANDARD_PRESSURE, pressure_altitude
from xpdr.wire.exact import SECOND

NamedCells = dict[str, Any]
"""What a row's cells were read as, by column."""

_STALE = range(15 * SECOND + 1, 3600 * SECOND)
"""OpenSky repeats an aircraft's last state for minutes after it is lost, and advises leaving these out."""


class Ingredient(NamedTuple):
    """A column that is not flown, but that a dialect's `mend` makes use of."""

    unit: str = ""
    gives: str = ""
    """It is not read from a file that has this column itself."""
    note: str = ""


INGREDIENTS = {
    "indicated_altitude": Ingredient("ft", "altitude", "to pressure altitude, by the baro setting"),
    "magnetic_track": Ingredient("deg", "true_track", "to true track, by the variation where there is one"),
    "variation": Ingredient("deg", "true_track"),
    "position": Ingredient("", "latitude"),
    "last_contact": Ingredient(note="leaves out states over 15 s old"),
    "last_position": Ingredient(),
    "downlink_format": Ingredient(note="leaves out DF18, which no transponder sends"),
}


def _opensky(cells: NamedCells) -> None:
    if cells["time"] - cells.pop("last_position", cells["time"]) in _STALE:
        cells.pop("latitude", None)
        cells.pop("longitude", None)
    if cells["time"] - cells.pop("last_contact", cells["time"]) in _STALE:
        cells.clear()


def _flightradar24(cells: NamedCells) -> None:
    cells |= cells.pop("position", {})
    if "altitude" in cells:
        cells.setdefault("on_ground", cells["altitude"] == 0)


def _jet1090(cells: NamedCells) -> None:
    if cells.pop("downlink_format", None) == "18":
        cells.clear()


def _garmin(cells: NamedCells) -> None:
    variation = cells.pop("variation", 0)
    if (track := cells.pop("magnetic_track", None)) is not None:
        cells["true_track"] = round((float(track) + float(variation)) % 360, 9)
    if (altitude := cells.pop("indicated_altitude", None)) is not None:
        setting = float(cells.get("baro_setting", STANDARD_PRESSURE))
        is_standard = setting <= 0 or abs(setting - STANDARD_PRESSURE) < 0.1  # 29.92 inHg is 1013.21 mb
        cells["altitude"] = altitude if is_standard else round(pressure_altitude(float(altitude), setting), 1)


class Dialect(NamedTuple):
    name: str
    marks: str = ""
    """Lists of headings, parted by `|`. A file that has all of one list is in this dialect."""
    columns: Mapping[str, str] = {}
    """By name: its headings, best first, and after `:` their unit. The usual headings hold for the rest."""
    mend: Callable[[NamedCells], None] | None = None
    """Changes a row in place, where a name and a unit are not enough. To empty it leaves it out."""
    note: str = ""


PLAIN = Dialect("a plain table")

DIALECTS = (
    Dialect(
        "OpenSky's live state vectors",
        "baro_altitude, time_position | icao24, true_track, baro_altitude | icao24, true_track, velocity",
        {
            "altitude": "baro_altitude:m",
            "gnss_height": "geo_altitude:m",
            "ground_speed": "velocity:m/s",
            "baro_rate": "vertical_rate:m/s",
            "last_contact": "last_contact",
            "last_position": "time_position",
        },
        _opensky,
    ),
    Dialect(
        "OpenSky's historical state vectors",
        "vertrate, velocity | vertrate, baroaltitude | icao24, baroaltitude | icao24, velocity, heading"
        " | baroaltitude, velocity | baroaltitude, geoaltitude",
        {
            "altitude": "baroaltitude:m",
            "gnss_height": "geoaltitude:m",
            "ground_speed": "velocity:m/s",
            "true_track": "heading",
            "baro_rate": "vertrate, vertical_rate:m/s",
            "last_contact": "lastcontact",
            "last_position": "lastposupdate",
        },
        _opensky,
    ),
    Dialect(
        "Flightradar24's CSV",
        "Position, Altitude, Speed, Direction",
        {
            "altitude": "Altitude:ft",
            "ground_speed": "Speed:kt",
            "true_track": "Direction",
            "position": "Position",
        },
        _flightradar24,
        "an altitude of 0 is on the ground",
    ),
    Dialect(
        "a Garmin G3X log",
        "GPS Ground Speed, GPS Ground Track | GndSpd, AltP | GndSpd, GPSVelN",
        {
            "time": "Time, Lcl Time, UTC Time",
            "date": "Date, Lcl Date, UTC Date",
            "altitude": "Pressure Altitude, AltP:ft",
            "indicated_altitude": "Baro Altitude, AltInd:ft",
            "mcp_altitude": "Selected Altitude, SelALT:ft",
            "baro_setting": "Baro Setting, Baro:inHg",
            "baro_rate": "Vertical Speed, VSpd:ft/min",
            "ground_speed": "GPS Ground Speed, GndSpd:kt",
            "true_track": "GPS Ground Track, TRK",
            "magnetic_heading": "Magnetic Heading, HDG",
            "selected_heading": "Selected Heading, SelHDG",
            "north_velocity": "GPS Velocity N, GPSVelN:m/s",
            "east_velocity": "GPS Velocity E, GPSVelE:m/s",
            "gnss_rate": "GPS Velocity U, GPSVelU:m/s",
            "radio_height": "Radar Altitude:ft",
            "squawk": "Transponder Code",
        },
        _garmin,
    ),
    Dialect(
        "a Garmin G1000 log",
        "Lcl Date, Lcl Time",
        {
            "time": "Lcl Time",
            "date": "Lcl Date",
            "indicated_altitude": "AltB, AltInd:ft",
            "gnss_height": "AltGPS:ft",
            "baro_setting": "BaroA:inHg",
            "baro_rate": "VSpd:ft/min",
            "gnss_rate": "VSpdG:ft/min",
            "ground_speed": "GndSpd:kt",
            "magnetic_track": "TRK",
            "variation": "MagVar",
            "magnetic_heading": "HDG",
        },
        _garmin,
    ),
    Dialect(
        "jet1090's JSON Lines",
        "timestamp, df",
        {
            "baro_rate": "vrate_barometric, vertical_rate:ft/min",
            "ground_speed": "groundspeed:kt",
            "downlink_format": "df",
        },
        _jet1090,
        "a reply that fits several registers is left out",
    ),
    Dialect(
        "a readsb trace",
        "hex, alt_baro | non_icao_address, alt_baro",
        {
            "address": "hex",
            "flight_id": "flight",
            "altitude": "alt_baro:ft",
            "gnss_height": "alt_geom:ft",
            "ground_speed": "gs:kt",
            "magnetic_heading": "mag_heading",
            "gnss_rate": "geom_rate:ft/min",
            "baro_setting": "nav_qnh:mb",
            "mcp_altitude": "nav_altitude_mcp:ft",
            "fms_altitude": "nav_altitude_fms:ft",
            "selected_heading": "nav_heading",
        },
    ),
    Dialect(
        "a GPX track",
        "lat, lon, ele",
        {"altitude": "ele:m", "ground_speed": "speed:m/s", "true_track": "course"},
        note="its elevation is taken as pressure altitude",
    ),
)
BY_NAME = {dialect.name: dialect for dialect in (PLAIN, *DIALECTS)}
