"""A transponder's or an airspace's websocket: JSON operations, and binary words, in one ordered stream."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from decimal import Decimal
from functools import partial
from time import monotonic_ns
from typing import Any, TypeVar

from pydantic import BaseModel
from pydantic_core import to_json
from starlette import types as asgi
from starlette.websockets import WebSocket, WebSocketDisconnect, WebSocketState

from xpdr.errors import InputError, one_of, quoted
from xpdr.schemas import replies, requests
from xpdr.schemas.routes import AIRSPACE_OPS, GONE, OPS, STOPPING, Route, Scope
from xpdr.server.api import messages
from xpdr.server.api.http import problem_response, target_of, with_query
from xpdr.server.hosted import Hosted, HostedAirspace, HostedTransponder
from xpdr.server.service import Service, WordTotals
from xpdr.server.timekeeper import TURN
from xpdr.validation import validate
from xpdr.wire.exact import NEVER, to_seconds

_LONGEST_ID = 256

Query = TypeVar("Query", bound=BaseModel)
Session = Callable[[], Awaitable[None]]


async def serve_socket(
    service: Service,
    websocket: WebSocket,
    scope: Scope,
    model: type[Query],
    start: Callable[[Any, Query], Session],
) -> None:
    """`start` may refuse. The session that it gives runs until the client goes, or what the socket is for."""
    try:
        hosted: Hosted = target_of(service, scope, dict(websocket.path_params))
        query = with_query({}, websocket)
        query.pop("token", None)
        session = start(hosted, validate(model, query))
    except InputError as error:
        service.refusals[error.status] += 1
        await websocket.send_denial_response(problem_response(error.status, str(error)))
        return

    task = asyncio.current_task()
    assert task
    with suppress(WebSocketDisconnect, OSError):
        await websocket.accept()
        hosted.on_close.append(task.cancel)
        try:
            if not hosted.closed:
                await session()
        except asyncio.CancelledError:
            if not hosted.closed:
                raise
            task.uncancel()
        finally:
            hosted.on_close.remove(task.cancel)
        if hosted.closed and websocket.application_state is WebSocketState.CONNECTED:
            await websocket.close(STOPPING if service.is_stopping else GONE, hosted.closed)


class TransponderEndpoint:
    """Plain ASGI, so that messages are taken straight from the server and not checked twice."""

    def __init__(self, service: Service) -> None:
        self._service = service

    async def __call__(self, scope: asgi.Scope, receive: asgi.Receive, send: asgi.Send) -> None:
        service, websocket = self._service, WebSocket(scope, receive, send)

        def start(unit: HostedTransponder, wire: requests.Wire) -> Session:
            return partial(_TransponderConnection(service, unit, wire).run, receive, websocket.send)

        await serve_socket(service, websocket, Scope.TRANSPONDER, requests.Wire, start)


async def serve_airspace(service: Service, websocket: WebSocket) -> None:
    def start(sky: HostedAirspace, _: requests.Nothing) -> Session:
        return partial(_Connection(service, sky, AIRSPACE_OPS).run, websocket.receive, websocket.send)

    await serve_socket(service, websocket, Scope.AIRSPACE, requests.Nothing, start)


class _Connection:
    def __init__(self, service: Service, hosted: Hosted, ops: dict[str, Route]) -> None:
        self._service, self._hosted, self._ops = service, hosted, ops
        self._query: dict[str, object] = {}
        self._totals = WordTotals()

    async def run(self, receive: asgi.Receive, send: asgi.Send) -> None:
        service, hosted = self._service, self._hosted
        hosted.users += 1
        service.words_of_connections.add(self._totals)
        try:
            busy, is_listening = 0, True
            while (message := await receive())["type"] == "websocket.receive":
                started = monotonic_ns()
                if (buffer := message.get("bytes")) is None:
                    answer: bytes | None = await self._answer(message["text"])
                else:
                    if not hosted.catch_up(for_words=True):
                        await hosted.ready()
                    answer = self._take_words(buffer)
                if answer and is_listening:
                    try:
                        await send({"type": "websocket.send", "text": answer.decode()})
                    except (WebSocketDisconnect, OSError):
                        is_listening = False  # What the client sent before it left still counts.
                busy += monotonic_ns() - started
                if busy > TURN:  # Messages that have been read already come with no wait.
                    busy = 0
                    await asyncio.sleep(0)
        finally:
            service.words_of_connections.remove(self._totals)
            service.words.add(self._totals)
            hosted.users -= 1
            hosted.used_at = monotonic_ns()

    def _take_words(self, buffer: bytes) -> bytes | None:
        return self._refusal(None, InputError("an airspace takes no words; use an aircraft's own websocket"))

    async def _answer(self, text: str) -> bytes:
        id = None
        try:
            messages.require_size(len(text) if text.isascii() else len(text.encode()))
            keys = await messages.parse_in_turns(text) if len(text) > messages.LARGE else messages.parse(text)
            id = _echoed(keys.pop("id", None))
            route = _route(keys.pop("op", None), self._ops)
            target = self if route.scope is Scope.CONNECTION else self._hosted
            reply = await self._service.perform(route, target, route.with_inherited(keys, self._query))
        except InputError as error:
            return self._refusal(id, error)
        if route.counts_words:
            self._totals.add(reply)
        answer = {"id": id, "result": reply}
        return await messages.serialize_in_turns(answer) if route.has_long_lists else to_json(answer)

    def _refusal(self, id: object, error: InputError) -> bytes:
        self._service.refusals[error.status] += 1
        return to_json({"id": id, "error": messages.problem(error.status, str(error))})


class _TransponderConnection(_Connection):
    def __init__(self, service: Service, unit: HostedTransponder, wire: requests.Wire) -> None:
        super().__init__(service, unit, OPS)
        self._aircraft, self._bus = unit.aircraft, unit.aircraft.profile.bus(wire.bus)
        self._order, self._parity = wire.label_order, wire.parity
        self._query = wire.model_dump(exclude_none=True)
        self._opened, self._deadline = monotonic_ns(), NEVER
        self._late_words = 0

    async def sync(self, _: requests.Nothing) -> WordTotals:
        return self._totals

    async def set_deadline(self, request: requests.SetDeadline) -> replies.Lateness:
        self._deadline = NEVER if request.at is None else self._opened + request.at
        return replies.Lateness(now=to_seconds(monotonic_ns() - self._opened), late=self._late_words)

    def _take_words(self, buffer: bytes) -> bytes | None:
        if self._deadline != NEVER and monotonic_ns() > self._deadline:
            self._late_words += len(buffer) // 4
            return None
        try:
            messages.require_size(len(buffer))
            counts = self._aircraft.send_words(self._bus, buffer, self._order, self._parity)
        except InputError as error:
            return self._refusal(None, error)
        totals, (accepted, bad_parity, unknown_label) = self._totals, counts
        totals.accepted += accepted
        totals.bad_parity += bad_parity
        totals.unknown_label += unknown_label
        return None


def _route(op: object, ops: dict[str, Route]) -> Route:
    if not isinstance(op, str) or op not in ops:
        cause = "this key is required" if op is None else f"{quoted(op)} is unknown"
        raise InputError(f"op: {cause}; use {one_of(ops)}")
    return ops[op]


def _echoed(id: object) -> object:
    """The id as it goes back in the answer."""
    if id is None or (type(id) is int and abs(id) < 2**128):
        return id
    if isinstance(id, str) and len(id) <= _LONGEST_ID and id.encode(errors="replace").decode() == id:
        return id
    if isinstance(id, Decimal) and id.is_finite() and id.adjusted() < 38:
        return float(id)
    raise InputError(f"id: {quoted(id)} is not accepted; use a number, or up to {_LONGEST_ID} characters")
