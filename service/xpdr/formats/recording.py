"""A recording's lines: a heading, then each transponder followed by its journal's entries, then an end."""

import json
from collections.abc import Iterable, Iterator
from typing import Any, Literal, cast, get_args

from pydantic import BaseModel, Field

from xpdr import __version__
from xpdr.errors import InputError, about, one_of, quoted
from xpdr.formats.terminal import counted
from xpdr.formats.text import LONGEST_LINE, text_lines
from xpdr.schemas.events import Event, InterrogationEvent, Lost, ResetEvent, StallEvent, Stamped
from xpdr.schemas.settings import Settings
from xpdr.validation import Strict, validate
from xpdr.wire.exact import LARGEST, SECOND

VERSION = 1


class HeadingLine(Strict):
    kind: Literal["recording"] = "recording"
    version: int = VERSION
    xpdr: str = __version__


class TransponderLine(Strict):
    """A transponder as it was made. The entries that follow are its own."""

    kind: Literal["transponder"] = "transponder"
    id: str
    history: int = Field(ge=0, description="How many of its entries are older than the recording.")
    settings: Settings
    toml: str = Field(description="Its profile.")


class EndLine(Strict):
    kind: Literal["end"] = "end"


Line = TransponderLine | Lost | Event

_MODELS: dict[str, type[BaseModel]] = {
    model.model_fields["kind"].default: model
    for model in (TransponderLine, *get_args(get_args(Event)[0]), Lost, EndLine)
}


class RecordingReader:
    """Checks the heading at once. Iterating gives each further line with its number."""

    def __init__(self, chunks: Iterable[bytes]) -> None:
        self.cut_off: str | None = None
        """Once all is read: how the file stops short, if it does."""
        self._texts = ((number, text) for number, text in enumerate(text_lines(chunks), 1) if text.strip())
        _check_heading(next(self._texts, (0, ""))[1])

    def __iter__(self) -> Iterator[tuple[int, Line]]:
        self.cut_off = "the file is cut off after its heading"
        time = None
        for number, text in self._texts:
            keys = _object(text)
            if keys is None and len(text) <= LONGEST_LINE and next(self._texts, None) is None:
                self.cut_off = f"the file is cut off in line {number}"
                return
            with about(f"line {number}"):
                line = _line(keys)
                time = _time_after(line, time)
            if isinstance(line, EndLine):
                self.cut_off = None
            else:
                self.cut_off = f"the file is cut off after line {number}"
                yield number, line


def _object(text: str) -> dict[str, Any] | None:
    try:
        keys = json.loads(text)
    except (ValueError, RecursionError):
        return None
    return keys if isinstance(keys, dict) else None


def _check_heading(text: str) -> None:
    keys = _object(text)
    if keys is None or keys.get("kind") != "recording":
        found = f"it starts with {quoted(text)}" if text else "it is empty"
        raise InputError(f"this is not a file of `xpdr record`: {found}")
    if type(version := keys.get("version")) is not int or version != VERSION:
        raise InputError(f"this release reads recordings of version {VERSION}; this one is {quoted(version)}")


def _line(keys: dict[str, Any] | None) -> Line | EndLine:
    if keys is None:
        raise InputError(f"it is not one JSON object of at most {LONGEST_LINE:,} characters")
    if not isinstance(kind := keys.get("kind"), str) or kind not in _MODELS:
        raise InputError(f"kind: {quoted(kind)} is unknown; use {one_of(_MODELS)}")
    return cast(Line | EndLine, validate(_MODELS[kind], keys))


def _time_after(line: Line | EndLine, time: int | None) -> int | None:
    """The clock after this line. It is None where there is no transponder."""
    if isinstance(line, TransponderLine | EndLine):
        return 0 if isinstance(line, TransponderLine) else None
    if time is None:
        raise InputError('a line of kind "transponder" must come before it')
    if not isinstance(line, Stamped):
        return time
    if not time <= line.time_ns <= LARGEST * SECOND:
        raise InputError(f"time_ns: {quoted(line.time_ns)} is before the entry above it, or beyond 1e12 s")
    return line.time_ns


class Coverage:
    """How much of a recording can be replayed faithfully. The recorder and the replayer both ask this.

    After missing entries the transponder's state is unknown, until a reset states all of it again.
    """

    def __init__(self) -> None:
        self.seq = 0
        """That of the last entry that has been read, or is known to be missing."""
        self.known = True
        """Whether the lines so far give the transponder's whole state."""
        self.stalled = False
        """Whether the service has kept words fresh through a stall, which a replay cannot do."""
        self.entries = 0
        self.replies = 0
        """How many replies can be compared."""
        self.missed_transponders = 0
        """Replacements that were deleted before the recorder reached them."""
        self._history = 0
        self._dropped = self._lost = self._stalls = 0
        self._skipped = self._skipped_live = 0

    def take(self, line: Line) -> None:
        if isinstance(line, TransponderLine):
            self.seq, self._history, self.known, self.stalled = 0, line.history, True, False
            return
        if isinstance(line, Lost):
            self._miss(line.count)
            return
        self._miss(line.seq - self.seq - 1)
        self.seq = line.seq
        self.entries += 1
        if isinstance(line, ResetEvent):
            # An ident and a flight outlast a reset, and the entry does not say how they go on.
            self.known = self.known or not (line.controls.ident or line.flying)
            self.stalled = False
        elif isinstance(line, StallEvent):
            self.stalled = True
            self._stalls += 1
        elif isinstance(line, InterrogationEvent):
            self.replies += self.known
            self._skipped += not self.known
            self._skipped_live += not self.known and line.seq > self._history

    def _miss(self, count: int) -> None:
        if count > 0:
            dropped = min(count, self._history) if self.seq == 0 else 0
            self._dropped += dropped
            self._lost += count - dropped
            self.seq += count
            self.known = False

    @property
    def has_holes(self) -> bool:
        """Entries lost before the recording began are no hole, if a reset comes before they are needed."""
        return bool(
            self._lost
            or self._skipped_live
            or self.missed_transponders
            or ((self._dropped or self._skipped) and not self.replies)
        )

    def warnings(self) -> list[str]:
        causes = {
            "the journal had already dropped its first {} (its setting `journal` says how many it keeps)": (
                self._dropped, "entry", "entries"),
            "{} missing: the recorder fell behind, or lines were removed": (
                self._lost, "entry is", "entries are"),
            "{} cannot be compared: after missing entries, a replay can only start again at a reset": (
                self._skipped, "reply", "replies"),
            "the service stalled {} and kept streamed words fresh meanwhile, which a replay cannot do": (
                self._stalls, "time", "times"),
            "{} missing: it took the other's place, and was deleted before the recorder could follow": (
                self.missed_transponders, "transponder is", "transponders are"),
        }  # fmt: skip
        return [text.format(counted(*amount)) for text, amount in causes.items() if amount[0]]
