"""Plays a flight's cues through the generator."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING

from xpdr.schemas.events import FlightEvent
from xpdr.schemas.settings import ControlChanges
from xpdr.schemas.wiring.parameters import PARAMETERS
from xpdr.schemas.wiring.profile import Carrier, LabelPort, Side
from xpdr.sim import entries
from xpdr.sim.flight.cues import Cue
from xpdr.sim.flight.motion import TrueState
from xpdr.sim.generator import INTERVAL, GeneratedLabel, Generator, MovingLabel
from xpdr.wire.exact import NEVER, SECOND, Number

if TYPE_CHECKING:
    from xpdr.sim.aircraft import Aircraft

_FLAGS = [name for name, parameter in PARAMETERS.items() if parameter.flags]
_MOVING_INTERVAL = SECOND // 1000
"""So short that a squitter has the flight's own position, even where its velocity says otherwise.

Only the words that someone looks at are worked out.
"""


class FlightPlayer:
    """A label that someone else sets or stops stays theirs."""

    def __init__(self, side: Side, start: int, period: int | None) -> None:
        self.start = start
        self.period = period
        """After which its cues repeat, if they do."""
        self.cue_gap = SECOND if period else NEVER
        """About the time between two cues, if they never end."""
        self.state = TrueState()
        """By the flight's own time."""
        self.due = NEVER
        self.batches: deque[Iterator[Cue]] = deque()
        """The cues that are still to come, as they were handed over."""
        self.journals_cues = False
        """Whether the journal has its cues, in place of the words and controls that they set."""
        self._side = side
        self._next = Cue(0)
        self._words: dict[LabelPort, int | None] = {}
        """None for a label whose value moves."""

    def extend(self, cues: Iterable[Cue]) -> None:
        self.batches.append(iter(cues))
        if self.due == NEVER:
            self._take_next()

    def value_at(self, name: str, time: int) -> Number | None:
        """The true value, at a time of the bench's."""
        return self.state.value_at(name, time - self.start)

    def own_ports(self, generator: Generator) -> Iterator[LabelPort]:
        return (port for port in self._words if generator.is_flown(port))

    def play(self, bench: "Aircraft") -> int:
        """Plays the cues that are due, and returns how many there were."""
        played, state = 0, self.state
        while self.due <= bench.now:
            cue = self._next
            self._take_next()
            played += 1
            if cue.rates and not self.journals_cues:
                self.journal_cues(bench)
            state.take(cue)
            if self.journals_cues:
                values = self._values_now(cue, bench.now)
                bench.journal.add(bench.now, entries.cue, values, cue, self.due <= bench.now)
            if cue.controls:
                bench.set_controls(ControlChanges(**cue.controls))
            names = [name for name in {**cue.values, **cue.rates} if name in state.values]
            if None in cue.values.values():
                self._end(bench)
            if any(name in _FLAGS for name in names):  # they may share a discrete word
                names += (name for name in _FLAGS if name in state.values)
            steady = {name: state.values[name] for name in names if name not in state.ramps}
            self._send(bench, bench.profile.encode(steady, self._side))
            for name in names:
                if name in state.ramps:
                    self._move(bench, name)
        return played

    def journal_cues(self, bench: "Aircraft") -> None:
        """A replay needs them where words do not say all: when values move, or ADS-B takes a cue as one."""
        self.journals_cues = True
        bench.journal.add(bench.now, entries.event, FlightEvent, {"flying": True})
        if self.state.values:
            bench.journal.add(bench.now, entries.cue, dict(self.state.values), Cue(0), False)

    def _values_now(self, cue: Cue, now: int) -> Mapping[str, Number | None]:
        """Those of a cue that is played late have moved on since its time."""
        if self.start + cue.time == now:
            return cue.values
        moving = (name for name in cue.rates if name in self.state.values)
        return {**cue.values, **{name: self.value_at(name, now) for name in moving}}

    def _move(self, bench: "Aircraft", name: str) -> None:
        for carrier in bench.profile.carriers((name,), self._side)[:1]:
            value, rate, since = self.state.ramps[name]
            step = carrier.step.numerator / carrier.step.denominator
            for port in carrier.ports:
                if port not in self._words or bench.generator.is_flown(port):
                    word_at = _words_along(
                        carrier, port, value / step, rate / step / SECOND, self.start + since
                    )
                    self._words[port] = None
                    bench.start_label(
                        MovingLabel(port, word_at(bench.now), _MOVING_INTERVAL, True, word_at=word_at)
                    )

    def _send(self, bench: "Aircraft", words: dict[LabelPort, int]) -> None:
        for port, word in words.items():
            if port not in self._words or (word != self._words[port] and bench.generator.is_flown(port)):
                self._words[port] = word
                bench.start_label(GeneratedLabel(port, word, INTERVAL, True))

    def _end(self, bench: "Aircraft") -> None:
        """A label's last word says "no computed data", so that its field empties at this very instant."""
        values, ramps = self.state.values, self.state.ramps
        words = bench.profile.encode(values, self._side)
        self._send(bench, bench.profile.encode({n: values[n] for n in values if n not in ramps}, self._side))
        for port in [port for port in self.own_ports(bench.generator) if port not in words]:
            del self._words[port]
            bench.generate(port, port.encode(0, "no_computed_data"))
            bench.stop(port.bus, port.label.number)

    def _take_next(self) -> None:
        self.due = NEVER
        while self.batches:
            if cue := next(self.batches[0], None):
                self._next, self.due = cue, self.start + cue.time
                return
            self.batches.popleft()


def _words_along(
    carrier: Carrier, port: LabelPort, steps: float, per_nanosecond: float, since: int
) -> Callable[[int], int]:
    """Gives a port's word at any time, for a value that moves on a straight line."""
    write, (shift, mask) = port.write, carrier.part_in(port)
    return lambda time: write(round(steps + per_nanosecond * (time - since)) >> shift & mask)
