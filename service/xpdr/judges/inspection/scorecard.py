"""One aircraft's tallies, and the checking of its rules."""

from collections.abc import Iterator, Mapping, Sequence

from xpdr.judges.inspection.state import AircraftState
from xpdr.judges.inspection.tally import Rule, RuleTally
from xpdr.judges.inspection.triggers import Trigger

RulesByTrigger = Mapping[Trigger | int, Sequence[Rule]]

_NO_HEADER, _HEADER_PERIOD = (None, 0.0), 0.9


class Scorecard:
    def __init__(self, state: AircraftState, rules: RulesByTrigger) -> None:
        self.state = state
        self.frame = b""
        """The one in hand, which a failure keeps as an example."""
        self._rules = rules
        self._tallies: dict[tuple[Trigger | int, int], list[RuleTally]] = {}
        self._headers: dict[Trigger, tuple[object, float]] = {}

    def tallies(self) -> Iterator[RuleTally]:
        return (tally for tallies in self._tallies.values() for tally in tallies if tally.samples)

    def judge(self, trigger: Trigger | int, bds: int = 0) -> None:
        state, tallies = self.state, self._tallies.get((trigger, bds))
        if tallies is None:
            tallies = self._tallies[trigger, bds] = [
                RuleTally(rule, bds) for rule in self._rules.get(trigger, ())
            ]
        state.bds, now, frame = bds, state.now, self.frame
        for tally in tallies:
            seen, expected = tally.rule.check(state) or (None, None)
            if seen is not None and expected is not None:
                tally.add(now, seen, expected, frame)

    def judge_header(self, trigger: Trigger, value: object) -> None:
        """Most frames repeat the header of the one before. Once a second is enough for those."""
        last, time = self._headers.get(trigger, _NO_HEADER)
        if value != last or not 0 <= self.state.now - time < _HEADER_PERIOD:
            self._headers[trigger] = value, self.state.now
            self.judge(trigger)
