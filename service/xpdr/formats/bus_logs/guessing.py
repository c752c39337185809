"""Works out a log's shape from its first rows: by their titles if it has any, or else by what fits."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, product, zip_longest

from xpdr.formats.bus_logs.columns import (
    SKIP,
    TIME_ROLES,
    Cells,
    LogColumn,
    column_cells,
    digits_of,
    holds_word,
    most,
)
from xpdr.formats.bus_logs.forms import label_order, shape_of
from xpdr.formats.bus_logs.shape import Shape
from xpdr.formats.bus_logs.source import Encoding
from xpdr.formats.bus_logs.titles import columns_of
from xpdr.formats.stamps import is_date
from xpdr.formats.times import is_time

_SALEAE_TITLES = ["time [s]", "value"]
_SALEAE = Encoding(label_order="reversed", byte_order="mirrored")

# Untitled shapes are a start and a body. Of two that fit equally well, the earlier wins.
_STARTS = (
    "", "time", "date time", "time channel", "time channel bus", "date time channel", "date time channel bus",
    "channel", "channel time", "- time", "- time channel",
)  # fmt: skip
_BODIES = (
    "label word", "word", "label sdi data ssm parity", "label sdi data ssm", "label sdi ssm data parity",
    "label sdi ssm data", "parity ssm data sdi label",
)  # fmt: skip
_TESTER = ["time", SKIP, "label", "sdi", "data", "ssm", "parity"]
"""Its second column, the period, would pass for a channel."""
_ROWS_TO_TRY = _MOST_COLUMNS_TO_TRY = 40


def titled_shape(titles: Cells, rows: Sequence[Cells]) -> Shape | None:
    columns = columns_of(titles)
    roles = [column.role for column in columns]
    if not holds_word(columns):
        # Under a title such as Data or Value, only the cells can show that it is the whole word.
        vague = [place for place, role in enumerate(roles) if role in ("data", "value")]
        place = next((place for place in vague if _are_words(column_cells(rows, place))), None)
        if place is None:
            return None
        columns[place] = LogColumn("word", columns[place].form)
    unused = {"value", "data", "sdi", "ssm", "parity"} if "word" in dict(columns) else {"value"}
    columns = [LogColumn(SKIP) if column.role in unused else column for column in columns]
    for place, title in enumerate(titles):
        if "error" not in dict(columns) and _is_verdicts(title, column_cells(rows, place)):
            columns[place] = LogColumn("error")
    shape = shape_of(_without_empty(columns, rows), rows)
    is_saleae = [title.lower() for title in titles if title] == _SALEAE_TITLES
    return replace(shape, encoding=_SALEAE) if is_saleae else shape


def _is_verdicts(title: str, cells: Cells) -> bool:
    """A column called Status may as well hold the SSM, which is no reason to keep a word out."""
    is_vague = re.fullmatch(r"(rx|word)?[ _]?(status|flags?)", title, re.IGNORECASE)
    return bool(is_vague) and all(re.search(r"\bok|good|err|par|gap", cell, re.IGNORECASE) for cell in cells)


def untitled_shape(titles: Cells, rows: Sequence[Cells]) -> Shape | None:
    """Titles that are not enough to go by still rule shapes out, and keep their meaning."""
    titled, tried = _titled(titles, rows), rows[-_ROWS_TO_TRY:]
    has_one_unknown = len(titled) > 2 and [column.role for column in titled].count(SKIP) == 1
    if has_one_unknown and (shape := likely_shape(titles, rows)):
        return shape
    candidates = [columns for roles in _usual_roles(tried) if (columns := _under_titles(roles, titled))]
    ranked = [(_fit(columns, titled, tried), columns) for columns in candidates]
    (count, _), best = max(ranked, key=lambda each: each[0], default=((0, 0), []))
    if not count or _takes_a_value_for_data(best, titled, rows):
        return None
    return shape_of(_without_empty(best, rows), rows)


def _takes_a_value_for_data(
    columns: Sequence[LogColumn], titled: Sequence[LogColumn], rows: Sequence[Cells]
) -> bool:
    """35000 under the title Value is likelier to be feet than the word's bits."""
    return any(
        (column.role, title) == ("data", LogColumn("value"))
        and all(map(str.isdecimal, column_cells(rows, place)))
        for place, (column, title) in enumerate(zip(columns, titled, strict=False))
    )


def likely_shape(titles: Cells, rows: Sequence[Cells]) -> Shape | None:
    """The titles' shape, with what it lacks taken from the first unknown column that fits."""
    titled = _titled(titles, rows) or [LogColumn(SKIP)] * max(map(len, rows), default=0)
    known = [LogColumn(SKIP) if column.role == "value" else column for column in titled]
    unknown = [place for place, column in enumerate(known) if column.role == SKIP][:_MOST_COLUMNS_TO_TRY]
    unknown.sort(key=lambda place: column_cells(rows, place)[:2] in (["0", "1"], ["1", "2"]))  # row numbers
    for role, place in product(("word", "label", "data", "ssm"), unknown):
        columns = [*known[:place], LogColumn(role), *known[place + 1 :]]
        if role in dict(known) or not holds_word(columns):
            continue
        shape = shape_of(_without_empty(columns, rows), rows)
        if most([shape.fits(cells) for cells in rows]) and _has_room(columns, rows):
            return shape
    return None


