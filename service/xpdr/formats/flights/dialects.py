"""The flight files that people have, one row for each. docs/flight-files.md says how each was checked."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from xpdr.formats.tables.columns import Dialect
from xpdr.sim.flight.atmosphere import STANDARD_PRESSURE, pressure_altitude
from xpdr.wire.decoder import speed_and_track
from xpdr.wire.exact import SECOND
from xpdr.wire.geodesy import FOOT, geodetic_latitude

RowValues = dict[str, Any]
"""What a row's cells were read as, by the name of their column."""

_STALE = range(15 * SECOND + 1, 3600 * SECOND)
"""OpenSky repeats an aircraft's last state for minutes after it is lost, and advises leaving these out."""


class Ingredient(NamedTuple):
    """A column that is not flown, but that a dialect's `mend` makes use of."""

    unit: str = ""
    gives: str = ""
    """The column that is made of it. It is not read from a file that has that column itself."""
    note: str = ""


INGREDIENTS = {
    "indicated_altitude": Ingredient(
        "ft", gives="altitude", note="to pressure altitude, by the baro setting"
    ),
    "magnetic_track": Ingredient(
        "deg", gives="true_track", note="to true track, by the variation where there is one"
    ),
    "variation": Ingredient("deg", gives="true_track"),
    "position": Ingredient(gives="latitude"),
    "geocentric_latitude": Ingredient("deg", gives="latitude", note="from geocentric to geodetic"),
    "sink_rate": Ingredient("ft/min", gives="inertial_rate"),
    "last_contact": Ingredient(note="leaves out states over 15 s old"),
    "last_position": Ingredient(),
    "downlink_format": Ingredient(),
}


def _opensky(row: RowValues) -> None:
    if row["time"] - row.pop("last_position", row["time"]) in _STALE:
        row.pop("latitude", None)
        row.pop("longitude", None)
    if row["time"] - row.pop("last_contact", row["time"]) in _STALE:
        row.clear()


def _flightradar24(row: RowValues) -> None:
    row |= row.pop("position", {})
    if "altitude" in row:
        row.setdefault("on_ground", row["altitude"] == 0)


def _jet1090(row: RowValues) -> None:
    if row.pop("downlink_format", None) == "18":
        row.clear()


def _garmin(row: RowValues) -> None:
    variation = row.pop("variation", 0)
    if (track := row.pop("magnetic_track", None)) is not None:
        row["true_track"] = round((float(track) + float(variation)) % 360, 9)
    if (altitude := row.pop("indicated_altitude", None)) is not None:
        setting = float(row.get("baro_setting", STANDARD_PRESSURE))
        is_standard = setting <= 0 or abs(setting - STANDARD_PRESSURE) < 0.1  # 29.92 inHg is 1013.21 mb
        row["altitude"] = altitude if is_standard else round(pressure_altitude(float(altitude), setting), 1)


def _basestation(row: RowValues) -> None:
    """Some versions of dump1090 write zeros for a position that they lack, and for a height on the ground."""
    if row.get("latitude") == row.get("longitude") == 0:
        del row["latitude"], row["longitude"]
    if row.get("on_ground") and row.get("altitude") == 0:
        del row["altitude"]


def _jsbsim(row: RowValues) -> None:
    if (latitude := row.pop("geocentric_latitude", None)) is not None:
        height = row.get("gnss_height") or row.get("altitude", 0)
        row["latitude"] = round(geodetic_latitude(float(latitude), float(height) * FOOT), 9)
    if (sink_rate := row.pop("sink_rate", None)) is not None:
        row["inertial_rate"] = 0 - sink_rate
    if "north_velocity" in row and "east_velocity" in row:
        speed, track = speed_and_track(row["north_velocity"], row["east_velocity"])
        row.setdefault("ground_speed", round(speed, 9))
        row.setdefault("true_track", round(track, 9))


def _properties(*groups: str) -> str:
    """JSBSim heads a property by its whole path, and its older versions by the part below its own node."""
    return "; ".join(f"/fdm/jsbsim/{group}; {group}" for group in groups)


_JSBSIM_PROPERTIES = {
    "altitude": ("atmosphere/pressure-altitude:ft", "position/h-sl-ft:ft", "position/h-sl-meters:m"),
    "gnss_height": ("position/geod-alt-ft:ft", "position/geod-alt-km:km"),
    "latitude": ("position/lat-geod-deg:deg", "position/lat-geod-rad:rad"),
    "geocentric_latitude": ("position/lat-gc-deg:deg", "position/lat-gc-rad:rad"),
    "longitude": ("position/long-gc-deg:deg", "position/long-gc-rad:rad"),
    "roll": ("attitude/phi-deg:deg", "attitude/phi-rad:rad", "attitude/roll-rad:rad"),
    "true_heading": ("attitude/psi-deg:deg", "attitude/psi-rad:rad", "attitude/heading-true-rad:rad"),
    "true_track": ("flight-path/psi-gt-rad:rad",),
    "ground_speed": ("velocities/vg-fps:ft/s",),
    "true_airspeed": ("velocities/vtrue-kts:kt", "velocities/vtrue-fps:ft/s", "velocities/vt-fps:ft/s"),
    "indicated_airspeed": ("velocities/vc-kts:kt", "velocities/vc-fps:ft/s"),
    "mach": ("velocities/mach",),
    "north_velocity": ("velocities/v-north-fps:ft/s",),
    "east_velocity": ("velocities/v-east-fps:ft/s",),
    "sink_rate": ("velocities/v-down-fps:ft/s",),
    "inertial_rate": ("velocities/h-dot-fps:ft/s",),
    "on_ground": ("gear/wow",),
}
_JSBSIM_SUBSYSTEMS = {
    "altitude": "Altitude ASL:ft",
    "latitude": "Latitude Geodetic:deg",
    "geocentric_latitude": "Latitude:deg",
    "roll": "Phi:deg",
    "true_heading": "Psi:deg",
    "true_airspeed": "V_{Total}:ft/s",
    "north_velocity": "V_{North}:ft/s",
    "east_velocity": "V_{East}:ft/s",
    "sink_rate": "V_{Down}:ft/s",
}
_JSBSIM_COLUMNS = {name: _properties(*groups) for name, groups in _JSBSIM_PROPERTIES.items()}


