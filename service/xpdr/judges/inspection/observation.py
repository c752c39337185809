"""What one clock's frames have shown of one aircraft.

An observation outlives the aircraft's state, and comes back from another process when the work is shared.
So it is plain data, and its size does not grow with the recording.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from math import inf

from xpdr.formats.frame_logs.clock import RecordingClock
from xpdr.judges.inspection.tally import Rule, RuleTally, ThinnedPoints, Trigger


@dataclass(slots=True, eq=False)
class Observation:
    address: int
    clock: RecordingClock
    keeps_charts: bool = False
    """Whether the tallies keep their samples for a chart even if none fails."""
    frames: int = 0
    first: float = inf
    last: float = -inf
    """The times of its first and last frames."""
    flight_id: str | None = None
    doubted_replies: int = 0
    empty_replies: int = 0
    unknown_replies: int = 0
    replies_by_register: Counter[int] = field(default_factory=Counter)
    tallies_by_trigger: dict[tuple[Trigger | int, int], list[RuleTally]] = field(default_factory=dict)
    """By the trigger, and the register that the rules are about or 0."""

    def tallies_of(self, trigger: Trigger | int, bds: int, rules: Iterable[Rule]) -> list[RuleTally]:
        """Gets or creates them. An aircraft that comes back after a long silence goes on with the same."""
        if (trigger, bds) not in self.tallies_by_trigger:
            self.tallies_by_trigger[trigger, bds] = [
                RuleTally(rule, bds, ThinnedPoints() if self.keeps_charts else None) for rule in rules
            ]
        return self.tallies_by_trigger[trigger, bds]

    def tallies(self) -> Iterator[RuleTally]:
        """Those that have a sample, and whose rule the clock is good enough for."""
        for tallies in self.tallies_by_trigger.values():
            yield from (tally for tally in tallies if tally.samples and tally.rule.holds_on(self.clock))
