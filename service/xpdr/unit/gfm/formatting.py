"""From a parameter's value to a field's code: rounding and limits."""

from functools import lru_cache

from xpdr.schemas.types import Reason
from xpdr.schemas.wiring.profile import Carrier
from xpdr.unit.gfm.parameters import Reading
from xpdr.unit.gfm.rules import Rules, wrap
from xpdr.wire.fields import Field


def format_reading(field: Field, reading: Reading, rules: Rules) -> Reading:
    """The reading with its code. The field's limits may change its reason."""
    reason, carrier, port, steps, until, _ = reading
    if carrier is None or steps is None:
        return reading
    fit, code = _code(field, carrier, steps, rules)
    if reason == "ok":
        return Reading(fit, carrier, port, steps, until, code)
    return Reading(reason, carrier, port, steps, until, rules.expire(code))


def _code(field: Field, carrier: Carrier, carried: int, rules: Rules) -> tuple[Reason, int]:
    if field.flags:
        weights = (weight for _, weight in reversed(field.flags))
        return "ok", sum(1 << bit for bit, weight in enumerate(weights) if carried & weight)
    gain, offset, divisor = _scale(field, carrier)
    steps = rules.round(carried * gain - offset, divisor)
    if field.wraps:
        return "ok", rules.pack(field, wrap(field, steps))
    if not rules.in_range(field, steps):
        return "out_of_range", 0
    held = rules.limit(field, steps)
    return "ok" if held == steps else "limited", rules.pack(field, held)


@lru_cache(maxsize=4096)
def _scale(field: Field, carrier: Carrier) -> tuple[int, int, int]:
    """Integers such that the field's steps are (the carrier's steps × gain − offset) / divisor."""
    gain = carrier.step / field.step
    offset = field.offset / field.step
    return (
        gain.numerator * offset.denominator,
        offset.numerator * gain.denominator,
        gain.denominator * offset.denominator,
    )
