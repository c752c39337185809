"""Keeps the garbage collector from stopping the service to walk thousands of transponders.

A full collection of 19,000 transponders takes half a second, in which no client is answered. So what survives
a long one is frozen, and later ones walk only what is newer. A frozen object is still freed when nothing
refers to it, but not if it is in a cycle. A closed connection is, and a deleted transponder is not.
"""

import gc
from collections.abc import Set
from time import thread_time

_LONG_COLLECTION = 0.01
"""Seconds."""
_CLOSED_BEFORE_A_THAW = 200
"""When so many frozen connections have closed, the next full collection walks everything again."""


class ShortCollections:
    """A callback for `gc.callbacks`. `connections` is the server's own set of those that are open."""

    def __init__(self, connections: Set[object]) -> None:
        self._connections = connections
        self._frozen_connections: set[object] = set()
        self._started = 0.0

    def __call__(self, phase: str, info: dict[str, int]) -> None:
        if info["generation"] < 2:
            return
        if phase == "start":
            if len(self._frozen_connections - self._connections) >= _CLOSED_BEFORE_A_THAW:
                self._frozen_connections.clear()
                gc.unfreeze()
            self._started = thread_time()
        elif thread_time() - self._started > _LONG_COLLECTION:
            self._frozen_connections.update(self._connections)
            gc.freeze()
