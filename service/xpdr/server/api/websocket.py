"""A transponder's or an airspace's websocket: JSON operations, and binary words, in one ordered stream."""

import asyncio
from decimal import Decimal
from functools import partial
from time import monotonic_ns

from starlette import types as asgi
from starlette.websockets import WebSocket, WebSocketDisconnect

from xpdr.errors import InputError, one_of, quoted
from xpdr.schemas import limits, replies, requests
from xpdr.schemas.routes import AIRSPACE_OPS, OPS, Route, Scope
from xpdr.server.api import messages, sockets
from xpdr.server.api.dispatch import OPERATIONS, operation, perform
from xpdr.server.hosted import Hosted, HostedTransponder
from xpdr.server.hosted_airspace import HostedAirspace
from xpdr.server.service import Service, Tally
from xpdr.server.timekeeper import TURN
from xpdr.wire.exact import NEVER, to_seconds

_LONGEST_ID = 256


class WebSocketEndpoint:
    """Plain ASGI, so that messages are taken straight from the server and not checked twice."""

    def __init__(self, service: Service) -> None:
        self._service = service

    async def __call__(self, scope: asgi.Scope, receive: asgi.Receive, send: asgi.Send) -> None:
        service, websocket = self._service, WebSocket(scope, receive, send)

        def start(unit: HostedTransponder, wire: requests.Wire) -> sockets.Session:
            return partial(_TransponderConnection(service, unit, websocket, wire).run, receive)

        await sockets.serve(service, websocket, requests.Wire, start)


async def serve_airspace(service: Service, websocket: WebSocket) -> None:
    def start(sky: HostedAirspace, _: requests.Nothing) -> sockets.Session:
        connection = _Connection(service, sky, websocket, AIRSPACE_OPS, {Scope.AIRSPACE: sky})
        return partial(connection.run, websocket.receive)

    await sockets.serve(service, websocket, requests.Nothing, start, Scope.AIRSPACE)


class _Connection:
    def __init__(
        self,
        service: Service,
        hosted: Hosted,
        websocket: WebSocket,
        ops: dict[str, Route],
        targets: dict[Scope, object],
    ) -> None:
        self._service = service
        self._hosted = hosted
        self._websocket = websocket
        self._ops = ops
        self._query: dict[str, object] = {}
        self.tally = Tally()
        self.opened, self.deadline = monotonic_ns(), NEVER
        self.late_words = 0
        self._targets = targets | {Scope.CONNECTION: self}

    async def run(self, receive: asgi.Receive) -> None:
        hosted = self._hosted
        hosted.users += 1
        self._service.open_tallies.add(self.tally)
        try:
            busy, listening = 0, True
            while (message := await receive())["type"] == "websocket.receive":
                started = monotonic_ns()
                if (buffer := message.get("bytes")) is None:
                    answer: str | None = await self._answer(message["text"])
                else:
                    if not hosted.catch_up(True):
                        await hosted.ready()
                    answer = self._take_words(buffer)
                if answer and listening:
                    try:
                        await self._websocket.send({"type": "websocket.send", "text": answer})
                    except (WebSocketDisconnect, OSError):
                        listening = False  # what it sent before it left still counts
                busy += monotonic_ns() - started
                if busy > TURN:  # messages that are already read come with no wait
                    busy = 0
                    await asyncio.sleep(0)
        finally:
            self._service.open_tallies.remove(self.tally)
            self._service.words.add(self.tally)
            hosted.users -= 1
            hosted.used_at = monotonic_ns()

    def _take_words(self, buffer: bytes) -> str | None:
        return self._refusal(None, InputError("an airspace takes no words; use an aircraft's own websocket"))

    async def _answer(self, text: str) -> str:
        id = None
        try:
            messages.require_size(len(text) if text.isascii() else len(text.encode()))
            keys = await messages.parse_in_turns(text) if len(text) > messages.LARGE else messages.parse(text)
            id = _echoed(keys.pop("id", None))
            route = _route(keys.pop("op", None), self._ops)
            for key, inherited in route.inherits.items():
                if key in keys:
                    keys = {name: self._query[name] for name in inherited if name in self._query} | keys
            result = await perform(self._service, route, OPERATIONS[route], self._targets[route.scope], keys)
        except InputError as error:
            return self._refusal(id, error)
        if route.counts_words:
            self.tally.add(result)
        return f'{{"id":{messages.serialize(id)},"result":{messages.serialize(result)}}}'

    def _refusal(self, id: object, error: InputError) -> str:
        self._service.refusals[error.status] += 1
        return messages.serialize({"id": id, "error": messages.problem(error.status, str(error))})


class _TransponderConnection(_Connection):
    def __init__(
        self, service: Service, unit: HostedTransponder, websocket: WebSocket, wire: requests.Wire
    ) -> None:
        super().__init__(service, unit, websocket, OPS, {Scope.TRANSPONDER: unit})
        self._unit = unit
        self._order, self._parity = wire.label_order, wire.parity
        self._bus = unit.bench.profile.bus(wire.bus)
        self._query = wire.model_dump(exclude_none=True)

    def _take_words(self, buffer: bytes) -> str | None:
        bench, tally = self._unit.bench, self.tally
        if self.deadline != NEVER and monotonic_ns() > self.deadline:
            self.late_words += len(buffer) // 4
            return None
        due = bench.due
        try:
            if len(buffer) > limits.MESSAGE_BYTES:
                messages.require_size(len(buffer))
            accepted, bad_parity, unknown = bench.send_words(self._bus, buffer, self._order, self._parity)
        except InputError as error:
            return self._refusal(None, error)
        if bench.due < due:
            self._unit.replan()
        tally.accepted += accepted
        tally.bad_parity += bad_parity
        tally.unknown_label += unknown
        return None


@operation("sync")
async def sync(connection: _Connection, _: requests.Nothing) -> Tally:
    return connection.tally


@operation("set_deadline")
async def set_deadline(connection: _Connection, request: requests.SetDeadline) -> replies.Lateness:
    connection.deadline = NEVER if request.at is None else connection.opened + request.at
    return replies.Lateness(now=to_seconds(monotonic_ns() - connection.opened), late=connection.late_words)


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
