"""A field of a 56-bit register. Bits count from 1, the first sent and the most significant."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from xpdr.wire.codes import (
    decode_altitude,
    decode_flight_id,
    decode_squawk,
    encode_altitude,
    encode_flight_id,
    encode_squawk,
)
from xpdr.wire.exact import nearest, plain


def mask(*bits: int) -> int:
    return sum(1 << 56 - bit for bit in bits)


def bits_of(mb: int, first: int, last: int) -> int:
    return mb >> 56 - last & (1 << last - first + 1) - 1


@dataclass(frozen=True, eq=False)
class Field:
    name: str
    bits: tuple[int, int]
    """First and last, the sign included and the status bit not."""
    status_bit: int | None = None
    unit: str = ""
    step: Fraction = Fraction(1)
    offset: int = 0
    signed: bool = False
    wraps: bool = False
    limited: bool = True
    """A value beyond the range takes the field's limit. Otherwise it makes the field invalid."""
    flags: tuple[tuple[str, int], ...] = ()
    """For a field of single bits: the name of each, and its weight in the field's value."""
    meanings: tuple[str, ...] = ()
    """What each code says, where the bits together are one choice."""
    fed_as: tuple[str, ...] = ()
    """The parameters that fill it, best first, where that is not its own name."""

    @cached_property
    def width(self) -> int:
        return self.bits[1] - self.bits[0] + 1

    @cached_property
    def span(self) -> tuple[int, int]:
        """The least and the most steps that it holds."""
        size = 1 << self.width
        return (-size // 2, size // 2 - 1) if self.signed else (0, size - 1)

    @cached_property
    def status_mask(self) -> int:
        return mask(self.status_bit) if self.status_bit else 0

    @cached_property
    def mask(self) -> int:
        """All its bits, the status bit included."""
        return self.place((1 << self.width) - 1)

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        return self.fed_as or (self.name,)

    def place(self, code: int, valid: bool = True) -> int:
        return code << 56 - self.bits[1] | (self.status_mask if valid else 0)

    def code(self, mb: int) -> int:
        return bits_of(mb, *self.bits)

    def valid(self, mb: int) -> bool:
        return mb & self.status_mask == self.status_mask

    def value_of(self, code: int) -> Fraction:
        """What a code stands for. Heading and track run from 0 to 360."""
        if self.flags:
            weights = [weight for _, weight in reversed(self.flags)]
            return Fraction(1 + sum(weight for bit, weight in enumerate(weights) if code >> bit & 1))
        if code > self.span[1] and not self.wraps:
            code -= 1 << self.width
        return self.offset + code * self.step

    def value(self, mb: int) -> Fraction | None:
        return self.value_of(self.code(mb)) if self.valid(mb) else None


Exact = int | Fraction
Decoded = int | float | str | None


class SquitterField(Field):
    """A code as it is. With a status bit it can say that it has no data."""

    coding = "plain"
    """Its kind, as the API names it."""

    def encode(self, value: Any) -> int:
        """The bits in their place. For no data, every kind of field is all zeros."""
        return self.place(self._code_for(value))

    def decode(self, me: int) -> Decoded:
        return self._value_for(self.code(me)) if self.valid(me) else None

    def is_limited(self, me: int) -> bool:
        """Whether the code says only that the value is beyond the range."""
        return False

    def _code_for(self, value: Any) -> int:
        return int(value)

    def _value_for(self, code: int) -> Decoded:
        return code


class AngleField(SquitterField):
    """Degrees from 0 to 360."""

    def __init__(self, name: str, bits: tuple[int, int], status_bit: int, unit: str) -> None:
        super().__init__(name, bits, status_bit, unit, Fraction(360, 2 << bits[1] - bits[0]), wraps=True)

    def _code_for(self, value: Exact) -> int:
        return nearest(value.numerator << self.width, 360 * value.denominator) % (1 << self.width)

    def _value_for(self, code: int) -> Decoded:
        return plain(code * self.step)


class _ZeroIsNoData(SquitterField):
    def valid(self, mb: int) -> bool:
        return self.code(mb) != 0


class MagnitudeField(SquitterField):
    """One more than the number of steps, after a sign bit if it is signed. 0 is no data."""

    coding = "magnitude"

    @cached_property
    def _top(self) -> int:
        return (1 << self.width - self.signed) - 1

    def valid(self, mb: int) -> bool:
        return self.code(mb) & self._top != 0

    def is_limited(self, me: int) -> bool:
        return self.limited and self.code(me) & self._top == self._top

    def _code_for(self, value: Exact | float) -> int:
        (over, under), (step_over, step_under) = value.as_integer_ratio(), self.step.as_integer_ratio()
        over -= self.offset * under
        sign = self._top + 1 if over < 0 and self.signed else 0
        code = nearest((-over if sign else over) * step_under, under * step_over) + 1
        if 0 < code <= self._top:
            return sign | code
        return sign | min(max(code, 1), self._top) if self.limited else 0

    def _value_for(self, code: int) -> Decoded:
        size = ((code & self._top) - 1) * self.step
        return plain(self.offset + (-size if code > self._top else size))


@dataclass(frozen=True, eq=False)
class AltitudeField(_ZeroIsNoData):
    """The altitude code of the replies, without its M bit."""

    coding = "altitude"
    unit: str = "ft"

    def from_reply(self, ac: int) -> int:
        return self.place(ac >> 7 << 6 | ac & 0x3F)

    def encode(self, value: Exact) -> int:
        return self.from_reply(encode_altitude(value))

    def _value_for(self, code: int) -> Decoded:
        return decode_altitude(code >> 6 << 7 | code & 0x3F)


_MOVEMENT = (
    (124, Fraction(175), Fraction(0)),
    (109, Fraction(100), Fraction(5)),
    (94, Fraction(70), Fraction(2)),
    (39, Fraction(15), Fraction(1)),
    (13, Fraction(2), Fraction(1, 2)),
    (9, Fraction(1), Fraction(1, 4)),
    (3, Fraction(1, 8), Fraction(7, 48)),
    (2, Fraction(0), Fraction(1, 8)),
)
"""Each band's first code, the knots above which it starts, and the width of its bins."""
_STOPPED, _FASTEST = 1, 124


class MovementField(SquitterField):
    """Speed on the surface, in bins that include their upper edge. A bin decodes as its middle."""

    coding = "movement"

    def valid(self, mb: int) -> bool:
        return _STOPPED <= self.code(mb) <= _FASTEST

    def is_limited(self, me: int) -> bool:
        return self.code(me) == _FASTEST

    def _code_for(self, value: Exact) -> int:
        for first, edge, step in _MOVEMENT:
            if value > edge:
                return first - (edge - value) // step - 1 if step else first
        return _STOPPED

    def _value_for(self, code: int) -> Decoded:
        for first, edge, step in _MOVEMENT:
            if code >= first:
                return plain(edge + (code - first + Fraction(1, 2)) * step)
        return 0


class SquawkField(SquitterField):
    coding = "squawk"

    def _code_for(self, value: str) -> int:
        return encode_squawk(value)

    def _value_for(self, code: int) -> Decoded:
        return decode_squawk(code)


class FlightIdField(_ZeroIsNoData):
    coding = "characters"

    def _code_for(self, value: str) -> int:
        return encode_flight_id(value)

    def _value_for(self, code: int) -> Decoded:
        return decode_flight_id(code)
