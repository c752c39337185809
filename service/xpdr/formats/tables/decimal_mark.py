"""Settles the one decimal mark of a table: of delimited text, or of the cells that a workbook has as text.

Only numbers such as `1,500` and `1.500` depend on it. The first number that can be read in just one way, such
as `0,5` or `1.013,2`, shows the mark for the whole table. If there is no such number, the separator decides:
a point between commas is decimal, and so is a comma between semicolons. A column in which that would be a
guess, such as a flight's vertical rate, has a stricter rule of its own, and the table is then refused.
"""

import re
from collections.abc import Iterable
from typing import NamedTuple

from xpdr.formats.tables.cells import AMBIGUOUS_NUMBER, TypedDecimal, ambiguity, mark_shown_by
from xpdr.formats.tables.columns import ColumnSpec, TableColumn, TableKind
from xpdr.formats.tables.rows import BadRow

_BARE_NUMBER = re.compile(r"[\[(]?([^:]{1,40}?) ?[^\W\d]{0,3}[\])]?")
"""A cell without the brackets or the unit that a time may have."""
_PASSES_A_THOUSAND = re.compile(r"[5-9]\d\d 1[.,]\d{3}")
"""Two cells, one below the other, such as 500 and 1.000."""


class DecimalMark(NamedTuple):
    mark: str | None
    doubt: BadRow | None = None
    """If no cell shows the mark, the first cell that could have been read with the other one."""


def has_mark(cell: str) -> bool:
    """Whether the cell is a number with a decimal mark, or with what could be one."""
    if cell.isdecimal() or ":" in cell:
        return False
    number = _bare(cell)
    return bool(mark_shown_by(number) or AMBIGUOUS_NUMBER.fullmatch(number))


def find_mark(
    cells: Iterable[tuple[int, TableColumn, str]], kind: TableKind, separator: str
) -> DecimalMark | BadRow:
    """The mark, or the first row that leaves it in doubt. Each cell comes with its row's number."""
    assumed, refused = DecimalMark(None), None
    above: dict[str, str] = {}
    for row, column, cell in cells:
        number, spec = _bare(cell), kind.spec(column.name)
        if shown := mark_shown_by(number):
            return DecimalMark(shown)
        if ambiguous := AMBIGUOUS_NUMBER.fullmatch(number):
            mark = ambiguous[1]
            if _is_too_large(int(number.replace(mark, "")), spec, column.unit):
                return DecimalMark(mark)
            passes_a_thousand = _PASSES_A_THOUSAND.fullmatch(f"{above.get(column.name)} {number}")
            doubt = BadRow(row, ambiguity(number), column=column.name)
            if passes_a_thousand or not spec.is_decimal(mark, column.unit, separator):
                refused = refused or doubt
            elif not assumed.mark:
                assumed = DecimalMark(mark, doubt)
        above[column.name] = number
    return refused or assumed


def _bare(cell: str) -> str:
    """Empty for a cell that can say nothing of the mark."""
    number = None if isinstance(cell, TypedDecimal) else _BARE_NUMBER.fullmatch(cell)
    return number[1] if number else ""


def _is_too_large(value: int, spec: ColumnSpec, unit: str | None) -> bool:
    """A roll of `1.125` shows a decimal point, because no roll is 1,125°."""
    return spec.largest is not None and unit in ("", *spec.units[:1]) and abs(value) > spec.largest
