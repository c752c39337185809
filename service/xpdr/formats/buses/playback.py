"""Bus logs as words for buses, at their times. The bridge and the audit both take them from here."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from xpdr.formats.bus_logs.source import BusLog, Flaw
from xpdr.formats.bus_logs.timeline import TimelineEntry, timeline
from xpdr.formats.buses.routing import Router
from xpdr.wire.exact import SECOND

_GAP_AFTER_ONE_INSTANT = SECOND // 10


class BusWords(NamedTuple):
    time: int
    """Nanoseconds since the first word."""
    bus: str
    words: bytes


class Playback:
    def __init__(self, routers: Sequence[Router], loop: bool = False) -> None:
        self._routers = [router for router in routers if isinstance(router.source, BusLog)]
        self._loop = loop
        self.time = 0
        """That of the latest word, on any channel."""

    def __bool__(self) -> bool:
        return bool(self._routers)

    def moments(self) -> Iterator[TimelineEntry]:
        """Reads the files. It touches no router, so another thread may run it."""
        sources = [
            (each.source, each.channels.chosen.keys())
            for each in self._routers
            if isinstance(each.source, BusLog)
        ]
        if not self._loop:
            yield from timeline(sources)
            return
        start = 0
        while True:
            end = instants = 0
            for time, source, entry in timeline(sources):
                instants += time > end
                end = time
                if not (start and isinstance(entry, Flaw)):
                    yield TimelineEntry(start + time, source, entry)
            start += end + (end // instants if instants else _GAP_AFTER_ONE_INSTANT)

    def bus_words(self, moments: Iterable[TimelineEntry]) -> Iterator[BusWords]:
        for self.time, source, entry in moments:
            router = self._routers[source]
            router.time = self.time
            if isinstance(entry, Flaw):
                router.count(entry)
            elif entry:
                for wire in router.wires_of(entry.channel):
                    if words := wire.take(entry.data):
                        yield BusWords(self.time, wire.bus.name, words)

    def finish(self) -> None:
        """Only now is it known which channels a pipe had."""
        for router in self._routers:
            router.channels.check(router.channels.seen)
