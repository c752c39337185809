"""The one interface of all adapters.

An adapter only moves words. Label order, parity, channels, reconnection and counting are the bridge's.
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
    """The wire that they came on, if the source has more than one."""


class Capacity(NamedTuple):
    """What the receiver of one channel can take: so many words in each period."""

    words: int
    period: float
    """Seconds."""
    warning: str = ""
    """For the user, when words first have to wait."""


class Adapter(Source, ABC):
    """Raise `InputError` for what trying again cannot mend. After an `OSError` it is closed and reopened."""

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
        """Waits for what comes next. It may return with nothing."""

    async def transmit(self, words: Words) -> None:
        """An adapter that can transmit overrides this."""
        raise NotImplementedError

    def capacity(self, channel: str) -> Capacity | None:
        """For transmitting, if words that follow one another at once would be lost."""
        return None

    def lost_datagrams(self) -> int:
        """How many the system has had no room for, because they were not read in time."""
        return 0

    @abstractmethod
    async def close(self) -> None:
        """Follows each `open` that succeeded."""
