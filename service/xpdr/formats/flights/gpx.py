"""GPX: each point of its tracks is a row."""

from collections.abc import Iterable, Iterator
from xml.parsers import expat

from xpdr.errors import InputError
from xpdr.formats.tables.json_rows import CutOffError, Pairs, document_rows
from xpdr.formats.tables.rows import Container

XML_STARTS = ("<?", "<!", "<gpx")

_GPX_ELEMENTS = ("time", "ele", "speed", "course")
_LONGEST_VALUE = 100


def gpx_container(texts: Iterable[str]) -> Container:
    return Container("GPX", document_rows(_points(texts)))


def _points(texts: Iterable[str]) -> Iterator[Pairs]:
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
    if not points.count:
        raise InputError("it is XML, but not GPX with a track (trk)")


def _refuse_entity(*_: object) -> None:
    raise InputError("a GPX file may not declare entities")


class _GpxPoints:
    def __init__(self) -> None:
        self.finished: list[Pairs] = []
        self.count = 0
        self._point: dict[str, str] | None = None
        self._text = ""

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._text = ""
        if tag.rpartition(":")[2] == "trkpt":
            self._point = {name: attributes.get(name, "") for name in ("lat", "lon", "time", "ele")}

    def text(self, text: str) -> None:
        self._text = (self._text + text).lstrip()[:_LONGEST_VALUE]

    def end(self, tag: str) -> None:
        name = tag.rpartition(":")[2]
        if self._point and name in _GPX_ELEMENTS:
            self._point[name] = self._text
        elif self._point and name == "trkpt":
            self.finished.append(tuple(self._point.items()))
            self.count += 1
            self._point = None
