"""The ARINC 429 word, alone and packed in buffers.

A word is a 32-bit integer with the label in the low byte as its octal value, ARINC bit n at
`1 << (n - 1)` for n from 9 to 32, and odd parity. A buffer is little-endian words.
"""

import struct
from collections.abc import Sequence
from functools import cache
from itertools import compress
from typing import Literal

from xpdr.errors import InputError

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