def _titled(titles: Cells, rows: Sequence[Cells]) -> list[LogColumn]:
    return columns_of(titles) if most([len(cells) == len(titles) for cells in rows]) else []


def _usual_roles(rows: Sequence[Cells]) -> list[list[str]]:
    parities = column_cells(rows, _TESTER.index("parity"))
    if most([re.fullmatch(r"(OK|FAIL) [01]", cell) for cell in parities]):
        return [_TESTER]
    return [f"{start} {body}".split() for start, body in [*product(_STARTS, _BODIES), ("word", "time")]]


def _under_titles(roles: Sequence[str], titled: Sequence[LogColumn]) -> list[LogColumn] | None:
    """Each role, or the title's own column where it has one. None if a title contradicts its role."""
    columns = []
    for role, title in zip_longest(roles, titled):
        if title is None or title.role in (SKIP, "value"):
            columns.append(LogColumn(role or SKIP))
        elif role in (title.role, SKIP, None) or (role, title.role) == ("time", "delta"):
            columns.append(title)
        else:
            return None
    used = [column.role for column in columns if column.role != SKIP]
    return columns if len(set(used)) == len(used) else None


def _has_room(columns: Sequence[LogColumn], rows: Sequence[Cells]) -> bool:
    """Whether the rows have so many columns, and the word's is as wide as a word."""
    roles = [column.role for column in columns]
    if len(roles) > max(map(len, rows), default=0):
        return False
    return "word" not in roles or _are_words(column_cells(rows, roles.index("word")))


def _fit(columns: Sequence[LogColumn], titled: Sequence[LogColumn], rows: Sequence[Cells]) -> tuple[int, int]:
    """How many rows it reads, and then how many columns it explains. Zeros if what it reads is nonsense."""
    if not _has_room(columns, rows):
        return 0, 0
    shape = shape_of(_without_empty(columns, rows), rows)
    read = [cells for cells in rows if shape.fits(cells)]
    for role, place in shape.places.items():
        cells = column_cells(read, place)
        if role not in dict(titled) and not _could_be(role, cells, is_first=place == 0):
            return 0, 0
    if {"word", "label"} <= shape.places.keys() and label_order(shape, rows) is None:
        return 0, 0
    return len(read), len(shape.places)


def _could_be(role: str, cells: Cells, is_first: bool) -> bool:
    if role in ("channel", "bus"):
        return _are_channels(cells, is_first)
    if role == "date":
        return most([is_date(cell) for cell in cells])
    if role == "time" and all(map(str.isdecimal, cells)):
        return _count_up(cells)
    if role == "time":
        return most([is_time(cell) for cell in cells])
    return True


def _are_channels(cells: Cells, is_first: bool) -> bool:
    if not all(re.fullmatch(r"[A-Za-z][\w -]*:?|\d{1,5}(\.\d{1,3})?", cell) for cell in cells):
        return False
    # A row's number or its time could pass for one, but they do not repeat.
    is_doubtful = any("." in cell or (is_first and cell.isdecimal()) for cell in cells)
    return not is_doubtful or 2 * len(set(cells)) <= len(cells)


def _count_up(cells: Cells) -> bool:
    """Whole numbers that do not are channels or labels, and not times."""
    steps = [int(later) - int(earlier) for earlier, later in pairwise(cells)]
    rises, falls = sum(step > 0 for step in steps), sum(step < 0 for step in steps)
    return rises > 4 * falls or (falls > 4 and not rises) or not steps or set(cells) == {"0"}


def _without_empty(columns: Sequence[LogColumn], rows: Sequence[Cells]) -> list[LogColumn]:
    """A column that the word can do without is skipped if it holds nothing."""
    optional = (*TIME_ROLES, "date", "offset", "channel", "bus", "sdi", "parity")
    kept = list(columns)
    for place, (role, _) in enumerate(columns):
        is_folded = role == "sdi" and any(cells[place : place + 1] == ["-"] for cells in rows)
        if role in optional and not column_cells(rows, place) and not is_folded:
            kept[place] = LogColumn(SKIP)
    return kept


def _are_words(cells: Cells) -> bool:
    """Whether these are too wide for anything but whole words."""
    digits = [digits_of(cell)[0] for cell in cells]
    wide = [text for text in digits if re.fullmatch(r"[0-9a-f]{7,8}|\d{9,10}|[01]{24,32}", text)]
    return bool(wide) and 4 * len(wide) >= len(digits)
