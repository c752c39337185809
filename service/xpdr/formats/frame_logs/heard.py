"""What a recording holds. Times are seconds on the recorder's clock."""

from typing import NamedTuple

from xpdr.wire.asterix_items import ItemValues


class Frame(NamedTuple):
    time: float | None
    data: bytes
    address: int | None = None
    """With `bds`, what the interrogation asked for, where the recording has it."""
    bds: int | None = None


class Plot(NamedTuple):
    """A CAT048 record of a Mode S aircraft."""

    time: float
    data: bytes
    """The block that it came in."""
    values: ItemValues
    period: float | None
    """Of the radar's scan, once CAT034 has shown it."""


Reception = Frame | Plot
