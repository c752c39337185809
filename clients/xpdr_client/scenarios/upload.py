"""Hands a scenario to an airspace: its own lists at once, and what its files hold as the time comes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from xpdr.formats.scenario import Keys, Scenario, Visit, seconds
from xpdr.schemas import limits
from xpdr.schemas.exchange import Exchange, call
from xpdr.sim.flight.cues import Cue


@dataclass(slots=True)
class _Flight:
    visit: Visit
    cues: Iterator[Cue]
    next: Cue | None


class Upload:
    def __init__(self, scenario: Scenario, name: str) -> None:
        self.name = name
        self.has_started = False
        """Whether the airspace of that name is ours."""
        self._scenario = scenario
        self._visits = scenario.visits()
        self._next = next(self._visits, None)
        self._flights: list[_Flight] = []
        self._entering: list[Keys] = []
        self._cues: list[Keys] = []
        self._room = limits.CUES
        self._first = 0
        """The place in its list of the first item of the request under way."""

    def start(self, **settings: object) -> Exchange[None]:
        """Makes the airspace. What one request cannot hold follows at once."""
        scenario = self._scenario
        lists = {"aircraft": scenario.aircraft, "traffic": scenario.traffic, "events": scenario.events}
        fits = len(scenario.aircraft) <= limits.AIRCRAFT and len(scenario.events) <= limits.EVENTS
        # An event at time 0 must find its aircraft's flight begun, and a file's cues come later.
        at_once = fits and not (self._next and any(event["at"] == 0 for event in scenario.events))
        yield call(
            "put_airspace", name=self.name, **scenario.settings | settings | (lists if at_once else {})
        )
        self.has_started = True
        for key, items in () if at_once else lists.items():
            if items is scenario.events:
                yield from self.feed(0)
            for self._first in range(0, len(items), limits.AIRCRAFT):
                yield call(
                    "populate", name=self.name, **{key: items[self._first : self._first + limits.AIRCRAFT]}
                )

    def in_own_places(self, refusal: str) -> str:
        """A refusal of `start` counts the items of one request, and the user those of the scenario."""
        return re.sub(r"^(\w+)\[(\d+)\]", lambda key: f"{key[1]}[{self._first + int(key[2])}]", refusal)

    def feed(self, until: int) -> Exchange[None]:
        """The aircraft that enter by that time, and every cue up to it."""
        flights, self._flights = self._flights, []
        for flight in flights:
            yield from self._go_on(flight, until)
        while (visit := self._next) and visit.enters <= until:
            self._next = next(self._visits, None)
            # An aircraft that comes back must not be given the last cues of its visit before.
            if len(self._entering) == limits.AIRCRAFT or any(
                visit.id == each["aircraft"] for each in self._cues
            ):
                yield from self._send()
            self._entering += [visit.keys] if visit.keys else []
            yield from self._fly(visit, until)
        yield from self._send()

    def _fly(self, visit: Visit, until: int) -> Exchange[None]:
        cues = visit.cues()
        yield from self._go_on(_Flight(visit, cues, next(cues, None)), until)

    def _go_on(self, flight: _Flight, until: int) -> Exchange[None]:
        while flight.next and flight.visit.enters + flight.next.time <= until:
            if not self._cues or self._cues[-1]["aircraft"] != flight.visit.id:
                self._cues.append({"aircraft": flight.visit.id, "cues": []})
            self._cues[-1]["cues"].append(_keys_of(flight.next))
            flight.next = next(flight.cues, None)
            self._room -= 1
            if not self._room:
                yield from self._send()
        if flight.next:
            self._flights.append(flight)

    def _send(self) -> Exchange[None]:
        if self._entering or self._cues:
            yield call("populate", name=self.name, aircraft=self._entering, flights=self._cues)
        self._entering, self._cues, self._room = [], [], limits.CUES


def _keys_of(cue: Cue) -> dict[str, Any]:
    return {"time": seconds(cue.time), "values": cue.values, "controls": cue.controls, "rates": cue.rates}
