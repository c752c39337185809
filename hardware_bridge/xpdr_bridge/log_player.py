"""Plays bus logs: in step with a real clock, or by advancing a manual one."""

import asyncio
from collections.abc import AsyncIterator, Iterator
from time import monotonic

from xpdr.formats.bus_logs.timeline import TimelineEntry
from xpdr.formats.buses.playback import Playback
from xpdr.wire.exact import SECOND
from xpdr_bridge.forwarder import Forwarder
from xpdr_bridge.watchdog import LONGEST_STALL

_MOST_AT_ONCE = 2000
_LONGEST_READ = 0.02
_SHORTEST_SLEEP = 0.001


async def play_logs(playback: Playback, forwarder: Forwarder | None, speed: float) -> None:
    """With no forwarder the words are only counted."""
    pace = _Pace()
    async for moments in _read_ahead(playback.moments()):
        if forwarder and forwarder.is_manual:
            start = playback.time
            await forwarder.play(list(playback.bus_words(moments)), start, playback.time)
            pace = _Pace()
            continue
        rate = speed * (forwarder.speed if forwarder else 1)
        for moment in moments:
            if moment.entry:
                await pace.wait_for(moment.time, rate)
            for _, bus, words in playback.bus_words([moment]):
                if forwarder:
                    forwarder.put(bus, words)
        if forwarder and pace.is_behind:
            if pace.is_catching_up():
                forwarder.watchdog.note_backlog()
            await forwarder.confirm()  # or it would outrun the service
    playback.finish()
    if forwarder:
        await forwarder.confirm()


class _Pace:
    def __init__(self) -> None:
        self._due: float | None = None
        self._time = 0
        self._lag = self._least_lag = 0.0

    @property
    def is_behind(self) -> bool:
        return self._lag > -_SHORTEST_SLEEP

    def is_catching_up(self) -> bool:
        """Whether the lag has jumped or shrunk. A slow pipe is always behind, but never catches up."""
        if self._least_lag - _LONGEST_READ <= self._lag <= self._least_lag + LONGEST_STALL:
            return False
        self._least_lag = self._lag
        return True

    async def wait_for(self, time: int, speed: float) -> None:
        now = monotonic()
        self._due = now if self._due is None else self._due + (time - self._time) / SECOND / speed
        self._time, self._lag = time, now - self._due
        if not self.is_behind:
            await asyncio.sleep(-self._lag)


async def _read_ahead(moments: Iterator[TimelineEntry]) -> AsyncIterator[list[TimelineEntry]]:
    """Reads in a thread, one batch ahead, so that neither a slow disk nor a pipe holds up the rest."""
    ahead = asyncio.ensure_future(asyncio.to_thread(_batch, moments))
    try:
        while batch := await ahead:
            ahead = asyncio.ensure_future(asyncio.to_thread(_batch, moments))
            if batch[0].entry or len(batch) > 1:
                yield batch
    finally:
        ahead.cancel()


def _batch(moments: Iterator[TimelineEntry]) -> list[TimelineEntry]:
    batch, deadline = [], monotonic() + _LONGEST_READ
    for moment in moments:
        batch.append(moment)
        if moment.entry is None or len(batch) == _MOST_AT_ONCE or monotonic() > deadline:
            break
    return batch
