"""From a flight file's headings, and the user's own choices, to its columns."""

import shlex
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from xpdr.errors import InputError, about, one_of, printable, quoted
from xpdr.formats.flights.dialects import BY_NAME, DIALECTS, INGREDIENTS, PLAIN, Dialect
from xpdr.formats.flights.headings import NAMES, UNITS, key_of, meaning_of, unit_of, without_brackets
from xpdr.formats.time_parts import parts_beside
from xpdr.formats.times import time_unit, time_unit_in
from xpdr.schemas.wiring.parameters import ADSB_PARAMETERS
from xpdr.wire.units import units_for

_TIMES_OF_LAST_RESORT = ("date", "last_contact", "last_position")


class Choice(NamedTuple):
    """A user's `NAME=HEADING[:UNIT]`. With no heading, the column is left out."""

    name: str
    text: str
    """Both a heading and a unit can hold a colon, so only the file's headings show where it parts."""


class Column(NamedTuple):
    name: str
    place: int
    heading: str
    unit: str | None
    """Empty if none is stated. None if one is, and is not known."""

    def remedy(self, unit: str) -> str:
        """The option that gives this column a unit."""
        return f"--column {shlex.quote(printable(f'{self.name}={self.heading}:{unit}'))}"


class Header(NamedTuple):
    """What a set of headings means."""

    headings: tuple[str, ...]
    dialect: Dialect
    columns: dict[str, Column]
    other_time: Column | None
    """A second column of times, which can show the first one's unit."""
    time_parts: dict[str, int]
    """The places of the time's other parts, by their units."""

    @property
    def has_values(self) -> bool:
        return bool(self.columns.keys() - {"time", "date", "utc_offset"})

    @property
    def unused(self) -> list[str]:
        taken = {column.place for column in self.columns.values()}.union(self.time_parts.values())
        return [heading for place, heading in enumerate(self.headings) if heading and place not in taken]


def parse_choices(texts: Iterable[str]) -> tuple[Choice, ...]:
    choices = {}
    for text in texts:
        given, equals, rest = text.partition("=")
        if not equals:
            raise InputError(f"--column: {quoted(text)} is not NAME=HEADING or NAME=HEADING:UNIT")
        if (meaning := meaning_of(given, PLAIN.name)) is None or meaning.unit != "":
            raise InputError(f"--column: {quoted(given)} is not a column's name; use {one_of(NAMES)}")
        if (name := meaning.name) in choices:
            raise InputError(f"--column: {name} is named twice")
        choices[name] = Choice(name, rest.strip())
    return tuple(choices.values())


@lru_cache(maxsize=256)
def header_of(
    headings: tuple[str, ...],
    choices: tuple[Choice, ...],
    units: tuple[str, ...] = (),
    dialect_name: str = "",
) -> Header:
    """`units` is the file's row of units. The dialect is the one named, or else what the headings show."""
    dialect = BY_NAME[dialect_name] if dialect_name else _dialect_of(headings)
    units += ("",) * (len(headings) - len(units))
    chosen = {
        column.name: column for choice in choices for column in _chosen(choice, headings, units, dialect)
    }
    taken = {column.place for column in chosen.values()}
    ranked = defaultdict(list)
    for place, (heading, unit) in enumerate(zip(headings, units, strict=False)):
        if place not in taken and (meaning := meaning_of(heading, dialect.name, unit)):
            needs_converting = meaning.unit not in ("", UNITS.get(meaning.name))
            column = Column(meaning.name, place, heading, meaning.unit)
            ranked[meaning.name].append((meaning.unit is None, meaning.rank, needs_converting, column))
    found = {name: [each[-1] for each in sorted(options)] for name, options in ranked.items()}
    named = {choice.name for choice in choices}
    columns = {name: options[0] for name, options in found.items() if name not in named} | chosen
    given = named | columns.keys()
    columns = {name: each for name, each in columns.items() if not _is_redundant(name, given)}
    if "time" not in given and (last := next(filter(columns.__contains__, _TIMES_OF_LAST_RESORT), None)):
        columns["time"] = columns.pop(last)._replace(name="time")
    other_time = next((each for each in found.get("time", ()) if each is not columns.get("time")), None)
    parts = parts_beside(headings, columns["time"].place) if "time" in columns else {}
    return Header(
        headings, dialect, columns, other_time, {unit: at for unit, at in parts.items() if at not in taken}
    )


