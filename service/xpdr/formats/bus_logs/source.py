"""What every source of ARINC 429 words gives, whether it is a bus log or one of the bridge's adapters."""

from abc import ABC, abstractmethod
from array import array
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Literal, NamedTuple

from xpdr.errors import InputError
from xpdr.formats.inputs import STDIN, OnRead, name_of
from xpdr.wire import arinc429
from xpdr.wire.arinc429 import LabelOrder, Parity

ByteOrder = Literal["little", "big", "mirrored"]
"""`mirrored`: all 32 bits are back to front, as when a logic analyser takes the first bit as the highest."""

_MIRRORED = bytes(map(arinc429.mirror_label, range(256)))


class Encoding(NamedTuple):
    """How a source presents a word: the order of its label and of its bytes, and the meaning of bit 32."""

    label_order: LabelOrder = "natural"
    parity: Parity = "check"
    byte_order: ByteOrder = "little"

    def to_natural(self, data: bytes) -> bytes:
        """Little-endian words with the label in natural order. Bit 32 is left as it came."""
        if self.byte_order != "little":
            data = self._other_byte_order(data)
        return arinc429.mirror_labels(data) if self.label_order == "reversed" else data

    def from_natural(self, words: bytes) -> bytes:
        data = arinc429.mirror_labels(words) if self.label_order == "reversed" else words
        return data if self.byte_order == "little" else self._other_byte_order(data)

    def good_words(self, data: bytes) -> bytes:
        """The words as the service takes them: in natural order, with odd parity, the bad ones left out."""
        good = arinc429.good_words(self.to_natural(data), self.parity)
        if self.parity == "check":
            return good
        return arinc429.pack([arinc429.with_parity(word) for word in arinc429.unpack(good)])

    def _other_byte_order(self, data: bytes) -> bytes:
        words = array("I", data.translate(_MIRRORED) if self.byte_order == "mirrored" else data)
        words.byteswap()
        return words.tobytes()


class Flaw(NamedTuple):
    """Input that could not be used. The rest goes on."""

    position: str
    cause: str
    channel: str | None = None
    """The channel that it came on, if that is known."""


class Source:
    """What adapters and bus logs have in common."""

    name: str
    encoding = Encoding()
    """The default, which the user's options override."""
    has_fixed_orders = False
    """Whether its format leaves no doubt about the order of labels and of bytes."""
    channels: Mapping[str, str] = MappingProxyType({})
    """The channels that are known before any word has come. Each maps to its alias, or to an empty string."""


class Timed(NamedTuple):
    """A word of a bus log."""

    time: int
    """Nanoseconds."""
    data: bytes
    channel: str
    place: int
    """Its line or byte in the file."""


LogItem = Timed | Flaw | None
"""None: a pipe has nothing more for now, so nothing should be held back."""


class BusLog(Source, ABC):
    """A file or a pipe of words that have times."""

    places: str
    """What `Timed.place` counts: line, row or byte."""
    disorder: int
    """How far back in time an entry may step from those before it."""
    is_cut_off = False
    """Whether it ends inside a row or a packet. That is known once it has been read."""
    on_read: OnRead | None = None
    """For a progress bar. In each pass through the log, its arguments add up to the file's size."""

    def __init__(self, path: str) -> None:
        self.path = path
        self.name = name_of(path)
        self.rereadable = path != STDIN and Path(path).is_file()
        self.remarks: list[str] = []
        """Notes on how it was read, and warnings. They are there once reading has begun."""

    @abstractmethod
    def entries(self, wanted: Collection[str] = ()) -> Iterator[LogItem]:
        """If channels are `wanted`, words of others may be left out."""

    def load(self) -> None:
        """Reads a pipe to its end, so that it gives just what a file would."""

    @abstractmethod
    def last_time(self) -> int | None:
        """When it ends, by its own clock. None for a pipe that is played as it comes."""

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
