"""All that the page shows of a transponder or of an airspace, in one answer and of one instant."""

import asyncio
import re
from collections.abc import Coroutine
from contextlib import suppress
from functools import partial
from typing import Annotated, Any

from pydantic import Field, StrictStr

from xpdr.errors import UnknownError, about
from xpdr.schemas.contracts import ContractTerms
from xpdr.schemas.replies import Result
from xpdr.schemas.requests import Nothing
from xpdr.schemas.routes import AIRSPACE, UNIT, Route, Scope
from xpdr.schemas.types import Bds, Frame, parse_id, parse_name, parsed
from xpdr.server.console.meanings import register_contents, squitter_contents
from xpdr.server.console.output import journal_page, squitter_list
from xpdr.server.console.remarks import lapsing_fields, struck_fields
from xpdr.server.console.sky_view import airspace_view
from xpdr.server.console.tables import settings_form, unit_tables
from xpdr.server.console.watches import RecentOutput, WatchedId, Watches, fix_of, instance_of
from xpdr.server.service import Service
from xpdr.sim import catalogue, interrogation, views
from xpdr.sim.airspace import SimulatedAirspace
from xpdr.sim.link import Outcome
from xpdr.sim.operations import Keys
from xpdr.validation import Strict, validate
from xpdr.wire import dataflash, downlink, mode_ac, msp, squitters
from xpdr.wire.cpr import LatLon
from xpdr.wire.decoder import holds_broadcast
from xpdr.wire.exact import to_seconds
from xpdr.wire.notation import mb_text, parse_frame, register_text
from xpdr.wire.registers import RESOLUTION_ADVISORY, RegisterFormat, layouts_with

_PATIENCE = 0.4
"""Seconds for which a view waits for a manual clock that is being advanced."""

_Count = Annotated[int, Field(ge=0, lt=2**62)]


def _parse_reply(given: object) -> bytes:
    is_mode_ac = isinstance(given, str) and re.fullmatch("[0-9A-F]{4}", given)
    return bytes.fromhex(str(given)) if is_mode_ac else parse_frame(given)


class Presence(Result):
    exists: bool


class AlreadySeen(Strict):
    """What the page has already, from the answer before."""

    instance: StrictStr = ""
    seq: _Count = 0
    time_ns: _Count = 0


class FromSender(Strict):
    """What it takes to decode a frame, beyond its bits."""

    id: StrictStr = ""
    """The transponder's, whose profile may declare the register."""
    latitude: Annotated[float, Field(ge=-90, le=90)] | None = None
    longitude: Annotated[float, Field(ge=-360, le=360)] = 0
    """Where its ADS-B was at the time."""

    @property
    def near(self) -> LatLon | None:
        return None if self.latitude is None else (self.latitude, self.longitude)


class JournalledExchange(FromSender):
    """An interrogation and its reply, as a journal entry has them."""

    frame: Frame | None = None
    mode: mode_ac.Mode = "A"
    p4: mode_ac.P4 = "none"
    reply: Annotated[bytes, parsed(_parse_reply)] | None = None
    holds: Bds | None = None
    """The register in the reply, if that is not the one asked for."""


class ListedSquitter(FromSender):
    frame: Frame


class WantedContract(Strict):
    id: StrictStr = ""
    bds: StrictStr
    number: int = 0
    field: StrictStr = ""
    """The one that it watches. With none it reports any change."""
    ends: bool = False


PRESENCE = Route(
    "get_presence",
    "GET",
    f"{UNIT}/presence",
    "Ask whether a transponder exists, with no 404 if not",
    reply=Presence,
    scope=Scope.SERVICE,
)
_internal = partial(Route, method="GET", summary="", reply=object, scope=Scope.SERVICE)
ROUTES = [
    _internal("view_transponder", path=f"{UNIT}/console", request=AlreadySeen),
    _internal("view_airspace", path=f"{AIRSPACE}/console", has_long_lists=True),
    _internal("view_settings", path="/v1/console/settings"),
    _internal("explain_exchange", path="/v1/console/exchange", request=JournalledExchange),
    _internal("explain_squitter", path="/v1/console/squitter", request=ListedSquitter),
    _internal("code_contract", path="/v1/console/contract", request=WantedContract),
]
"""These are in no document, and may change with any release."""


