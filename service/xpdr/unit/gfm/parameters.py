"""From the words of a carrier to a parameter's value, or to the reason that there is none."""

from fractions import Fraction
from typing import NamedTuple

from xpdr.schemas.types import Reason
from xpdr.schemas.wiring.profile import Carrier, Port
from xpdr.unit.gfm.buses import Arrival
from xpdr.unit.gfm.rules import Freshness, Rules
from xpdr.wire.exact import NEVER


class Reading(NamedTuple):
    reason: Reason
    carrier: Carrier | None = None
    port: Port | None = None
    """The label that decided it: the one in use, or the one at fault."""
    steps: int | None = None
    """What the last words hold, in the carrier's steps, even if they are no longer fresh."""
    until: int = NEVER
    """The last instant that it holds, if no word comes."""
    code: int = 0
    """Its bits in the field, if it was read for one."""

    @property
    def valid(self) -> bool:
        return self.reason == "ok" or self.reason == "limited"

    @property
    def value(self) -> Fraction | None:
        """In the parameter's unit, unrounded."""
        if self.carrier is None or self.steps is None or not self.valid:
            return None
        over, under = self.carrier.step.as_integer_ratio()
        return Fraction(self.steps * over, under)

    @property
    def quick_value(self) -> Fraction | int | None:
        """An int if the carrier's step is whole, since a Fraction is slow to make."""
        if self.carrier and self.steps is not None and self.valid and self.carrier.step.denominator == 1:
            return self.steps * self.carrier.step.numerator
        return self.value


NO_DATA = Reading("no_data")


def bounded(reading: Reading, most: int) -> Reading:
    if not reading.valid or reading.carrier is None or reading.steps is None:
        return reading
    over, under = reading.carrier.step.as_integer_ratio()
    return reading._replace(reason="out_of_range") if abs(reading.steps) * over > most * under else reading


def read(
    carrier: Carrier, arrivals: dict[Port, Arrival], freshness: Freshness, rules: Rules, now: int
) -> Reading:
    if len(carrier.ports) == 1:  # the usual case, a good word of one label, has a short way
        if (last := arrivals.get(port := carrier.ports[0])) is None:
            return NO_DATA
        until, held = last.time + freshness.max_age, carrier.steps((last.word,))
        is_good = (
            now <= until and port.label.status(last.word) == "normal" and not freshness.too_slow(last.gap)
        )
        if is_good and not isinstance(held, str):
            return Reading("ok", carrier, port, held, until)
    heard = [(port, arrivals[port]) for port in carrier.ports if port in arrivals]
    if not heard:
        return NO_DATA
    if len(heard) < len(carrier.ports):
        return Reading("no_data", carrier, next(port for port in carrier.ports if port not in arrivals))
    held = carrier.steps([arrival.word for _, arrival in heard])
    steps = None if isinstance(held, str) else held

    until = NEVER
    for port, arrival in heard:
        until = min(until, arrival.time + freshness.max_age)
        if now > until:
            return Reading("stale", carrier, port, steps)
    for port, arrival in heard:
        status = port.label.status(arrival.word)
        if not rules.accepts(status) and status != "normal":
            return Reading(status, carrier, port, None, until)
    for port, arrival in heard:
        if held != "bad_digit" and freshness.too_slow(arrival.gap):
            return Reading("too_slow", carrier, port, steps, until)
    return Reading(held if isinstance(held, str) else "ok", carrier, heard[0][0], steps, until)
