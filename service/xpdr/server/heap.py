"""Keeps the garbage collector from stopping the service to walk thousands of transponders."""

import gc
from collections.abc import Set
from time import thread_time

_LONG = 0.012
"""Seconds. After a full collection that took longer, what survived it is set aside."""
_WORTH = 0.002
"""Seconds of collecting that it is worth to free one closed connection."""
_OFTEN = 200, 2, 4
"""Thresholds for while a large airspace runs. It replaces objects and adds none, so the usual ones would let
the young generations grow long."""


def keep_collections_short(connections: Set[object]) -> None:
    """A transponder that was set aside is still freed when it goes, because it holds no cycle.

    A connection does hold one. When enough of those have closed to be worth it, all is collected again.
    """
    set_aside: set[object] = set()
    started = saved = 0.0
    usual = gc.get_threshold()

    def around_collection(phase: str, info: dict[str, int]) -> None:
        nonlocal started, saved
        if info["generation"] == 0:
            return
        is_full = info["generation"] == 2
        if phase == "start":
            if is_full and len(set_aside - connections) * _WORTH > saved:
                set_aside.clear()
                saved = 0
                gc.unfreeze()
            started = thread_time()
            return
        took = thread_time() - started
        if not is_full and took > _LONG / 3:
            gc.set_threshold(*_OFTEN)
        elif is_full and took < _LONG / 12:
            gc.set_threshold(*usual)
        elif is_full and took > _LONG:
            saved += took
            set_aside.update(connections)
            gc.freeze()

    gc.freeze()
    gc.callbacks.append(around_collection)
