"""Checks what is to enter an airspace, and what is to happen to it, and then hands it all over at once."""

import asyncio
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from xpdr.errors import InputError, TooManyError, quoted
from xpdr.schemas import limits
from xpdr.schemas.airspaces import AircraftCues, AircraftEvent, Population, Traffic
from xpdr.schemas.settings import ControlChanges, Settings
from xpdr.server.api import schedules
from xpdr.server.api.aircraft_data import cue_of
from xpdr.server.hosted_airspace import HostedAirspace, Newcomer
from xpdr.server.service import Service
from xpdr.sim.airspace import Airspace
from xpdr.sim.flight.route import Waypoint, made_up_controls, random_route
from xpdr.sim.schedule import Task

_DEFAULT_CENTRE = 52.0, 4.0
_AIRCRAFT_IN_A_TURN = 50


@contextmanager
def _under(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}.{error}") from None


class Admission:
    """Until `admit`, the airspace is as it was."""

    def __init__(self, service: Service, sky: HostedAirspace) -> None:
        self._service, self._sky = service, sky
        self._newcomers: dict[str, Newcomer] = {}
        self._tasks: list[Task] = []
        self._made_up = sky.made_up

    async def check(self, population: Population, replaced: int = 0) -> None:
        """`replaced` is how many transponders will make room for them."""
        sky, service = self._sky, self._service
        count = len(population.aircraft) + sum(traffic.count for traffic in population.traffic)
        service.require_room(
            "traffic" if population.traffic else "aircraft", count + len(sky.expected) - replaced
        )
        for place, aircraft in enumerate(population.aircraft):
            with _under(f"aircraft[{place}].settings"):
                self._try(aircraft.settings)
            id = sky.id_of(aircraft.id)
            enters = sky.airspace.now if aircraft.enters is None else aircraft.enters
            newcomer = self._newcomers[id] = Newcomer(id, aircraft.settings, enters, aircraft.leaves)
            if aircraft.route:
                newcomer.follow(map(Waypoint._make, aircraft.route))
            await asyncio.sleep(0)
        for place, traffic in enumerate(population.traffic):
            with _under(f"traffic[{place}].settings"):
                self._try(traffic.settings)
            for made in range(1, traffic.count + 1):
                self._make_up(traffic)
                if made % _AIRCRAFT_IN_A_TURN == 0:
                    await asyncio.sleep(0)
        await self._check_events(population.events)

    def check_flights(self, flights: list[AircraftCues]) -> None:
        if sum(len(flight.cues) for flight in flights) > limits.CUES:
            raise InputError(f"flights: one request may have {limits.CUES} cues in all")
        for place, flight in enumerate(flights):
            id, where = self._sky.id_of(flight.aircraft), f"flights[{place}].aircraft"
            newcomer, bench = self._newcomer(id), self._sky.airspace.benches.get(id)
            waiting = len(
                newcomer.flight if newcomer else bench.flight.batches if bench and bench.flight else ()
            )
            if waiting >= limits.AIRCRAFT_CUE_REQUESTS:
                raise TooManyError(
                    f"{where}: the cues of {waiting:,} requests are waiting; let the clock catch up"
                )

    def admit(self, flights: list[AircraftCues]) -> None:
        sky = self._sky
        schedules.require_room(sky.airspace, self._tasks)
        sky.made_up = self._made_up
        for newcomer in self._newcomers.values():
            sky.expect(newcomer)
        for task in self._tasks:
            sky.airspace.plan(task)
        for flight in flights:
            sky.extend_flight(sky.id_of(flight.aircraft), list(map(cue_of, flight.cues)))

    def _try(self, settings: Settings) -> None:
        Airspace().add("", self._sky.with_own_clock(settings), self._service.profile_for(settings))

    def _make_up(self, traffic: Traffic) -> None:
        sky = self._sky
        while True:
            self._made_up += 1
            id = sky.id_of(f"xpd{self._made_up:03}")
            if id not in sky.aircraft and not self._newcomer(id):
                break
        sites = ((radar.latitude, radar.longitude) for radar in sky.settings.radars)
        route = random_route(
            *traffic.around or next(sites, _DEFAULT_CENTRE), f"{sky.settings.seed} {self._made_up}"
        )
        given = traffic.settings.controls.model_dump(exclude_none=True) if traffic.settings.controls else {}
        controls = ControlChanges(**made_up_controls(self._made_up) | given)
        settings = traffic.settings.model_copy(update={"controls": controls})
        self._newcomers[id] = Newcomer(id, settings, sky.airspace.now)
        self._newcomers[id].follow(route)

    async def _check_events(self, events: list[AircraftEvent]) -> None:
        sky = self._sky
        by_aircraft: dict[str, list[tuple[int, AircraftEvent]]] = defaultdict(list)
        for place, event in enumerate(events):
            by_aircraft[sky.id_of(event.aircraft)].append((place, event))
        for id, own in by_aircraft.items():
            if newcomer := self._newcomer(id):
                settings = sky.with_own_clock(newcomer.settings)
                profile = self._service.profile_for(settings)
                for place, event in own:
                    if event.at < newcomer.enters and id not in sky.aircraft:
                        raise InputError(f"events[{place}].at: {event.aircraft} has not entered by then")
            elif unit := sky.aircraft.get(id):
                settings, profile = unit.bench.settings, unit.bench.profile
            else:
                place, event = own[0]
                raise InputError(f"events[{place}].aircraft: no aircraft has the id {quoted(event.aircraft)}")
            self._tasks += await schedules.checked(own, sky.airspace, id, settings, profile)
        self._tasks.sort(key=lambda task: task.place)

    def _newcomer(self, id: str) -> Newcomer | None:
        return self._newcomers.get(id) or self._sky.expected.get(id)
