"""Keeps the recent output of each transponder that a page watches.

It outlasts the transponder, so that even the quickest test can be looked at afterwards.
"""

import asyncio
from collections import deque
from itertools import islice
from secrets import token_hex
from typing import NamedTuple
from weakref import WeakKeyDictionary

from xpdr.server.hosted import Hosted, HostedTransponder
from xpdr.server.service import Service
from xpdr.sim.aircraft import Aircraft
from xpdr.sim.journal import JournalEntry
from xpdr.sim.reply_queue import SentReply
from xpdr.unit.squitters import SentFrame
from xpdr.wire.cpr import LatLon
from xpdr.wire.exact import NEVER, SECOND

WATCHED = 32
ENTRIES = 5_000
SQUITTERS = 2_000
_LEASE = 90
"""Real seconds for which an id stays watched. A page in a hidden tab may ask only once a minute."""
_SQUITTER_BACKLOG = 300 * SECOND
"""Of a longer advance, the squitters of only so much are worked out."""

_instances: WeakKeyDictionary[Hosted, str] = WeakKeyDictionary()


def instance_of(hosted: Hosted) -> str:
    """A random mark, by which a page notices that another has taken the name, even in another process."""
    return _instances.setdefault(hosted, token_hex(8))


def fix_of(aircraft: Aircraft) -> LatLon | None:
    """One CPR code gives a place only near a known one, so this is kept with whatever may hold a code."""
    return aircraft.transponder.adsb.fix if aircraft.transponder.adsb else None


class KeptEntry(NamedTuple):
    entry: JournalEntry
    near: LatLon | None


class KeptSquitter(NamedTuple):
    time: int
    frame: bytes | None = None
    """None marks the end of a time whose squitters are missing."""
    near: LatLon | None = None


class RecentOutput:
    """The latest journal entries and squitters of one transponder. It is a `FrameListener`."""

    end = NEVER
    truth_of = None

    def __init__(self, unit: HostedTransponder) -> None:
        aircraft = unit.aircraft
        self.unit = unit
        earlier = aircraft.journal.after(aircraft.journal.latest - ENTRIES)
        self._entries = deque((KeptEntry(entry, None) for entry in earlier), ENTRIES)
        self._squitters = deque[KeptSquitter](maxlen=SQUITTERS)
        aircraft.follow_journal(self._keep)
        if aircraft.settings.adsb:
            self._mark_gap(aircraft.now)
            aircraft.listeners.append(self)

    @property
    def start(self) -> int:
        """The aircraft asks for this as it moves on, so that is when a gap becomes known."""
        start = self.unit.timekeeper.now() - _SQUITTER_BACKLOG
        if start > self.unit.aircraft.now:
            self._mark_gap(start)
        return start

    def hear_squitters(self, aircraft: Aircraft, frames: list[SentFrame]) -> None:
        near = fix_of(aircraft)
        self._squitters.extend(KeptSquitter(time, frame, near) for time, frame in frames)

    def hear_reply(self, aircraft: Aircraft, reply: SentReply) -> None:
        """The journal has the replies."""

    def entries_after(self, seq: int, most: int) -> list[KeptEntry]:
        skipped = max(seq - self.unit.aircraft.journal.latest + len(self._entries), 0)
        return list(islice(self._entries, skipped, skipped + most))

    def squitters_after(self, time: int) -> list[KeptSquitter]:
        later = [heard for heard in self._squitters if time < heard.time <= self.unit.aircraft.now]
        may_have_dropped = len(later) == SQUITTERS and later[0].frame
        return [KeptSquitter(later[0].time), *later] if may_have_dropped else later

    def close(self) -> None:
        aircraft = self.unit.aircraft
        aircraft.journal.listeners.remove(self._keep)
        if self in aircraft.listeners:
            aircraft.listeners.remove(self)

    def _keep(self, entry: JournalEntry) -> None:
        self._entries.append(KeptEntry(entry, fix_of(self.unit.aircraft)))

    def _mark_gap(self, end: int) -> None:
        if self._squitters and self._squitters[-1].frame is None:
            self._squitters.pop()
        self._squitters.append(KeptSquitter(end))


class WatchedId:
    """One id, with the output of the latest transponder that has had it."""

    def __init__(self) -> None:
        self.output: RecentOutput | None = None
        self.lease: asyncio.TimerHandle | None = None
        """While there is one, each new transponder of that id is followed."""

    def follow(self, unit: HostedTransponder | None) -> None:
        if self.output:
            self.output.close()
        self.output = RecentOutput(unit) if unit else None


class Watches:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._by_id: dict[str, WatchedId] = {}
        """The one that was asked for longest ago is first."""

    def renew(self, id: str) -> WatchedId:
        watch = self._by_id.pop(id, None) or WatchedId()
        if watch.lease:
            watch.lease.cancel()
        else:
            self._service.awaited[id] = watch.follow
            if unit := self._service.transponders.get(id):
                watch.follow(unit)
        watch.lease = asyncio.get_running_loop().call_later(_LEASE, self._lapse, id)
        self._by_id[id] = watch
        if len(self._by_id) > WATCHED:
            self._forget(next(iter(self._by_id)))
        return watch

    def aircraft(self, id: str) -> Aircraft | None:
        """The one that a page shows under that id, even if it has gone."""
        watch = self._by_id.get(id)
        return watch.output.unit.aircraft if watch and watch.output else None

    def _lapse(self, id: str) -> None:
        """To follow a transponder costs it time. What an ended one has left costs only memory, and stays."""
        watch = self._by_id[id]
        if watch.output and watch.output.unit.closed:
            del self._service.awaited[id]
            watch.lease = None
        else:
            self._forget(id)

    def _forget(self, id: str) -> None:
        watch = self._by_id.pop(id)
        self._service.awaited.pop(id, None)
        watch.follow(None)
        if watch.lease:
            watch.lease.cancel()
