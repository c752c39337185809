"""Benches in true time, where words must be sent on time and may not be."""

import asyncio
from abc import abstractmethod
from dataclasses import dataclass
from time import monotonic

from xpdr_client.procedures.bench import Bench, Unit

SLACK = 0.045
"""Seconds that a word may be late: under half of the 0.1 s between the paper's standard and low rates."""

_TIMER_RESOLUTION = 0.002


async def sleep_until(deadline: float) -> None:
    """The event loop's timers are too coarse for a fast clock's shortest waits, so those are spun."""
    if (span := deadline - monotonic()) > _TIMER_RESOLUTION:
        await asyncio.sleep(span)
    while monotonic() < deadline:
        await asyncio.sleep(0)


@dataclass
class _Stream:
    bus: str
    word: int
    interval: float
    due: float
    """When the word that has not yet gone out should."""


class RealTimeBench(Bench):
    """Repeats each injected word on absolute deadlines, and notes each one that is late.

    Write `send`, `select_source`, `reset` and `interrogate`.
    """

    speed: float

    def __init__(self, unit: Unit | None = None, *, speed: float = 1, slack: float = SLACK) -> None:
        self.unit = unit or Unit()
        self.speed = speed
        self._slack = slack
        self._origin = monotonic()
        self._streams: dict[tuple[str, int], tuple[_Stream, asyncio.Task[None]]] = {}
        self._sending = asyncio.Lock()
        self._late: tuple[float, str] | None = None

    @abstractmethod
    async def send(self, bus: str, word: int) -> None:
        """Puts one word on a bus. It counts as arrived when this returns."""

    async def inject(self, bus: str, label: int, word: int | None, interval: float) -> None:
        self._raise_for_senders()
        # With the lock, no word is half sent: none of the old stream can arrive after this returns.
        async with self._sending:
            if old := self._streams.pop((bus, label), None):
                old[1].cancel()
                self._measure(old[0])
            if word is not None:
                stream = _Stream(bus, word, interval, self.now())
                await self._send_next(stream)
                self._streams[bus, label] = stream, asyncio.create_task(self._repeat(stream))

    async def wait(self, seconds: float) -> None:
        await sleep_until(monotonic() + seconds / self.speed)
        self._raise_for_senders()

    def now(self) -> float:
        return (monotonic() - self._origin) * self.speed

    def mistimed(self, since: float) -> str | None:
        self._raise_for_senders()
        for stream, _ in self._streams.values():
            self._measure(stream)
        return self._late[1] if self._late and self._late[0] >= since else None

    async def stop_sending(self) -> None:
        """Ends every stream at once."""
        tasks = [task for _, task in self._streams.values()]
        self._streams.clear()
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    async def _repeat(self, stream: _Stream) -> None:
        while True:
            await sleep_until(self._origin + stream.due / self.speed)
            async with self._sending:
                await self._send_next(stream)

    async def _send_next(self, stream: _Stream) -> None:
        await self.send(stream.bus, stream.word)
        self._measure(stream)
        # Deadlines that have passed are dropped: a burst would only make more wrong gaps.
        stream.due += stream.interval * (1 + max(0, self.now() - stream.due) // stream.interval)

    def _measure(self, stream: _Stream) -> None:
        now = self.now()
        if (late := now - stream.due) > self._slack:
            self._late = now, f"a word of label {stream.word & 0xFF:03o} went out {late:.3f} s late"

    def _raise_for_senders(self) -> None:
        for key, (_, task) in list(self._streams.items()):
            if task.done():
                del self._streams[key]
                task.result()
