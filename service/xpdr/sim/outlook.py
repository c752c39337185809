"""When a field can next change with no request. This is what lets steady time be skipped."""

from collections.abc import Iterator

from xpdr.sim.generator import GeneratedLabel, Generator
from xpdr.unit.buses import Arrival
from xpdr.unit.registers import SAMPLE_PERIOD
from xpdr.unit.rules import Freshness
from xpdr.unit.transponder import TransponderState
from xpdr.wire.exact import NEVER


class Outlook:
    __slots__ = ("_flickers", "_generator", "_transponder")

    def __init__(self, transponder: TransponderState, generator: Generator) -> None:
        self._transponder, self._generator = transponder, generator
        self._flickers: bool | None = None

    def forget(self) -> None:
        """The generator or a rule has changed."""
        self._flickers = None

    @property
    def flickers(self) -> bool:
        """Whether a generated label keeps a field changing for ever."""
        if self._flickers is None:
            self._flickers = any(self._flickering())
        return self._flickers

    def steps_in(self, span: int, at_each_change: bool) -> int:
        changes = sum(2 * span // each.interval for each in self._flickering()) if self.flickers else 0
        return changes if at_each_change else min(changes, span // SAMPLE_PERIOD)

    def next_change(self, now: int) -> int:
        """An instant after `now` before which no field changes. NEVER if the input is steady."""
        soonest, gfm, sending = NEVER, self._transponder.gfm, self._generator.sending
        arrivals = gfm.buses.arrivals
        for freshness, ports in (
            gfm.ports(self._transponder.registers.parameters) if arrivals or sending else ()
        ):
            for port in ports:
                label, arrival = sending.get(port), arrivals.get(port)
                if arrival is None:  # an imperfect bus has lost every word so far
                    soonest = min(soonest, label.due) if label and not gfm.buses.is_off else soonest
                elif not (label and label.by_flight and label.sent(arrival)):  # those come often enough
                    soonest = min(soonest, self._next_change_of(label, arrival, freshness, now))
        return soonest

    def _next_change_of(
        self, label: GeneratedLabel | None, arrival: Arrival, freshness: Freshness, now: int
    ) -> int:
        expiry = arrival.time + freshness.max_age + 1
        fresh = now < expiry and not freshness.too_slow(arrival.gap)
        if label is None or label.due == NEVER:
            return expiry if fresh else NEVER
        if label.sent(arrival) and self._stays(fresh, label, freshness):
            return NEVER
        return min(label.due, expiry) if fresh else label.due

    def _flickering(self) -> Iterator[GeneratedLabel]:
        gfm, sending = self._transponder.gfm, self._generator.sending
        if not sending or gfm.buses.is_off:
            return
        for freshness, ports in gfm.ports(self._transponder.registers.parameters):
            for port in ports:
                if (label := sending.get(port)) and _flickers(label, freshness) and self._is_usable(label):
                    yield label

    def _stays(self, fresh: bool, label: GeneratedLabel, freshness: Freshness) -> bool:
        keeps_its_state = fresh != freshness.too_slow(label.interval) and not _flickers(label, freshness)
        return keeps_its_state or not self._is_usable(label)

    def _is_usable(self, label: GeneratedLabel) -> bool:
        return label.due != NEVER and self._transponder.gfm.rules.accepts(label.port.label.status(label.word))


def _flickers(label: GeneratedLabel, freshness: Freshness) -> bool:
    """Its words are neither all fresh until the next, nor all too slow."""
    shortest, longest = label.gaps
    if freshness.too_slow(shortest) and freshness.too_slow(longest):
        return False
    return longest > freshness.max_age + 1 or freshness.too_slow(longest)
