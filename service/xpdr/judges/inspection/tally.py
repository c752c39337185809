"""What a rule is, and the guard against false alarms that keeps its score for one aircraft."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from xpdr.judges.inspection.state import AircraftState
from xpdr.judges.inspection.triggers import Trigger
from xpdr.wire.geodesy import turn_between

Severity = Literal["fault", "note"]
Measurement = tuple[Any, Any] | None
"""What the aircraft sent, and what it should agree with. With None for either there is nothing to judge."""

MOST_EXAMPLES = 5
_MOST_POINTS = 160


class Limit(NamedTuple):
    text: str
    is_broken: Callable[[Any, Any], bool]
    unit: str = ""


def apart(most: float, unit: str) -> Limit:
    # A difference of exactly the limit passes, whatever floats make of it.
    return Limit(f"{most:g} {unit}", lambda seen, expected: abs(seen - expected) > most + 1e-6, unit)


def turned(most: float) -> Limit:
    return Limit(f"{most:g}°", lambda seen, expected: abs(turn_between(seen, expected)) > most, "°")


def at_least(least: float, unit: str = "") -> Limit:
    return Limit(f"at least {least:g} {unit}".strip(), lambda seen, _: seen < least, unit)


ANY = Limit("any", lambda seen, expected: seen != expected)


class AlarmGuard(NamedTuple):
    """How many failures convict, and over how long."""

    samples: int
    seconds: float = 0
    gap: float = 30
    """A longer time between two failures ends their run."""
    in_a_row: bool = True
    same: bool = False
    """Whether they must all have sent the same value."""
    share: float = 0
    """The least share that they must be of the samples from the first of them to the last."""
    otherwise: "AlarmGuard | None" = None
    """What convicts too, for a fault that comes and goes."""

    def __str__(self) -> str:
        count = "once" if self.samples == 1 else f"{self.samples} {'in a row' if self.in_a_row else 'times'}"
        share, seconds = f" and {self.share:.0%} of the samples", f" over {self.seconds:g} s"
        otherwise = f", or {self.otherwise}"
        return (
            count + share * bool(self.share) + seconds * bool(self.seconds) + otherwise * bool(self.otherwise)
        )


HELD = AlarmGuard(5, 10, otherwise=AlarmGuard(20, 30, gap=10, in_a_row=False, share=0.35))
THRICE = AlarmGuard(3, gap=60, in_a_row=False)
ONCE = AlarmGuard(1, in_a_row=False)


@dataclass(frozen=True, eq=False)
class Rule:
    name: str
    source: str
    severity: Severity
    limit: Limit
    guard: AlarmGuard
    on: tuple[Trigger | int, ...]
    """The triggers at which it is checked: a register's number, or a `Trigger`. Each has its own tally."""
    check: Callable[[AircraftState], Measurement]
    fields: str
    """Apart by spaces, each after its register if it has one: `50.roll altitude`. Filled in as `says`."""
    says: str
    """What is wrong, with `{bds}` and the first failure's `{seen}`, `{expected}` and `{remark}`."""
    needs_time: bool = False
    """Whether the order of the frames is not enough."""


class Point(NamedTuple):
    time: float
    seen: Any
    expected: Any
    failed: bool
    remark: str = ""


@dataclass(slots=True)
class FailureRun:
    """Failures, with the samples around them. The points are thinned out, so that memory is bounded."""

    first: Point
    last: float
    first_sample: int
    convicts: bool = False
    count: int = 0
    examples: list[bytes] = field(default_factory=list)
    points: list[Point] = field(default_factory=list)
    _spacing: float = 0

    def plot(self, point: Point) -> None:
        points = self.points
        if points and point.time - points[-1].time < self._spacing and point.failed <= points[-1].failed:
            return
        points.append(point)
        if len(points) > _MOST_POINTS:
            self._spacing = 2 * (point.time - points[0].time) / _MOST_POINTS
            pairs = zip(points[::2], points[1::2], strict=False)
            self.points = [other if other.failed > one.failed else one for one, other in pairs]

    def add(self, point: Point, frame: bytes) -> None:
        self.count += 1
        self.last = point.time
        if len(self.examples) < MOST_EXAMPLES and frame not in self.examples:
            self.examples.append(frame)
        self.plot(point)

    def absorb(self, later: "FailureRun") -> None:
        self.count += later.count
        self.last = later.last
        self.examples = list(dict.fromkeys(self.examples + later.examples))[:MOST_EXAMPLES]
        for point in later.points:
            self.plot(point)


