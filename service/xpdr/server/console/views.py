"""All that the page shows of a transponder or of an airspace, in one answer and of one instant."""

import asyncio
from contextlib import suppress
from functools import cache
from typing import Annotated, Any, get_args

from pydantic import Field, StrictStr

from xpdr.errors import UnknownError, about
from xpdr.schemas.events import InterrogationEvent
from xpdr.schemas.procedures import PROCEDURES
from xpdr.schemas.requests import Nothing
from xpdr.schemas.types import parse_id, parse_name
from xpdr.schemas.wiring.parameters import PARAMETERS
from xpdr.server.api import catalogue
from xpdr.server.api.airspaces import get_airspace
from xpdr.server.api.messages import Serialized, serialize_in_turns
from xpdr.server.api.operations import get_state
from xpdr.server.api.schedules import get_schedule
from xpdr.server.console.frames import about_reply, about_squitter
from xpdr.server.console.watches import Evidence, Watches, instance_of
from xpdr.server.service import Service
from xpdr.sim import airspace_views as airspace_views
from xpdr.sim import entries, faults, views
from xpdr.sim.journal import describe
from xpdr.validation import Strict
from xpdr.wire import squitters
from xpdr.wire.notation import mb_text, register_text
from xpdr.wire.registers import Sense, encode_advisory

_ENTRIES_IN_A_PAGE = 1000
_CHARACTERS_IN_A_PAGE = 500_000
_ENTRIES_IN_A_TURN = 32

_Count = Annotated[int, Field(ge=0, lt=2**62)]


class Seen(Strict):
    """What the page has already, from the answer before."""

    instance: StrictStr = ""
    seq: _Count = 0
    time_ns: _Count = 0


async def view_transponder(watches: Watches, service: Service, seen: Seen, id: str) -> dict[str, Any]:
    """Empty if no transponder has had this id since it was first watched."""
    with about("id"):
        parse_id(id)
    watch = watches.renew(service, id)
    if watch.evidence and not watch.evidence.unit.closed:
        with suppress(UnknownError):
            await watch.evidence.unit.ready()
    if (evidence := watch.evidence) is None:
        return {}
    unit, bench = evidence.unit, evidence.unit.bench
    view: dict[str, Any] = {}
    if seen.instance != instance_of(unit):
        seen = Seen(instance=instance_of(unit))
        made = {"settings": unit.first_settings, "history": bench.journal.latest}
        view["opening"] = {"made": made, "profile": catalogue.profile(bench.profile), **_tables()}
    state = await get_state(unit, Nothing())
    held = {int(each.bds, 16): int(each.mb, 16) for each in state.registers}
    view |= {
        "ended": unit.closed,
        "state": state,
        "flight": views.flight(bench),
        "streams": list(map(entries.stream_of, bench.generator.sending.values())),
        "values": views.values(bench),
        "messages": {
            register_text(bds): _message(bds, held[bds]) for bds in squitters.REGISTERS if bds in held
        },
        "squitters": list(map(about_squitter, evidence.squitters_after(seen.time_ns))),
    }
    time_ns = str(bench.now)  # as text, since it outgrows a page's numbers
    journal = await _journal(evidence, seen.seq)
    return view | {"seen": {"instance": seen.instance, "seq": journal["seq"], "time_ns": time_ns}, **journal}


def _message(bds: int, mb: int) -> str:
    """The name of the layout that the register's fields are given in."""
    layout = squitters.layout_of(bds, mb)
    return (squitters.AIRBORNE_POSITION if layout is squitters.NO_POSITION else layout).name


async def _journal(evidence: Evidence, seq: int) -> dict[str, Any]:
    """Each entry is a `line` of a recording."""
    bench = evidence.unit.bench
    latest, waiting = bench.journal.latest, evidence.entries_after(seq, _ENTRIES_IN_A_PAGE)
    lost = (waiting[0][0] - 1 if waiting else latest) - seq
    page: list[dict[str, Any]] = []
    characters = 0
    for event in map(describe, waiting):
        page.append({"line": event.model_dump_json()})
        if isinstance(event, InterrogationEvent):
            page[-1] |= about_reply(event, bench.transponder.build.address)
        if (characters := characters + len(page[-1]["line"])) > _CHARACTERS_IN_A_PAGE:
            break
        if len(page) % _ENTRIES_IN_A_TURN == 0:
            await asyncio.sleep(0)
    seq += lost + len(page)
    return {"lost": lost, "entries": page, "seq": seq, "more": seq < latest}


@cache
def _tables() -> dict[str, Any]:
    return {
        "layouts": catalogue.layouts(),
        "bearings": [name for name, parameter in PARAMETERS.items() if parameter.wraps],
        "faults": faults.catalogue(),
        "procedures": [each._asdict() for each in PROCEDURES.values()],
        "advisories": {sense: mb_text(encode_advisory(sense)) for sense in get_args(Sense)},
    }


async def view_airspace(service: Service, _: Nothing, name: str) -> Serialized | dict[str, Any]:
    """Empty if there is none."""
    with about("name"):
        parse_name(name)
    with suppress(UnknownError):
        sky = service.airspace(name)
        async with sky.held():
            airspace = sky.airspace
            view = {
                "instance": instance_of(sky),
                "airspace": await get_airspace(sky, Nothing()),
                "schedule": await get_schedule(sky, Nothing()),
                "aircraft": airspace_views.true_states(airspace, sorted(sky.aircraft)),
                "radars": [airspace_views.radar(station, airspace.now) for station in airspace.radars],
                "adsb": airspace_views.adsb_positions(airspace),
            }
            return await serialize_in_turns(view)
    return {}
