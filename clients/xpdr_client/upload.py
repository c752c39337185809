"""Hands a scenario to a service, in requests that keep to its limits.

The scenario's own lists go at once. The aircraft and cues that come from files follow as their time nears.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from xpdr.errors import InputError, RefusedError
from xpdr.formats.scenario import open_scenario, scenario_keys
from xpdr.schemas import limits
from xpdr.schemas.airspace_replies import AirspaceStatus
from xpdr.schemas.exchange import Call, Exchange, call, log_warnings
from xpdr.schemas.methods import ScenarioGiven
from xpdr.sim.flight.cues import Cue
from xpdr.sim.flight.scenario import Keys, Scenario, Visit
from xpdr.wire.exact import NEVER, SECOND

_MOST_CUES_AHEAD = 8 * limits.CUES
"""For one flight in one `feed`. A lone transponder refuses more than 64 requests that wait."""

CueCall = Callable[[list[Keys], list[Keys]], Call]
"""Makes the request for some entries of `aircraft` and some of `flights`."""


def to_airspace(aircraft: list[Keys], flights: list[Keys]) -> Call:
    return call("populate", aircraft=aircraft, flights=flights)


def to_transponder(aircraft: list[Keys], flights: list[Keys]) -> Call:
    (flight,) = flights
    return call("extend_flight", cues=flight["cues"])


@dataclass(slots=True)
class _Underway:
    """A visit that has cues left."""

    visit: Visit
    cues: Iterator[Cue]
    next: Cue | None

    @property
    def due(self) -> int:
        """The airspace's time of the next cue."""
        return self.visit.enters + self.next.time if self.next else NEVER


class Upload:
    def __init__(self, scenario: Scenario, cue_call: CueCall = to_airspace) -> None:
        self.scenario = scenario
        self.has_started = False
        """Whether it has made the airspace."""
        self.speed = Fraction(1)
        """The scenario's seconds in one second of the service's clock."""
        self.shortest_gap = 0
        """Cues that are nearer together than this are joined."""
        self._cue_call = cue_call
        self._visits = iter(scenario.visits())
        self._next_visit = next(self._visits, None)
        self._underway: list[_Underway] = []
        self._entering: list[Keys] = []
        self._flights: list[Keys] = []
        self._cue_count = 0
        self._first_place = 0
        self._warnings_logged = 0

    def start(self, **settings: object) -> Exchange[None]:
        """Makes the airspace. What one request cannot hold follows at once."""
        scenario = self.scenario
        settings = scenario.settings | settings
        fits = len(scenario.aircraft) <= limits.AIRCRAFT and len(scenario.events) <= limits.EVENTS
        # An event at time 0 must find its aircraft's flight begun, and a file's cues come in a later request.
        must_wait = self._next_visit and any(event["at"] == 0 for event in scenario.events)
        at_once = fits and not must_wait
        self._warn((yield call("put_airspace", **settings | scenario.lists if at_once else settings)))
        self.has_started = True
        if at_once:
            return
        for key, items in scenario.lists.items():
            if key == "events":
                yield from self.feed(0)
            for first in range(0, len(items), limits.AIRCRAFT):
                self._first_place = first
                self._warn((yield call("populate", **{key: items[first : first + limits.AIRCRAFT]})))

    def _warn(self, answer: object) -> None:
        """Each of an airspace's answers repeats the warnings of those before."""
        if isinstance(answer, AirspaceStatus):
            log_warnings(answer.warnings[self._warnings_logged :])
            self._warnings_logged = len(answer.warnings)

    def with_scenario_places(self, refusal: str) -> str:
        """A refusal of `start` counts the items of one request, but the user counts those of the scenario."""
        return re.sub(r"^(\w+)\[(\d+)\]", lambda key: f"{key[1]}[{self._first_place + int(key[2])}]", refusal)

    def feed(self, until: int) -> Exchange[int]:
        """Sends the aircraft and cues up to that time, or a good many. Returns the time that it got to."""
        underway, self._underway = self._underway, []
        for flight in underway:
            yield from self._add_cues(flight, until)
        while (visit := self._next_visit) and visit.enters <= until:
            # An aircraft that comes back must not be given the last cues of its visit before.
            if any(each.visit.id == visit.id and each.due <= until for each in self._underway):
                break
            if len(self._entering) == limits.AIRCRAFT or any(
                visit.id == f["aircraft"] for f in self._flights
            ):
                yield from self._send()
            self._next_visit = next(self._visits, None)
            if visit.entry:
                self._entering.append(visit.entry)
            cues = visit.cues()
            yield from self._add_cues(_Underway(visit, cues, next(cues, None)), until)
        yield from self._send()
        return min([until, *(each.due - 1 for each in self._underway)])

    def feed_all(self) -> Exchange[None]:
        """Sends all that is left, for a clock that someone else moves."""
        while (yield from self.feed(self.scenario.duration)) < self.scenario.duration:
            pass

    def _add_cues(self, flight: _Underway, until: int) -> Exchange[None]:
        id, due = flight.visit.id, list[Cue]()
        while flight.next and flight.due <= until and len(due) < _MOST_CUES_AHEAD:
            due.append(flight.next)
            flight.next = next(flight.cues, None)
        if flight.next:
            self._underway.append(flight)
        for cue in _joined(due, self.shortest_gap) if self.shortest_gap else due:
            if not self._flights or self._flights[-1]["aircraft"] != id:
                self._flights.append({"aircraft": id, "cues": []})
            self._flights[-1]["cues"].append(self._keys_of(cue))
            self._cue_count += 1
            if self._cue_count == limits.CUES:
                yield from self._send()

    def _keys_of(self, cue: Cue) -> Keys:
        return {
            "time": Fraction(cue.time, SECOND) / self.speed,
            "values": cue.values,
            "controls": cue.controls,
            "rates": {name: rate * float(self.speed) for name, rate in cue.rates.items()},
        }

    def _send(self) -> Exchange[None]:
        if self._entering or self._flights:
            self._warn((yield self._cue_call(self._entering, self._flights)))
        self._entering, self._flights, self._cue_count = [], [], 0


def _joined(cues: Iterable[Cue], gap: int) -> list[Cue]:
    """Joins the cues of each `gap` into one, at the time of the last. A change of controls stays apart."""
    kept: list[Cue] = []
    for cue in cues:
        if kept and not kept[-1].controls and kept[-1].time // gap == cue.time // gap:
            _, values, _, rates = kept[-1]
            kept[-1] = Cue(cue.time, {**values, **cue.values}, cue.controls, {**rates, **cue.rates})
        else:
            kept.append(cue)
    return kept


def create_airspace(given: ScenarioGiven | None, settings: Mapping[str, Any]) -> Exchange[None]:
    """The settings overrule the scenario's. Its files are handed over whole, up to its duration."""
    settings = dict(settings)
    built_in = settings.pop("built_in", None)
    try:
        with open_scenario(scenario_keys(given) | settings) as scenario:
            upload = Upload(scenario)
            yield from upload.start(built_in=built_in)
            yield from upload.feed_all()
    except InputError as error:
        raise RefusedError(str(error), error.status) from None
