"""What a column of a log can hold, and how its cells are read."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from xpdr.errors import InputError, one_of, quoted
from xpdr.formats.tables.cells import is_missing
from xpdr.formats.time_parts import PARTS
from xpdr.formats.times import time_unit

Cells = Sequence[str]

SKIP = "-"
RADIXES = {"hex": 16, "oct": 8, "bin": 2, "dec": 10}
TIME_ROLES = ("time", "delta")
NUMBER_ROLES = ("word", "label", "data", "sdi", "ssm")
_ROLES = (*TIME_ROLES, *PARTS, "date", "offset", "channel", "bus", *NUMBER_ROLES, "parity", "error", SKIP)

_MARKED = re.compile(r"0x([0-9a-f]+)|0o([0-7]+)|0b([01]{8,})|[$#]([0-9a-f]+)|([0-9a-f]+)h|([0-7]+)o")
_MARKED_RADIXES = (16, 8, 2, 16, 16, 8)
_FOLDED = ("xx", "x", "-")
_BAD = re.compile(
    r"err|fail|bad|par|frm|fram|gap|incomp|insuff|invalid|overr|overf|short|long|time ?out|sync"
    r"|true|wahr|vrai|yes|^([xyep*!]|[pfg]e)$|^(0x)?0*[1-9][\da-f]*(\.0)?$"
)
_GOOD = re.compile(r"\b(ok|no|none|good|pass|free|no(err|fail|gap)\w*)\b")
_NOT_GOOD = re.compile(r"\b(not? (ok|good|valid)|nok)\b")


class LogColumn(NamedTuple):
    role: str
    form: str = ""
    """A unit or a radix. Empty if the cells are to show it."""

    def __str__(self) -> str:
        return f"{self.role}:{self.form}" if self.form else self.role


def parse_columns(text: str) -> list[LogColumn]:
    """From the user's list, such as `time:ms,-,label:oct,sdi,data:hex,ssm`."""
    columns: list[LogColumn] = []
    for column in map(_parse_column, text.split(",")):
        if column.role != SKIP and column.role in dict(columns):
            raise InputError(f"{column.role} is named twice")
        columns.append(column)
    if not holds_word(columns):
        raise InputError("name a word column, or label, data and ssm columns")
    return columns


def _parse_column(text: str) -> LogColumn:
    role, _, form = (part.strip() for part in text.partition(":"))
    role = SKIP if role.lower() in ("", "_", "skip") else role.lower()
    if role not in _ROLES:
        raise InputError(f"{quoted(role)} is not a kind of column; use {one_of(_ROLES)}")
    if form and role in TIME_ROLES:
        return LogColumn(role, time_unit(form))
    forms = RADIXES if role in NUMBER_ROLES else ()
    if form and form.lower() not in forms:
        raise InputError(f"{quoted(form)} is not a form of {role}; it takes {one_of(forms)}")
    return LogColumn(role, form.lower())


def column_cells(rows: Sequence[Cells], place: int) -> list[str]:
    """Those that are not empty."""
    return [cells[place] for cells in rows if place < len(cells) and not is_missing(cells[place])]


def most(truths: Sequence[object]) -> bool:
    return 2 * sum(map(bool, truths)) > len(truths)


def holds_word(columns: Sequence[LogColumn]) -> bool:
    roles = {column.role for column in columns}
    return "word" in roles or {"label", "data", "ssm"} <= roles


def _bare(cell: str) -> str:
    """Without grouping, or the `.0` that some tools add to every whole number."""
    return cell.lower().replace(" ", "").replace("_", "").removesuffix(".0")


def digits_of(cell: str) -> tuple[str, int | None]:
    """A number's digits, and its radix if a prefix or a suffix states it."""
    text = _bare(cell)
    if marked := _MARKED.fullmatch(text):
        assert marked.lastindex
        return marked[marked.lastindex], _MARKED_RADIXES[marked.lastindex - 1]
    return text, None


@lru_cache(maxsize=1024)
def read_integer(cell: str, form: str, bits: int, what: str) -> int:
    digits, radix = digits_of(cell)
    radix = radix or RADIXES[form]
    try:
        number = int(digits.removesuffix("b") if radix == 2 else digits, radix)
    except ValueError:
        number = -1
    if not (0 <= number < 1 << bits and digits.isascii() and digits.isalnum()):
        raise InputError(f"{quoted(cell)} is not {what} of {bits} bits, in {form}")
    return number


@lru_cache(maxsize=256)
def read_two_bits(cell: str, what: str) -> int | None:
    """None where the analyser counts the bits as data."""
    text = _bare(cell)
    if text in _FOLDED:
        return None
    # 10 and 11 can only be binary, and 2 and 3 cannot.
    if found := re.fullmatch(r"(?:0b)?([01]{1,2})b?|(?:0[xo])?0?([0-3])h?", text):
        return int(found[1], 2) if found[1] else int(found[2])
    raise InputError(f"{quoted(cell)} is not {what}: 0 to 3, or two bits")


@lru_cache(maxsize=256)
def is_complaint(cell: str) -> bool:
    words = _as_words(cell)
    is_bad = _NOT_GOOD.search(words) or (_BAD.search(words) and not _GOOD.search(words))
    return bool(is_bad) and not is_missing(cell)


def is_verdict(cell: str) -> bool:
    """Whether a parity column's cell says good or bad in words, or says nothing."""
    return cell.isalpha() or is_missing(cell) or is_complaint(cell) or bool(_GOOD.search(_as_words(cell)))


def _as_words(cell: str) -> str:
    """`NoError` and `NO_ERROR` are `no error`."""
    return re.sub(r"(?<=[a-wyz])(?=[A-Z])|[_-]", " ", cell).lower()


@lru_cache(maxsize=1024)
def channel_name(text: str) -> str:
    """Printable, and with no leading zeros, which a spreadsheet would drop."""
    return quoted(re.sub(r"(?<![^.])0+(?=\d)", "", text.strip().removesuffix(":")))[1:-1]
