"""A transponder of an xpdr service, as its settings declare it."""

import re

from xpdr.schemas.settings import Settings
from xpdr.schemas.wiring.profile import Profile
from xpdr.schemas.wiring.profile_format import BUILT_IN, built_in
from xpdr_client.asynchronous import AsyncClient, AsyncTransponder
from xpdr_client.procedures.bench import Unit
from xpdr_client.procedures.spec.codes import HIGHEST_ALTITUDE
from xpdr_client.procedures.targets import Description

TIDYING = 5
"""Real seconds allowed for cleaning up, so that a dead service cannot hold up the exit."""
_BIT_OF_REGISTER_08 = 4
"""In register 17. ADS-B loads the flight ID there."""
_SHOWN_ELSEWHERE = ("address", "clock", "speed", "profile", "ttl", "journal")


def speed_of(settings: Settings) -> float | None:
    return settings.speed if settings.clock == "real" else None


async def service_text(client: AsyncClient) -> str:
    return f"{re.sub(r'//[^/]*@', '//', client.url)}, version {(await client.health()).version}"


async def users_profile(transponder: AsyncTransponder, settings: Settings) -> Profile | None:
    """None for one that ships: the service's copy of that is under test."""
    return None if settings.profile in BUILT_IN else await transponder.wiring()


def describe(name: str, service: str, settings: Settings, profile: Profile | None) -> Description:
    flight_id = (settings.controls and settings.controls.flight_id) or ""
    unit = Unit(
        name=name,
        address=settings.address,
        profile=profile or built_in(settings.profile),
        registers=settings.registers,
        negative_limit=settings.negative_limit,
        dataflash=settings.dataflash,
        first_sample=settings.first_sample or 0,
        flight_id=flight_id,
        always_on=[_BIT_OF_REGISTER_08] if flight_id and settings.adsb else [],
        altitude_step=25 if settings.altitude_step == 25 else 100,
        highest_altitude=HIGHEST_ALTITUDE,
        acas=settings.acas,
        ground_switch=settings.ground_switch,
        intermode=settings.intermode,
        overlay=settings.overlay,
        adsb=settings.adsb.model_dump() if settings.adsb else False,
    )
    clock = settings.clock + (f", at speed {settings.speed:g}" if speed_of(settings) not in (None, 1) else "")
    conditions = {"service": service, "clock": clock, "input": "the transponder's generator"}
    values = settings.model_dump(mode="json")
    usual = Settings().model_dump(mode="json") | {key: values[key] for key in _SHOWN_ELSEWHERE}
    if unusual := differences(values, usual):
        conditions["settings"] = unusual
    return Description(unit, conditions, values)


def differences(settings: dict[str, object], others: dict[str, object]) -> str:
    """Those of the settings that the others do not have, as `--set` takes them."""
    return " ".join(f"{key}={_plain(value)}" for key, value in settings.items() if value != others[key])


def _plain(value: object) -> str:
    if isinstance(value, dict):
        return ",".join(f"{key}:{_plain(each)}" for key, each in value.items() if each)
    return ",".join(value) if isinstance(value, list) else str(value).lower().removesuffix(".0")
