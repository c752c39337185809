"""Passes a lone transponder's squitters and replies to the feeds, as its clock goes."""

import asyncio
from collections.abc import Callable
from math import inf
from time import monotonic

from xpdr.server.clock import RealClock
from xpdr.server.hosted import HostedTransponder
from xpdr.unit.squitters import SentFrame, next_squitter
from xpdr.wire.exact import NEVER, SECOND

BACKLOG = 60 * SECOND
"""Of a longer advance, a feed gets only so much."""
_SHORTEST_WAIT = 0.02
REMEMBERED = 10
"""Real seconds for which a receiver is sure to know an address."""


class SquitterRelay:
    """A listener of the bench's."""

    __slots__ = ("_last_sent", "_on_close", "_send", "_since", "_timer", "_unit")

    end = NEVER

    def __init__(
        self, unit: HostedTransponder, send: Callable[[bytes, int], None], on_close: Callable[[], object]
    ) -> None:
        self._unit, self._send, self._on_close = unit, send, on_close
        self._since = unit.timekeeper.clock.now()
        self._last_sent = -inf
        self._timer: asyncio.Handle | None = None
        unit.bench.listeners.append(self)
        unit.bench.reply_listeners.append(self._hear_reply)
        unit.on_close.append(self.close)
        if isinstance(clock := unit.timekeeper.clock, RealClock):
            self._wait(clock)

    @property
    def start(self) -> int:
        return max(self._since, self._unit.timekeeper.clock.now() - BACKLOG)

    def hear(self, frames: list[SentFrame]) -> None:
        self._last_sent = monotonic()
        for time, frame in frames:
            self._send(frame, time)

    def _hear_reply(self, reply: bytes, _: object) -> None:
        bench = self._unit.bench
        # Receivers drop replies from an address that they have not lately heard.
        if monotonic() - self._last_sent > REMEMBERED:
            self.hear([(bench.now, bench.transponder.squitter(bench.now))])
        self._send(reply, bench.now)

    def forget(self) -> None:
        """A new reader has heard nothing."""
        self._last_sent = -inf

    def close(self) -> None:
        self._unit.bench.listeners.remove(self)
        self._unit.bench.reply_listeners.remove(self._hear_reply)
        self._unit.on_close.remove(self.close)
        self._on_close()
        if self._timer:
            self._timer.cancel()

    def _wait(self, clock: RealClock) -> None:
        now = clock.now()
        span = clock.real_span(next_squitter(self._unit.bench.transponder, now, SECOND) - now) / SECOND
        self._timer = asyncio.get_running_loop().call_later(max(span, _SHORTEST_WAIT), self._wake, clock)

    def _wake(self, clock: RealClock) -> None:
        self._wait(clock)
        self._unit.catch_up()
