"""ARINC 429 words, as the aircraft data generator sends them.

The label is the low byte, as its octal value. Bit n, from 9 up, has the weight 2 ** (n - 1).
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple

from xpdr_client.procedures.spec.codes import round_half_up

Format = Literal["bnr", "bcd", "discrete"]

_SSM: dict[Format, dict[str, int]] = {
    "bnr": {"normal": 3, "failure_warning": 0, "no_computed_data": 1, "functional_test": 2},
    "bcd": {"normal": 0, "no_computed_data": 1, "functional_test": 2},
    "discrete": {"normal": 0, "no_computed_data": 1, "functional_test": 2, "failure_warning": 3},
}
_BCD_MINUS = 3
_DATA_BITS = range(11, 30)


def _at(bit: int, code: int) -> int:
    """The code, shifted so that its lowest bit is at this bit of the word."""
    return code << bit - 1


@dataclass(frozen=True, eq=False)
class LabelSpec:
    number: int
    format: Format
    unit: str = ""
    width: int = 0
    """The number of significant bits (BNR) or of digits (BCD)."""
    step: Fraction = Fraction(1)
    signed: bool = False
    wraps: bool = False
    failure_bit: int = 0
    """The bit that says that a satellite has failed, or 0 if the label has none."""

    def __str__(self) -> str:
        return f"{self.number:03o}"

    @property
    def invalid_statuses(self) -> list[str]:
        return [status for status in _SSM[self.format] if status != "normal"]

    @cached_property
    def span(self) -> tuple[int, int]:
        """The least and the most steps that the label can carry. The first BCD digit has only three bits."""
        if self.format == "bcd":
            most = 8 * 10 ** (self.width - 1) - 1
            return -most, most
        least = -(2**self.width) if self.signed else 0
        return least, 2**self.width - 1

    def nearest(self, value: Fraction) -> int:
        """The nearest value that the label can carry, in its steps."""
        steps = round_half_up(value / self.step)
        least, most = self.span
        if self.wraps:
            turn = int(360 / self.step)
            steps %= turn
            if steps > most:
                steps -= turn
        return max(least, min(steps, most))


class EncodedWord(NamedTuple):
    bits: int
    meaning: str


@dataclass(frozen=True, eq=False)
class PortSpec:
    """One label on one bus."""

    bus: str
    label: LabelSpec
    sdi: int | None = None
    """If set, the unit must ignore words with another SDI."""

    def __str__(self) -> str:
        return f"label {self.label} on {self.bus}"

    def encode(self, value: Fraction | int, status: str = "normal", sdi: int | None = None) -> EncodedWord:
        """A BNR or BCD word for the nearest value that the label can carry."""
        label = self.label
        steps, ssm = label.nearest(Fraction(value)), _SSM[label.format][status]
        if label.format == "bnr":
            data = _at(29 - label.width, steps % 2 ** (label.width + 1))
        else:
            data = _at(31 - 4 * label.width, int(f"{abs(steps)}", 16))
            # The SSM of a BCD word is its sign too, so a word with another status has no sign.
            if status != "normal":
                steps = abs(steps)
            elif steps < 0:
                ssm = _BCD_MINUS
        return self._word(data, ssm, sdi, f"{float(steps * label.step):.10g} {label.unit}, SSM {status}")

    def encode_bits(self, bits: set[int], status: str = "normal", prefix: str = "") -> EncodedWord:
        """A word with these data bits set. `prefix` starts its description."""
        meaning = f"{prefix}bits set: {' '.join(map(str, sorted(bits))) or 'none'}, SSM {status}"
        return self._word(sum(_at(bit, 1) for bit in bits), _SSM[self.label.format][status], None, meaning)

    def with_failure_bit(self, word: EncodedWord) -> EncodedWord:
        """The same word, with the label's failure bit set and its parity mended."""
        bit = self.label.failure_bit
        return EncodedWord(word.bits ^ _at(bit, 1) ^ _at(32, 1), f"{word.meaning}, bit {bit} set")

    def _word(self, data: int, ssm: int, sdi: int | None, meaning: str) -> EncodedWord:
        bits = self.label.number | _at(9, (self.sdi or 0) if sdi is None else sdi) | data | _at(30, ssm)
        return EncodedWord(bits | _at(32, 1 - bits.bit_count() % 2), meaning)


def bits_from(lowest: int, code: int) -> set[int]:
    """The numbers of the bits that a code sets, when its lowest bit is at bit `lowest` of the word."""
    return {lowest + place for place in range(code.bit_length()) if code >> place & 1}


def bits_set(word: EncodedWord) -> set[int]:
    return {bit for bit in _DATA_BITS if word.bits & _at(bit, 1)}
