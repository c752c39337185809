"""The GFM's small decisions, each a function that can be wrapped or swapped."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from xpdr.schemas.adsb import Adsb
from xpdr.schemas.settings import Acas, ControlChanges
from xpdr.schemas.wiring.profile import Source
from xpdr.unit.timetable import SquitterRate
from xpdr.wire import cpr, quality
from xpdr.wire.arinc429 import Status
from xpdr.wire.exact import SECOND, clamp, nearest
from xpdr.wire.fields import Field
from xpdr.wire.quality import Integrity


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


Reader = Callable[[int], int]
"""Gives another register's bits at the same instant."""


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
    present: Callable[[int, int, Reader], int] = lambda bds, mb, read: mb
    """The last word on a register's bits."""
    toggle: Callable[[bool], bool] = lambda bit: not bit
    announces: Callable[[int], bool] = lambda bds: True
    """Whether a change of this register is broadcast."""
    count: Callable[[int], int] = lambda counter: counter % 3 + 1
    """A counter of register 5F, after one more change."""
    altitude: Callable[[Fraction | int], Fraction | int] = lambda feet: feet
    capability: Callable[[int], int] = lambda ca: ca
    ident_time: Callable[[int], int] = lambda time: time
    silent_modes: tuple[str, ...] = ("standby", "off")
    alerts: bool = True
    checks_address: bool = True
    obeys_lockout: bool = True
    reports_advisory: bool = True
    reports_ground: bool = True
    squitter_rate: Callable[[SquitterRate], SquitterRate] = lambda rate: rate
    cpr_format: Callable[[int], int] = lambda count: count & 1
    """From the count of position squitters."""
    encode_position: Callable[[int, int, int, bool], tuple[int, int]] = cpr.encode_steps
    integrity: Callable[[tuple[Integrity, ...], Fraction | None], Integrity] = quality.integrity
    keeps_lost_fix: bool = False


@dataclass(frozen=True, kw_only=True, slots=True)
class Build:
    address: int
    installed: tuple[int, ...]
    """Beside those that every transponder has."""
    first_sample: int | None
    subnetwork_version: int
    dataflash: bool
    altitude_step: int
    controls: ControlChanges
    """Those that differ from the defaults when it is made."""
    acas: Acas
    sensitivity_level: int | None
    max_airspeed: float | None
    adsb: Adsb | None
    cross_link: bool
    overlay: bool
    intermode: bool
    ground_switch: bool
