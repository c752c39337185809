"""What a rule is, and how its samples for one aircraft become a finding.

Each time that a rule is checked it takes a sample: a value that the aircraft sent, and the value that it
should agree with. The rule's `Limit` says whether the sample failed. Failures that follow one another closely
make a `FailureRun`, and a run that meets the rule's `AlarmGuard` convicts the aircraft. Shorter runs are only
counted, because damage and gaps in reception cause them too.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import Any, Literal, NamedTuple

from xpdr.judges.inspection.state import ObservedState
from xpdr.wire.geodesy import turn_between

Severity = Literal["fault", "note"]
Measurement = tuple[Any, Any] | None
"""What the aircraft sent, and what it should agree with. If either is None, there is nothing to judge."""
CheckFunction = Callable[[ObservedState], Measurement]

MOST_EXAMPLES = 5
_MOST_POINTS = 160


def either(is_wrong: object, *, wrong: str, right: str) -> Measurement:
    """The sample of a rule that has no number to compare. The texts describe its two outcomes."""
    return wrong if is_wrong else right, right


class Trigger(StrEnum):
    """The events at which a rule can be checked, besides the arrival of a register."""

    ADDRESS = auto()
    """A DF11 or DF17. These have the address in clear, and CA."""
    STATUS = auto()
    """A reply or a plot that has a flight status."""
    ALTITUDE_CODE = auto()
    """A reply or a plot that has an altitude code, valid or not."""
    ALTITUDE = auto()
    SQUAWK = auto()
    ADSB_ALTITUDE = auto()
    POSITION = auto()
    """An airborne position that could be decoded."""
    DATA_REGISTER = auto()
    """Register 40, 50, 53 or 60, even if it holds only its own number. Each has its own tally."""
    ASKED = auto()
    """A reply for which the recording says which register was asked for. Each has its own tally."""
    LISTING = auto()
    """Register 17. The rule is checked once for each register that the aircraft has lately sent."""
    PLOT = auto()
    SILENCE = auto()
    """A minute with no frame from this aircraft, while others were heard."""


class Limit(NamedTuple):
    text: str
    is_broken: Callable[[Any, Any], bool]
    """Is given the value that was sent, and the one that it should agree with."""
    unit: str = ""


def within(most: float, unit: str) -> Limit:
    # The margin lets a difference of exactly the limit pass, whatever floats make of it.
    return Limit(f"{most:g} {unit}", lambda seen, expected: abs(seen - expected) > most + 1e-6, unit)


def within_degrees(most: float) -> Limit:
    return Limit(f"{most:g}°", lambda seen, expected: abs(turn_between(seen, expected)) > most, "°")


def at_least(least: float) -> Limit:
    return Limit(f"at least {least:g}", lambda seen, _: seen < least)


ANY = Limit("any", lambda seen, expected: seen != expected)
"""Any difference is a failure."""


class AlarmGuard(NamedTuple):
    """How many failures convict, and over how many seconds they must be spread."""

    samples: int
    seconds: float = 0
    gap: float = 30
    """A longer time between two failures ends their run."""
    in_a_row: bool = True
    """Whether a sample that passes ends the run too."""
    same_value: bool = False
    """Whether the failures must all have sent the same value."""
    share: float = 0
    """The least share that the failures must be of all the samples during the run."""
    otherwise: "AlarmGuard | None" = None
    """A second way to convict, for a fault that comes and goes."""

    def __str__(self) -> str:
        text = "once" if self.samples == 1 else f"{self.samples} {'in a row' if self.in_a_row else 'times'}"
        if self.share:
            text += f" and {self.share:.0%} of the samples"
        if self.seconds:
            text += f" over {self.seconds:g} s"
        if self.otherwise:
            text += f", or {self.otherwise}"
        return text


SUSTAINED = AlarmGuard(
    samples=5, seconds=10, otherwise=AlarmGuard(samples=20, seconds=30, gap=10, in_a_row=False, share=0.35)
)
THRICE = AlarmGuard(samples=3, gap=60, in_a_row=False)
ONCE = AlarmGuard(samples=1, in_a_row=False)


@dataclass(frozen=True, eq=False)
class Rule:
    name: str
    source: str
    """Where the fault is known from, or what requires the behaviour."""
    severity: Severity
    limit: Limit
    guard: AlarmGuard
    on: tuple[Trigger | int, ...]
    """When it is checked: at a `Trigger`, or when the register of that number comes. Each has a tally."""
    check: CheckFunction
    fields: str
    """The fields that it compares, each after its register if it has one, as in `50.roll altitude`.

    `50.` is a whole register. The placeholders of `says` may be used.
    """
    says: str
    """What is wrong. It may use `{bds}`, and the first failure's `{seen}`, `{expected}` and `{remark}`."""
    needs_time: bool = False
    """Whether the rule is left out when the frames have no times."""


class Point(NamedTuple):
    """One sample, as the chart of a finding shows it."""

    time: float
    seen: Any
    expected: Any
    failed: bool
    remark: str = ""


