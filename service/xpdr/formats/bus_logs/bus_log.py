"""What all bus logs share: a file or a pipe, and words that have times."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from xpdr.errors import InputError
from xpdr.formats.bus_logs.source import Flaw, Source
from xpdr.formats.inputs import STDIN, OnRead, name_of


class Timed(NamedTuple):
    time: int
    """Nanoseconds."""
    data: bytes
    channel: str
    place: int
    """Its line or byte in the file."""


LogItem = Timed | Flaw | None
"""None: a pipe has nothing more for now, so nothing should be held back."""


class BusLog(Source, ABC):
    places: str
    """What `Timed.place` counts."""
    disorder: int
    """How far back in time an entry may step from those before it."""
    has_fixed_orders = False
    """Whether its format leaves no doubt about the order of labels and of bytes."""
    on_read: OnRead | None = None
    """For a progress bar. Each pass through the log tells it the file's size, in parts."""

    def __init__(self, path: str) -> None:
        self.path = path
        self.name = name_of(path)
        self.rereadable = path != STDIN and Path(path).is_file()
        self.remarks: list[str] = []
        """How it was read, and what may be wrong with that, once it has been read from."""

    @abstractmethod
    def entries(self, wanted: Collection[str] = ()) -> Iterator[LogItem]:
        """If channels are `wanted`, words of others may be left out."""

    def load(self) -> None:
        """Reads a pipe to its end, so that it gives just what a file would."""

    def scan_channels(self) -> Iterator[str]:
        """The channel of each word, or enough of them to name every channel."""
        return (entry.channel for entry in self.entries() if entry and entry.channel is not None)

    def no_words(self, first_flaw: Flaw | None = None) -> InputError:
        if first_flaw is None:
            return InputError(f"{self.name}: it holds no ARINC 429 words")
        return InputError(
            f"{self.name}: every word in it is damaged or marked bad; "
            f"{first_flaw.position}: {first_flaw.cause}"
        )
