"""A bounded record of what went in and came out. Entries stay raw until someone reads them."""

from collections import deque
from collections.abc import Callable
from itertools import islice
from typing import Any

from xpdr.schemas.events import Stamped
from xpdr.wire.exact import to_seconds

Entry = tuple[int, int, Callable[..., Stamped], tuple[Any, ...]]
"""Sequence number, time, the function that describes it, and that function's facts."""


def describe(entry: Entry) -> Stamped:
    seq, time, described, facts = entry
    return described(*facts, seq=seq, time=to_seconds(time), time_ns=time)


class Journal:
    __slots__ = ("_entries", "latest", "listeners")

    def __init__(self, size: int) -> None:
        self._entries: deque[Entry] = deque(maxlen=size)
        self.latest = 0
        self.listeners: list[Callable[[Entry], None]] = []

    @property
    def dropped(self) -> int:
        return self.latest - len(self._entries)

    def add(self, now: int, described: Callable[..., Stamped], *facts: Any) -> None:
        self.latest += 1
        entry = self.latest, now, described, facts
        self._entries.append(entry)
        for listener in self.listeners:
            listener(entry)

    def after(self, seq: int, most: int | None = None) -> list[Entry]:
        start = min(max(seq - self.dropped, 0), len(self._entries))
        return list(islice(self._entries, start, None if most is None else start + most))
