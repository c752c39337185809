"""Hears every aircraft of an airspace, and passes their frames on in the order of time.

A bench works out its squitters only as its own time passes. So the receiver goes round the benches, a few
at a step, and passes on what is older than the visit longest ago.
"""

from collections import OrderedDict, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter
from typing import Any

from xpdr.sim.aircraft import Aircraft
from xpdr.unit.squitters import SentFrame
from xpdr.wire.exact import NEVER, SECOND
from xpdr.wire.mode_ac import ModeACInterrogation

Asked = bytes | ModeACInterrogation | None
"""The interrogation that a frame answers. None for a squitter."""
Sent = tuple[int, str, bytes, Any]
"""A time, a transponder's id, its frame, and what was `Asked` or what `describe` gave."""
Describe = Callable[[Aircraft, int, bytes, Asked], Any]
"""It is called while the bench still has the state that the frame came from."""

_BENCHES_IN_A_STEP = 8
_COST_OF_A_BENCH = 2
_SLOT_BITS = 24
"""Frames wait in slots of 17 ms, so that none is sorted twice."""
_IN_ORDER = itemgetter(0, 1)


class Receiver:
    def __init__(
        self,
        deliver: Callable[[list[Sent]], object],
        start: int,
        end: int = NEVER,
        *,
        lap: Callable[[int], int] = lambda benches: 4 * SECOND,
        describe: Describe | None = None,
    ) -> None:
        """`lap` gives the time for one round of so many benches. The longer, the cheaper and the later."""
        self.start, self.end = start, end
        """It hears the squitters after the one, up to and with the other."""
        self.due = start
        self._deliver, self._lap, self._describe = deliver, lap, describe
        self._goal = end
        self._passed_on = start
        self._antennas: OrderedDict[str, _Antenna] = OrderedDict()
        """The one visited longest ago is first."""
        self._slots: defaultdict[int, list[Sent]] = defaultdict(list)

    def attach(self, id: str, bench: Aircraft, now: int) -> None:
        antenna = self._antennas[id] = _Antenna(self, id, bench, now)
        bench.listeners.append(antenna)
        bench.reply_listeners.append(antenna.hear_reply)

    def detach(self, id: str) -> None:
        antenna = self._antennas.pop(id)
        antenna.bench.listeners.remove(antenna)
        antenna.bench.reply_listeners.remove(antenna.hear_reply)

    def finish_at(self, time: int) -> None:
        """When the airspace has reached that time, all up to it will have been passed on."""
        self._goal, self.due = time, min(max(self.due, self.start), time)

    def steps_in(self, span: int) -> int:
        return 0

    def step(self, horizon: int) -> int:
        now, antennas = self.due, self._antennas
        visited = list(islice(antennas.values(), _BENCHES_IN_A_STEP))
        for antenna in visited:
            antenna.bench.transmit_until(now)
            antenna.visited = now
            antennas.move_to_end(antenna.id)
        oldest = next(iter(antennas.values())).visited if antennas else now
        if oldest == now == self._goal:
            self._goal, self._passed_on = NEVER, now
            self._pass_on(before=NEVER)
        else:
            self._pass_on(before=oldest >> _SLOT_BITS)
        count = max(len(antennas), _BENCHES_IN_A_STEP)
        self.due = min(now + self._lap(count) * _BENCHES_IN_A_STEP // count, self._goal)
        if self.due > self.end:
            self.due = NEVER
        return 1 + _COST_OF_A_BENCH * len(visited)

    def take_squitters(self, id: str, bench: Aircraft, frames: list[SentFrame]) -> None:
        slots, describe = self._slots, self._describe
        for time, frame in frames:
            slots[time >> _SLOT_BITS].append(
                (time, id, frame, describe and describe(bench, time, frame, None))
            )

    def take_reply(self, id: str, bench: Aircraft, frame: bytes, asked: Asked) -> None:
        time = bench.now
        if time > self.end:
            return
        sent = time, id, frame, self._describe(bench, time, frame, asked) if self._describe else asked
        if time <= self._passed_on or time <= self.start:  # no squitter is still to come before it
            self._pass_on(before=NEVER)
            self._deliver([sent])
        else:
            self._slots[time >> _SLOT_BITS].append(sent)

    def _pass_on(self, before: int) -> None:
        frames: list[Sent] = []
        for slot in sorted(self._slots):
            if slot >= before:
                break
            frames += sorted(self._slots.pop(slot), key=_IN_ORDER)
        if frames:
            self._deliver(frames)


@dataclass(slots=True, eq=False)
class _Antenna:
    """A listener of one bench's."""

    receiver: Receiver
    id: str
    bench: Aircraft
    visited: int

    @property
    def start(self) -> int:
        return self.receiver.start

    @property
    def end(self) -> int:
        return self.receiver.end

    def hear(self, frames: list[SentFrame]) -> None:
        self.receiver.take_squitters(self.id, self.bench, frames)

    def hear_reply(self, frame: bytes, asked: Asked) -> None:
        self.receiver.take_reply(self.id, self.bench, frame, asked)
