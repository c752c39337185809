"""The codes by which ADS-B says how good a position is, and what carries it."""

from bisect import bisect_right
from fractions import Fraction
from math import ceil
from typing import NamedTuple

from xpdr.wire.fields import Exact

_METRE = Fraction(1, 1852)
"""In nautical miles."""
_FOOT = Fraction(3048, 10000)
"""In metres."""


class Integrity(NamedTuple):
    """One way to say that the position is within `limit` NM: a type code and two supplements."""

    limit: Fraction | None
    nic: int
    type: int
    a: int = 0
    b: int = 0
    """Supplement B in the air, and C on the surface."""


# fmt: off
AIRBORNE = (
    Integrity(15 * _METRE / 2, 11, 9),
    Integrity(25 * _METRE, 10, 10),
    Integrity(75 * _METRE, 9, 11, 1, 1),
    Integrity(Fraction(1, 10), 8, 11),
    Integrity(Fraction(2, 10), 7, 12),
    Integrity(Fraction(3, 10), 6, 13, 0, 1),
    Integrity(Fraction(5, 10), 6, 13),
    Integrity(Fraction(6, 10), 6, 13, 1, 1),
    Integrity(Fraction(1), 5, 14),
    Integrity(Fraction(2), 4, 15),
    Integrity(Fraction(4), 3, 16, 1, 1),
    Integrity(Fraction(8), 2, 16),
    Integrity(Fraction(20), 1, 17),
    Integrity(None, 0, 18),
)
WITH_GNSS_HEIGHT = (
    Integrity(15 * _METRE / 2, 11, 20),
    Integrity(25 * _METRE, 10, 21),
    Integrity(None, 0, 22),
)
SURFACE = (
    Integrity(15 * _METRE / 2, 11, 5),
    Integrity(25 * _METRE, 10, 6),
    Integrity(75 * _METRE, 9, 7, 1, 0),
    Integrity(Fraction(1, 10), 8, 7),
    Integrity(Fraction(2, 10), 7, 8, 1, 1),
    Integrity(Fraction(3, 10), 6, 8, 1, 0),
    Integrity(Fraction(6, 10), 6, 8, 0, 1),
    Integrity(None, 0, 8),
)

ACCURACY = (3 * _METRE, 10 * _METRE, 30 * _METRE,
            *map(Fraction, ("0.05", "0.1", "0.3", "0.5", "1", "2", "4", "10")))
"""In NM: the limits of NACp 11 down to 1."""

SIZES = ((15, 23), (25, 28.5), (25, 34), (35, 33), (35, 38), (45, 39.5), (45, 45), (55, 45), (55, 52),
         (65, 59.5), (65, 67), (75, 72.5), (75, 80), (85, 80), (85, 90))
"""In metres: the greatest length and width of codes 1 to 15."""
# fmt: on


def integrity(table: tuple[Integrity, ...], limit: Exact | None) -> Integrity:
    """The first row whose limit is above the horizontal integrity limit, in NM."""
    if limit is None:
        return table[-1]
    return next(row for row in table if row.limit is None or limit < row.limit)


def nac_p(accuracy: Exact | None) -> int:
    """From the horizontal figure of merit, in NM."""
    return 0 if accuracy is None else len(ACCURACY) - bisect_right(ACCURACY, accuracy)


def gva(accuracy: Exact | None) -> int:
    """From the vertical figure of merit, in feet."""
    return 0 if accuracy is None else (accuracy * _FOOT <= 150) + (accuracy * _FOOT <= 45)


def size_code(length: float | None, width: float | None) -> int:
    if length is None and width is None:
        return 0
    fits = ((length or 0) <= longest and (width or 0) <= widest for longest, widest in SIZES)
    return next((code for code, fit in enumerate(fits, 1) if fit), len(SIZES))


def antenna_offset(right: float | None, aft: float | None) -> int:
    """From metres to the right of the centre line, and aft of the nose. 0 aft: the sensor has applied it."""
    sideways = 0 if right is None else (right >= 0) << 2 | min(ceil(abs(right) / 2), 3)
    return sideways << 5 | (0 if aft is None else min(ceil(aft / 2) + 1, 31))


def category_codes(category: str) -> tuple[int, int]:
    """The type code and the category field of an emitter category such as A3."""
    return 4 - "ABCD".index(category[0]), int(category[1])


def category_of(type_code: int, code: int) -> str:
    return f"{'ABCD'[4 - type_code]}{code}"
