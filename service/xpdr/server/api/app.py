"""The FastAPI application.

Its routes are plain ones, made from one table. They share their validation with the websocket, and read
JSON numbers as exact decimals, which FastAPI's own body parsing would turn into floats.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from fastapi import FastAPI
from starlette.exceptions import HTTPException
from starlette.middleware.cors import CORSMiddleware
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import BaseRoute, WebSocketRoute
from starlette.types import ASGIApp
from starlette.websockets import WebSocket

from xpdr.errors import one_of, quoted
from xpdr.schemas.routes import AIRSPACE_STREAM_PATH, EVENTS_PATH, HTTP_ROUTES, STREAM_PATH, Route
from xpdr.server.api import (  # noqa: F401
    administration,
    aircraft_data,
    airspace_link,
    airspaces,
    listening,
    operations,
)
from xpdr.server.api.dispatch import OPERATIONS, Handler
from xpdr.server.api.docs import add_docs
from xpdr.server.api.events import serve_events
from xpdr.server.api.guard import Access, Guard
from xpdr.server.api.http import endpoint, problem_response
from xpdr.server.api.websocket import WebSocketEndpoint, serve_airspace
from xpdr.server.service import Service


@dataclass(frozen=True)
class Extension:
    """What a higher layer adds: operations, which join the API's document, and pages, which do not."""

    operations: Mapping[Route, Handler] = field(default_factory=dict)
    pages: Sequence[BaseRoute] = ()
    internal: Mapping[Route, Handler] = field(default_factory=dict)
    """Operations for its own pages. They are in no document, and may change with any release."""


def create_app(
    service: Service, access: Access, connections: Callable[[], int], extension: Extension | None = None
) -> ASGIApp:
    extension = extension or Extension()
    routes = [*HTTP_ROUTES, *extension.operations]
    handlers = {**OPERATIONS, **extension.operations, **extension.internal}
    app = FastAPI(openapi_url=None, redirect_slashes=False, exception_handlers={HTTPException: _no_route})

    by_path: dict[str, dict[str, Route]] = {}
    for route in sorted([*routes, *extension.internal], key=lambda route: not route.is_busy):
        by_path.setdefault(route.path, {})[route.method] = route
    for path, by_method in by_path.items():
        app.add_route(path, endpoint(service, by_method, handlers), list(by_method))

    async def metrics(_: Request) -> Response:
        from xpdr.server.api.metrics import metrics_response

        return metrics_response(service, connections())

    app.add_route("/metrics", metrics)
    add_docs(app, routes)
    app.router.routes += [
        WebSocketRoute(STREAM_PATH, WebSocketEndpoint(service)),
        WebSocketRoute(EVENTS_PATH, partial(serve_events, service)),
        WebSocketRoute(AIRSPACE_STREAM_PATH, partial(serve_airspace, service)),
        *extension.pages,
        WebSocketRoute("/{path:path}", _no_websocket),
    ]

    guarded: ASGIApp = Guard(app, access, connections)
    if access.origins:
        return CORSMiddleware(guarded, sorted(access.origins), allow_methods=["*"], allow_headers=["*"])
    return guarded


async def _no_route(request: Request, error: HTTPException) -> Response:
    path = quoted(request.scope["path"])
    if error.headers and "Allow" in error.headers:
        detail = f"{path} takes {error.headers['Allow']}, not {quoted(request.method)}"
        return problem_response(error.status_code, detail, error.headers)
    return problem_response(error.status_code, f"there is no route {path}; /docs lists them")


async def _no_websocket(websocket: WebSocket) -> None:
    paths = one_of([STREAM_PATH, EVENTS_PATH, AIRSPACE_STREAM_PATH])
    detail = f"there is no websocket {quoted(websocket.scope['path'])}; use {paths}"
    await websocket.send_denial_response(problem_response(404, detail))
