"""What is to be done at a later time: events, and aircraft that enter and leave."""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from heapq import heapify, heappop, heappush
from itertools import count
from typing import Any

from xpdr.errors import InputError
from xpdr.wire.exact import NEVER

LEAVING, ENTERING, EVENT = range(3)
"""At one instant they are done in this order, and those of one kind in the order that they were given."""

_KEPT = 100
_COST = 24


@dataclass(slots=True)
class Task:
    at: int
    id: str
    """The transponder that it is for."""
    action: Callable[[], object]
    kind: int = EVENT
    keys: Mapping[str, Any] = field(default_factory=dict)
    """An event's, as it was given."""
    place: int = 0
    """An event's, in its request."""
    error: str | None = None


class Schedule:
    __slots__ = ("_heap", "_order", "due", "past")

    def __init__(self) -> None:
        self.due = NEVER
        self.past: deque[Task] = deque(maxlen=_KEPT)
        self._heap: list[tuple[int, int, int, Task]] = []
        self._order = count()

    def add(self, task: Task) -> None:
        heappush(self._heap, (task.at, task.kind, next(self._order), task))
        self.due = self._heap[0][0]

    def events(self) -> list[Task]:
        return [task for *_, task in sorted(self._heap) if task.kind == EVENT]

    def cancel_events(self, id: str) -> None:
        self._heap = [entry for entry in self._heap if (entry[-1].kind, entry[-1].id) != (EVENT, id)]
        heapify(self._heap)
        self._plan()

    def step(self, horizon: int) -> int:
        task = heappop(self._heap)[-1]
        self._plan()
        try:
            task.action()
        except InputError as error:
            task.error = str(error)
        if task.kind == EVENT or task.error:
            self.past.append(task)
        return _COST

    def steps_in(self, span: int) -> int:
        return 0

    def _plan(self) -> None:
        self.due = self._heap[0][0] if self._heap else NEVER
