"""Compares each field that the aircraft sent with everything that a reference could have sent.

There can be several references, one for each way in which right units read the same bus.

A register may be as old as its update interval, and the two recorders' clocks agree only within a tolerance.
So a field is right if a reference held its code at any instant of this window:

    from (the reply's time - the update interval - the tolerance) to (the reply's time + the tolerance)

The window ends after the reply, so each reply waits in a queue until the bus has been played that far.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from xpdr.judges.inspection.against.reference import (
    ComparedField,
    ComparedPart,
    ReferenceTransponder,
    SentPart,
)
from xpdr.judges.inspection.tally import ANY, THRICE, Point, Rule, RuleTally
from xpdr.judges.inspection.wording import value_text
from xpdr.wire.exact import SECOND, to_ns
from xpdr.wire.registers import DATA_REGISTERS

_GUARD = THRICE._replace(seconds=1, share=0.05)
"""A bus log may have lost a word here and there, so a few differences are no fault."""
_NEAR_STEPS = 2
"""A reply whose every field is within so many steps of one of the reference's registers is that register."""


class ClockAlignment(NamedTuple):
    """How the frames' times map to the bus log's."""

    start: float
    """The time of the log's first word, in seconds on the frames' clock."""
    duration: int
    """Of the log, in nanoseconds."""
    tolerance: int
    """By how many nanoseconds the clocks may still differ, either way."""
    lead: int = 0
    """By how many more the replies may seem to be ahead of the bus."""

    @property
    def ahead(self) -> int:
        """How long after a reply's time the bus may still have caused it."""
        return self.tolerance + self.lead

    def log_time(self, frame_time: float) -> int:
        return to_ns(frame_time - self.start)


class _QueuedPart(NamedTuple):
    time: int
    sent: SentPart
    part: ComparedPart
    bus_contents: dict[ComparedField, str]
    """For each field that may prove wrong, a sentence on what the bus held at the time of the reply."""


class BusComparison:
    def __init__(
        self,
        references: Sequence[ReferenceTransponder],
        clock: ClockAlignment,
        *,
        describes_bus: bool = False,
    ) -> None:
        """A difference is told in the first reference's codes, and with `describes_bus` in its labels too.

        That is slow, so only a comparison that is to be reported does it.
        """
        self.compared = 0
        self.outside = 0
        """The parts that were sent before or after the log."""
        self._references, self._clock, self._describes_bus = references, clock, describes_bus
        self._reference = references[0]
        self._tallies: dict[tuple[int, str], RuleTally] = {}
        self._queue: deque[_QueuedPart] = deque()

    @property
    def tallies(self) -> list[RuleTally]:
        """One for each field that was compared."""
        return list(self._tallies.values())

    @property
    def differences(self) -> int:
        return sum(tally.failures for tally in self.tallies)

    @property
    def has_fault(self) -> bool:
        return any(tally.verdict() for tally in self.tallies)

    def run(self, sent_parts: Iterable[SentPart]) -> None:
        """The parts must be in order of time."""
        for sent in sent_parts:
            time = self._clock.log_time(sent.time)
            if not 0 <= time <= self._clock.duration:
                self.outside += 1
                continue
            while self._queue and self._queue[0].time + self._clock.ahead <= time:
                self._judge(self._queue.popleft())
            self._run_until(time)
            if part := self._identify(sent, time):
                self._queue.append(_QueuedPart(time, sent, part, self._bus_contents(sent, part, time)))
        while self._queue:
            self._judge(self._queue.popleft())

    def _run_until(self, time: int) -> None:
        for reference in self._references:
            reference.run_until(time)

    def _window(self, part: ComparedPart, time: int) -> tuple[int, int]:
        return time - part.interval - self._clock.tolerance, time + self._clock.ahead

    def _possible_bits(self, part: ComparedPart, time: int) -> list[int]:
        window = self._window(part, time)
        return [bits for reference in self._references for bits in reference.contents(part, *window)]

    def _identify(self, sent: SentPart, time: int) -> ComparedPart | None:
        """Which part it is. A register with few valid fields can be misnamed or unnamed, so the bus helps."""
        parts = self._reference.parts
        inferred = None if sent.part is None else parts.get(sent.part)
        if sent.is_certain or (inferred and sent.bits in self._possible_bits(inferred, time)):
            return inferred
        with_same_fields, with_near_codes = [], []
        for part in (parts[bds] for bds in DATA_REGISTERS if bds in parts):
            alike = [bits for bits in self._possible_bits(part, time) if _same_fields(part, bits, sent.bits)]
            if alike:
                with_same_fields.append(part)
            if any(_near_codes(part, bits, sent.bits) for bits in alike):
                with_near_codes.append(part)
        if with_near_codes and inferred not in with_near_codes:
            return with_near_codes[0]
        if sent.part is None and len(with_same_fields) == 1:
            return with_same_fields[0]
        return inferred

    def _bus_contents(self, sent: SentPart, part: ComparedPart, time: int) -> dict[ComparedField, str]:
        """This is done as the reply is queued. By the time that it is judged, the bus has moved on."""
        if not self._describes_bus:
            return {}
        possible = self._possible_bits(part, time)
        if sent.bits in possible:
            return {}
        return {field: _describe_bus(field) for field in part.fields if _differs(field, sent.bits, possible)}

    def _judge(self, queued: _QueuedPart) -> None:
        time, sent, part, bus_contents = queued
        window_start, window_end = self._window(part, time)
        self._run_until(min(window_end, self._clock.duration))
        fields = [field for field in part.fields if self._reference.has_source(field, window_start)]
        if not fields:
            return
        self.compared += 1
        possible = self._possible_bits(part, time)
        right_bits = self._reference.contents(part, time, time)[0]
        for field in fields:
            seen, expected = _value(field, sent.bits), _value(field, right_bits)
            differs, remark = _differs(field, sent.bits, possible), ""
            if differs:
                remark = (
                    f"{bus_contents.get(field, '')} "
                    f"The right code is {field.field.code(right_bits)} ({value_text(expected, field.unit)}), "
                    f"and {field.field.code(sent.bits)} ({value_text(seen, field.unit)}) came."
                )
            self._tally(part, field).add_point(Point(sent.time, seen, expected, differs, remark), sent.frame)

    def _tally(self, part: ComparedPart, field: ComparedField) -> RuleTally:
        key = part.number, field.name
        if key not in self._tallies:
            self._tallies[key] = _new_tally(part, field)
        return self._tallies[key]


