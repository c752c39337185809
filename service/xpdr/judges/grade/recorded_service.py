"""The service of one run. Each of its transponders is the unit under test, and all that it does is noted."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from xpdr.judges.grade.episodes import MOST_ENTRIES, Episode, ListeningSpan, RegisterLook, TransponderLog
from xpdr.schemas.requests import Listen
from xpdr.schemas.routes import Route
from xpdr.schemas.settings import Settings
from xpdr.schemas.wiring.profile import Profile
from xpdr.server.hosted import Hosted, HostedTransponder
from xpdr.server.service import DEFAULT_ID, Service
from xpdr.server.timekeeper import Timekeeper
from xpdr.sim.aircraft import Aircraft
from xpdr.sim.journal import JournalEntry
from xpdr.validation import validate
from xpdr.wire.exact import to_ns
from xpdr.wire.notation import parse_register

_OF_THE_AIRSPACE = "clock", "speed", "address", "ttl"
"""Its aircraft take these from their airspace, and not from the unit under test."""


class RecordedService(Service):
    def __init__(
        self, settings: Mapping[str, object], faults: Sequence[str], profiles: Mapping[str, Profile]
    ) -> None:
        super().__init__()
        self.hidden_faults, self._unit = faults, settings
        self.entries = 0
        self.overruled: set[str] = set()
        """The unit's settings to which the tool gave other values."""
        self._logs: dict[Aircraft, TransponderLog] = {}
        for name, profile in profiles.items():
            self.add_profile(name, profile)
        self.put(DEFAULT_ID, Settings())

    def episodes(self) -> list[Episode]:
        return [each for aircraft, log in self._logs.items() for each in log.episodes(aircraft.now)]

    def complete(self, given: Settings, *, in_airspace: bool) -> Settings:
        unit = {
            key: each for key, each in self._unit.items() if not (in_airspace and key in _OF_THE_AIRSPACE)
        }
        own = {key: getattr(given, key) for key in given.model_fields_set}
        if both := own.keys() & unit.keys():
            wanted = validate(Settings, unit)
            self.overruled |= {key for key in both if own[key] != getattr(wanted, key)}
        return validate(Settings, unit | own)

    async def perform(self, route: Route, target: Any, keys: dict[str, Any], **path: str) -> Any:
        reply = await super().perform(route, target, keys, **path)
        if isinstance(target, HostedTransponder):
            self._note_look(route, target.aircraft, reply)
        if isinstance(target, Hosted) and route.op == "listen":
            end = to_ns(reply["time"]) if target.timekeeper.clock else target.airspace.now
            span = ListeningSpan(end - validate(Listen, keys).seconds, end)
            heard = [target.aircraft] if isinstance(target, HostedTransponder) else list(self._logs)
            for aircraft in heard:
                if target.airspace.aircraft.get(aircraft.id) is aircraft:
                    self._logs[aircraft].listening.append(span)
        return reply

    def _note_look(self, route: Route, aircraft: Aircraft, reply: Any) -> None:
        if route.name == "get_register":
            self._note(aircraft, RegisterLook(aircraft.now, parse_register(reply.bds)))
        elif route.name == "get_state":
            self._note(aircraft, RegisterLook(aircraft.now, None))
        elif route.name == "read_journal":
            self._logs[aircraft].shows_broadcasts = True

    def _entered(self, timekeeper: Timekeeper, aircraft: Aircraft) -> None:
        self._logs[aircraft] = TransponderLog(aircraft.id, aircraft.settings, aircraft.profile, aircraft.now)
        aircraft.journal.listeners.append(partial(self._note, aircraft))
        super()._entered(timekeeper, aircraft)

    def _note(self, aircraft: Aircraft, entry: JournalEntry | RegisterLook) -> None:
        self.entries += 1
        if self.entries <= MOST_ENTRIES:
            log = self._logs[aircraft]
            log.add(entry)
            log.shows_broadcasts |= len(aircraft.journal.listeners) > 1  # The tool follows the events.
