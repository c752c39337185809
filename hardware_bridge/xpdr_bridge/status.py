"""Keeps the user informed while the bridge runs: its counts, and what the words show to be amiss."""

import asyncio
from collections import Counter
from collections.abc import Sequence
from time import monotonic_ns
from typing import NoReturn

from xpdr.formats.buses.review import Review, collisions
from xpdr.formats.buses.routing import Router
from xpdr.wire.exact import SECOND
from xpdr_bridge.adapter import Adapter
from xpdr_bridge.connections import Connection
from xpdr_bridge.display import Display
from xpdr_bridge.forwarder import Forwarder

_TICK = 0.5
_PAUSE_BETWEEN_SOURCES = 0.002
"""So that no word waits for the review of them all."""
_MONITOR_PERIOD, _STATUS_PERIOD = SECOND, 5 * SECOND


class StatusDisplay:
    def __init__(
        self,
        display: Display,
        routers: Sequence[Router],
        connections: Sequence[Connection],
        forwarder: Forwarder | None,
    ) -> None:
        self._display = display
        self._routers = routers
        self._connections = connections
        self._forwarder = forwarder
        self._reviews = [Review(router) for router in routers]
        self._collisions: set[str] = set()
        self._began = 0

    def start(self, first_line: str) -> None:
        self._began = monotonic_ns()
        self._display.start(first_line)

    async def run(self) -> NoReturn:
        shown, last_line = monotonic_ns(), ""
        monitors = self._routers and not self._forwarder
        while True:
            await asyncio.sleep(_TICK)
            if not self._began:
                continue
            await self.review()
            waited, line = monotonic_ns() - shown, self._line()
            if self._display.is_live or (monitors and waited >= _MONITOR_PERIOD):
                self._display.show(self._routers, line)
                shown += waited
            elif waited >= _STATUS_PERIOD and line != last_line:
                self._display.say(line)
                shown, last_line = shown + waited, line

    async def sum_up(self) -> None:
        if self._began:
            if self._forwarder:
                await self._forwarder.settle()
            await self.review(final=True)
            self._display.show(self._routers, self._line(), final=True)

    async def review(self, final: bool = False) -> None:
        for review in self._reviews:
            if isinstance(review.router.source, Adapter):
                review.router.time = monotonic_ns() - self._began
            review.router.notes.allow_another_flaw()
            review.update(final)
            await asyncio.sleep(_PAUSE_BETWEEN_SOURCES)
        for collision in collisions(self._routers) if self._forwarder else ():
            if collision not in self._collisions:
                self._collisions.add(collision)
                self._display.say(collision)

    def _line(self) -> str:
        wires = [wire for router in self._routers for wire in router.all_wires]
        counts: Counter[str] = Counter()
        if self._routers:
            counts["read"] = sum(router.read for router in self._routers)
            counts.update(vars(self._forwarder.totals) if self._forwarder else {})
            counts["held back"] = sum(wire.held_back for wire in wires)
            counts["bad parity"] = sum(router.bad_parity for router in self._routers)
            counts["bad input"] = sum(router.notes.flaws for router in self._routers)
        for connection in self._connections:
            counts.update(connection.counts())
        if outages := sum(each.outages for each in self._connections):
            counts["outages"] = outages
        down = [f"; waiting for {each.name}" for each in self._connections if not each.is_up]
        return ", ".join(f"{name} {count}" for name, count in counts.items()) + "".join(down)
