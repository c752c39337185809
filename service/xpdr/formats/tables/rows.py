"""What every container gives: numbered rows of text, some of them damaged."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from xpdr.errors import InputError
from xpdr.wire.tuples import maker_of

Cells = Sequence[str]


class RawRow(NamedTuple):
    number: int
    """The line that it starts on, from 1, as in a spreadsheet. In a document, the number of its item."""
    cells: Cells
    """Without their quotes, or the blanks around them."""
    keys: tuple[str, ...] | None = None
    """The row's own headings, if it is an object of JSON or the like."""
    is_unended: bool = False
    """Whether it is a last line with no line break."""


make_row = maker_of(RawRow)

Damage = Literal["cut", "no time", "other"]


class BadRow(NamedTuple):
    """A row that cannot be used. Each kind of file either refuses it, or names it and goes on."""

    number: int
    cause: str
    damage: Damage = "other"
    column: str = ""
    """The name of the column at fault, if one is."""


class CellError(InputError):
    """Raised by a row's converter, to make a `BadRow` that names the column."""

    def __init__(self, column: str, cause: object, damage: Damage = "other") -> None:
        super().__init__(cause)
        self.column, self.damage = column, damage


RawRows = Iterator[RawRow | BadRow | None]
"""None is a pause: a live pipe has nothing more for now, so no stage should wait for another row."""


class Container(NamedTuple):
    """The rows of one table, and the form that they came in."""

    name: str
    """For a note, as in "read as JSON Lines"."""
    rows: RawRows
    separator: str | None = None
    """Of delimited text."""
    has_lines: bool = False
    """Whether a row's number is that of a line in a text file."""
    sheet: str = ""

    @property
    def is_localised(self) -> bool:
        """Whether its numbers may have decimal commas. In JSON and Parquet, a point is always decimal."""
        return bool(self.separator or self.sheet)
