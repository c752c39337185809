"""A flight on a service: on a transponder that is there, or on some made for it and removed afterwards."""

import asyncio
import os
from contextlib import AsyncExitStack, suppress
from typing import Any

from xpdr.commands.fly.job import Job
from xpdr.errors import InputError
from xpdr.schemas.settings import ScannerSettings, Settings
from xpdr.server.open_files import raise_file_limit
from xpdr.wire.notation import register_text
from xpdr.wire.registers import IDENTIFICATION, OPTIONAL
from xpdr_client import AsyncClient, AsyncTransponder, ClientError
from xpdr_client.flight.flying import fly_together

_TTL = 120
"""Seconds after which the service removes our transponders, if we are killed before we can."""


async def fly_online(job: Job, client: AsyncClient, on: str | dict[str, Any], radar: float | None) -> None:
    """`on` is a transponder's id, or the settings to make them with. `radar` is its period."""
    raise_file_limit()  # each aircraft has a websocket
    async with client, AsyncExitStack() as stack:
        units = [client.transponder(on)] if isinstance(on, str) else await _make(job, client, on, stack)
        settings = (await units[0].get()).settings
        _check_fit(job, units[0].id, settings)
        if radar:
            wanted = job.plan.registers or {IDENTIFICATION.bds, *job.registers(settings.registers)}
            for unit in units:
                if isinstance(on, str):
                    stack.push_async_callback(_restore_radar, unit, settings.radar)
                await unit.start_radar(radar, [register_text(bds) for bds in sorted(wanted)])
        where = f"on transponder {units[0].id}" + (f" and {len(units) - 1:,} more" if units[1:] else "")
        with job.flying(where, await units[0].wiring(), settings.registers) as plan:
            await fly_together(list(zip(units, job.fleet.values(), strict=True)), plan)


async def _make(
    job: Job, client: AsyncClient, settings: dict[str, Any], stack: AsyncExitStack
) -> list[AsyncTransponder]:
    run = os.urandom(2).hex()
    units = []
    for address in job.fleet:
        units.append(unit := client.transponder(f"fly-{run}-{address}"))
        stack.push_async_callback(_remove, unit)
        # If Ctrl-C cut the request short, the service might make the transponder after we had removed it.
        making = asyncio.ensure_future(
            client.create(unit.id, address=address, ttl=_TTL, **job.made, **settings)
        )
        try:
            await asyncio.shield(making)
        except asyncio.CancelledError:
            await making
            raise
    return units


def _check_fit(job: Job, id: str, settings: Settings) -> None:
    for bds in map(register_text, set(job.plan.registers).intersection(OPTIONAL)):
        if bds not in settings.registers:
            raise InputError(f"--registers: transponder {id} has no register {bds} in its registers setting")
    if job.adsb and not settings.adsb:
        raise InputError(f"--adsb: transponder {id} has no adsb setting; leave --transponder out to make one")
    if job.plan.with_squitters and settings.clock == "real":
        raise InputError(f"--adsb with --out needs a manual clock, and transponder {id} has a real one")
    if job.file and job.file.address and settings.address not in job.fleet:
        job.say(
            f"transponder {id} keeps its address {settings.address}; --aircraft 1 flies as {job.file.address}"
        )
    if settings.clock == "manual" and job.plan.speed != 1:
        job.say("the clock is manual, so the flight goes as fast as it can and --speed has no effect")


async def _remove(unit: AsyncTransponder) -> None:
    with suppress(ClientError):
        await unit.delete()


async def _restore_radar(unit: AsyncTransponder, radar: ScannerSettings | None) -> None:
    with suppress(ClientError):
        await (unit.start_radar(radar.period, radar.registers) if radar else unit.stop_radar())
