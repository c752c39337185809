"""Takes words from the bridge's sources: from adapters as they come, and from bus logs at their times.

With no forwarder, as in the monitor, the words are only routed and counted.
"""

import asyncio
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import suppress
from time import monotonic
from typing import NoReturn

from xpdr.formats.bus_logs.source import Flaw
from xpdr.formats.bus_logs.timeline import TimelineEntry
from xpdr.formats.buses.channels import SeveralChannelsError
from xpdr.formats.buses.routing import LogPlayback, SourceRouter
from xpdr.wire.exact import SECOND
from xpdr_bridge.adapter import Adapter, Words
from xpdr_bridge.connections import AdapterConnection
from xpdr_bridge.forwarder import LONGEST_STALL, Forwarder

_READS_IN_A_TURN = 16
"""An adapter with words waiting returns at once, so a flood would starve the other tasks."""
_SECONDS_TO_LIST_CHANNELS = 0.5

_LARGEST_BATCH = 2000
_LONGEST_READ = 0.02
"""Seconds spent on reading one batch of a log."""
_SHORTEST_SLEEP = 0.001


# Adapters


class LiveSource(AdapterConnection):
    def __init__(
        self, adapter: Adapter, router: SourceRouter, forwarder: Forwarder | None, *, wait: bool
    ) -> None:
        super().__init__(adapter, wait=wait)
        self._router, self._forwarder = router, forwarder

    async def _move_words(self) -> NoReturn:
        while True:
            for _ in range(_READS_IN_A_TURN):
                received = list(await self.adapter.receive())
                if self._forwarder:
                    self._forwarder.watchdog.note_read()
                try:
                    self._forward(received)
                except SeveralChannelsError:
                    raise SeveralChannelsError(self.adapter, await self._list_channels(received)) from None
            await asyncio.sleep(0)

    def _forward(self, received: Sequence[Words | Flaw]) -> None:
        router = self._router
        if not router.by_channel:
            # If the very first read shows several channels, the refusal comes before any word has passed.
            for each in received:
                if isinstance(each, Words):
                    router.route(each.channel)
        for each in received:
            if isinstance(each, Flaw):
                router.count_flaw(each)
            elif len(each.data) % 4:
                router.count_flaw(Flaw("its adapter", f"{len(each.data)} bytes are not whole words of 4"))
            else:
                for channel in router.route(each.channel):
                    if (words := channel.filter(each.data)) and self._forwarder:
                        self._forwarder.put(channel.bus.name, words)

    async def _list_channels(self, received: Sequence[Words | Flaw]) -> set[str]:
        """Listens a little longer, so that the refusal names all the channels that the user can choose."""
        channels = set(self._router.by_channel)
        with suppress(OSError):  # The timeout is one.
            async with asyncio.timeout(_SECONDS_TO_LIST_CHANNELS):
                while True:
                    channels.update(each.channel for each in received if isinstance(each, Words))
                    await asyncio.sleep(0)
                    received = list(await self.adapter.receive())
        return channels


# Bus logs


async def play_logs(playback: LogPlayback, forwarder: Forwarder | None, speed: float) -> None:
    """Advances a manual clock by the logs' times, or else keeps to those times in real time.

    The choice is made for each batch, since the transponder may be replaced by one with another clock.
    """
    schedule = _LogSchedule()
    async for batch in _read_ahead(playback.read()):
        if forwarder and forwarder.has_manual_clock:
            start = playback.time
            routed = list(playback.route(batch))
            await forwarder.play(routed, start, playback.time)
            schedule = _LogSchedule()
            continue
        rate = speed * forwarder.clock_speed if forwarder else speed
        for item in batch:
            if item.entry:
                await schedule.wait_for(item.time, rate)
            for _, channel, words in playback.route([item]):
                if forwarder:
                    forwarder.put(channel.bus.name, words)
        if forwarder and schedule.is_behind:
            if schedule.is_catching_up():
                forwarder.watchdog.expect_old_words()
            await forwarder.confirm()  # A log that never has to wait would outrun the service.
    playback.finish()
    if forwarder:
        await forwarder.confirm()


class _LogSchedule:
    """Turns a log's times into deadlines on the real clock, and knows how far the playing lags them."""

    def __init__(self) -> None:
        self._due: float | None = None
        self._log_time = 0
        self._lag = self._settled_lag = 0.0

    async def wait_for(self, log_time: int, speed: float) -> None:
        now = monotonic()
        if self._due is None:
            self._due = now
        else:
            self._due += (log_time - self._log_time) / SECOND / speed
        self._log_time, self._lag = log_time, now - self._due
        if not self.is_behind:
            await asyncio.sleep(-self._lag)

    @property
    def is_behind(self) -> bool:
        return self._lag > -_SHORTEST_SLEEP

    def is_catching_up(self) -> bool:
        """Whether the lag has jumped, as in a stall, or is shrinking, as after one.

        A steady lag is not enough to tell, because a slow pipe is always behind and yet has no old words.
        """
        if self._settled_lag - _LONGEST_READ <= self._lag <= self._settled_lag + LONGEST_STALL:
            return False
        self._settled_lag = self._lag
        return True


async def _read_ahead(entries: Iterator[TimelineEntry]) -> AsyncIterator[list[TimelineEntry]]:
    """Reads in a thread, one batch ahead, so that neither a slow disk nor a pipe blocks the event loop."""
    reading = asyncio.create_task(asyncio.to_thread(_read_batch, entries))
    try:
        while batch := await reading:
            reading = asyncio.create_task(asyncio.to_thread(_read_batch, entries))
            is_idle_pipe = len(batch) == 1 and batch[0].entry is None
            if not is_idle_pipe:
                yield batch
    finally:
        reading.cancel()


def _read_batch(entries: Iterator[TimelineEntry]) -> list[TimelineEntry]:
    batch, deadline = [], monotonic() + _LONGEST_READ
    for item in entries:
        batch.append(item)
        # An entry of None says that a pipe has nothing more for now.
        if item.entry is None or len(batch) == _LARGEST_BATCH or monotonic() > deadline:
            break
    return batch
