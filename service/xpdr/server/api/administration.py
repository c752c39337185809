"""The operations on the service as a whole."""

import asyncio
from bisect import bisect_right
from time import monotonic_ns

from xpdr import __version__
from xpdr.errors import about
from xpdr.schemas import replies, requests
from xpdr.schemas.settings import Settings
from xpdr.schemas.types import parse_id
from xpdr.server.api import catalogue
from xpdr.server.api.dispatch import Created, operation
from xpdr.server.api.operations import describe_unit
from xpdr.server.service import Service
from xpdr.sim import faults

_UNITS_IN_A_SLICE = 20


@operation("health")
async def health(service: Service, _: requests.Nothing) -> replies.Health:
    return replies.Health(version=__version__)


@operation("list_transponders")
async def list_transponders(service: Service, request: requests.ListTransponders) -> replies.TransponderPage:
    ids = service.listing.ids
    if request.search:
        ids = await service.listing.search(request.search.lower(), later_page=bool(request.after))
    total, start = len(ids), bisect_right(ids, request.after)
    wanted, more = ids[start : start + request.limit], start + request.limit < total
    page = []
    for done, id in enumerate(wanted, 1):
        if unit := service.transponders.get(id):
            unit.catch_up()
            page.append(describe_unit(unit))
        if done % _UNITS_IN_A_SLICE == 0:
            await asyncio.sleep(0)
    return replies.TransponderPage(transponders=page, total=total, next=wanted[-1] if more else None)


@operation("put_transponder")
async def put_transponder(
    service: Service, settings: Settings, id: str
) -> replies.TransponderStatus | Created:
    await _to_its_time(service, id)
    replaces = id in service.transponders
    made = describe_unit(service.put(id, settings))
    return made if replaces else Created(made)


@operation("delete_transponder")
async def delete_transponder(service: Service, _: requests.Nothing, id: str) -> None:
    await _to_its_time(service, id)
    service.delete(id)


async def _to_its_time(service: Service, id: str) -> None:
    """An aircraft enters and leaves at its airspace's time."""
    with about("id"):
        parse_id(id)
    if sky := service.airspace_of(id):
        await sky.ready()
        sky.used_at = monotonic_ns()


@operation("list_faults")
async def list_faults(service: Service, _: requests.Nothing) -> list[replies.Fault]:
    return faults.catalogue()


@operation("list_layouts")
async def list_layouts(service: Service, _: requests.Nothing) -> list[replies.RegisterLayout]:
    return catalogue.layouts()


@operation("list_profiles")
async def list_profiles(service: Service, _: requests.Nothing) -> list[str]:
    return service.profile_names


@operation("get_profile")
async def get_profile(service: Service, _: requests.Nothing, name: str) -> replies.ProfileDescription:
    return catalogue.profile(service.profile(name))


@operation("put_profile")
async def put_profile(
    service: Service, request: requests.PutProfile, name: str
) -> replies.ProfileDescription | Created:
    replaces = name in service.profile_names
    made = catalogue.profile(service.put_profile(name, request.toml))
    return made if replaces else Created(made)
