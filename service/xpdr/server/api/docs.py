"""`/docs` and the documents behind it, with nothing fetched from the internet."""

from collections.abc import Sequence
from functools import cache, partial
from importlib import import_module
from importlib.resources import files

from fastapi import FastAPI
from fastapi.openapi.docs import get_swagger_ui_html
from pydantic_core import to_json
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from xpdr.schemas.routes import Route

_ASSETS = {
    "swagger-ui-bundle.js": "text/javascript",
    "swagger-ui.css": "text/css",
    "favicon-32x32.png": "image/png",
}


def add_docs(app: FastAPI, routes: Sequence[Route]) -> None:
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
        if (name := request.path_params["name"]) not in _ASSETS:
            raise HTTPException(404)
        return Response((files("fastapi_swagger.resources") / name).read_bytes(), media_type=_ASSETS[name])

    for name in ("openapi", "asyncapi"):
        app.add_route(f"/{name}.json", partial(document, name))
    app.add_route("/docs", page)
    app.add_route("/docs/{name}", asset)
