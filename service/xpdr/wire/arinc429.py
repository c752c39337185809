"""The ARINC 429 word, alone and packed in buffers.

A word is a 32-bit integer with the label in the low byte as its octal value, ARINC bit n at
`1 << (n - 1)` for n from 9 to 32, and odd parity. A buffer is little-endian words.
"""

import struct
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property, partial
from itertools import compress
from typing import ClassVar, Literal

from xpdr.errors import InputError, one_of
from xpdr.wire.exact import Number, clamp, steps_near
from xpdr.wire.notation import label_text

LabelOrder = Literal["natural", "reversed"]
Parity = Literal["check", "ignore", "flag"]
Status = Literal["normal", "no_computed_data", "functional_test", "failure_warning"]

PARITY_BIT = 1 << 31

_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_IS_ODD = bytes(byte.bit_count() & 1 for byte in range(256))
_IS_UNFLAGGED = bytes(byte < 0x80 for byte in range(256))


def has_odd_parity(word: int) -> bool:
    return bool(word.bit_count() & 1)


def with_parity(word: int) -> int:
    return word if has_odd_parity(word) else word ^ PARITY_BIT


def mirror_label(word: int) -> int:
    """Turns a word in either label order into the other."""
    return word & ~0xFF | _MIRRORED[word & 0xFF]


def sdi_of(word: int) -> int:
    return word >> 8 & 3


def ssm_of(word: int) -> int:
    return word >> 29 & 3


def normalise(word: int, label_order: LabelOrder = "natural", parity: Parity = "check") -> int:
    """An adapter's word in natural order, with odd parity exactly if the adapter's rule finds it good."""
    if label_order == "reversed":
        word = mirror_label(word)
    if parity == "check":
        return word
    flagged = word & PARITY_BIT if parity == "flag" else 0
    return with_parity(word) ^ flagged


def pack(words: Sequence[int]) -> bytes:
    return struct.pack(f"<{len(words)}I", *words)


def unpack(buffer: bytes) -> tuple[int, ...]:
    return struct.unpack(f"<{len(buffer) // 4}I", buffer)


def require_whole_words(buffer: bytes) -> None:
    if len(buffer) % 4:
        raise InputError(f"{len(buffer)} bytes are not whole words: send 4 bytes for each, little-endian")


def mirror_labels(buffer: bytes) -> bytes:
    mirrored = bytearray(buffer)
    mirrored[::4] = buffer[::4].translate(_MIRRORED)
    return bytes(mirrored)


@cache
def _top_bytes(size_bits: int) -> int:
    """A 1 in the top byte of each word, for any buffer whose size has so many bits."""
    return int.from_bytes(b"\0\0\0\1" * (1 << size_bits >> 2), "little")


def good_words(buffer: bytes, parity: Parity) -> bytes:
    """The buffer without its words of bad parity."""
    if parity == "ignore":
        return buffer
    if parity == "flag":
        good = buffer[3::4].translate(_IS_UNFLAGGED)
    else:
        # The product adds up the parities of each word's four bytes in its top byte.
        sums = int.from_bytes(buffer.translate(_IS_ODD), "little") * 0x01010101
        odd = sums & _top_bytes(len(buffer).bit_length())
        if odd.bit_count() * 4 == len(buffer):
            return buffer
        good = odd.to_bytes(len(buffer), "little")[3::4]
    return select(buffer, good) if 0 in good else buffer


def select(buffer: bytes, wanted: bytes) -> bytes:
    """The words whose byte in `wanted` is not zero."""
    return pack(list(compress(unpack(buffer), wanted)))


_Ssm = tuple[Status, Status, Status, Status]