class ConsoleViews:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._watches = Watches(service)

    async def get_presence(self, _: Nothing, id: str) -> Presence:
        """A browser logs each 404 as an error, and behind a proxy the list holds only one service's ids."""
        with about("id"):
            parse_id(id)
        return Presence(exists=id in self._service.transponders)

    async def view_transponder(self, seen: AlreadySeen, id: str) -> Keys:
        """Empty if no transponder has had this id since it was first watched."""
        with about("id"):
            parse_id(id)
        watch = self._watches.renew(id)
        if watch.output is None:
            return {}
        return await _or_progress(watch.output.unit.airspace, _unit_view_in_turn(watch, seen))

    async def view_airspace(self, _: Nothing, name: str) -> Keys:
        """Empty if there is none."""
        with about("name"):
            parse_name(name)
        with suppress(UnknownError):
            sky = self._service.airspace(name)
            return await _or_progress(sky.airspace, sky.finish(airspace_view(sky)))
        return {}

    async def view_settings(self, _: Nothing) -> Keys:
        return settings_form() | {"profiles": self._service.profile_names}

    async def explain_exchange(self, exchange: JournalledExchange) -> Keys:
        """Gives both frames taken apart, and the `contents` of a long reply."""
        asked = exchange.frame or mode_ac.ModeACInterrogation(exchange.mode, exchange.p4)
        own_layouts, version = self._coding_of(exchange.id)
        answer = interrogation.answer(
            asked, Outcome(exchange.reply), 0, explain=True, own_layouts=own_layouts, adsb_version=version
        )
        contents = None
        if exchange.reply and (bits := answer["mb"] or answer["mv"]):
            held = exchange.holds or _register_in(exchange.reply, answer["bds"], int(bits, 16))
            contents = register_contents(
                held, int(bits, 16), layouts_with(own_layouts), version, exchange.near
            )
        return {**answer["explanation"], "contents": contents}

    async def explain_squitter(self, squitter: ListedSquitter) -> Keys:
        """Empty if its layout is not known."""
        me, (_, version) = squitters.decode(squitter.frame).me, self._coding_of(squitter.id)
        message = squitters.message_of(me, version)
        return squitter_contents(message, me, version, squitter.near) if message else {}

    async def code_contract(self, wanted: WantedContract) -> list[Keys]:
        """Gives TMS and MA of each Comm-A that makes or ends it."""
        keys = {
            "bds": wanted.bds,
            "number": wanted.number,
            "fields": [wanted.field] if wanted.field else None,
        }
        terms = validate(ContractTerms, keys)
        if wanted.ends:
            request = terms.request_with(dataflash.EventCriterion.END)
        else:
            request = terms.request(layouts_with(self._coding_of(wanted.id)[0]))
        segments = msp.uplink_segments(dataflash.encode_requests([request]))
        return [{"tms": las, "ma": mb_text(ma)} for las, ma in segments]

    def _coding_of(self, id: str) -> tuple[tuple[RegisterFormat, ...], int]:
        """Its own layouts, and its version of ADS-B."""
        aircraft = self._watches.aircraft(id)
        return (aircraft.own_layouts, aircraft.settings.adsb_version) if aircraft else ((), 2)


async def _or_progress(airspace: SimulatedAirspace, view: Coroutine[Any, Any, Keys]) -> Keys:
    """A long advance keeps every view waiting. The page is then told how far it has got."""
    task = asyncio.create_task(view)
    try:
        while not (await asyncio.wait([task], timeout=_PATIENCE))[0]:
            if airspace.now < airspace.goal:
                return {"advance": {"time": to_seconds(airspace.now), "goal": to_seconds(airspace.goal)}}
        return task.result()
    finally:
        task.cancel()


async def _unit_view_in_turn(watch: WatchedId, seen: AlreadySeen) -> Keys:
    """While it waits, another transponder may take the id, or the watch may be forgotten."""
    if watch.output:
        with suppress(UnknownError):  # One that has gone is shown as it was.
            await watch.output.unit.ready()
    return await _unit_view(watch.output, seen) if watch.output else {}


async def _unit_view(output: RecentOutput, seen: AlreadySeen) -> Keys:
    unit, aircraft = output.unit, output.unit.aircraft
    layouts, version = aircraft.transponder.registers.layouts, aircraft.settings.adsb_version
    view: Keys = {}
    if seen.instance != instance_of(unit):
        seen = AlreadySeen(instance=instance_of(unit))
        view["opening"] = {
            "made": {"settings": aircraft.first_settings, "history": aircraft.journal.latest},
            "stated": aircraft.first_settings.model_dump(exclude_defaults=True),
            "profile": catalogue.profile(aircraft.profile),
            **unit_tables(aircraft.profile, aircraft.own_layouts, version),
        }
    state = unit.operations.get_state()
    held = {int(each.bds, 16): int(each.mb, 16) for each in state.registers}
    view |= {
        "ended": unit.closed,
        "state": state,
        "flight": views.flight(aircraft),
        "flown": [
            f"{port.bus} {port.label}" for port in (aircraft.flight.own_ports() if aircraft.flight else ())
        ],
        "streams": unit.operations.list_streams(),
        "values": views.values(aircraft),
        "messages": {
            register_text(bds): views.squitter_layout(aircraft, bds, held[bds]).name
            for bds in squitters.REGISTERS
            if bds in held
        },
        "meanings": {
            register_text(bds): register_contents(bds, mb, layouts, version, fix_of(aircraft))["meanings"]
            for bds, mb in held.items()
        },
        "struck": struck_fields(aircraft),
        "lapses": lapsing_fields(aircraft, state.registers),
        "squitters": squitter_list(output, seen.time_ns),
    }
    time_ns = str(aircraft.now)  # It outgrows the numbers of JavaScript.
    journal = await journal_page(output, seen.seq)
    return view | journal | {"seen": {"instance": seen.instance, "seq": journal["seq"], "time_ns": time_ns}}


def _register_in(reply: bytes, asked_for: str | None, bits: int) -> int:
    """A broadcast and a coordination reply say by their first byte which register they are."""
    if asked_for is None:
        return RESOLUTION_ADVISORY.bds if bits >> 48 == RESOLUTION_ADVISORY.bds else 0
    return bits >> 48 if holds_broadcast(downlink.decode(reply), int(asked_for, 16)) else int(asked_for, 16)
