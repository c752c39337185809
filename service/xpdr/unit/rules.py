"""How a transponder is built, and its own small decisions beside the GFM's."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from xpdr.schemas.adsb import Adsb
from xpdr.schemas.settings import Acas, ControlChanges
from xpdr.unit.gfm import rules
from xpdr.unit.timetable import Rate
from xpdr.wire import cpr, quality
from xpdr.wire.quality import Integrity

Reader = Callable[[int], int]
"""Gives another register's bits at the same instant."""


@dataclass(frozen=True, kw_only=True)
class Rules(rules.Rules):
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
    squitter_rate: Callable[[Rate], Rate] = lambda rate: rate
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
