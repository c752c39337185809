"""Removes a transponder or an airspace once it has gone unused for its `ttl`."""

import asyncio
import logging
from collections.abc import Callable

from xpdr.server.hosted import Hosted

log = logging.getLogger("xpdr")


class Expiry:
    def __init__(self, hosted: Hosted, ttl: float, remove: Callable[[str], None]) -> None:
        """`remove` takes the reason."""
        self._hosted, self._ttl, self._remove = hosted, ttl, remove
        self._wait(ttl)
        hosted.on_close.append(self._cancel)

    def _cancel(self) -> None:
        self._timer.cancel()
        self._hosted.on_close.remove(self._cancel)  # leaves no cycle for the collector

    def _wait(self, seconds: float) -> None:
        self._timer = asyncio.get_running_loop().call_later(seconds, self._check)

    def _check(self) -> None:
        if (idle := self._hosted.idle()) < self._ttl:
            self._wait(max(self._ttl - idle, 0.05))
        else:
            log.info("removed %s: unused for its ttl of %g s", self._hosted, self._ttl)
            self._remove("was removed: its ttl ran out")
