"""From settings to a transponder's build and rules."""

from collections.abc import Callable
from functools import lru_cache, partial

from xpdr.errors import InputError
from xpdr.schemas import limits
from xpdr.schemas.settings import ControlChanges, ScannerSettings, Settings
from xpdr.sim.faults import FaultDefinition, Memory
from xpdr.unit.rules import Build, Freshness, Rules, by_age, by_rate, limit_full, limit_symmetric
from xpdr.wire import squitters
from xpdr.wire.exact import to_ns

_NO_CHANGES = ControlChanges()


def build_for(settings: Settings) -> Build:
    for_adsb = squitters.REGISTERS if settings.adsb else ()
    return Build(
        address=int(settings.address, 16),
        installed=tuple(sorted((*(int(bds, 16) for bds in settings.registers), *for_adsb))),
        first_sample=None if settings.first_sample is None else to_ns(settings.first_sample),
        subnetwork_version=settings.subnetwork_version,
        dataflash=settings.dataflash,
        altitude_step=settings.altitude_step,
        controls=settings.controls or _NO_CHANGES,
        acas=settings.acas,
        sensitivity_level=settings.sensitivity_level,
        max_airspeed=settings.max_airspeed,
        adsb=settings.adsb,
        cross_link=settings.adsb is not None,
        overlay=settings.overlay,
        intermode=settings.intermode,
        ground_switch=settings.ground_switch,
    )


@lru_cache(maxsize=64)
def _by_rate(tolerance: float) -> Callable[[int], Freshness]:
    """One function for all who have this tolerance, so that they share what is worked out from it."""
    return partial(by_rate, tolerance=to_ns(tolerance))


def rules_for(settings: Settings, faults: dict[FaultDefinition, Memory]) -> Rules:
    rules = Rules(
        freshness=_by_rate(settings.tolerance) if settings.staleness == "rate" else by_age,
        limit=limit_full if settings.negative_limit == "full" else limit_symmetric,
    )
    for fault, memory in faults.items():
        rules = fault.apply(rules, memory)
    return rules


def require_radar_pace(radar: ScannerSettings | None, settings: Settings) -> None:
    shortest = settings.speed / limits.RADAR_SCANS_PER_SECOND
    if radar and settings.clock == "real" and radar.period < shortest:
        raise InputError(f"period: at speed {settings.speed:g} the radar needs one of {shortest:g} s or more")
