"""The HTTP side of the operations."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from typing import Any

from pydantic_core import to_json
from starlette.requests import ClientDisconnect, HTTPConnection, Request
from starlette.responses import Response

from xpdr.errors import InputError, MalformedError, quoted
from xpdr.formats.text import as_text
from xpdr.schemas.routes import Route, Scope
from xpdr.server.api import messages
from xpdr.server.hosted import MissedTurnError
from xpdr.server.service import Created, Service


def problem_response(status: int, detail: str, headers: Mapping[str, str] | None = None) -> Response:
    return Response(to_json(messages.problem(status, detail)), status, headers, messages.PROBLEM_TYPE)


def target_of(service: Service, scope: Scope, path: dict[str, str]) -> Any:
    """What an operation of that scope acts on. The key of the path that names it is used up."""
    if scope is Scope.TRANSPONDER:
        return service.transponder(path.pop("id"))
    return service.airspace(path.pop("name")) if scope is Scope.AIRSPACE else service


def endpoint(
    service: Service, routes: Mapping[str, Route], owner: object = None
) -> Callable[[Request], Awaitable[Response]]:
    """Serves one path. `routes` is by method. They are the service's operations, or those of an `owner`."""

    async def perform(route: Route, given: dict[str, Any], path_params: Mapping[str, str]) -> Any:
        """If its target is replaced while it waits for its turn, it is done on the new one."""
        while True:
            keys, path = dict(given), dict(path_params)
            target = owner or target_of(service, route.scope, path)
            for key in route.request_keys_in_path:
                _add(keys, key, path.pop(key))
            try:
                return await service.perform(route, target, keys, **path)
            except MissedTurnError:
                await asyncio.sleep(0)

    async def serve(request: Request) -> Response:
        route = routes.get(request.scope["method"]) or routes["GET"]
        try:
            reply = await perform(route, await _keys(request, route), request.scope["path_params"])
        except InputError as error:
            service.refusals[error.status] += 1
            return problem_response(error.status, str(error))
        if route.counts_words:
            service.words.add(reply)
        if isinstance(reply, Created):
            return Response(to_json(reply.reply), 201, media_type="application/json")
        if reply is None:
            return Response(status_code=204)
        body = await messages.serialize_in_turns(reply) if route.has_long_lists else to_json(reply)
        return Response(body, media_type="application/json")

    return serve


async def _keys(request: Request, route: Route) -> dict[str, Any]:
    """The body's keys and the query's. The body is JSON whatever its content type, as curl sends it."""
    body = await read_body(request)
    keys: dict[str, Any]
    if route.text_key and body.lstrip()[:1] != b"{":
        keys = {route.text_key: as_text(body, "body")}
    elif len(body) > messages.LARGE:
        keys = await messages.parse_in_turns(body)
    else:
        keys = messages.parse(body) if body else {}
    return with_query(keys, request) if request.scope["query_string"] and not route.is_open else keys


def with_query(keys: dict[str, Any], connection: HTTPConnection) -> dict[str, Any]:
    for key, value in connection.query_params.multi_items():
        _add(keys, key, value)
    return keys


def _add(keys: dict[str, Any], key: str, value: str) -> None:
    if key in keys:
        raise InputError(f"{quoted(key)[1:-1]}: it is given twice; give it once, in the path, query or body")
    keys[key] = value


async def read_body(request: Request) -> bytes:
    for name, value in request.scope["headers"]:
        if name == b"content-length" and value.isdigit():
            messages.require_size(int(value))
    chunks, size = [], 0
    try:
        async for chunk in request.stream():
            size += len(chunk)
            messages.require_size(size)
            chunks.append(chunk)
    except ClientDisconnect:
        raise MalformedError("the connection closed before the body was whole") from None
    return b"".join(chunks)
