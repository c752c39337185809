"""The GFM's small decisions, each a function that can be wrapped or swapped."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from xpdr.schemas.wiring.profile import Source
from xpdr.wire.arinc429 import Status
from xpdr.wire.exact import SECOND, clamp, nearest
from xpdr.wire.fields import Field


class Freshness(NamedTuple):
    """When a label is fresh. All three are nanoseconds."""

    max_age: int
    max_gap: int = 0
    restart: int = 0
    """After a longer silence than this, a word counts as a first word."""

    def too_slow(self, gap: int | None) -> bool:
        return gap is not None and self.max_gap < gap <= self.restart


@lru_cache(maxsize=256)
def by_rate(interval: int, tolerance: int) -> Freshness:
    return Freshness(interval + tolerance, interval + tolerance, 3 * interval)


def by_age(interval: int) -> Freshness:
    return Freshness(max(2 * SECOND, 2 * interval) - 1)


def wrap(field: Field, steps: int) -> int:
    least = field.span[0]
    return (steps - least) % (1 << field.width) + least


def limit_full(field: Field, steps: int) -> int:
    return clamp(steps, *field.span)


def limit_symmetric(field: Field, steps: int) -> int:
    least, most = field.span
    return clamp(steps, max(least, -most), most)


def in_range(field: Field, steps: int) -> bool:
    return field.limited or field.span[0] <= steps <= field.span[1]


def twos_complement(field: Field, steps: int) -> int:
    return steps % (1 << field.width)


@dataclass(frozen=True, kw_only=True)
class Rules:
    freshness: Callable[[int], Freshness]
    """From the parameter's update interval."""
    select: Callable[[Source], Source] = lambda source: source
    accepts: Callable[[Status], bool] = lambda status: status == "normal"
    round: Callable[[int, int], int] = nearest
    """From a numerator and a denominator."""
    in_range: Callable[[Field, int], bool] = in_range
    limit: Callable[[Field, int], int] = limit_full
    pack: Callable[[Field, int], int] = twos_complement
    expire: Callable[[int], int] = lambda code: 0
    """What is left of a code when its label is no longer fresh."""
