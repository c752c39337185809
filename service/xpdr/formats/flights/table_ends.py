"""The two ends of a flight's table: the rows before its values, and a last row that may be cut off."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from xpdr.errors import InputError, about, quoted
from xpdr.formats.flights.columns import Choice, Header, header_of, require_chosen
from xpdr.formats.tables.cells import Row, is_missing

_TITLE_ROWS = 50


class Head(NamedTuple):
    row: int
    """The number of the row of headings."""
    header: Header
    read_ahead: list[Row]


def read_head(rows: Iterator[Row], choices: tuple[Choice, ...]) -> Head:
    """Takes title rows, the headings, and a row of units above or below them."""
    above, row = _find_header(rows, choices)
    headings, below = tuple(row.cells), list(islice(rows, 1))
    if headings[0] == "#" and below and len(below[0].cells) == len(headings) - 1:
        headings = headings[1:]  # as numpy writes them: # time altitude
    header = header_of(headings, choices)
    with about(f"row {row.line}"):
        require_chosen(choices, header.columns, headings)
    if below and _are_units(below[0].cells, header):
        if _is_header(below[0], choices):  # Garmin's short names, under its long ones
            return Head(row.line, header, [])
        return Head(row.line, header_of(headings, choices, _as_units(below[0])), [])
    if above and len(above.cells) >= len(headings) and _are_units(above.cells, header):
        stated = header_of(headings, choices, _as_units(above))
        if all(column.unit is not None for column in stated.columns.values()):  # or else it is a title
            header = stated
    return Head(row.line, header, below)


def _are_units(cells: list[str], header: Header) -> bool:
    """Whether the row has neither a time nor a number."""
    own = {name: cells[column.place] for name, column in header.columns.items() if column.place < len(cells)}
    worded = [cell for cell in own.values() if not is_missing(cell)]
    return bool(worded) and not any(re.match(r"[-+.,\s]*\d|.*\d:\d", cell) for cell in worded)


def _as_units(row: Row) -> tuple[str, ...]:
    return tuple("" if is_missing(unit := cell.strip("#()[] ")) else unit for cell in row.cells)


def _is_header(row: Row, choices: tuple[Choice, ...]) -> bool:
    header = header_of(tuple(row.cells), choices)
    return "time" in header.columns and header.has_values


def _find_header(rows: Iterator[Row], choices: tuple[Choice, ...]) -> tuple[Row | None, Row]:
    """The row above the headings, and theirs."""
    seen: list[Row] = []
    for row in islice(rows, _TITLE_ROWS):
        if _is_header(row, choices):
            return seen[-1] if seen else None, row
        seen.append(row)
    row = max(seen, key=lambda row: len(header_of(tuple(row.cells), choices).columns), default=Row(1, []))
    with about(f"row {row.line}"):
        if row.flaw:
            raise InputError(row.flaw)
        columns = header_of(tuple(row.cells), choices).columns
        require_chosen(choices, columns, row.cells)
        lack, name = "time or timestamp column", "time"
        if "time" in columns:
            lack, name = "column of values, such as altitude or roll,", "altitude"
        there = quoted(", ".join(row.cells))
        raise InputError(f"there is no {lack} in {there}; name one with --column {name}=HEADING[:UNIT]")


def is_cut_off(last: list[str], before: Sequence[list[str]], width: int, ends_its_line: bool) -> bool:
    """Whether the last row stops short of the one or two before it: in its cells, or inside its last cell."""
    if not before or not last or any(len(cells) < len(last) for cells in before):
        return False
    is_shortened = _is_shortened(last[-1], [cells[len(last) - 1] for cells in before])
    if all(len(last) < min(len(cells), width) for cells in before):
        return is_shortened or len(last) == 1 or not ends_its_line
    return is_shortened and not ends_its_line


def is_broken_off(cells: list[str], before: Sequence[list[str]], after: list[str]) -> bool:
    """Whether a row stops short of those on both sides of it, inside its last cell."""
    around = [*before, after]
    is_short = bool(cells and before) and all(len(each) > len(cells) for each in around)
    return is_short and _is_shortened(cells[-1], [each[len(cells) - 1] for each in around])


def _is_shortened(cell: str, above: list[str]) -> bool:
    """35 below 35000 is. Values often change by one digit, so to show that loss takes two cells above."""
    if not cell or any(each[:1] != cell[0] for each in above):
        return False
    if cell.lstrip("-").isdecimal():
        wholes = [re.split(r"[.,](?!\d{3}\b)", each)[0] for each in above]
        if min(map(len, wholes)) >= len(cell) + (1 if len(above) > 1 else 2):
            return True
    is_enough = len(above) > 1 or cell[0].isalpha()
    return is_enough and all(each.startswith(cell) and each != cell for each in above)