@dataclass(frozen=True, kw_only=True)
class LabelLayout(ABC):
    number: int
    name: str
    unit: str = ""
    step: Fraction = Fraction(1)
    wraps: bool = False

    format: ClassVar[str]
    ssm: ClassVar[_Ssm]

    def __str__(self) -> str:
        return label_text(self.number)

    @property
    def statuses(self) -> tuple[Status, ...]:
        """Those that the label can carry, `normal` first."""
        return ("normal", *(status for status in self.ssm if status != "normal"))

    @property
    @abstractmethod
    def span(self) -> tuple[int, int]:
        """The least and the most steps that the bits can carry."""

    @abstractmethod
    def steps(self, word: int) -> int | None:
        """The word's value in steps, or None if a BCD digit is not decimal. Pad bits are dropped."""

    @abstractmethod
    def _data(self, steps: int) -> int:
        """Bits 11-29, in place."""

    @cached_property
    def _bounds(self) -> tuple[int, int, int]:
        """Its span, and the steps in a turn if it wraps."""
        return *self.span, 360 // self.step if self.wraps else 0

    def _ssm(self, status: Status, steps: int) -> int:
        return self.ssm.index(status)

    def status(self, word: int) -> Status:
        return self.ssm[ssm_of(word)]

    def decode(self, word: int) -> Fraction | None:
        steps = self.steps(word)
        return None if steps is None else steps * self.step

    def encode(self, value: Number, status: Status = "normal", sdi: int = 0) -> int:
        """The word for the nearest step."""
        return self.word(steps_near(value, self.step), status, sdi)

    def word(self, steps: int, status: Status = "normal", sdi: int = 0) -> int:
        """Limited to what the bits can carry. Angles wrap."""
        if status not in self.ssm:
            raise InputError(
                f"status: label {self} is {self.format.upper()}, which has no {status}; "
                f"use {one_of(self.statuses)}"
            )
        least, most, turn = self._bounds
        if turn:
            steps %= turn
            if steps > most:
                steps -= turn
        if not least <= steps <= most:
            steps = clamp(steps, least, most)
        word = self._ssm(status, steps) << 29 | self._data(steps) | sdi << 8 | self.number
        return word if word.bit_count() & 1 else word | PARITY_BIT

    def writer(self, sdi: int) -> Callable[[int], int]:
        """`word` with a normal status, as quick as it can be made."""
        return partial(self.word, sdi=sdi)


@dataclass(frozen=True, kw_only=True)
class Bnr(LabelLayout):
    """Two's complement: the sign in bit 29, then `bits` significant bits."""

    bits: int
    signed: bool = False
    failure_bit: int = 0
    """A pad bit that, if set, is a failure warning."""

    format = "bnr"
    ssm = ("failure_warning", "no_computed_data", "functional_test", "normal")

    @property
    def span(self) -> tuple[int, int]:
        return -(1 << self.bits) if self.signed else 0, (1 << self.bits) - 1

    def status(self, word: int) -> Status:
        return "failure_warning" if word << 1 >> self.failure_bit & 1 else self.ssm[ssm_of(word)]

    def steps(self, word: int) -> int:
        return ((word & 0x0FFFFFFF) - (word & 0x10000000)) >> 28 - self.bits

    def _data(self, steps: int) -> int:
        return steps << 28 - self.bits & 0x1FFFFFFF

    def writer(self, sdi: int) -> Callable[[int], int]:
        least, most, turn = self._bounds
        if turn:  # only the steps that wrapping leaves as they are
            most = min(most, turn - 1)
            least = max(least, most - turn + 1)
        shift, rest = 28 - self.bits, self.word(0, sdi=sdi) & ~PARITY_BIT

        def write(steps: int) -> int:
            if not least <= steps <= most:
                return self.word(steps, sdi=sdi)
            word = steps << shift & 0x1FFFFFFF | rest
            return word if word.bit_count() & 1 else word | PARITY_BIT

        return write


@dataclass(frozen=True, kw_only=True)
class Bcd(LabelLayout):
    """Left-aligned decimal digits, the first of three bits. The sign is in the SSM."""

    digits: int

    format = "bcd"
    ssm = ("normal", "no_computed_data", "functional_test", "normal")
    _MINUS: ClassVar[int] = 3

    @property
    def span(self) -> tuple[int, int]:
        most = int("7".ljust(self.digits, "9"))
        return -most, most

    def steps(self, word: int) -> int | None:
        digits = f"{(word & 0x1FFFFFFF) >> 30 - 4 * self.digits:x}"
        if not digits.isdecimal():
            return None
        return -int(digits) if ssm_of(word) == self._MINUS else int(digits)

    def _data(self, steps: int) -> int:
        return int(str(abs(steps)), 16) << 30 - 4 * self.digits

    def _ssm(self, status: Status, steps: int) -> int:
        return self._MINUS if status == "normal" and steps < 0 else self.ssm.index(status)


@dataclass(frozen=True, kw_only=True)
class Discrete(LabelLayout):
    """Single bits. As a value, the word is the integer in bits 11-29."""

    format = "discrete"
    ssm: ClassVar[_Ssm] = ("normal", "no_computed_data", "functional_test", "failure_warning")

    @property
    def span(self) -> tuple[int, int]:
        return 0, 0x7FFFF

    def steps(self, word: int) -> int:
        return word >> 10 & 0x7FFFF

    def _data(self, steps: int) -> int:
        return steps << 10


@dataclass(frozen=True, kw_only=True)
class Characters(Discrete):
    """Characters of 7 bits, with the SSM of a BNR word."""

    format = "characters"
    ssm = Bnr.ssm
