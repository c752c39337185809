"""The fields of a register or a frame, and what their bits must be. Bit 1 is the first bit sent."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple

MB_SIZE = 56
ALL_BITS = 2**MB_SIZE - 1


class ExpectedBits(NamedTuple):
    """The bits in `mask` must be as they are in `value`."""

    mask: int
    value: int

    def __or__(self, other: "ExpectedBits") -> "ExpectedBits":
        return ExpectedBits(self.mask | other.mask, self.value | other.value)

    def is_met_by(self, bits: int) -> bool:
        return bits & self.mask == self.value


class Criterion(NamedTuple):
    """An expectation that is not one pattern of bits, such as "3 or more"."""

    text: str
    mask: int = 0
    """The bits that it is about, if any."""


ALL_ZEROS = ExpectedBits(ALL_BITS, 0)


@dataclass(frozen=True, eq=False)
class FieldSpec:
    name: str
    first: int
    last: int
    status_bit: int | None = None
    step: Fraction = Fraction(1)
    unit: str = ""
    coding: Literal["unsigned", "signed", "angle"] = "unsigned"
    """`signed` and `angle` are two's complement. An angle wraps around."""
    offset: int = 0
    limited: bool = True
    """If true, a value beyond the range gives the nearest code. If false, it makes the field invalid."""
    flags: tuple[str, ...] = ()
    """The name of each bit, if the field is a set of flags."""
    parameters: tuple[str, ...] = ()
    """The parameters that the field is loaded from, best first. By default it is the one of its name."""
    describe: Callable[[int], str] | None = None
    """Says what a code means, if it is not just a number of steps."""
    size: int = MB_SIZE
    """The number of bits in the register or frame that holds the field."""

    @cached_property
    def width(self) -> int:
        return self.last - self.first + 1

    @cached_property
    def span(self) -> tuple[int, int]:
        """The least and the most steps that the field can hold."""
        least = 0 if self.coding == "unsigned" else -(2 ** (self.width - 1))
        return least, least + 2**self.width - 1

    @cached_property
    def status_mask(self) -> int:
        return mask(self.status_bit, size=self.size) if self.status_bit else 0

    @cached_property
    def mask(self) -> int:
        """All the bits of the field, the status bit included."""
        return self.status_mask | mask(*range(self.first, self.last + 1), size=self.size)

    def code(self, bits: int) -> int:
        return (bits >> self.size - self.last) % (1 << self.width)

    def valid(self, bits: int) -> bool:
        return not self.status_mask & ~bits

    def value_of(self, code: int) -> Fraction:
        """An angle is from 0 to 360 degrees."""
        if self.coding == "signed" and code > self.span[1]:
            code -= 2**self.width
        return self.offset + code * self.step


@dataclass(frozen=True, eq=False)
class LayoutSpec:
    """The fields of a register or of a frame."""

    name: str
    fields: tuple[FieldSpec, ...]
    size: int = MB_SIZE
    bds: int | None = None

    def __getitem__(self, name: str) -> FieldSpec:
        return self._by_name[name]

    @cached_property
    def _by_name(self) -> dict[str, FieldSpec]:
        return {field.name: field for field in self.fields}

    def holding(self, **codes: int) -> ExpectedBits:
        """The named fields are valid and hold these codes."""
        bits = ExpectedBits(mask=0, value=0)
        for name, code in codes.items():
            bits |= field_holds(self[name], code)
        return bits


def flags(**bits: int) -> list[FieldSpec]:
    """Fields of one bit each, from their names and bit numbers."""
    return [FieldSpec(name, bit, bit) for name, bit in bits.items()]


def mask(*bits: int, size: int = MB_SIZE) -> int:
    return sum(2 ** (size - bit) for bit in bits)


def ones(*bits: int) -> ExpectedBits:
    """These bits of a register are 1."""
    return ExpectedBits(mask(*bits), mask(*bits))


def zeros(*bits: int) -> ExpectedBits:
    """These bits of a register are 0."""
    return ExpectedBits(mask(*bits), 0)


def field_holds(field: FieldSpec, code: int) -> ExpectedBits:
    return ExpectedBits(field.mask, field.status_mask | code << field.size - field.last)


def field_is_empty(field: FieldSpec) -> ExpectedBits:
    """The field and its status bit are all zeros."""
    return ExpectedBits(field.mask, 0)


def status_is(field: FieldSpec, bit: int) -> ExpectedBits:
    return ExpectedBits(field.status_mask, field.status_mask * bit)
