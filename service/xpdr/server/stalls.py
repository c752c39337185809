"""Notices when the service itself stood still, so that a source which kept sending is not blamed for it."""

import asyncio
import logging
from collections import deque
from time import monotonic_ns

from xpdr.wire.exact import NEVER, SECOND

_GRACE = SECOND // 4
"""The most real time that is allowed for reading the words that waited in the sockets."""
_BEAT = SECOND // 50
_LATE = 2 * _BEAT
_LINGER = 5 * SECOND
_WORTH_A_WARNING = SECOND // 2

log = logging.getLogger("xpdr")


class Stalls:
    """A heartbeat that runs only while words are streamed to a real clock."""

    def __init__(self) -> None:
        self.count = 0
        self.last_end = 0
        self.overdue = NEVER
        """If the next beat has not come by then, the service has stalled."""
        self._recent: deque[tuple[int, int]] = deque(maxlen=64)
        self._wanted_at = 0

    def watch(self, now: int) -> None:
        self._wanted_at = now
        if self.overdue == NEVER:
            self._beat()

    def note(self, now: int) -> None:
        """One stall that follows on another is the same one: an overloaded service is behind throughout."""
        start = self.overdue - _LATE
        if self._recent and start - self.last_end < _BEAT:
            start = self._recent.pop()[0]
        else:
            self.count += 1
        if self.last_end - start <= _WORTH_A_WARNING < now - start:
            log.warning("the service stalled, or fell behind, for %.2f s or more", (now - start) / SECOND)
        self._recent.append((start, now))
        self.last_end, self.overdue = now, now + _LATE

    def since(self, time: int) -> list[tuple[int, int, int]]:
        """Each stall, or part of one, after that time on the monotonic clock: start, end and grace."""
        return [
            (max(start, time), end, min(_GRACE, end - start)) for start, end in self._recent if end > time
        ]

    def _beat(self) -> None:
        now = monotonic_ns()
        if now > self.overdue:
            self.note(now)
            self._wanted_at = now
        if now - self._wanted_at > _LINGER:
            self.overdue = NEVER
        else:
            self.overdue = now + _LATE
            asyncio.get_running_loop().call_later(_BEAT / SECOND, self._beat)
