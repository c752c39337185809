"""An airspace as the service holds it: with a name, its users, and its aircraft, present and expected."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import TYPE_CHECKING

from xpdr.errors import InputError
from xpdr.schemas.airspaces import AirspaceSettings
from xpdr.schemas.settings import Settings
from xpdr.server.clock import ManualClock, RealClock
from xpdr.server.hosted import Hosted, HostedTransponder
from xpdr.server.timekeeper import Timekeeper
from xpdr.sim.flight.cues import Cue
from xpdr.sim.flight.fleet import FIRST_ADDRESS
from xpdr.sim.flight.route import USUAL_CUE_GAP, Waypoint, route_cues
from xpdr.sim.schedule import ENTERING, LEAVING, Task
from xpdr.wire.exact import NEVER
from xpdr.wire.notation import address_text
from xpdr.wire.uplink import ALL_CALL_ADDRESS

if TYPE_CHECKING:
    from xpdr.server.service import Service

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MANUAL_START = datetime(2026, 1, 1, 12, tzinfo=UTC)
"""A manual clock must give the same bytes on any day."""
_RESERVED = ""
"""Holds an address for an aircraft that is expected."""


@dataclass(slots=True, eq=False)
class Newcomer:
    """An aircraft that is to enter."""

    id: str
    settings: Settings
    enters: int = 0
    leaves: int | None = None
    flight: list[Iterable[Cue]] = field(default_factory=list)
    cue_gap: int = NEVER
    """About the time between two cues, if they never end."""

    def follow(self, route: Iterable[Waypoint]) -> None:
        self.flight, self.cue_gap = [route_cues(route)], USUAL_CUE_GAP


class HostedAirspace(Hosted):
    kind = "airspace"

    def __init__(self, name: str, settings: AirspaceSettings, service: "Service") -> None:
        """Its clock stands at 0 until `start_clock`."""
        super().__init__(name, Timekeeper(f"airspace {name}", ManualClock(), service.stalls, is_shared=True))
        self.settings = settings
        self.aircraft: dict[str, HostedTransponder] = {}
        self.expected: dict[str, Newcomer] = {}
        self.made_up = 0
        """How many aircraft of made-up traffic it has had."""
        self.service = service
        self._addresses: dict[str, list[str]] = {}
        self.has_started = False
        self._next_address = int(FIRST_ADDRESS, 16)
        self._set_start(settings.start or _MANUAL_START)
        for radar in settings.radars:
            self.airspace.add_radar(radar, settings.seed)

    async def start_clock(self, start: datetime | None) -> None:
        """What happens at time 0 is done first, so that a large sky does not start behind its clock."""
        await self.ready()
        if self.settings.clock == "real":
            self._set_start(start or datetime.now(UTC))
            self.timekeeper.clock = RealClock(self.settings.speed)
            self.replan()
        self.has_started = True
        if self.service.on_made:
            self.service.on_made(self)

    def _set_start(self, start: datetime) -> None:
        self.settings = self.settings.model_copy(update={"start": start.astimezone(UTC)})
        self.airspace.start = (start - _EPOCH) // timedelta(microseconds=1) * 1000

    def idle(self) -> float:
        return min([super().idle(), *(each.idle() for each in self.aircraft.values())])

    def close(self, reason: str, code: int) -> None:
        self.timekeeper.close()
        for unit in list(self.aircraft.values()):
            self.service.remove(unit, f"is in {self}, which {reason}", code)
        super().close(reason, code)

    # Aircraft

    def id_of(self, aircraft: str) -> str:
        return f"{self.id}:{aircraft}"

    def with_own_clock(self, settings: Settings) -> Settings:
        shared = {"clock": self.settings.clock, "speed": self.settings.speed}
        for key, value in shared.items():
            if key in settings.model_fields_set and getattr(settings, key) != value:
                raise InputError(f"{key}: an aircraft has its airspace's, which is {value}; leave it out")
        return settings.model_copy(update=shared)

    def settings_for(self, settings: Settings) -> Settings:
        """An aircraft has the airspace's clock, and a free address unless it asks for one."""
        settings = self.with_own_clock(settings)
        while "address" not in settings.model_fields_set:
            address = address_text(self._next_address)
            self._next_address = self._next_address % (ALL_CALL_ADDRESS - 1) + 1
            if address not in self._addresses:
                settings.address = address
        return settings

    def with_address(self, address: int) -> list[str]:
        return [id for id in self._addresses.get(address_text(address), ()) if id != _RESERVED]

    def join(self, unit: HostedTransponder) -> None:
        self.aircraft[unit.id] = unit
        self._addresses.setdefault(unit.first_settings.address, []).append(unit.id)

    def part(self, unit: HostedTransponder) -> None:
        del self.aircraft[unit.id]
        self.used_at = max(self.used_at, unit.used_at)
        self._give_up(unit.first_settings.address, unit.id)

    def _give_up(self, address: str, id: str) -> None:
        self._addresses[address].remove(id)
        if not self._addresses[address]:
            del self._addresses[address]

    def expect(self, newcomer: Newcomer) -> None:
        self.expected[newcomer.id] = newcomer
        self._addresses.setdefault(newcomer.settings.address, []).append(_RESERVED)
        self.airspace.plan(Task(newcomer.enters, newcomer.id, partial(self._enter, newcomer), ENTERING))

    def extend_flight(self, id: str, cues: Iterable[Cue]) -> None:
        """Of the aircraft that is expected under that id, or else of the one that is flying, if any."""
        if id in self.expected:
            self.expected[id].flight.append(cues)
        elif id in self.aircraft and (flight := (bench := self.airspace.bench(id)).flight):
            bench.extend_flight(flight, cues)
            self.airspace.replan(id)

    def _enter(self, newcomer: Newcomer) -> None:
        if self.expected.get(newcomer.id) is newcomer:
            del self.expected[newcomer.id]
        self._give_up(newcomer.settings.address, _RESERVED)
        unit = self.service.place(newcomer.id, newcomer.settings)
        flight = unit.bench.start_flight(())
        flight.start = newcomer.enters  # one that is announced late is where it should be by now
        flight.cue_gap = newcomer.cue_gap
        for cues in newcomer.flight:
            unit.bench.extend_flight(flight, cues)
        unit.replan()
        if newcomer.leaves is not None:
            self.airspace.plan(Task(newcomer.leaves, newcomer.id, partial(self._leave, unit), LEAVING))

    def _leave(self, unit: HostedTransponder) -> None:
        if not unit.closed:
            self.service.remove(unit, "has left its airspace")