class RuleTally:
    __slots__ = (
        "_convicted",
        "_end",
        "_is_broken",
        "_run",
        "_start",
        "_streak",
        "_streak_start",
        "bds",
        "failures",
        "longest",
        "most_in_a_row",
        "rule",
        "samples",
    )

    def __init__(self, rule: Rule, bds: int) -> None:
        self.rule, self.bds = rule, bds
        self.samples = self.failures = self.most_in_a_row = self._streak = 0
        self.longest = self._start = self._end = self._streak_start = 0.0
        self._is_broken = rule.limit.is_broken
        self._run: FailureRun | None = None
        """The failures that may yet convict."""
        self._convicted: FailureRun | None = None

    def add(self, time: float, seen: Any, expected: Any, frame: bytes) -> None:
        if not self.samples:
            self._start = time
        self.samples += 1
        self._end = time
        if seen is not expected and self._is_broken(seen, expected):
            self._fail(Point(time, seen, expected, True), frame)
        elif self._run or self._convicted:
            self._pass(Point(time, seen, expected, False))

    def add_point(self, point: Point, frame: bytes) -> None:
        """A sample that has been judged already."""
        if not self.samples:
            self._start = point.time
        self.samples += 1
        self._end = point.time
        if point.failed:
            self._fail(point, frame)
        else:
            self._pass(point)

    def _fail(self, point: Point, frame: bytes) -> None:
        guard, run = self.rule.guard, self._run
        if run and (abs(point.time - run.last) > guard.gap or (guard.same and point.seen != run.first.seen)):
            self._end_run()
        run = self._run = self._run or FailureRun(point, point.time, self.samples)
        run.add(point, frame)
        self.failures += 1
        if not self._streak:
            self._streak_start = point.time
        self._streak += 1
        self.most_in_a_row = max(self.most_in_a_row, self._streak)
        self.longest = max(self.longest, point.time - self._streak_start)
        run.convicts = run.convicts or self._meets(guard, run)

    def _meets(self, guard: AlarmGuard, run: FailureRun) -> bool:
        count, start = (self._streak, self._streak_start) if guard.in_a_row else (run.count, run.first.time)
        least = max(guard.samples, guard.share * (self.samples - run.first_sample))
        if count >= least and run.last - start >= guard.seconds:
            return True
        return guard.otherwise is not None and self._meets(guard.otherwise, run)

    def _pass(self, point: Point) -> None:
        self._streak = 0
        guard = self.rule.guard.otherwise or self.rule.guard
        if self._run and (guard.in_a_row or point.time - self._run.last > guard.gap):
            self._end_run()
        if evidence := self._run or self._convicted:
            evidence.plot(point)

    def _end_run(self) -> None:
        run, self._run, self._streak = self._run, None, 0
        if run and run.convicts:
            if self._convicted:
                self._convicted.absorb(run)
            else:
                self._convicted = run

    def verdict(self) -> FailureRun | None:
        """The failures that convict. Ask once the recording has ended."""
        self._end_run()
        return self._convicted

    @property
    def had_enough(self) -> bool:
        """Whether its samples could have convicted, had they all failed."""
        guard = self.rule.guard
        return self.samples >= guard.samples and abs(self._end - self._start) >= guard.seconds
