"""A bounded record of what went in and came out. Entries stay raw until someone reads them."""

from collections import deque
from collections.abc import Callable
from itertools import islice
from operator import attrgetter
from typing import Any

from xpdr.schemas.events import Stamped
from xpdr.wire.exact import to_seconds

Entry = tuple[int, int, Callable[..., Stamped], tuple[Any, ...], int]
"""Sequence number, time, the function that describes it, that function's facts, and their `_bulk_of`."""

_ENTRY_BYTES = 256
_MODEL_BYTES = 1408
_HEADROOM = 64
"""One part in so many of a budget is freed at a time, so that it is seldom done."""


def _bulk_of(facts: tuple[Any, ...]) -> int:
    """About the bytes that an entry holds beyond the usual, and rather too many than too few."""
    size = 0
    for fact in facts:
        if type(fact) is bytes:
            size += len(fact)
        elif type(fact) is dict:
            size += _MODEL_BYTES * (1 + sum(len(each) for each in fact.values() if type(each) is list))
    return size


def describe(entry: Entry) -> Stamped:
    seq, time, described, facts, _ = entry
    return described(*facts, seq=seq, time=to_seconds(time), time_ns=time)


class Journal:
    __slots__ = ("_entries", "_most", "budget", "latest", "listeners", "size")

    def __init__(self, most: int) -> None:
        self._entries: deque[Entry] = deque()
        self._most = most
        self.latest = 0
        self.size = 0
        """Bytes."""
        self.budget: JournalBudget | None = None
        self.listeners: list[Callable[[Entry], None]] = []

    @property
    def dropped(self) -> int:
        return self.latest - len(self._entries)

    def add(self, now: int, described: Callable[..., Stamped], *facts: Any, bulk: int = 0) -> None:
        """A caller in a hurry gives the `bulk`."""
        self.latest += 1
        bulk = bulk or (self._most and _bulk_of(facts))
        entry, entries = (self.latest, now, described, facts, bulk), self._entries
        entries.append(entry)
        growth = bulk - entries.popleft()[4] if len(entries) > self._most else bulk + _ENTRY_BYTES
        if growth:
            self.size += growth
            if self.budget:
                self.budget.charge(growth)
        for listener in self.listeners:
            listener(entry)

    def after(self, seq: int, most: int | None = None) -> list[Entry]:
        start = min(max(seq - self.dropped, 0), len(self._entries))
        return list(islice(self._entries, start, None if most is None else start + most))

    def shrink_to(self, size: int) -> None:
        while self.size > size:
            self.size -= _ENTRY_BYTES + self._entries.popleft()[4]


class JournalBudget:
    """The bytes that journals may hold together. Beyond it the largest lose their oldest entries."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.used = 0
        self.dropped = 0
        """Entries lost to the budget, and not to a journal's own length."""
        self._journals: set[Journal] = set()

    def add(self, journal: Journal) -> None:
        journal.budget = self
        self._journals.add(journal)
        self.charge(journal.size)

    def remove(self, journal: Journal) -> None:
        journal.budget = None
        self._journals.remove(journal)
        self.used -= journal.size

    def charge(self, size: int) -> None:
        self.used += size
        if self.used > self.limit:
            self._shrink_to(self.limit - self.limit // _HEADROOM)

    def _shrink_to(self, total: int) -> None:
        """Each gets an equal share of what the smaller ones leave."""
        left = total
        for done, journal in enumerate(sorted(self._journals, key=attrgetter("size"))):
            if journal.size > (share := left // (len(self._journals) - done)):
                before = journal.dropped
                journal.shrink_to(share)
                self.dropped += journal.dropped - before
            left -= journal.size
        self.used = total - left
