"""What the text of one cell means: a missing value, or a number with either decimal mark."""

import re
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Self

from xpdr.errors import InputError, quoted
from xpdr.wire.exact import LARGEST, exact

AMBIGUOUS_NUMBER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
"""A number such as `1,500`, whose mark could be decimal or could group thousands."""

_NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{1,4})?", re.ASCII)
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([.,' ])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d*))?", re.ASCII)
"""Its groups are the whole part, the grouping sign, the decimal mark and the decimals."""
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "’": "'", "\xa0": " ", "\u202f": " ", "\u2009": " "})
_MISSING = re.compile(
    r"[-+]?nan|na|nat|n[/.]a\.?|<na>|null|\(null\)|none|nil|undefined|\\n|[-–—]{0,3}"
    r"|-nan\(ind\)|-?1[.,]#(?:ind|qnan)0*"  # as C programs print it on Windows
    r"|#[\w/¡¿]{2,12}[!?]|#n/?[abdv]|#name|#getting_data|err:\d{3}",  # a spreadsheet's, in any language
    re.IGNORECASE,
)


class TypedInteger(str):
    """A cell that JSON or Parquet stores as an integer. Its digits are decimal, even where hex is usual."""


class TypedDecimal(str):
    """A cell that a workbook stores as a number with decimals. It says nothing of the cells that are text."""

    @classmethod
    def of(cls, value: float) -> Self:
        """1.125 becomes 1.1250, which reads the same with either decimal mark."""
        text = repr(value)
        return cls(f"{text}0" if AMBIGUOUS_NUMBER.fullmatch(text) else text)


def is_missing(cell: str) -> bool:
    """Whether the cell is empty, or is a program's way to say so: `NaN`, `null`, `#N/A`."""
    return _MISSING.fullmatch(cell) is not None


def most(truths: Iterable[object]) -> bool:
    """Whether more than half are true. Columns are judged so, because any one cell may be damaged."""
    return sum(1 if truth else -1 for truth in truths) > 0


def mark_shown_by(cell: str) -> str | None:
    """The decimal mark that a number shows. `1,5` and `1.000.000` show a comma; `15` and `1,500` none."""
    text = cell.translate(_TYPOGRAPHY)
    if grouped := _GROUPED.fullmatch(text):
        _, grouping, mark, _ = grouped.groups()
        if not mark and grouping in ".," and text.count(grouping) > 1:
            return "," if grouping == "." else "."
        return mark
    if _NUMBER.fullmatch(text.replace(",", ".")) and (found := re.search("[.,]", text)):
        return found[0]
    return None


def ambiguity(cell: str) -> str:
    """Why an `AMBIGUOUS_NUMBER` is refused, and how to mend it."""
    mark, word = (",", "comma") if "," in cell else (".", "point")
    return (
        f"{quoted(cell)} could have a decimal {word} or grouped thousands; "
        f"write {cell}0 or {cell.replace(mark, '')}"
    )


def read_number(cell: str, mark: str | None = None, largest: int = LARGEST) -> Fraction:
    """The number, exactly. Its thousands may be grouped.

    `mark` is the table's decimal mark, and matters only for an `AMBIGUOUS_NUMBER`. With no mark, `1.500` is
    one and a half, and `1,500` is refused.
    """
    text = cell.strip()
    if mark == "," or not _NUMBER.fullmatch(text):
        text = _with_decimal_point(text.translate(_TYPOGRAPHY), mark)
        if not _NUMBER.fullmatch(text):
            raise InputError(f"{quoted(cell)} is not a number")
    number = Decimal(text)
    return Fraction(number) if LARGEST < number <= largest else exact(number)


def _with_decimal_point(text: str, mark: str | None) -> str:
    if ambiguous := AMBIGUOUS_NUMBER.fullmatch(text):
        if mark is None and ambiguous[1] == ",":
            raise InputError(ambiguity(text))
        return text.replace(ambiguous[1], "." if ambiguous[1] == (mark or ".") else "")
    if grouped := _GROUPED.fullmatch(text):
        whole, grouping, _, decimals = grouped.groups("")
        return f"{whole.replace(grouping, '')}.{decimals}"
    return text.replace(",", ".")
