"""The operations that make, fill, read and remove airspaces."""

import asyncio
from bisect import bisect_right
from collections.abc import Iterable

from xpdr.schemas import airspace_replies as replies
from xpdr.schemas import airspaces as requests
from xpdr.schemas.requests import Nothing
from xpdr.server.api.dispatch import Created, operation
from xpdr.server.api.messages import Serialized, serialize_in_turns
from xpdr.server.api.population import Admission
from xpdr.server.clock import RealClock
from xpdr.server.hosted_airspace import HostedAirspace
from xpdr.server.service import Service
from xpdr.sim import airspace_views as views
from xpdr.validation import validate
from xpdr.wire.exact import to_seconds


def _described(sky: HostedAirspace) -> replies.AirspaceStatus:
    clock = sky.timekeeper.clock
    return replies.AirspaceStatus(
        name=sky.id,
        time=to_seconds(sky.airspace.now),
        settings=sky.settings,
        aircraft=len(sky.aircraft),
        expected=len(sky.expected),
        slipped=isinstance(clock, RealClock) and clock.slipped,
    )


def _page(
    names: Iterable[str], request: requests.ListAircraft
) -> tuple[list[str], dict[str, int | str | None]]:
    """The names on it, and its `total` and `next`."""
    ordered = sorted(names)
    start = bisect_right(ordered, request.after)
    page = ordered[start : start + request.limit]
    return page, {"total": len(ordered), "next": page[-1] if start + request.limit < len(ordered) else None}


@operation("put_airspace")
async def put_airspace(
    service: Service, request: requests.PutAirspace, name: str
) -> replies.AirspaceStatus | Created:
    if request.built_in:
        built_in = validate(requests.PutAirspace, requests.BUILT_IN)
        request.radars = request.radars or built_in.radars
        request.traffic = request.traffic or built_in.traffic
    settings = {key: getattr(request, key) for key in requests.AirspaceSettings.model_fields}
    service.require_room_for_airspace(name)
    sky = HostedAirspace(name, requests.AirspaceSettings.model_construct(**settings), service)
    admission = Admission(service, sky)
    old = service.airspaces.get(name)
    await admission.check(request, replaced=len(old.aircraft) if old else 0)
    admission.admit([])
    replaces = name in service.airspaces
    service.put_airspace(sky)
    sky.users += 1  # its ttl must not run out before it is made
    try:
        await sky.start_clock(request.start)
    finally:
        sky.users -= 1
    return _described(sky) if replaces else Created(_described(sky))


@operation("populate")
async def populate(sky: HostedAirspace, request: requests.Populate) -> replies.AirspaceStatus:
    admission = Admission(sky.service, sky)
    await admission.check(request)
    await sky.ready()
    admission.check_flights(request.flights)
    admission.admit(request.flights)
    await sky.ready()
    return _described(sky)


@operation("get_airspace")
async def get_airspace(sky: HostedAirspace, _: Nothing) -> replies.AirspaceStatus:
    return _described(sky)


@operation("list_airspaces")
async def list_airspaces(service: Service, request: requests.ListAirspaces) -> replies.AirspacePage:
    names, paging = _page(service.airspaces, request)
    page = []
    for sky in [service.airspaces[name] for name in names]:
        sky.catch_up()
        page.append(_described(sky))
        await asyncio.sleep(0)
    return replies.AirspacePage.model_validate({"airspaces": page, **paging})


@operation("delete_airspace")
async def delete_airspace(service: Service, _: Nothing, name: str) -> None:
    service.delete_airspace(name)


@operation("list_aircraft")
async def list_aircraft(sky: HostedAirspace, request: requests.ListAircraft) -> Serialized:
    """A `replies.AircraftPage`."""
    async with sky.held():
        ids, paging = _page(sky.aircraft, request)
        states = views.true_states(sky.airspace, ids)
        return await serialize_in_turns({"time": to_seconds(sky.airspace.now), "aircraft": states, **paging})


@operation("get_surveillance")
async def get_surveillance(sky: HostedAirspace, _: Nothing) -> Serialized:
    """A `replies.Surveillance`."""
    airspace = sky.airspace
    radars = [views.radar(station, airspace.now) for station in airspace.radars]
    return await serialize_in_turns(
        {"time": to_seconds(airspace.now), "radars": radars, "adsb": views.adsb_positions(airspace)}
    )