@dataclass(slots=True)
class FailureRun:
    """Failures that followed one another closely, with the samples between and after them."""

    first: Point
    last_time: float
    first_sample: int
    """The number of its first failure among all the samples of the tally."""
    convicts: bool = False
    count: int = 0
    examples: list[bytes] = field(default_factory=list)
    points: list[Point] = field(default_factory=list)
    _spacing: float = 0

    def add_failure(self, point: Point, frame: bytes) -> None:
        self.count += 1
        self.last_time = point.time
        if len(self.examples) < MOST_EXAMPLES and frame not in self.examples:
            self.examples.append(frame)
        self.add_to_chart(point)

    def add_to_chart(self, point: Point) -> None:
        """Memory is bounded: when there are too many points, half of them go. Failures are the last to go."""
        points = self.points
        if points and point.time - points[-1].time < self._spacing:
            starts_to_fail = point.failed and not points[-1].failed
            if not starts_to_fail:
                return
        points.append(point)
        if len(points) > _MOST_POINTS:
            self._spacing = 2 * (point.time - points[0].time) / _MOST_POINTS
            pairs = zip(points[::2], points[1::2], strict=False)
            self.points = [second if second.failed and not first.failed else first for first, second in pairs]

    def absorb(self, later: "FailureRun") -> None:
        self.count += later.count
        self.last_time = later.last_time
        self.examples = list(dict.fromkeys(self.examples + later.examples))[:MOST_EXAMPLES]
        for point in later.points:
            self.add_to_chart(point)


@dataclass(slots=True, eq=False)
class RuleTally:
    """The samples of one rule, for one aircraft and one trigger."""

    rule: Rule
    bds: int
    samples: int = 0
    failures: int = 0
    most_in_a_row: int = 0
    longest_failure: float = 0
    """The most seconds from the first to the last of failures in a row."""
    _first_time: float = 0
    _last_time: float = 0
    _in_a_row: int = 0
    _in_a_row_since: float = 0
    _run: FailureRun | None = None
    """The run that is going on."""
    _convicted: FailureRun | None = None
    """The earlier runs that convicted, joined into one."""

    def add(self, time: float, seen: Any, expected: Any, frame: bytes) -> None:
        if not self.samples:
            self._first_time = time
        self.samples += 1
        self._last_time = time
        # Most samples compare a value with itself, and no limit is broken by that.
        if seen is not expected and self.rule.limit.is_broken(seen, expected):
            self._fail(Point(time, seen, expected, failed=True), frame)
        elif self._run or self._convicted:
            self._pass(Point(time, seen, expected, failed=False))

    def add_point(self, point: Point, frame: bytes) -> None:
        """Adds a sample that the caller has judged itself."""
        if not self.samples:
            self._first_time = point.time
        self.samples += 1
        self._last_time = point.time
        if point.failed:
            self._fail(point, frame)
        else:
            self._pass(point)

    def _fail(self, point: Point, frame: bytes) -> None:
        guard, run = self.rule.guard, self._run
        if run:
            is_late = abs(point.time - run.last_time) > guard.gap
            if is_late or (guard.same_value and point.seen != run.first.seen):
                self._end_run()
        run = self._run = self._run or FailureRun(point, last_time=point.time, first_sample=self.samples)
        run.add_failure(point, frame)
        self.failures += 1
        if not self._in_a_row:
            self._in_a_row_since = point.time
        self._in_a_row += 1
        self.most_in_a_row = max(self.most_in_a_row, self._in_a_row)
        self.longest_failure = max(self.longest_failure, point.time - self._in_a_row_since)
        run.convicts = run.convicts or self._meets(guard, run)

    def _meets(self, guard: AlarmGuard, run: FailureRun) -> bool:
        if guard.in_a_row:
            count, start = self._in_a_row, self._in_a_row_since
        else:
            count, start = run.count, run.first.time
        needed = max(guard.samples, guard.share * (self.samples - run.first_sample))
        if count >= needed and run.last_time - start >= guard.seconds:
            return True
        return guard.otherwise is not None and self._meets(guard.otherwise, run)

    def _pass(self, point: Point) -> None:
        self._in_a_row = 0
        # A run goes on for as long as it could still convict in either of the guard's ways.
        guard = self.rule.guard.otherwise or self.rule.guard
        if self._run and (guard.in_a_row or point.time - self._run.last_time > guard.gap):
            self._end_run()
        if charted := self._run or self._convicted:
            charted.add_to_chart(point)

    def _end_run(self) -> None:
        run, self._run, self._in_a_row = self._run, None, 0
        if run and run.convicts:
            if self._convicted:
                self._convicted.absorb(run)
            else:
                self._convicted = run

    def verdict(self) -> FailureRun | None:
        """The failures that convict, if any do. This ends the current run, so ask after the last sample."""
        self._end_run()
        return self._convicted

    @property
    def has_enough_samples(self) -> bool:
        """Whether its samples could have convicted, had they all failed."""
        guard = self.rule.guard
        return self.samples >= guard.samples and abs(self._last_time - self._first_time) >= guard.seconds