def doubts_about(header: Header, choices: tuple[Choice, ...]) -> Iterator[tuple[str, str]]:
    """The columns that cannot be read, by name, each with the cause."""
    for name, column in header.columns.items():
        twins = [each for each in header.headings if key_of(each) == key_of(column.heading)]
        if len(twins) > 1 and not (name in dict(choices) and twins.count(column.heading) == 1):
            yield name, f"two columns are called {quoted(twins[1])}; rename or remove one"
        elif column.unit is None:
            units = "s, ms or min" if name == "time" else one_of(units_for(UNITS[name]))
            cause = f"column {quoted(column.heading)} states a unit that is not one such as {units}"
            yield name, f"{cause}; name its unit with {column.remedy('UNIT')}"


def require_chosen(choices: Iterable[Choice], found: Iterable[str], headings: Sequence[str]) -> None:
    for name, text in choices:
        if text and name not in found:
            there = ", ".join(map(quoted, headings[:40]))
            raise InputError(f"--column {name}: there is no heading {quoted(text)}, only {there}")


def is_optional(name: str) -> bool:
    """Whether only some profiles have a label for it, as for a position."""
    name = INGREDIENTS[name].gives if name in INGREDIENTS else name
    return name in ADSB_PARAMETERS


def _is_redundant(name: str, given: set[str]) -> bool:
    return name in INGREDIENTS and INGREDIENTS[name].gives in given


def _dialect_of(headings: Iterable[str]) -> Dialect:
    keys = {key_of(without_brackets(heading)[0]) for heading in headings}
    for dialect in DIALECTS:
        if any(keys.issuperset(map(key_of, marks.split(","))) for marks in dialect.marks.split("|")):
            return dialect
    return PLAIN


def _chosen(
    choice: Choice, headings: Sequence[str], units: Sequence[str], dialect: Dialect
) -> Iterator[Column]:
    """The column that the choice names, if these headings have it."""
    parts = choice.text.split(":")
    for cut in range(len(parts), 0, -1) if choice.text else ():
        if (place := _place_of(":".join(parts[:cut]), headings, is_whole=cut == len(parts))) is not None:
            with about(f"--column {choice.name}"):
                unit = _named_unit(choice.name, ":".join(parts[cut:]))
            heading = headings[place]
            yield Column(
                choice.name, place, heading, unit or _own_unit(choice.name, heading, units[place], dialect)
            )
            return


def _place_of(wanted: str, headings: Sequence[str], is_whole: bool) -> int | None:
    if wanted in headings:
        return headings.index(wanted)
    if is_whole and ":" in without_brackets(wanted)[0]:
        return None  # time:ms is not the heading time_ms
    keys = [key_of(heading) for heading in headings]
    stems = [key_of(without_brackets(heading)[0]) for heading in headings]
    return next((each.index(key_of(wanted)) for each in (keys, stems) if key_of(wanted) in each), None)


def _named_unit(name: str, text: str) -> str:
    if name == "time":
        return text and time_unit(text)
    if (unit := unit_of(name, text)) is None:
        raise InputError(f"{quoted(text)} is not its unit; use {one_of(units_for(UNITS[name]))}")
    return unit


def _own_unit(name: str, heading: str, unit: str, dialect: Dialect) -> str | None:
    """What the file says of a chosen column's unit."""
    if name == "time":
        return time_unit_in(f"{heading} {unit}")
    if stated := without_brackets(heading)[1] or unit:
        return unit_of(name, stated)
    meaning = meaning_of(heading, dialect.name)
    suffix = heading.replace("_", " ").partition(" ")[2].rpartition(" ")[2]
    return unit_of(name, (meaning and meaning.unit) or suffix) or ""
