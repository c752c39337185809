"""Makes plain rows of the JSON of OpenSky's API, readsb's traces and jet1090.

`dialects` then knows each by its keys.
"""

from decimal import Decimal
from functools import lru_cache
from typing import Any

from xpdr.errors import InputError
from xpdr.formats.tables.json_rows import ItemReader, Pairs, as_cell
from xpdr.formats.tables.times import TimeReader
from xpdr.wire.exact import SECOND

_OPENSKY_STATE = (
    *("icao24", "callsign", "origin_country", "time_position", "last_contact", "longitude", "latitude"),
    *("baro_altitude", "on_ground", "velocity", "true_track", "vertical_rate", "sensors", "geo_altitude"),
    *("squawk", "spi", "position_source", "category"),
)
_READSB_POINT = (
    *("seconds", "lat", "lon", "alt_baro", "gs", "track", "flags", "baro_rate", "details", "type"),
    *("alt_geom", "geom_rate", "ias", "roll"),
)
_READSB_GEOMETRIC = {4: ("baro_rate", "geom_rate"), 8: ("alt_baro", "alt_geom")}
"""With this flag, the value under the first heading belongs under the second."""
_JET1090_REGISTERS = ("bds20", "bds40", "bds50", "bds60")
_JET1090_SOURCES = {
    ("source", "GNSS"): ("altitude", "gnss_height"),
    ("vrate_src", "GNSS"): ("vertical_rate", "gnss_rate"),
    ("source", "MCP/FCU"): ("selected_altitude", "selected_mcp"),
    ("source", "FMS"): ("selected_altitude", "selected_fms"),
}
"""With this member, the value under the first heading belongs under the second."""
_JET1090_ON_GROUND = {"05": False, "06": True, "09": False}


def flatten_jet1090(pairs: Pairs) -> Pairs:
    """jet1090 nests a reply's fields under each register that it could be. Other objects stay as they are."""
    row = dict(pairs)
    if "df" not in row or "timestamp" not in row:
        return pairs
    registers = [each for key in _JET1090_REGISTERS if isinstance(each := row.pop(key, None), tuple)]
    for member, (old, new) in _JET1090_SOURCES.items():
        if member in pairs:
            _rename(row, old, new)
    if (on_ground := _JET1090_ON_GROUND.get(as_cell(row.get("bds")))) is not None:
        row.setdefault("on_ground", on_ground)
    if len(registers) == 1:
        row.update(registers[0])
    return tuple(row.items())


def _rename(row: dict[str, Any], old: str, new: str) -> None:
    if row.get(old) is not None:
        row[new] = row.pop(old)


def _opensky_state(document: dict[str, Any], state: list[Any]) -> Pairs:
    time = [("time", document["time"])] if "time" in document else []
    return (*time, *zip(_OPENSKY_STATE, state, strict=False))


@lru_cache(maxsize=1)
def _unix_seconds(cell: str) -> Decimal:
    return Decimal(TimeReader().read(cell)) / SECOND


def _readsb_point(document: dict[str, Any], point: list[Any]) -> Pairs:
    row = dict(zip(_READSB_POINT, point, strict=False))
    try:
        time = _unix_seconds(as_cell(document.get("timestamp"))) + Decimal(as_cell(row.pop("seconds", None)))
        flags = int(as_cell(row.pop("flags", None)) or 0)
    except (ArithmeticError, ValueError):
        raise InputError("a trace needs a timestamp before it, and seconds and flags in each point") from None
    if on_ground := row.get("alt_baro") == "ground":
        row["alt_baro"] = None
        _rename(row, "track", "true_heading")
    for flag, (old, new) in _READSB_GEOMETRIC.items():
        if flags & flag:
            _rename(row, old, new)
    nested = row.pop("details", None)
    details = dict(nested) if isinstance(nested, tuple) else {}
    given = {heading: value for heading, value in row.items() if value is not None}
    address = as_cell(document.get("icao"))
    address_key = "non_icao_address" if address.startswith("~") else "hex"
    own = {"time": str(time), address_key: address, "on_ground": on_ground}
    # The empty alt_baro marks the dialect, and hides the details' own, which may be older than the point.
    return tuple((details | {"alt_baro": None} | given | own).items())


ROW_ARRAYS: dict[str, ItemReader] = {"states": _opensky_state, "trace": _readsb_point}
"""The keys under which a document has its rows as arrays."""
