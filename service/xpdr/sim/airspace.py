"""The time, and a heap of what falls due. Nothing happens until `run_until` is called."""

from collections.abc import Callable
from heapq import heappop, heappush
from typing import TYPE_CHECKING, Protocol

from xpdr.schemas.airspaces import SurveillanceRadar
from xpdr.schemas.settings import ScannerSettings, Settings
from xpdr.schemas.wiring.profile import Profile
from xpdr.sim.aircraft import Aircraft
from xpdr.sim.periodic_radar import PeriodicRadar
from xpdr.sim.receiver import Receiver
from xpdr.sim.schedule import Schedule, Task
from xpdr.sim.true_state import RadarTarget
from xpdr.wire.exact import NEVER

if TYPE_CHECKING:
    from xpdr.sim.radar.station import RadarStation

Key = tuple[int, str]
"""An actor's rank and its name. Of two that are due at one instant, the lower key acts first."""
_BENCH, _RADAR, _STATION, _SCHEDULE, _RECEIVER = range(5)

BlockListener = Callable[[int, str, bytes], object]
"""Takes the time, the radar's name and a block of ASTERIX."""


class Actor(Protocol):
    @property
    def due(self) -> int: ...

    def step(self, horizon: int) -> int:
        """Does what falls due at `due`, and returns its cost. No request comes before `horizon`."""

    def steps_in(self, span: int) -> int:
        """About what the next `span` costs, beyond the few steps that steady input needs."""


class Airspace:
    __slots__ = (
        "_actors",
        "_heap",
        "_planned",
        "_receivers",
        "benches",
        "block_listeners",
        "now",
        "radars",
        "schedule",
        "start",
    )

    def __init__(self) -> None:
        self.now = 0
        self.start = 0
        """The UTC of time 0, in nanoseconds since 1970."""
        self.benches: dict[str, Aircraft] = {}
        self.radars: list[RadarStation] = []
        self.block_listeners: list[BlockListener] = []
        self.schedule: Schedule | None = None
        self._receivers: dict[Receiver, Key] = {}
        self._actors: dict[Key, Actor] = {}
        self._heap: list[tuple[int, Key]] = []
        self._planned: dict[Key, int] = {}
        """The time of each actor's one entry that counts. It is never later than the actor is due."""

    def add(self, id: str, settings: Settings, profile: Profile) -> Aircraft:
        self.admit(id, bench := Aircraft(settings, profile, self.now))
        return bench

    def admit(self, id: str, bench: Aircraft) -> None:
        self.benches[id] = self._actors[_BENCH, id] = bench
        self._restart_radar(id)
        for receiver in self._receivers:
            receiver.attach(id, bench, self.now)
        for station in self.radars:
            station.coverage.add(id, RadarTarget(id, bench, self.replan), self.now)
            self._plan((_STATION, station.settings.name))

    def remove(self, id: str) -> None:
        self.bench(id)
        del self.benches[id], self._actors[_BENCH, id]
        self._actors.pop((_RADAR, id), None)
        for receiver in self._receivers:
            receiver.detach(id)
        for station in self.radars:
            station.coverage.remove(id)

    def add_radar(self, settings: SurveillanceRadar, seed: int) -> None:
        """At time 0, before any aircraft."""
        # Imported here, so that a service starts without them.
        from xpdr.sim.radar.coverage import RadarCoverage
        from xpdr.sim.radar.station import RadarStation

        def send(time: int, block: bytes) -> None:
            for listener in self.block_listeners:
                listener(time, settings.name, block)

        station = RadarStation(settings, RadarCoverage(settings, seed), lambda time: self.start + time, send)
        self.radars.append(station)
        self._actors[_STATION, settings.name] = station
        self._plan((_STATION, settings.name))

    def add_receiver(self, receiver: Receiver) -> None:
        key = self._receivers[receiver] = _RECEIVER, hex(id(receiver))
        self._actors[key] = receiver
        for each, bench in self.benches.items():
            receiver.attach(each, bench, self.now)
        self._plan(key)

    def finish_receiving(self, receiver: Receiver, time: int) -> None:
        receiver.finish_at(time)
        self._plan(self._receivers[receiver])

    def remove_receiver(self, receiver: Receiver) -> None:
        self._actors.pop(self._receivers.pop(receiver), None)
        for id in self.benches:
            receiver.detach(id)

    def plan(self, task: Task) -> None:
        """One whose time has passed is done at once."""
        self.schedule = self._actors[_SCHEDULE, ""] = self.schedule or Schedule()
        self.schedule.add(task)
        self._plan((_SCHEDULE, ""))

    def cancel_events(self, id: str) -> None:
        if self.schedule:
            self.schedule.cancel_events(id)

    def close(self) -> None:
        """Its radars and its schedule refer back to it. Without them it is freed with no collector."""
        self._actors.clear()
        self.radars.clear()
        self.schedule = None

    def bench(self, id: str) -> Aircraft:
        """At the airspace's time. Call `replan` after changing it."""
        bench = self.benches[id]
        bench.run_until(self.now)
        return bench

    def replan(self, id: str) -> None:
        self._plan((_BENCH, id))

    def set_radar(self, id: str, radar: ScannerSettings | None) -> None:
        self.bench(id).set_radar(radar)
        self._restart_radar(id)

    def reset(self, id: str) -> None:
        """The radar starts again too, so that what follows a reset can be replayed."""
        self.bench(id).reset()
        self._restart_radar(id)

    @property
    def due(self) -> int:
        """Nothing happens by itself before this."""
        return self._heap[0][0] if self._heap else NEVER

    @property
    def has_tasks_due(self) -> bool:
        """Whether `run_until` has stopped short of an event, or an aircraft, of this very instant."""
        return self.schedule is not None and self.schedule.due <= self.now

    def steps_in(self, span: int) -> int:
        return sum(actor.steps_in(span) for actor in self._actors.values())

    def run_until(self, time: int, steps: int = NEVER) -> bool:
        """Works out what fell due. False if it stopped after so many steps, short of the time."""
        heap = self._heap
        while heap and heap[0][0] <= time:
            if steps <= 0:
                return False
            due, key = heappop(heap)
            if self._planned.get(key) != due:
                continue
            del self._planned[key]
            if (actor := self._actors.get(key)) and actor.due <= due:
                self.now = max(self.now, due)
                steps -= actor.step(min(time, self.schedule.due) if self.schedule else time)
                self.replan(key[1])
            self._plan(key)
        if time > self.now:
            self.now = time
        return True

    def _plan(self, key: Key) -> None:
        if (actor := self._actors.get(key)) and actor.due < self._planned.get(key, NEVER):
            self._planned[key] = actor.due
            heappush(self._heap, (actor.due, key))

    def _restart_radar(self, id: str) -> None:
        bench = self.benches[id]
        self._actors.pop((_RADAR, id), None)
        if bench.settings.radar:
            self._actors[_RADAR, id] = PeriodicRadar(bench.settings.radar, bench)
        self._plan((_RADAR, id))
        self.replan(id)
