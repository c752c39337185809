"""The codes by which ADS-B gives the quality of a position, and the size and kind of the aircraft."""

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
    """A NIC, which says that the position is within `limit` NM, and the type code and supplements for it."""

    limit: Fraction | None
    nic: int
    type: int
    a: int = 0
    """Supplement A."""
    b: int = 0
    """Supplement B in the air, and C on the surface."""


# fmt: off
# DO-260B §2.2.3.2.3.1 and §2.2.3.2.7.2.6
AIRBORNE = (
    Integrity(15 * _METRE / 2, nic=11, type=9),
    Integrity(25 * _METRE, nic=10, type=10),
    Integrity(75 * _METRE, nic=9, type=11, a=1, b=1),
    Integrity(Fraction(1, 10), nic=8, type=11),
    Integrity(Fraction(2, 10), nic=7, type=12),
    Integrity(Fraction(3, 10), nic=6, type=13, a=0, b=1),
    Integrity(Fraction(5, 10), nic=6, type=13),
    Integrity(Fraction(6, 10), nic=6, type=13, a=1, b=1),
    Integrity(Fraction(1), nic=5, type=14),
    Integrity(Fraction(2), nic=4, type=15),
    Integrity(Fraction(4), nic=3, type=16, a=1, b=1),
    Integrity(Fraction(8), nic=2, type=16),
    Integrity(Fraction(20), nic=1, type=17),
    Integrity(None, nic=0, type=18),
)
WITH_GNSS_HEIGHT = (
    Integrity(15 * _METRE / 2, nic=11, type=20),
    Integrity(25 * _METRE, nic=10, type=21),
    Integrity(None, nic=0, type=22),
)
SURFACE = (
    Integrity(15 * _METRE / 2, nic=11, type=5),
    Integrity(25 * _METRE, nic=10, type=6),
    Integrity(75 * _METRE, nic=9, type=7, a=1, b=0),
    Integrity(Fraction(1, 10), nic=8, type=7),
    Integrity(Fraction(2, 10), nic=7, type=8, a=1, b=1),
    Integrity(Fraction(3, 10), nic=6, type=8, a=1, b=0),
    Integrity(Fraction(6, 10), nic=6, type=8, a=0, b=1),
    Integrity(None, nic=0, type=8),
)

# DO-260B tables N-11 and N-4. Version 1 has one supplement. Version 0 has none, and its NIC is the one that a
# receiver is to report for the type code.
_AIRBORNE_1 = tuple(row._replace(b=0) for row in AIRBORNE if row.a == row.b)
_AIRBORNE_0 = tuple(
    Integrity(Fraction(10), nic=1, type=16) if row.type == 16 else row for row in _AIRBORNE_1 if not row.a
)
_SURFACE_1 = tuple(row for row in SURFACE if row.type < 8 or row.limit is None)
_SURFACE_0 = tuple(row for row in _SURFACE_1 if not row.a)

AIRBORNE_BY_VERSION = _AIRBORNE_0, _AIRBORNE_1, AIRBORNE
SURFACE_BY_VERSION = _SURFACE_0, _SURFACE_1, SURFACE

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


def integrity_of(version: int, type_code: int, a: int = 0, b: int = 0) -> Integrity | None:
    """What a position's type code and supplements say. None for a type that has no position.

    Supplements that the version does not have with that type are ignored, and give the type's worst row.
    """
    version = min(version, len(AIRBORNE_BY_VERSION) - 1)
    tables = AIRBORNE_BY_VERSION[version], WITH_GNSS_HEIGHT, SURFACE_BY_VERSION[version]
    rows = [row for table in tables for row in table if row.type == type_code]
    supplements = a, b if version == 2 else 0
    return next((row for row in rows if (row.a, row.b) == supplements), rows[-1] if rows else None)


def nac_p(accuracy: Exact | None) -> int:
    """The accuracy category, from the horizontal figure of merit in NM (DO-260B §2.2.3.2.7.2.7)."""
    return 0 if accuracy is None else len(ACCURACY) - bisect_right(ACCURACY, accuracy)


def gva(accuracy: Exact | None) -> int:
    """The geometric vertical accuracy, from its figure of merit in feet (DO-260B §2.2.3.2.7.2.8)."""
    if accuracy is None or accuracy * _FOOT > 150:
        return 0
    return 1 if accuracy * _FOOT > 45 else 2


def size_code(length: float | None, width: float | None, version: int = 2) -> int:
    """The first code that the aircraft fits in, or else the last (DO-260B §2.2.3.2.7.2.11)."""
    if length is None and width is None:
        return 0
    if version == 1 and (length or 0) <= 15 and (width or 0) <= 11.5:
        return 0  # In version 1 that is a size, and not "no data".
    for code, (longest, widest) in enumerate(SIZES, start=1):
        if (length or 0) <= longest and (width or 0) <= widest:
            return code
    return len(SIZES)


def antenna_offset(right: float | None, aft: float | None) -> int:
    """The code of the GNSS antenna's place, from metres right of the centre line and aft of the nose.

    An `aft` of 0 says that the sensor has already applied the offset (DO-260B §2.2.3.2.7.2.4.7).
    """
    lateral = 0 if right is None else (right >= 0) << 2 | min(ceil(abs(right) / 2), 3)
    longitudinal = 0 if aft is None else min(ceil(aft / 2) + 1, 31)
    return lateral << 5 | longitudinal


def category_codes(category: str) -> tuple[int, int]:
    """The type code and the category field of an emitter category such as A3 (DO-260B §2.2.3.2.5.2)."""
    return 4 - "ABCD".index(category[0]), int(category[1])


def category_name(type_code: int, category: int) -> str:
    """The inverse of `category_codes`."""
    return f"{'ABCD'[4 - type_code]}{category}"
