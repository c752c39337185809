"""Keeps the garbage collector from stopping the service to walk thousands of transponders."""

import gc
from collections.abc import Set
from time import thread_time

_LONG = 0.004
"""Seconds. After a full collection that took longer, what survived it is set aside."""
_MOST_DEAD = 500


def keep_collections_short(connections: Set[object]) -> None:
    """A transponder that was set aside is still freed when it goes, because it holds no cycle.

    A connection does hold one. When enough of those have closed, everything is collected once more.
    """
    set_aside: set[object] = set()
    started = 0.0

    def around_collection(phase: str, info: dict[str, int]) -> None:
        nonlocal started
        if info["generation"] < 2:
            return
        if phase == "start":
            if len(set_aside - connections) > _MOST_DEAD:
                set_aside.clear()
                gc.unfreeze()
            started = thread_time()
        elif thread_time() - started > _LONG:
            set_aside.update(connections)
            gc.freeze()

    gc.freeze()
    gc.callbacks.append(around_collection)
