"""Judges a row of delimited text that has too few cells, too many, or no line break.

A logger that is stopped leaves a row that ends anywhere, even inside a number: `12,35` after `6,35000,250`.
Read as it stands, that is a valid and wrong value. But people also leave off empty cells at the end of a row.
So a row counts as cut off only when the rows around it show that.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from xpdr.errors import quoted
from xpdr.formats.tables.cells import is_missing
from xpdr.formats.tables.columns import TableColumn, TableKind
from xpdr.formats.tables.rows import BadRow, Cells, RawRow


class RowShape:
    """What is expected of the rows under one set of headings."""

    def __init__(self, kind: TableKind, columns: Iterable[TableColumn], width: int) -> None:
        self._width = width
        self._specs = {column.place: kind.spec(column.name) for column in columns}
        self._needed = max((place + 1 for place, spec in self._specs.items() if spec.is_needed), default=0)
        # A number that its decimal comma splits in two shifts the cells after it. A code among those would
        # show that, so further cells can only be a remark.
        checked = [spec for _, spec in sorted(self._specs.items()) if spec.is_code or spec.is_number]
        self._allows_remarks = bool(checked) and checked[-1].is_code

    def damage(
        self, row: RawRow, above: Sequence[Cells], below: Iterator[Cells], sample: Sequence[RawRow]
    ) -> BadRow | None:
        """`above` are the two rows before this one, and `below` those after it."""
        count = len(row.cells)
        if self._is_cut_off(row, above, below, sample):
            return BadRow(row.number, "the row is cut off", "cut")
        if count < self._needed and not all(map(is_missing, row.cells)):
            return BadRow(
                row.number, f"{quoted(' '.join(row.cells))} has {count} of the {self._needed} columns"
            )
        if any(row.cells[self._width :]) and not self._allows_remarks:
            cause = f"it has {count} cells under {self._width} headings"
            remedy = "a cell that holds the separator, such as a number with a decimal comma, needs quotes"
            return BadRow(row.number, f"{cause}; {remedy}")
        return None

    def _is_cut_off(
        self, row: RawRow, above: Sequence[Cells], below: Iterator[Cells], sample: Sequence[RawRow]
    ) -> bool:
        count, last = len(row.cells), len(row.cells) - 1
        if not above or any(len(cells) < count for cells in above):
            return False

        if count < self._width and all(len(cells) > count for cells in above):
            if row.is_unended:
                return True
            around = [*above, *islice(below, 1)]
            is_alone = all(len(cells) > count for cells in around)
            return is_alone and _is_shortened(row.cells[last], [cells[last] for cells in around])

        if not row.is_unended or last not in self._specs:
            return False
        if self._specs[last].is_code:
            others = [each.cells[last] for each in sample if each != row and len(each.cells) > last]
            return len(others) > 1 and len(row.cells[last]) < min(map(len, others))
        return _is_shortened(row.cells[last], [cells[last] for cells in above])


def _is_shortened(cell: str, neighbours: Sequence[str]) -> bool:
    """Whether a cell is the start of one like its neighbours, as 35 is below 35000.

    Values often lose one digit by themselves. So that loss counts only against two neighbours.
    """
    if not cell or any(each[:1] != cell[0] for each in neighbours):
        return False
    if cell.lstrip("-").isdecimal():
        whole_parts = [re.split(r"[.,](?!\d{3}\b)", each)[0] for each in neighbours]
        if min(map(len, whole_parts)) >= len(cell) + (1 if len(neighbours) > 1 else 2):
            return True
    is_enough = len(neighbours) > 1 or cell[0].isalpha()
    return is_enough and all(each.startswith(cell) and each != cell for each in neighbours)
