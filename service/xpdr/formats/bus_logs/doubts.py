"""Guesses at a log's words that fit, and may yet be wrong. Each is refused, with the choices."""

import re
from collections.abc import Sequence

from xpdr.errors import InputError
from xpdr.formats.bus_logs.columns import SKIP, Cells, LogColumn, column_cells, most
from xpdr.formats.bus_logs.shape import Shape
from xpdr.formats.bus_logs.titles import column_of

_WORD_WITH_A_LETTER = re.compile(r"(?:0x)?(?=\d*[a-f])[0-9a-f]{8}", re.IGNORECASE)
_TOO_MANY_WITHOUT_A_LETTER = 16
"""Of so many different numbers in hex, some would have one, unless they are all BCD."""


def check_words(shape: Shape, titles: Cells, rows: Sequence[Cells]) -> None:
    if "word" in shape.places:
        _check_for_a_second_word(shape, titles, rows)
    else:
        _check_radix(shape, titles, rows)


def _check_for_a_second_word(shape: Shape, titles: Cells, rows: Sequence[Cells]) -> None:
    """A titled column that is skipped is named in the note. These would go unmentioned."""
    for place in range(max(map(len, rows), default=0)):
        role = shape.role_at(place)
        is_unmentioned = role == "channel" or (role == SKIP and place >= len(titles))
        if is_unmentioned and most(list(map(_WORD_WITH_A_LETTER.fullmatch, column_cells(rows, place)))):
            one = shape.with_column(place, LogColumn(SKIP), rows)
            other = shape.with_column(place, LogColumn("word", "hex"), rows)
            other = other.with_column(shape.places["word"], LogColumn(SKIP), rows)
            raise InputError(
                f"two of its columns could hold words; choose --columns {one} or --columns {other}"
            )


def _check_radix(shape: Shape, titles: Cells, rows: Sequence[Cells]) -> None:
    place = shape.places["data"]
    is_stated = place < len(titles) and column_of(titles[place]).form
    values = set(column_cells(rows, place))
    is_unlikely = len(values) >= _TOO_MANY_WITHOUT_A_LETTER and all(map(str.isdecimal, values))
    if is_unlikely and shape.columns[place].form == "hex" and not is_stated:
        other = shape.with_column(place, LogColumn("data", "dec"), rows)
        raise InputError(f"its data could be hex or decimal; choose --columns {shape} or --columns {other}")
