"""The interface of an adapter. docs/adapters.md shows how to add one.

An adapter only moves words. The bridge sees to label order, parity, channels, reconnection and counting.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import ClassVar, NamedTuple

from xpdr.errors import InputError
from xpdr.formats.address import Address
from xpdr.formats.bus_logs.source import Flaw, Source


class Words(NamedTuple):
    data: bytes
    """4 bytes for each word, in the source's own encoding."""
    channel: str = ""
    """The channel that they came on, if the source has more than one."""


class ReceiverCapacity(NamedTuple):
    """How many words the far end of a sink's channel can take in each period."""

    words: int
    period: float
    """Seconds."""
    warning: str = ""
    """Shown to the user when a word first has to wait for its turn."""


class Adapter(Source, ABC):
    """A device that gives words, and may also take them.

    After an `OSError` or an `EOFError` the bridge closes it and opens it again. Raise `InputError` for a
    problem that trying again cannot mend.
    """

    options: ClassVar[tuple[str, ...]] = ()
    """The keys that its URL takes."""

    def __init__(self, address: Address, transmits: bool = False) -> None:
        self.address = address
        self.name = str(address)
        self.transmits = transmits
        """Whether it is to be opened for `transmit`, and not for `receive`."""
        if transmits and type(self).transmit is Adapter.transmit:
            raise InputError("this adapter only receives")

    @abstractmethod
    async def open(self) -> None: ...

    @abstractmethod
    async def receive(self) -> Iterable[Words | Flaw]:
        """Waits, and returns all that has come. It may return nothing, as after a timeout."""

    async def transmit(self, words: Words) -> None:
        """An adapter that can transmit overrides this."""
        raise NotImplementedError

    def capacity(self, channel: str) -> ReceiverCapacity | None:
        """A sink overrides this if its receiver would lose words that are sent in a burst."""
        return None

    def lost_datagrams(self) -> int:
        """How many the operating system has dropped, because they were not read in time."""
        return 0

    @abstractmethod
    async def close(self) -> None:
        """Is called once for each `open` that succeeded."""