@dataclass(frozen=True, eq=False)
class FlightDialect(Dialect):
    mend: Callable[[RowValues], None] | None = None
    """Changes a row in place, where a name and a unit are not enough. A row that it empties is left out."""
    note: str = ""
    left_out: str = ""
    """For a warning, what is the matter with a row that `mend` empties. Empty if nothing is lost with it."""


DIALECTS = (
    FlightDialect(
        "OpenSky's live state vectors",
        marks=[
            "baro_altitude, time_position",
            "icao24, true_track, baro_altitude",
            "icao24, true_track, velocity",
        ],
        columns={
            "altitude": "baro_altitude:m",
            "gnss_height": "geo_altitude:m",
            "ground_speed": "velocity:m/s",
            "baro_rate": "vertical_rate:m/s",
            "last_contact": "last_contact",
            "last_position": "time_position",
        },
        mend=_opensky,
    ),
    FlightDialect(
        "OpenSky's historical state vectors",
        marks=[
            "vertrate, velocity",
            "vertrate, baroaltitude",
            "icao24, baroaltitude",
            "icao24, velocity, heading",
            "baroaltitude, velocity",
            "baroaltitude, geoaltitude",
        ],
        columns={
            "altitude": "baroaltitude:m",
            "gnss_height": "geoaltitude:m",
            "ground_speed": "velocity:m/s",
            "true_track": "heading",
            "baro_rate": "vertrate, vertical_rate:m/s",
            "last_contact": "lastcontact",
            "last_position": "lastposupdate",
        },
        mend=_opensky,
    ),
    FlightDialect(
        "Flightradar24's CSV",
        marks=["Position, Altitude, Speed, Direction"],
        columns={
            "altitude": "Altitude:ft",
            "ground_speed": "Speed:kt",
            "true_track": "Direction",
            "position": "Position",
        },
        mend=_flightradar24,
        note="an altitude of 0 is on the ground",
    ),
    FlightDialect(
        "a Garmin G3X log",
        marks=["GPS Ground Speed, GPS Ground Track", "GndSpd, AltP", "GndSpd, GPSVelN"],
        columns={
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
        mend=_garmin,
    ),
    FlightDialect(
        "a Garmin G1000 log",
        marks=["Lcl Date, Lcl Time"],
        columns={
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
        mend=_garmin,
    ),
    FlightDialect(
        "jet1090's JSON Lines",
        marks=["timestamp, df"],
        columns={
            "baro_rate": "vrate_barometric, vertical_rate:ft/min",
            "ground_speed": "groundspeed:kt",
            "downlink_format": "df",
        },
        mend=_jet1090,
        note="a reply that fits several registers is left out",
        left_out="is DF18, which no transponder sends",
    ),
    FlightDialect(
        "a readsb trace",
        marks=["hex, alt_baro", "non_icao_address, alt_baro"],
        columns={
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
    FlightDialect(
        "a BaseStation log",
        marks=["HexIdent, IsOnGround, GnssRate"],
        columns={
            "address": "HexIdent",
            "altitude": "Altitude:ft",
            "ground_speed": "GroundSpeed:kt",
            "baro_rate": "VerticalRate:ft/min",
            "on_ground": "IsOnGround",
        },
        mend=_basestation,
    ),
    FlightDialect(
        "JSBSim's output",
        marks=[
            *("V_{Total}, Altitude ASL", "V_{Total}, V_{Inertial}", "V_{Total}, V_{North}, V_{East}"),
            *("Altitude ASL, Phi", "Altitude ASL, Psi", "Latitude, Latitude Geodetic"),
            "Altitude ASL, Latitude Geodetic",
            *(group.partition(":")[0] for entry in _JSBSIM_COLUMNS.values() for group in entry.split(";")),
        ],
        columns={"time": "Time:s"}
        | {
            name: f"{entry}; {_JSBSIM_SUBSYSTEMS.get(name, '')}".rstrip("; ")
            for name, entry in _JSBSIM_COLUMNS.items()
        },
        mend=_jsbsim,
        note="its height above sea level is taken as pressure altitude, if it has none",
    ),
    FlightDialect(
        "a GPX track",
        marks=["lat, lon, ele"],
        columns={"altitude": "ele:m", "ground_speed": "speed:m/s", "true_track": "course"},
        note="its elevation is taken as pressure altitude",
    ),
)
