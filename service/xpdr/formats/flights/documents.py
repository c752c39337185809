"""Flight files that are not tables, each made into rows of headings and cells: JSON and GPX."""

from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from typing import Any
from xml.parsers import expat

from xpdr.errors import InputError, quoted
from xpdr.formats.json_text import CutOffError, Pairs, array_items, as_cell
from xpdr.formats.times import TimeColumn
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
_GPX_ELEMENTS = ("time", "ele", "speed", "course")


def flat(pairs: Pairs) -> Pairs:
    """A JSON object as a row. jet1090 nests a reply's fields under each register that it could be."""
    row = dict(pairs)
    if "df" not in row or "timestamp" not in row:
        return pairs
    registers = [each for key in _JET1090_REGISTERS if isinstance(each := row.pop(key, None), tuple)]
    for member, (old, new) in _JET1090_SOURCES.items():
        if member in pairs:
            _rename(row, old, new)
    if (on_ground := _JET1090_ON_GROUND.get(as_cell(row.get("bds")))) is not None:
        row.setdefault("on_ground", on_ground)
    return tuple((row | dict(registers[0]) if len(registers) == 1 else row).items())


def _rename(row: dict[str, Any], old: str, new: str) -> None:
    if row.get(old) is not None:
        row[new] = row.pop(old)


def _opensky_state(document: dict[str, Any], state: list[Any]) -> Pairs:
    time = [("time", document["time"])] if "time" in document else []
    return (*time, *zip(_OPENSKY_STATE, state, strict=False))


def _readsb_point(document: dict[str, Any], point: list[Any]) -> Pairs:
    row = dict(zip(_READSB_POINT, point, strict=False))
    try:
        start = Decimal(TimeColumn().read(as_cell(document.get("timestamp")))) / SECOND
        time = start + Decimal(as_cell(row.pop("seconds", None)))
        flags = int(as_cell(row.pop("flags", None)) or 0)
    except (ArithmeticError, ValueError):
        raise InputError("a trace needs a timestamp before it, and seconds and flags in each point") from None
    if on_ground := row.get("alt_baro") == "ground":
        row["alt_baro"] = None
        _rename(row, "track", "true_heading")
    for flag, (old, new) in _READSB_GEOMETRIC.items():
        if flags & flag:
            _rename(row, old, new)
    details = dict(details) if isinstance(details := row.pop("details", None), tuple) else {}
    given = {heading: value for heading, value in row.items() if value is not None}
    address = as_cell(document.get("icao"))
    address_key = "non_icao_address" if address.startswith("~") else "hex"
    own = {"time": str(time), address_key: address, "on_ground": on_ground}
    return tuple((details | {"alt_baro": None} | given | own).items())


_ARRAYS: dict[str, Callable[[dict[str, Any], list[Any]], Pairs]] = {
    "states": _opensky_state,
    "trace": _readsb_point,
}
ARRAY_KEYS = tuple(_ARRAYS)


def json_rows(texts: Iterator[str]) -> Iterator[Pairs]:
    """Of an array of objects, a readsb trace, or any number of OpenSky's answers."""
    for document, key, item in array_items(texts, _ARRAYS):
        if key and isinstance(item, list):
            yield _ARRAYS[key](document, item)
        elif not key and isinstance(item, tuple):
            yield flat(item)
        else:
            raise InputError(f"{quoted(as_cell(item))} is not a JSON {'array' if key else 'object'}")


def gpx_rows(texts: Iterable[str]) -> Iterator[Pairs]:
    """The points of its tracks."""
    points = _GpxPoints()
    parser = expat.ParserCreate("utf-8")
    parser.StartElementHandler, parser.EndElementHandler = points.start, points.end
    parser.CharacterDataHandler, parser.EntityDeclHandler = points.text, _refuse_entity
    try:
        for place, text in enumerate(filter(None, texts)):
            parser.Parse((text if place else text.lstrip()).encode())
            yield from points.finished
            points.finished.clear()
    except expat.ExpatError as error:
        raise InputError(f"not GPX: {error}") from None
    try:
        parser.Parse(b"", True)
    except expat.ExpatError:
        raise CutOffError("the GPX is cut off") from None


def _refuse_entity(*_: object) -> None:
    raise InputError("a GPX file may not declare entities")


class _GpxPoints:
    def __init__(self) -> None:
        self.finished: list[Pairs] = []
        self._point: dict[str, str] | None = None
        self._text = ""

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._text = ""
        if tag.rpartition(":")[2] == "trkpt":
            self._point = {name: attributes.get(name, "") for name in ("lat", "lon", "time", "ele")}

    def text(self, text: str) -> None:
        self._text = (self._text + text).lstrip()[:100]

    def end(self, tag: str) -> None:
        name = tag.rpartition(":")[2]
        if self._point and name in _GPX_ELEMENTS:
            self._point[name] = self._text
        elif self._point and name == "trkpt":
            self.finished.append(tuple(self._point.items()))
            self._point = None
