"""Tables of text as people save them: in any usual encoding, with any separator and decimal mark.

for row in rows(input_lines(path)):
    print(row.line, row.flaw or [read_number(cell) for cell in row.cells])
"""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import chain, islice
from typing import NamedTuple

from xpdr.errors import InputError, quoted
from xpdr.formats.text import LONGEST_LINE
from xpdr.wire.exact import LARGEST, exact

SPACES = " "
"""As a separator: any run of blanks."""

_SAMPLE_LINES = 50
_MOST_LINES_IN_A_ROW = 8
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*', re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t| ])"[^"]*$')
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_DECIMAL_COMMA = re.compile(r"[-+]?[\d:]+,\d+(?:[eE][-+]?\d{1,3})?")
_NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{1,4})?", re.ASCII)
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([.,' ])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d*))?", re.ASCII)
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "’": "'", "\xa0": " ", "\u202f": " ", "\u2009": " "})
_MISSING = re.compile(
    r"[-+]?nan|na|nat|n[/.]a\.?|<na>|null|\(null\)|none|nil|undefined|\\n|[-–—]{0,3}"
    r"|-nan\(ind\)|-?1[.,]#(?:ind|qnan)0*"  # as C programs print it on Windows
    r"|#[\w/¡¿]{2,12}[!?]|#n/?[abdv]|#name|#getting_data|err:\d{3}",  # a spreadsheet's, in any language
    re.IGNORECASE,
)


class Row(NamedTuple):
    line: int
    """Where it starts, counting from 1."""
    cells: list[str]
    """Without quotes or the blanks around them."""
    flaw: str | None = None
    """Why it could not be split. Then it has no cells."""


def stated_separator(line: str) -> str | None:
    """The separator that Excel's `sep=;` line states, if this is one."""
    match = _SEP_LINE.fullmatch(line)
    return match[1] if match else None


def find_separator(sample: Sequence[str]) -> str:
    """Tab, semicolon, pipe, comma or `SPACES`: the first of them that most lines of the sample have."""
    if stated := next(filter(None, map(stated_separator, sample)), None):
        return stated
    lines = [_QUOTED.sub("x", line).strip(" ") for line in sample if line.strip() and line[0] != "#"]
    titles, lines = lines[: len(lines) // 4], lines[len(lines) // 4 :]  # titles and notes follow no rule
    for separator in "\t;|,":
        having = [line for line in lines if separator in line]
        if having and 2 * len(having) >= len(lines) and not (separator == "," and _is_spaced(having, titles)):
            return separator
    widths = Counter(len(line.split()) > 1 for line in lines)
    return SPACES if widths[True] > widths[False] else ","


def _is_spaced(lines: Sequence[str], titles: Sequence[str]) -> bool:
    """Whether the commas are decimal marks, in cells that blanks separate.

    `2024-01-05 10:00:00,5000` could be read so, but not under the headings `time,altitude`.
    """
    headings = next((line for line in reversed(titles) if not re.search(r"\d,\d", line)), "")
    if headings.count(",") == lines[-1].count(","):
        return False
    return all(
        len(cells) > 1 and all(_DECIMAL_COMMA.fullmatch(cell) for cell in cells if "," in cell)
        for cells in map(str.split, lines)
    )


def split(line: str, separator: str) -> list[str]:
    if len(line) > LONGEST_LINE:
        raise InputError(f"the line is longer than {LONGEST_LINE:,} characters")
    if '"' not in line:
        return line.split() if separator == SPACES else [cell.strip() for cell in line.split(separator)]
    if separator == SPACES:
        return [(inside or bare).strip() for inside, bare in _WORD.findall(line)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        raise InputError("the line's quotes do not pair up") from None


def rows(lines: Iterable[str], separator: str | None = None) -> Iterator[Row]:
    """The rows that hold anything, but for a `sep=` line. With no separator given, it reads ahead for one."""
    rest = iter(lines)
    if separator is None:
        sample = list(islice(rest, _SAMPLE_LINES))
        separator, rest = find_separator(sample), chain(sample, rest)
    for number, text in _records(rest):
        try:
            cells = split(text, separator)
        except InputError as error:
            yield Row(number, [], str(error))
        else:
            if any(cells) and not (number <= _SAMPLE_LINES and stated_separator(text)):
                yield Row(number, cells)


def _records(lines: Iterator[str]) -> Iterator[tuple[int, str]]:
    """Joins the lines of a quoted cell. A quote that is not closed soon spoils only its own line."""
    numbered = enumerate(lines, 1)
    ahead: deque[tuple[int, str]] = deque()
    while record := ahead.popleft() if ahead else next(numbered, None):
        number, text = record
        if '"' in text and text.count('"') % 2 and _OPEN_QUOTE.search(text):
            ahead.extend(islice(numbered, _MOST_LINES_IN_A_ROW - len(ahead)))
            closing = next((n for n, (_, line) in enumerate(ahead, 1) if line.count('"') % 2), 0)
            text = "\n".join([text, *(ahead.popleft()[1] for _ in range(closing))])
        yield number, text


def is_missing(cell: str) -> bool:
    """Whether the cell is empty, or is a program's way to say so: `NaN`, `null`, `#N/A`."""
    return _MISSING.fullmatch(cell) is not None


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that a table's numbers show, or None if none does: `1,500` alone could have either."""
    for cell in cells:
        text = cell.strip().translate(_TYPOGRAPHY)
        if grouped := _GROUPED.fullmatch(text):
            if grouped[3] or text.count(".") > 1 or text.count(",") > 1:
                return grouped[3] or {".": ",", ",": "."}[grouped[2]]
        elif _NUMBER.fullmatch(text.replace(",", ".")) and (mark := re.search("[.,]", text)):
            return mark[0]
    return None


def read_number(cell: str, mark: str | None = None, largest: int = LARGEST) -> Fraction:
    """The number exactly. Thousands may be grouped.

    `mark` is the table's decimal mark, from `decimal_mark`. It decides only what could be read both ways:
    with none, `1.500` is one and a half and `1,500` is refused.
    """
    text = cell.strip()
    if mark == "," or not _NUMBER.fullmatch(text):
        text = _with_point(text.translate(_TYPOGRAPHY), mark)
        if not _NUMBER.fullmatch(text):
            raise InputError(f"{quoted(cell)} is not a number")
    number = Decimal(text)
    return Fraction(number) if LARGEST < number <= largest else exact(number)


def _with_point(text: str, mark: str | None) -> str:
    if grouped := _GROUPED.fullmatch(text):
        whole, group, stated, decimals = grouped.groups()
        either = not stated and group in ".," and whole.count(group) == 1
        if either and mark is None and group == ",":
            raise InputError(
                f"{quoted(text)} could have a decimal comma or grouped thousands; "
                f"write {text.replace(',', '.')}0 or {text.replace(',', '')}"
            )
        if not (either and group == (mark or ".")):
            return f"{whole.replace(group, '')}.{decimals or ''}"
    return text.replace(",", ".")
