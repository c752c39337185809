"""Notices when the service itself stood still, so that a source which kept sending is not blamed for it."""

import asyncio
import logging
from collections import deque
from time import monotonic_ns

from xpdr.gfm.manager import NEVER
from xpdr.wire.exact import SECOND

GRACE = SECOND // 4
"""Real time to read the words that waited in the sockets."""

_BEAT = SECOND // 50
_LATE = 2 * _BEAT
_LINGER = 5 * SECOND
_WORTH_A_WARNING = SECOND // 2

log = logging.getLogger("xpdr")


class Stalls:
    """A heartbeat that runs only while words are streamed to a real clock."""

    def __init__(self) -> None:
        self.count = 0
        self.overdue = NEVER
        """If the next beat has not come by then, the service has stalled."""
        self._recent: deque[tuple[int, int]] = deque(maxlen=32)
        self._wanted_at = 0

    def watch(self, now: int) -> None:
        self._wanted_at = now
        if self.overdue == NEVER:
            self._beat()

    def note(self, now: int) -> None:
        start = self.overdue - _LATE
        self._recent.append((start, now))
        self.count += 1
        self.overdue = now + _LATE
        if now - start > _WORTH_A_WARNING:
            log.warning("the service stalled for %.2f s", (now - start) / SECOND)

    def since(self, count: int) -> list[tuple[int, int]]:
        """The start and end of each stall after the first `count`, on the monotonic clock."""
        return list(self._recent)[count - self.count :] if count < self.count else []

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
