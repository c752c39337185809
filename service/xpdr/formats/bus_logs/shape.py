"""A log's shape: what each of its columns holds, and how a row of them becomes a word."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from xpdr.errors import InputError, quoted
from xpdr.formats.bus_logs.columns import (
    RADIXES,
    SKIP,
    TIME_ROLES,
    Cells,
    LogColumn,
    channel_name,
    column_cells,
    digits_of,
    is_complaint,
    is_verdict,
    read_integer,
    read_two_bits,
)
from xpdr.formats.bus_logs.source import Encoding
from xpdr.formats.stamps import Stamp, read_stamp
from xpdr.formats.tables.cells import decimal_mark
from xpdr.wire.arinc429 import PARITY_BIT, mirror_label, with_parity

_USUAL_WORD = re.compile(r"(?:0[xX])?([0-9A-Fa-f]{8})")
_FULL_WIDTH = {16: 8, 2: 32}


@dataclass
class Shape:
    columns: Sequence[LogColumn]
    """With the radix of each word, label and data column filled in."""
    mark: str | None = None
    """The decimal mark of its times."""
    unpadded: bool = False
    """Whether words come without their leading zeros. If not, a short word is a damaged one."""
    encoding: Encoding = Encoding()  # noqa: RUF009 - a tuple

    def __post_init__(self) -> None:
        self.places = {column.role: place for place, column in enumerate(self.columns) if column.role != SKIP}
        self._forms = dict(self.columns)
        self._width = 1 + max(place for role, place in self.places.items() if role != "error")
        self._wires = [self.places[role] for role in ("channel", "bus") if role in self.places]
        self.time_place = next((self.places[role] for role in TIME_ROLES if role in self.places), None)

    def __str__(self) -> str:
        return ",".join(map(str, self.columns))

    def role_at(self, place: int) -> str:
        return self.columns[place].role if place < len(self.columns) else SKIP

    def with_column(self, place: int, column: LogColumn, rows: Sequence[Cells]) -> Self:
        columns = [*self.columns, *[LogColumn(SKIP)] * (place + 1 - len(self.columns))]
        columns[place] = column
        return replace(self, columns=columns).with_mark(rows)

    def with_mark(self, rows: Sequence[Cells]) -> Self:
        """With the decimal mark that these rows' times show. A comma that could be either is decimal."""
        cells = [] if self.time_place is None else column_cells(rows, self.time_place)
        return replace(self, mark=decimal_mark(cells) or ("," if "," in "".join(cells) else None))

    def stamp(self, cell: str) -> Stamp | None:
        """A cell of the time column, read by itself. None if it is not a time."""
        assert self.time_place is not None
        return read_stamp(cell, self.columns[self.time_place].form, self.mark)

    def read(self, cells: Cells) -> tuple[str, int]:
        """A row's channel and word."""
        if len(cells) < self._width:
            raise InputError(f"{quoted(' '.join(cells))} has {len(cells)} of the {self._width} columns")
        word = self._whole(cells) if "word" in self.places else self._assembled(cells)
        channel = channel_name(".".join([cells[place] for place in self._wires])) if self._wires else ""
        return channel, word

    def fits(self, cells: Cells) -> bool:
        try:
            self.read(cells)
        except InputError:
            return False
        return True

    def complaint(self, cells: Cells) -> str | None:
        """What the analyser itself found wrong with the word."""
        place = self.places.get("error", len(cells))
        return cells[place] if place < len(cells) and is_complaint(cells[place]) else None

    def label(self, cells: Cells) -> int:
        return read_integer(cells[self.places["label"]], self._forms["label"], 8, "a label")

    def _whole(self, cells: Cells) -> int:
        cell, form = cells[self.places["word"]], self._forms["word"]
        if form == "hex" and (usual := _USUAL_WORD.fullmatch(cell)):
            return int(usual[1], 16)
        word = read_integer(cell, form, 32, "a word")
        digits, radix = digits_of(cell)
        if len(digits) < _FULL_WIDTH.get(radix or RADIXES[form], 0) and not self._may_be_short(word, cells):
            raise InputError(f"{quoted(cell)} is too short for a word")
        return word

    def _may_be_short(self, word: int, cells: Cells) -> bool:
        if "label" in self.places:
            return self.label(cells) in (word & 0xFF, mirror_label(word) & 0xFF)
        return self.unpadded

    def _assembled(self, cells: Cells) -> int:
        places = self.places
        sdi = read_two_bits(cells[places["sdi"]], "an SDI") if "sdi" in places else 0
        ssm = read_two_bits(cells[places["ssm"]], "an SSM")
        lowest, beyond = 8 if sdi is None else 10, 31 if ssm is None else 29
        data = read_integer(cells[places["data"]], self._forms["data"], beyond - lowest, "data")
        word = (ssm or 0) << 29 | data << lowest | (sdi or 0) << 8 | self.label(cells)
        if "parity" not in places:
            return with_parity(word)
        parity = cells[places["parity"]].removesuffix(".0")
        if parity[-1:] in ("0", "1"):
            return word | int(parity[-1]) << 31
        if not is_verdict(parity):
            raise InputError(f"{quoted(parity)} is not a parity bit")
        return with_parity(word) ^ (PARITY_BIT if is_complaint(parity) else 0)
