"""Hears the aircraft of an airspace, and passes their frames on in order of time.

An aircraft works out its squitters only when it is brought up to date. So the receiver visits the aircraft in
turn, a few at each step, and one round of all is a *lap*. A frame that is older than the least recent visit
can have no other before it, and is passed on. The frames of a single aircraft are passed on at once.
"""

from collections import OrderedDict, defaultdict
from collections.abc import Callable, Collection
from itertools import islice
from operator import attrgetter

from xpdr.sim.aircraft import Aircraft
from xpdr.sim.flight.truth import ReceivedFrame, TruthRow
from xpdr.sim.link import AnyInterrogation
from xpdr.unit.squitters import SentFrame
from xpdr.wire.exact import NEVER, SECOND

_VISITS_IN_A_STEP = 8
_STEPS_IN_A_VISIT = 2
_SLOT = SECOND // 64
"""Frames wait in slots of this length, so that each is sorted only once."""
_IN_ORDER = attrgetter("time", "id")


TruthOf = Callable[[Aircraft, int, bytes, AnyInterrogation | None], TruthRow]
"""Takes the sender, the time, the frame and its interrogation."""


class Receiver:
    """Collects the squitters sent in (`start`, `end`], and the replies up to `end`.

    `lap` gives the time for one round of the aircraft. A longer lap is cheaper, and its frames come later.
    Between two advances `start` may be moved, so that the squitters before it are not worked out.
    """

    def __init__(
        self,
        deliver: Callable[[list[ReceivedFrame]], object],
        start: int,
        end: int = NEVER,
        *,
        lap: Callable[[Collection[Aircraft]], int] = lambda aircraft: 4 * SECOND,
        truth_of: TruthOf | None = None,
    ) -> None:
        self.start, self.end = start, end
        self.due = start
        self._deliver, self._lap, self._truth_of = deliver, lap, truth_of
        self._goal = end
        """By this time every frame up to it is to have been passed on."""
        self._complete_until = start
        self._visits: OrderedDict[Aircraft, int] = OrderedDict()
        """The time of each aircraft's last visit, the least recent first."""
        self._slots: defaultdict[int, list[ReceivedFrame]] = defaultdict(list)

    def attach(self, aircraft: Aircraft, now: int) -> None:
        self._visits[aircraft] = now
        aircraft.listeners.append(self)

    def detach(self, aircraft: Aircraft) -> None:
        if self._visits.pop(aircraft, None) is not None:
            aircraft.listeners.remove(self)

    def detach_all(self) -> None:
        for aircraft in list(self._visits):
            self.detach(aircraft)

    def follow_advance(self, goal: int) -> None:
        """A manual clock has been set to `goal`. Every frame will be passed on by the end of the advance."""
        self._goal = min(goal, self.end)
        if self._goal > self._complete_until:
            self.due = min(max(self.due, self.start), self._goal)

    def step(self, horizon: int) -> int:
        now, visits = self.due, self._visits
        visited = list(islice(visits, _VISITS_IN_A_STEP))
        for aircraft in visited:
            aircraft.transmit_until(now)
            visits[aircraft] = now
            visits.move_to_end(aircraft)
        oldest = next(iter(visits.values()), now)
        if oldest == now == self._goal:
            self._goal, self._complete_until = self.end if now < self.end else NEVER, now
            self._pass_on(before=NEVER)
        else:
            self._pass_on(before=oldest // _SLOT)
        pause = self._lap(visits.keys()) * _VISITS_IN_A_STEP // max(len(visits), _VISITS_IN_A_STEP)
        self.due = min(now + pause, self._goal)
        if self.due > self.end:
            self.due = NEVER
        return 1 + _STEPS_IN_A_VISIT * len(visited)

    def hear_squitters(self, aircraft: Aircraft, frames: list[SentFrame]) -> None:
        id, truth_of = aircraft.id, self._truth_of
        heard = [
            ReceivedFrame(time, id, frame, None, truth_of(aircraft, time, frame, None) if truth_of else None)
            for time, frame in frames
        ]
        if self._needs_no_sorting:
            self._deliver(heard)
        else:
            for each in heard:
                self._slots[each.time // _SLOT].append(each)

    def hear_reply(self, aircraft: Aircraft, reply: bytes, interrogation: AnyInterrogation) -> None:
        if (time := aircraft.now) > self.end:
            return
        truth = self._truth_of(aircraft, time, reply, interrogation) if self._truth_of else None
        heard = ReceivedFrame(time, aircraft.id, reply, interrogation, truth)
        if self._needs_no_sorting or time <= max(self._complete_until, self.start):
            self._pass_on(before=NEVER)  # No squitter can still come before this reply.
            self._deliver([heard])
        else:
            self._slots[time // _SLOT].append(heard)

    @property
    def _needs_no_sorting(self) -> bool:
        return len(self._visits) == 1 and not self._slots

    def _pass_on(self, before: int) -> None:
        frames: list[ReceivedFrame] = []
        for slot in sorted(self._slots):
            if slot >= before:
                break
            frames += sorted(self._slots.pop(slot), key=_IN_ORDER)
        if frames:
            self._deliver(frames)
