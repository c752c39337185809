"""A flight is a series of samples: engineering values and controls at a time."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, Protocol

from xpdr.wire.exact import Number


class Sample(NamedTuple):
    time: int
    """Nanoseconds from the first sample."""
    values: Mapping[str, Number]
    """By parameter. One that is absent is an empty cell."""
    controls: Mapping[str, Any]
    """Any of `squawk`, `flight_id` and `on_ground`."""


class Flight(Protocol):
    """Its samples have rising times, and can be read any number of times, also at once."""

    @property
    def duration(self) -> int:
        """The time of the last sample."""

    def __iter__(self) -> Iterator[Sample]: ...
