"""The transponder's websocket: binary words and JSON operations in one ordered stream."""

import asyncio
from decimal import Decimal
from time import monotonic_ns
from typing import Any

from pydantic_core import to_json
from starlette.websockets import WebSocket

from xpdr.api import messages, sockets
from xpdr.api.operations import perform
from xpdr.api.service import Service
from xpdr.api.unit import Unit
from xpdr.errors import InputError, one_of, quoted
from xpdr.schemas import limits, requests
from xpdr.schemas.replies import WordCounts
from xpdr.schemas.routes import OPS
from xpdr.wire.exact import SECOND
from xpdr.wire.validation import validate

_TURN = SECOND // 500
"""Messages that are already read come with no wait, so a flood must give way by itself."""
_LONGEST_ID = 256


async def serve_stream(service: Service, websocket: WebSocket) -> None:
    await sockets.serve(
        service, websocket, requests.Wire, lambda unit, wire: _Connection(service, unit, websocket, wire).run
    )


class _Connection:
    def __init__(self, service: Service, unit: Unit, websocket: WebSocket, wire: requests.Wire) -> None:
        self._service = service
        self._unit = unit
        self._websocket = websocket
        self._wire = wire
        self._bus = unit.bench.profile.bus(wire.bus)
        self._accepted = self._bad_parity = self._unknown_label = 0

    async def run(self) -> None:
        unit, receive, send = self._unit, self._websocket.receive, self._websocket.send
        unit.connections += 1
        try:
            turn_ends = 0
            while (message := await receive())["type"] == "websocket.receive":
                if (text := message.get("text")) is not None:
                    await send({"type": "websocket.send", "text": to_json(await self._answer(text)).decode()})
                elif refusal := await self._take_words(message["bytes"]):
                    await send({"type": "websocket.send", "text": to_json(refusal).decode()})
                if monotonic_ns() > turn_ends:
                    await asyncio.sleep(0)
                    turn_ends = monotonic_ns() + _TURN
        finally:
            unit.connections -= 1
            unit.used_at = monotonic_ns()

    async def _take_words(self, buffer: bytes) -> dict[str, Any] | None:
        unit, wire = self._unit, self._wire
        try:
            if len(buffer) > limits.MESSAGE_BYTES:
                messages.require_size(len(buffer))
            if not unit.catch_up(True):
                await unit.ready()
            due = unit.bench.due
            counts = unit.bench.send_words(self._bus, buffer, wire.label_order, wire.parity)
        except InputError as error:
            return self._refusal(None, error)
        if unit.bench.due < due:
            unit.pace()
        self._count(*counts)
        self._service.count_words(counts)
        return None

    def _count(self, accepted: int, bad_parity: int, unknown_label: int) -> None:
        self._accepted += accepted
        self._bad_parity += bad_parity
        self._unknown_label += unknown_label

    async def _answer(self, text: str) -> dict[str, Any]:
        id = None
        try:
            messages.require_size(len(text) if text.isascii() else len(text.encode()))
            keys = messages.parse(text)
            id = _echoed(keys.pop("id", None))
            op = keys.pop("op", None)
            if not isinstance(op, str) or (route := OPS.get(op)) is None:
                return {"id": id, "result": self._sync(op, keys)}
            if op == "words":
                keys = dict(self._wire) | keys
            elif "label" in keys and op in ("generate", "stop"):
                keys.setdefault("bus", self._bus.name)
            result = await perform(self._service, self._unit, route, keys)
        except InputError as error:
            return self._refusal(id, error)
        if op == "words":
            self._count(result.accepted, result.bad_parity, result.unknown_label)
        return {"id": id, "result": result}

    def _sync(self, op: object, keys: dict[str, Any]) -> WordCounts:
        if op != "sync":
            cause = "this key is required" if op is None else f"{quoted(op)} is unknown"
            raise InputError(f"op: {cause}; use {one_of([*OPS, 'sync'])}")
        validate(requests.Nothing, keys)
        return WordCounts(
            accepted=self._accepted, bad_parity=self._bad_parity, unknown_label=self._unknown_label
        )

    def _refusal(self, id: object, error: InputError) -> dict[str, Any]:
        self._service.refusals[error.status] += 1
        return {"id": id, "error": messages.problem(error.status, str(error))}


def _echoed(id: object) -> object:
    """The id as it goes back in the answer."""
    if id is None or (type(id) is int and abs(id) < 2**128):
        return id
    if isinstance(id, str) and len(id) <= _LONGEST_ID and id.encode(errors="replace").decode() == id:
        return id
    if isinstance(id, Decimal) and id.is_finite() and id.adjusted() < 38:
        return float(id)
    raise InputError(f"id: {quoted(id)} is not accepted; use a number, or up to {_LONGEST_ID} characters")
