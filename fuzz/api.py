"""Bytes as a session with a new service. It is called in this process, where the fuzzer sees its coverage."""

import asyncio
import json
from collections.abc import Coroutine
from contextlib import suppress
from functools import cache
from typing import Any
from urllib.parse import unquote

from starlette.types import ASGIApp

from xpdr.errors import InputError
from xpdr.schemas.settings import Settings
from xpdr.server.api.guard import Access
from xpdr.server.app import create_app
from xpdr.server.console.checks import CheckRuns
from xpdr.server.service import Service

UNIT = "/v1/transponders/default"
_PATIENCE = 2
"""Seconds. A long advance and a late reply are slow by right, and give way. A hang does not."""


@cache
def _application() -> tuple[asyncio.AbstractEventLoop, Service, ASGIApp]:
    service = Service()
    return asyncio.new_event_loop(), service, create_app(service, Access(), lambda: 0, CheckRuns())


def _run(session: Coroutine[Any, Any, None]) -> None:
    loop, service, _ = _application()

    async def afresh() -> None:
        service.__init__()
        service.put("default", Settings(clock="manual", registers=["40", "50", "53", "5F", "60"]))
        try:
            with suppress(TimeoutError):
                await asyncio.wait_for(session, _PATIENCE)
        finally:
            service.close()

    loop.run_until_complete(afresh())


async def _call(scope: dict[str, Any], target: bytes, *incoming: dict[str, Any]) -> list[dict[str, Any]]:
    path, _, query = target.partition(b"?")
    scope |= {"path": unquote(path.decode("latin-1")), "query_string": query, "headers": []}
    waiting, sent = iter(incoming), []

    async def receive() -> dict[str, Any]:
        return next(waiting, {"type": f"{scope['type']}.disconnect", "code": 1000})

    async def send(message: Any) -> None:
        sent.append(message)

    await _application()[2](scope, receive, send)
    return sent


def _json(text: str | bytes) -> Any:
    def not_json(constant: str) -> None:
        raise AssertionError(f"the answer holds {constant}")

    return json.loads(text, parse_constant=not_json)


async def _request(method: str, target: str | bytes, body: bytes = b"") -> Any:
    target = target.encode() if isinstance(target, str) else target
    start, *parts = await _call(
        {"type": "http", "method": method}, target, {"type": "http.request", "body": body}
    )
    content = b"".join(part["body"] for part in parts)
    assert start["status"] < 500, content
    answer = _json(content) if b"json" in dict(start["headers"]).get(b"content-type", b"") else None
    if start["status"] >= 400:
        raise InputError(answer["detail"] if answer else content)
    return answer


async def _look() -> None:
    """Whatever was accepted, the transponder must still be able to show it."""
    for part in ("state", "journal"):
        with suppress(InputError):  # it may have been deleted
            await _request("GET", f"{UNIT}/{part}")


def requests(data: bytes) -> None:
    """Each line is a method, a path and a body. The first refusal ends it."""

    async def session() -> None:
        try:
            for line in data.split(b"\n")[:20]:
                method, target, body, *_ = [*line.split(b" ", 2), b"", b""]
                await _request(method.decode("latin-1"), target, body)
        finally:
            await _look()

    _run(session())


def messages(data: bytes) -> None:
    """Each line is a websocket message: text if it is UTF-8, or else binary."""

    async def session() -> None:
        incoming = []
        for line in data.split(b"\n")[:20]:
            try:
                incoming.append({"type": "websocket.receive", "text": line.decode()})
            except UnicodeDecodeError:
                incoming.append({"type": "websocket.receive", "bytes": line})
        sent = await _call(
            {"type": "websocket"}, f"{UNIT}/ws".encode(), {"type": "websocket.connect"}, *incoming
        )
        answers = [_json(message["text"].encode()) for message in sent if message["type"] == "websocket.send"]
        assert len(answers) == sum("text" in message or len(message["bytes"]) % 4 > 0 for message in incoming)
        await _look()
        if refusals := [answer["error"]["detail"] for answer in answers if "error" in answer]:
            raise InputError("; ".join(refusals))

    _run(session())


def profile(data: bytes) -> None:
    """A profile that is accepted must also work, at both ends of each label's range."""

    async def session() -> None:
        labels = (await _request("PUT", "/v1/profiles/fuzzed", data))["labels"]
        await _request("PUT", UNIT, b'{"clock": "manual", "profile": "fuzzed"}')
        for value in (-1e12, 1e12):
            for label in labels[:12]:
                path = f"{UNIT}/generator/{label['bus']}/{label['label']}"
                await _request("PUT", path, b'{"value": %g}' % value)
            await _request("GET", f"{UNIT}/state")

    _run(session())


def journal_after(data: bytes) -> list[dict[str, Any]]:
    """The journal's entries after these websocket messages."""
    entries = []

    async def session() -> None:
        incoming = [{"type": "websocket.receive", "text": line} for line in data.decode().split("\n")]
        await _call({"type": "websocket"}, f"{UNIT}/ws".encode(), {"type": "websocket.connect"}, *incoming)
        entries.extend((await _request("GET", f"{UNIT}/journal"))["entries"])

    _run(session())
    return entries
