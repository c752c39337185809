"""Compares each field that came with all that a right unit could have sent in the time before."""

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from xpdr.judges.inspection.against.parts import ComparedField, FramePart
from xpdr.judges.inspection.against.reference import Reference
from xpdr.judges.inspection.against.sent import SentPart
from xpdr.judges.inspection.tally import ANY, THRICE, Point, Rule, RuleTally
from xpdr.judges.inspection.wording import value_text
from xpdr.wire.exact import SECOND, to_ns
from xpdr.wire.registers import DATA_REGISTERS

_GUARD = THRICE._replace(seconds=1, share=0.05)
"""A bus log may have lost a word here and there."""
_NO_DATA = "no data"
_NEAR = 2
"""Steps within which a field is surely the same one."""


class Alignment(NamedTuple):
    """How the frames' times map to the bus log's."""

    start: float
    """The first word's time on the frames' clock."""
    end: int
    doubt: int
    """How far the two may be apart, either way."""

    def on_bus(self, time: float) -> int:
        return to_ns(time - self.start)


class BusComparison:
    def __init__(self, reference: Reference, clock: Alignment, explains: bool = False) -> None:
        self.tallies: dict[tuple[int, str], RuleTally] = {}
        self.compared = self.outside = 0
        self._reference, self._clock, self._explains = reference, clock, explains
        self._waiting: deque[tuple[int, SentPart, FramePart, dict[ComparedField, str]]] = deque()
        """A reply waits until the bus has been played past the clocks' doubt."""

    def run(self, sent: Iterable[SentPart]) -> "BusComparison":
        for each in sent:
            time = self._clock.on_bus(each.time)
            if not self._reference.bench.now <= time <= self._clock.end:
                self.outside += 1
                continue
            self._settle(time)
            self._reference.run_until(time)
            if part := self._part_of(each, time):
                self._waiting.append((time, each, part, self._origins(each, part, time)))
        self._settle(self._clock.end + 2 * self._clock.doubt)
        return self

    def _contents(self, part: FramePart, time: int) -> list[int]:
        doubt = self._clock.doubt
        return self._reference.contents(part.number, time - part.interval - doubt, time + doubt)

    def _part_of(self, sent: SentPart, time: int) -> FramePart | None:
        """The bus helps to name a register that has too few fields to be told by itself."""
        parts = self._reference.parts
        named = None if sent.part is None else parts.get(sent.part)
        if sent.is_sure or (named and sent.bits in self._contents(named, time)):
            return named
        alike = [
            (part, held)
            for part in (parts[bds] for bds in DATA_REGISTERS if bds in parts)
            if (
                held := [
                    bits for bits in self._contents(part, time) if _has_same_fields(part, bits, sent.bits)
                ]
            )
        ]
        near = [part for part, held in alike if any(_is_near(part, bits, sent.bits) for bits in held)]
        if near and named not in near:
            return near[0]
        return alike[0][0] if sent.part is None and len(alike) == 1 else named

    def _origins(self, sent: SentPart, part: FramePart, time: int) -> dict[ComparedField, str]:
        """What the bus holds now for each field that may turn out wrong."""
        held = self._contents(part, time)
        if not self._explains or sent.bits in held:
            return {}
        return {item: _origin(item) for item in part.items if _is_wrong(item, sent.bits, held)}

    def _settle(self, until: int) -> None:
        reference, doubt = self._reference, self._clock.doubt
        while self._waiting and self._waiting[0][0] + doubt <= until:
            time, sent, part, origins = self._waiting.popleft()
            reference.run_until(min(time + doubt, self._clock.end))
            held, right = self._contents(part, time), reference.contents(part.number, time, time)[0]
            items = [item for item in part.items if reference.has_source(item, time - part.interval - doubt)]
            self.compared += bool(items)
            for item in items:
                self._compare(
                    part, item, sent, right, _is_wrong(item, sent.bits, held), origins.get(item, "")
                )

    def _compare(
        self, part: FramePart, item: ComparedField, sent: SentPart, right: int, is_wrong: bool, origin: str
    ) -> None:
        tally = self.tallies.get((part.number, item.name))
        if tally is None:
            tally = self.tallies[part.number, item.name] = RuleTally(_rule(part, item), max(part.number, 0))
        seen, expected = (
            _NO_DATA if (value := item.value(bits)) is None else value for bits in (sent.bits, right)
        )
        remark = ""
        if is_wrong:
            remark = (
                f"{origin} The right code is {item.field.code(right)} ({value_text(expected, item.unit)}), "
                f"and {item.field.code(sent.bits)} ({value_text(seen, item.unit)}) came."
            )
        tally.add_point(Point(sent.time, seen, expected, is_wrong, remark), sent.frame)


def _rule(part: FramePart, item: ComparedField) -> Rule:
    field, place = (f"{{bds}}.{item.name}", " in register {bds}") if part.number > 0 else (item.name, "")
    limit = ANY._replace(text=f"any code of the last {part.interval / SECOND:g} s", unit=item.unit)
    says = f"{item.name}{place} does not follow the bus. {{remark}}"
    return Rule(
        f"{item.name}_against_bus", "the bus log", "fault", limit, _GUARD, (), lambda _: None, field, says
    )


def _origin(item: ComparedField) -> str:
    state = item.state() if item.state else None
    if state is None or state.label is None:
        return "The bus gives another value."
    if state.detail:
        return f"On {state.bus}, {state.detail}."
    value = state.value if state.input is None else state.input
    return f"On {state.bus}, label {state.label} carries {value:.8g} {item.unit}".rstrip() + "."


def _is_wrong(item: ComparedField, bits: int, held: list[int]) -> bool:
    mask = item.field.mask
    return not any(item.accepts(bits & mask, right & mask) for right in held)


def _has_same_fields(part: FramePart, right: int, bits: int) -> bool:
    fields = [item.field for item in part.items if item.field.valid(right)]
    return (
        bool(fields)
        and all(field.valid(bits) for field in fields)
        and not bits & ~sum(f.mask for f in fields)
    )


def _is_near(part: FramePart, right: int, bits: int) -> bool:
    return all(abs(item.field.code(right) - item.field.code(bits)) <= _NEAR for item in part.items)
