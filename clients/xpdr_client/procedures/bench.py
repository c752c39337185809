"""The test bench: the one interface through which the procedures reach the unit under test."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from time import monotonic
from typing import Literal, NamedTuple

from xpdr.errors import ClientError
from xpdr_client.procedures.declaration import Unit

Source = Literal["primary", "secondary", "auto"]

SLACK = 0.045
"""Seconds that a word may be late. It is under half of the 0.1 s between the standard and the low rate."""

_TIMER_RESOLUTION = 0.002


class NoVerdictError(ClientError, OSError):
    """The procedures could not be run. That is no evidence against the unit."""


class Bench(ABC):
    """A transponder with an aircraft data generator and a test set (section 5.3.1).

    Times are seconds on the unit's clock.
    """

    unit: Unit
    speed: float | None = None
    """How much faster than real time the unit's clock runs. None if waiting takes no real time."""

    @abstractmethod
    async def inject(self, bus: str, label: int, word: int | None, interval: float) -> None:
        """Sends the word now and at each interval, in place of the label's last word. None stops it."""

    @abstractmethod
    async def select_source(self, source: Source) -> None:
        """Selects the `primary` or the `secondary` data source, or lets the unit choose (`auto`)."""

    @abstractmethod
    async def reset(self) -> None:
        """Cycles the unit's power, and returns when it is up. Injection goes on meanwhile."""

    @abstractmethod
    async def wait(self, seconds: float) -> None:
        """Lets at least this much time pass."""

    @abstractmethod
    async def interrogate(self, frame: bytes) -> bytes | None:
        """Sends a whole uplink frame. Returns the whole reply as it was received, or None."""

    def now(self) -> float | None:
        """The time, or None if the bench has no clock."""
        return None

    def mistimed(self, since: float) -> str | None:
        """What went wrong, if any word has been sent late since that time."""
        return None

    # The other methods are optional. A step is not run if the bench lacks a method that it needs.

    async def set_squawk(self, squawk: str) -> None:
        """The squawk is four octal digits."""
        raise NotImplementedError

    async def press_ident(self) -> None:
        raise NotImplementedError

    async def set_flight_id(self, flight_id: str) -> None:
        """An empty string clears the flight ID."""
        raise NotImplementedError

    async def set_on_ground(self, on_ground: bool) -> None:
        raise NotImplementedError

    async def set_mode(self, mode: Literal["alt", "on", "standby"]) -> None:
        """In the mode `on`, the unit replies but does not report its altitude."""
        raise NotImplementedError

    async def ask_operator(self, request: str) -> None:
        """Stands in for any of the five methods above. Returns when a person has done what is asked."""
        raise NotImplementedError

    async def set_advisory(self, register_30: int | None) -> None:
        """Makes ACAS give the unit this resolution advisory. None ends the advisory."""
        raise NotImplementedError

    async def set_acas_mode(self, acas_mode: Literal["ta_ra", "ta_only", "standby", "failed"]) -> None:
        """`failed` may be a failure of ACAS itself, or of its link with the unit."""
        raise NotImplementedError

    async def interrogate_mode_ac(self, mode: str, p4: str) -> bytes | None:
        """`mode` is `A` or `C`, and `p4` is `none`, `short` or `long`.

        Returns a DF11, a Mode A or C reply as the two bytes of the Beast format, or None.
        """
        raise NotImplementedError

    async def listen(self, seconds: float) -> Sequence[tuple[float, bytes]]:
        """Waits, and returns the time and the frame of each squitter that was sent meanwhile."""
        raise NotImplementedError


def has_method(bench: object, name: str) -> bool:
    """Whether the bench implements an optional method, and does not just inherit it from `Bench`."""
    method = getattr(bench, name, None)
    return callable(method) and getattr(method, "__func__", None) is not getattr(Bench, name)


async def sleep_until(deadline: float) -> None:
    """Sleeps until a time of `time.monotonic`.

    The event loop's timers are too coarse for the shortest waits of a fast clock, so those are busy waits.
    """
    if (span := deadline - monotonic()) > _TIMER_RESOLUTION:
        await asyncio.sleep(span)
    while monotonic() < deadline:
        await asyncio.sleep(0)


@dataclass
class _RepeatedWord:
    bus: str
    word: int
    interval: float
    due: float
    """When the word is next to be sent."""


class _Mistiming(NamedTuple):
    time: float
    cause: str


class RealTimeBench(Bench):
    """Repeats each injected word on absolute deadlines, and notes when one is late.

    A subclass implements `send`, `select_source`, `reset` and `interrogate`.
    """

    speed: float

    def __init__(self, unit: Unit | None = None, *, speed: float = 1, slack: float = SLACK) -> None:
        self.unit = unit or Unit()
        self.speed = speed
        self._slack = slack
        self._origin = monotonic()
        self._senders: dict[tuple[str, int], tuple[_RepeatedWord, asyncio.Task[None]]] = {}
        self._sending = asyncio.Lock()
        self._last_mistiming: _Mistiming | None = None

    @abstractmethod
    async def send(self, bus: str, word: int) -> None:
        """Puts one word on a bus. The word counts as received when this returns."""

    async def inject(self, bus: str, label: int, word: int | None, interval: float) -> None:
        self._raise_sender_errors()
        # The lock waits for a word that is being sent, so the old word cannot arrive after this returns.
        async with self._sending:
            if (bus, label) in self._senders:
                old, task = self._senders.pop((bus, label))
                task.cancel()
                self._note_if_late(old)
            if word is not None:
                repeated = _RepeatedWord(bus, word, interval, due=self.now())
                await self._send_next(repeated)
                self._senders[bus, label] = repeated, asyncio.create_task(self._repeat(repeated))

    async def wait(self, seconds: float) -> None:
        await sleep_until(monotonic() + seconds / self.speed)
        self._raise_sender_errors()

    def now(self) -> float:
        return (monotonic() - self._origin) * self.speed

    def mistimed(self, since: float) -> str | None:
        self._raise_sender_errors()
        for repeated, _ in self._senders.values():
            self._note_if_late(repeated)
        last = self._last_mistiming
        return last.cause if last and last.time >= since else None

    def note_mistiming(self, cause: str) -> None:
        """Records that the unit's input is not on time, for `mistimed` to report."""
        self._last_mistiming = _Mistiming(self.now(), cause)

    async def stop_sending(self) -> None:
        """Stops every label at once."""
        tasks = [task for _, task in self._senders.values()]
        self._senders.clear()
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    async def _repeat(self, repeated: _RepeatedWord) -> None:
        while True:
            await sleep_until(self._origin + repeated.due / self.speed)
            async with self._sending:
                await self._send_next(repeated)

    async def _send_next(self, repeated: _RepeatedWord) -> None:
        await self.send(repeated.bus, repeated.word)
        self._note_if_late(repeated)
        # Deadlines that have passed are dropped, because a burst would only make more wrong gaps.
        missed = max(0, self.now() - repeated.due) // repeated.interval
        repeated.due += (1 + missed) * repeated.interval

    def _note_if_late(self, repeated: _RepeatedWord) -> None:
        if (late := self.now() - repeated.due) > self._slack:
            self.note_mistiming(f"a word of label {repeated.word & 0xFF:03o} went out {late:.3f} s late")

    def _raise_sender_errors(self) -> None:
        for key, (_, task) in list(self._senders.items()):
            if task.done():
                del self._senders[key]
                task.result()
