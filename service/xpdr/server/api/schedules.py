"""Schedules: the API's own operations, each done at its time."""

import asyncio
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import Any

from pydantic import BaseModel

from xpdr.errors import ConflictError, InputError, TooManyError, UnknownError, one_of, quoted
from xpdr.schemas import airspace_replies as replies
from xpdr.schemas import limits
from xpdr.schemas.airspaces import AddEvents, ScheduleEvent
from xpdr.schemas.requests import Nothing
from xpdr.schemas.routes import OPS, Route
from xpdr.schemas.settings import Settings
from xpdr.schemas.wiring.profile import Profile
from xpdr.server.api.dispatch import OPERATIONS, at_once, operation
from xpdr.server.hosted import Hosted, HostedTransponder
from xpdr.server.hosted_airspace import HostedAirspace
from xpdr.sim.aircraft import Aircraft
from xpdr.sim.airspace import Airspace
from xpdr.sim.schedule import EVENT, Schedule, Task
from xpdr.validation import validate
from xpdr.wire.exact import to_seconds

_SCHEDULABLE = {op: route for op, route in OPS.items() if route.schedulable}


@dataclass
class _AtItsTime:
    """What an operation needs of a transponder, for one that its airspace has just brought to the event."""

    id: str
    airspace: Airspace
    bench: Aircraft

    def catch_up(self, streaming: bool = False) -> bool:
        return True


def _perform(airspace: Airspace, id: str, route: Route, request: BaseModel) -> None:
    if id not in airspace.benches:
        raise UnknownError(f"aircraft: {id} is not in the airspace at this time")
    at_once(OPERATIONS[route](_AtItsTime(id, airspace, airspace.bench(id)), request))
    airspace.replan(id)


async def checked(
    events: Iterable[tuple[int, ScheduleEvent]],
    airspace: Airspace,
    id: str,
    settings: Settings,
    profile: Profile,
) -> list[Task]:
    """Tries each on a spare transponder like the one that they are for. Each comes with its place."""
    spare, tasks = Airspace(), []
    spare.add(id, settings, profile)
    for place, event in events:
        where, keys = f"events[{place}]", event.model_extra or {}
        if (route := _SCHEDULABLE.get(event.op)) is None:
            raise InputError(
                f"{where}.op: {quoted(event.op)} cannot be scheduled; use {one_of(_SCHEDULABLE)}"
            )
        request = validate(route.request, keys, where)
        try:
            with suppress(ConflictError, TooManyError):  # these depend on the state at its time
                _perform(spare, id, route, request)
        except InputError as error:
            raise InputError(f"{where}.{error}") from None
        action = partial(_perform, airspace, id, route, request)
        tasks.append(Task(event.at, id, action, keys={"op": event.op, **keys}, place=place))
        await asyncio.sleep(0)
    return tasks


def require_room(airspace: Airspace, tasks: Sequence[Task]) -> None:
    if (
        len(airspace.schedule.events() if airspace.schedule and tasks else ()) + len(tasks)
        > limits.EVENTS_WAITING
    ):
        raise TooManyError(f"events: the limit is {limits.EVENTS_WAITING:,} waiting; let the clock catch up")


@operation("schedule")
async def schedule(unit: HostedTransponder, request: AddEvents) -> replies.ScheduleListing:
    bench, airspace = unit.bench, unit.airspace
    for place, event in enumerate(request.events):
        if event.at < airspace.now:
            now = to_seconds(airspace.now)
            raise InputError(f"events[{place}].at: that time has passed; the clock is at {now:,.9g} s")
    tasks = await checked(enumerate(request.events), airspace, unit.id, bench.settings, bench.profile)
    await unit.ready()
    require_room(airspace, tasks)
    for task in tasks:
        airspace.plan(task)
    await unit.ready()
    return _listing(unit)


@operation("get_schedule", "get_airspace_schedule")
async def get_schedule(hosted: HostedTransponder | HostedAirspace, _: Nothing) -> replies.ScheduleListing:
    return _listing(hosted)


@operation("clear_schedule")
async def clear_schedule(unit: HostedTransponder, _: Nothing) -> None:
    unit.airspace.cancel_events(unit.id)


def _listing(hosted: Hosted) -> replies.ScheduleListing:
    def described(tasks: Iterable[Task]) -> list[replies.ScheduledEvent]:
        own = [task for task in tasks if task.id == hosted.id or isinstance(hosted, HostedAirspace)]
        return list(map(_described, own[: limits.PAGE]))

    schedule = hosted.airspace.schedule or Schedule()
    return replies.ScheduleListing(events=described(schedule.events()), past=described(schedule.past))


def _described(task: Task) -> replies.ScheduledEvent:
    keys = _plain(task.keys) if task.kind == EVENT else {"op": "enter"}
    aircraft = task.id.partition(":")[2] or None
    return replies.ScheduledEvent(**keys, at=to_seconds(task.at), aircraft=aircraft, error=task.error)


def _plain(given: Any) -> Any:
    """A `Decimal` would go out as text."""
    if isinstance(given, dict):
        return {key: _plain(value) for key, value in given.items()}
    if isinstance(given, list):
        return list(map(_plain, given))
    return float(given) if isinstance(given, Decimal) else given
