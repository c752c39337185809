"""The transponders' ids in order, so that a page costs the same however many there are."""

import asyncio
from bisect import bisect_left, insort
from collections.abc import Callable
from time import monotonic

_IDS_IN_A_SLICE = 2_000
_SEARCH_LIFE = 1.0
"""Seconds for which a search serves its later pages. A flight ID can change with no notice to us."""


class Listing:
    def __init__(self, searchable: Callable[[str], str]) -> None:
        """`searchable` gives the lower-case text in which a search looks for an id."""
        self.ids: list[str] = []
        self._searchable = searchable
        self._changes = 0
        self._searched: tuple[str, int] | None = None
        self._found: list[str] = []
        self._expires = 0.0

    def add(self, id: str) -> None:
        insort(self.ids, id)
        self._changes += 1

    def remove(self, id: str) -> None:
        del self.ids[bisect_left(self.ids, id)]
        self._changes += 1

    async def search(self, text: str, *, later_page: bool) -> list[str]:
        search = text, self._changes
        if not (later_page and search == self._searched and monotonic() < self._expires):
            ids, found = self.ids.copy(), []
            for start in range(0, len(ids), _IDS_IN_A_SLICE):
                found += [id for id in ids[start : start + _IDS_IN_A_SLICE] if text in self._searchable(id)]
                await asyncio.sleep(0)
            self._searched, self._found, self._expires = search, found, monotonic() + _SEARCH_LIFE
        return self._found
