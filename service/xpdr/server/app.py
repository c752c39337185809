"""The FastAPI application.

Its routes are plain ones, made from one table. They share their validation with the websocket, and read
JSON numbers as exact decimals, which FastAPI's own body parsing would turn into floats.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from importlib import import_module
from importlib.resources import files

from fastapi import FastAPI
from fastapi.openapi.docs import get_swagger_ui_html
from pydantic_core import to_json
from starlette.exceptions import HTTPException
from starlette.middleware.cors import CORSMiddleware
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import WebSocketRoute
from starlette.types import ASGIApp
from starlette.websockets import WebSocket

from xpdr.errors import one_of, quoted
from xpdr.schemas.routes import AIRSPACE_STREAM_PATH, EVENTS_PATH, HTTP_ROUTES, STREAM_PATH, Route
from xpdr.server.api.events import serve_events
from xpdr.server.api.guard import Access, Guard
from xpdr.server.api.http import endpoint, problem_response
from xpdr.server.api.websocket import TransponderEndpoint, serve_airspace
from xpdr.server.console import checks, scenarios, views
from xpdr.server.console.pages import static_routes
from xpdr.server.service import Service

DOCUMENTED_ROUTES = [*HTTP_ROUTES, views.PRESENCE, *checks.ROUTES]

_SWAGGER_FILES = {
    "swagger-ui-bundle.js": "text/javascript",
    "swagger-ui.css": "text/css",
    "favicon-32x32.png": "image/png",
}


def create_app(
    service: Service, access: Access, connections: Callable[[], int], runs: checks.CheckRuns
) -> ASGIApp:
    app = FastAPI(openapi_url=None, redirect_slashes=False, exception_handlers={HTTPException: _no_route})
    _add_routes(app, service, HTTP_ROUTES)
    _add_routes(app, service, [views.PRESENCE, *views.ROUTES], views.ConsoleViews(service))
    _add_routes(app, service, checks.ROUTES, runs)

    async def metrics(_: Request) -> Response:
        from xpdr.server.api.metrics import metrics_response

        return metrics_response(service, connections())

    app.add_route("/metrics", metrics)
    app.add_route(f"{checks.CHECK}/report", runs.report)
    app.add_route(scenarios.PATH, scenarios.as_request, ["POST"])
    _add_docs(app, DOCUMENTED_ROUTES)
    app.router.routes += [
        WebSocketRoute(STREAM_PATH, TransponderEndpoint(service)),
        WebSocketRoute(EVENTS_PATH, partial(serve_events, service)),
        WebSocketRoute(AIRSPACE_STREAM_PATH, partial(serve_airspace, service)),
        *static_routes(needs_token=bool(access.token)),
        WebSocketRoute("/{path:path}", _no_websocket),
    ]

    guarded: ASGIApp = Guard(app, access, connections)
    if access.origins:
        return CORSMiddleware(guarded, sorted(access.origins), allow_methods=["*"], allow_headers=["*"])
    return guarded


def _add_routes(app: FastAPI, service: Service, routes: Iterable[Route], owner: object = None) -> None:
    by_path: dict[str, dict[str, Route]] = {}
    for route in sorted(routes, key=lambda route: not route.is_busy):
        by_path.setdefault(route.path, {})[route.method] = route
    for path, by_method in by_path.items():
        app.add_route(path, endpoint(service, by_method, owner), list(by_method))


def _add_docs(app: FastAPI, routes: Sequence[Route]) -> None:
    """`/docs` and the documents behind it. Nothing is fetched from the internet."""

    @cache
    def as_json(name: str) -> bytes:
        return to_json(import_module(f"xpdr.server.api.documents.{name}").document(routes))

    # These are plain functions, so they run in a thread and hold up nobody.
    def document(name: str, _: Request) -> Response:
        return Response(as_json(name), media_type="application/json")

    def page(_: Request) -> Response:
        return get_swagger_ui_html(
            openapi_url="openapi.json",
            title="xpdr API",
            swagger_js_url="docs/swagger-ui-bundle.js",
            swagger_css_url="docs/swagger-ui.css",
            swagger_favicon_url="docs/favicon-32x32.png",
            swagger_ui_parameters={"validatorUrl": None, "tryItOutEnabled": True},
        )

    def asset(request: Request) -> Response:
        if (name := request.path_params["name"]) not in _SWAGGER_FILES:
            raise HTTPException(404)
        return Response(
            (files("fastapi_swagger.resources") / name).read_bytes(), media_type=_SWAGGER_FILES[name]
        )

    for name in ("openapi", "asyncapi"):
        app.add_route(f"/{name}.json", partial(document, name))
    app.add_route("/docs", page)
    app.add_route("/docs/{name}", asset)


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
