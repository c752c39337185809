"""The HTTP side of the operations."""

from collections.abc import Awaitable, Callable, Mapping
from typing import Any

from pydantic_core import to_json
from starlette.requests import ClientDisconnect, HTTPConnection, Request
from starlette.responses import Response

from xpdr.errors import InputError, MalformedError, quoted
from xpdr.formats.text import as_text
from xpdr.schemas.routes import Route
from xpdr.server.api import messages
from xpdr.server.api.dispatch import TARGETS, Created, Handler, perform
from xpdr.server.service import Service


def problem_response(status: int, detail: str, headers: Mapping[str, str] | None = None) -> Response:
    return Response(to_json(messages.problem(status, detail)), status, headers, messages.PROBLEM_TYPE)


def endpoint(
    service: Service, routes: Mapping[str, Route], handlers: Mapping[Route, Handler]
) -> Callable[[Request], Awaitable[Response]]:
    """Serves one path. `routes` is by method."""

    async def serve(request: Request) -> Response:
        route = routes.get(request.scope["method"]) or routes["GET"]
        path = dict(request.scope["path_params"])
        try:
            keys = await _keys(request, route)
            target = TARGETS[route.scope](service, path)
            for key in route.request_keys_in_path:
                _add(keys, key, path.pop(key))
            result = await perform(service, route, handlers[route], target, keys, **path)
            if route.counts_words:
                service.words.add(result)
        except InputError as error:
            service.refusals[error.status] += 1
            return problem_response(error.status, str(error))
        if isinstance(result, Created):
            return Response(to_json(result.result), 201, media_type="application/json")
        if result is None:
            return Response(status_code=204)
        return Response(messages.serialize(result), media_type="application/json")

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