def _new_tally(part: ComparedPart, field: ComparedField) -> RuleTally:
    is_register = part.number > 0
    place = " in register {bds}" if is_register else ""
    rule = Rule(
        name=f"{field.name}_against_bus",
        source="the bus log",
        severity="fault",
        limit=ANY._replace(text=f"any code of the last {part.interval / SECOND:g} s", unit=field.unit),
        guard=_GUARD,
        # The comparison judges the samples itself, so the rule has no trigger and no check.
        on=(),
        check=lambda _: None,
        fields=f"{{bds}}.{field.name}" if is_register else field.name,
        says=f"{field.name}{place} does not follow the bus. {{remark}}",
    )
    return RuleTally(rule, part.number if is_register else 0)


def _value(field: ComparedField, bits: int) -> float | str:
    value = field.decode(bits)
    return "no data" if value is None else value


def _describe_bus(field: ComparedField) -> str:
    state = field.state() if field.state else None
    if state is None or state.label is None:
        return "The bus gives another value."
    if state.detail:
        return f"On {state.bus}, {state.detail}."
    value = state.value if state.input is None else state.input
    return f"On {state.bus}, label {state.label} carries {value:.8g} {field.unit}".rstrip() + "."


def _differs(field: ComparedField, sent_bits: int, possible: list[int]) -> bool:
    mask = field.field.mask
    return not any(field.accepts(sent_bits & mask, bits & mask) for bits in possible)


def _same_fields(part: ComparedPart, right_bits: int, sent_bits: int) -> bool:
    """Whether the reply has exactly the fields that are valid in the reference, and no other bit set."""
    valid = [each.field for each in part.fields if each.field.valid(right_bits)]
    other_bits = sent_bits & ~sum(field.mask for field in valid)
    return bool(valid) and all(field.valid(sent_bits) for field in valid) and not other_bits


def _near_codes(part: ComparedPart, right_bits: int, sent_bits: int) -> bool:
    return all(
        abs(each.field.code(right_bits) - each.field.code(sent_bits)) <= _NEAR_STEPS for each in part.fields
    )
