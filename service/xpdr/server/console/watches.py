"""Gathers what pages watch. It outlasts the transponder, so that even the quickest test can be looked at."""

import asyncio
from collections import deque
from itertools import islice
from secrets import token_hex
from weakref import WeakKeyDictionary

from xpdr.server.hosted import Hosted, HostedTransponder
from xpdr.server.service import Service
from xpdr.sim.journal import Entry
from xpdr.unit.squitters import SentFrame
from xpdr.wire.exact import NEVER, SECOND

WATCHED = 32
ENTRIES = 5_000
SQUITTERS = 100
_LEASE = 90
"""Real seconds for which an id stays watched. A page in a hidden tab may ask only once a minute."""
_SQUITTER_BACKLOG = 30 * SECOND
"""Of a longer advance, the squitters of only so much are worked out."""

_instances: WeakKeyDictionary[Hosted, str] = WeakKeyDictionary()


def instance_of(hosted: Hosted) -> str:
    """Tells it from any other that has its name, before or after, even in another process."""
    return _instances.setdefault(hosted, token_hex(8))


class Evidence:
    """The latest journal entries and squitters of one transponder. It is a listener of the bench's."""

    end = NEVER

    def __init__(self, unit: HostedTransponder) -> None:
        journal = unit.bench.journal
        self.unit = unit
        self._since = unit.timekeeper.clock.now()
        self._entries = deque(journal.after(journal.latest - ENTRIES), ENTRIES)
        self._squitters = deque[SentFrame](maxlen=SQUITTERS)
        journal.listeners.append(self._entries.append)
        if unit.bench.settings.adsb:
            unit.bench.listeners.append(self)
        unit.replan()

    @property
    def start(self) -> int:
        return max(self._since, self.unit.timekeeper.clock.now() - _SQUITTER_BACKLOG)

    def hear(self, frames: list[SentFrame]) -> None:
        self._squitters.extend(frames)

    def entries_after(self, seq: int, most: int) -> list[Entry]:
        skipped = max(seq - self.unit.bench.journal.latest + len(self._entries), 0)
        return list(islice(self._entries, skipped, skipped + most))

    def squitters_after(self, time: int) -> list[SentFrame]:
        return [heard for heard in self._squitters if heard[0] > time]

    def close(self) -> None:
        bench = self.unit.bench
        bench.journal.listeners.remove(self._entries.append)
        if self in bench.listeners:
            bench.listeners.remove(self)


class Watch:
    """One id, with the evidence of the latest transponder that has had it."""

    def __init__(self) -> None:
        self.evidence: Evidence | None = None
        self.lease: asyncio.TimerHandle | None = None

    def follow(self, unit: HostedTransponder | None) -> None:
        if self.evidence:
            self.evidence.close()
        self.evidence = Evidence(unit) if unit else None


class Watches:
    def __init__(self) -> None:
        self._by_id: dict[str, Watch] = {}
        """The one that was asked for longest ago is first."""

    def renew(self, service: Service, id: str) -> Watch:
        if (watch := self._by_id.pop(id, None)) is None:
            watch = Watch()
            watch.follow(service.transponders.get(id))
            service.awaited[id] = watch.follow
        if watch.lease:
            watch.lease.cancel()
        watch.lease = asyncio.get_running_loop().call_later(_LEASE, self._end, service, id)
        self._by_id[id] = watch
        if len(self._by_id) > WATCHED:
            self._end(service, next(iter(self._by_id)))
        return watch

    def _end(self, service: Service, id: str) -> None:
        watch = self._by_id.pop(id)
        del service.awaited[id]
        watch.follow(None)
        if watch.lease:
            watch.lease.cancel()
