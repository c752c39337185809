"""The OpenAPI document: the HTTP routes."""

from collections.abc import Iterable
from typing import Any

from pydantic import TypeAdapter

from xpdr import __version__
from xpdr.schemas import types
from xpdr.schemas.replies import Problem
from xpdr.schemas.routes import Route
from xpdr.server.api.documents import prose
from xpdr.server.api.documents.generators import for_generators
from xpdr.server.api.documents.models import Models, without_null
from xpdr.server.api.documents.rules import LOADABLE, Schema
from xpdr.server.api.messages import PROBLEM_TYPE

_JSON = "application/json"
_PATH_KEYS: dict[str, tuple[Any, str]] = {
    "id": (types.Id, "default"),
    "name": (types.Name, "arinc"),
    "bus": (types.BusName, "primary"),
    "label": (types.LabelNumber, "320"),
    "bds": (types.Bds, "60"),
    "mb": (types.Mb, "0123456789ABCD"),
}


def document(routes: Iterable[Route]) -> Schema:
    # What makes a thing comes before what reads it, so that the examples work in the order shown.
    routes = sorted(routes, key=lambda route: (prose.TAGS.index(prose.tag_of(route)), not route.creates))
    models = Models(routes)
    paths: dict[str, Schema] = {}
    for route in routes:
        paths.setdefault(route.path, {})[route.method.lower()] = _operation(route, models)
    paths |= {page.path: {"get": _page(page)} for page in prose.PAGES}
    refusals = {refusal.name: _refusal(status, models) for status, refusal in prose.REFUSALS.items()}
    return {
        "openapi": "3.1.0",
        "info": {
            "title": "xpdr",
            "version": __version__,
            "description": prose.INTRODUCTION + prose.HTTP_NOTES,
            "license": {"name": "MIT", "identifier": "MIT"},
        },
        "tags": [{"name": tag.name, "description": tag.description} for tag in prose.TAGS],
        "security": [{}, {"token": []}],
        "paths": for_generators(paths),
        "components": {
            "schemas": for_generators(models.used_by([paths, refusals])),
            "responses": refusals,
            "securitySchemes": {
                "token": {
                    "type": "http",
                    "scheme": "bearer",
                    "description": "If the service was given a token, or printed one of its own.",
                }
            },
        },
    }


def _operation(route: Route, models: Models) -> Schema:
    operation: Schema = {
        "operationId": route.name,
        "tags": [prose.tag_of(route).name],
        "summary": route.summary,
    }
    if route.name in prose.DESCRIPTIONS:
        operation["description"] = prose.DESCRIPTIONS[route.name]
    if route.is_open:
        operation["security"] = []
    request = models.definition(route.request)
    keys = {key: schema for key, schema in request["properties"].items() if key not in route.path_keys}
    parameters = [_path_parameter(key, route) for key in route.path_keys]
    if not route.has_body:
        parameters += [_query_parameter(key, schema) for key, schema in keys.items()]
    if parameters:
        operation["parameters"] = parameters
    if route.has_body:
        operation["requestBody"] = _body(route, request, keys, models)
    return operation | {"responses": _answers(route, models) | _refusals(_statuses(route))}


def _path_parameter(key: str, route: Route) -> Schema:
    kind, example = _PATH_KEYS[key]
    schema = TypeAdapter(kind).json_schema()
    del schema["examples"]
    if key == "bds" and route.method != "GET":
        schema |= LOADABLE
    return {
        "name": key,
        "in": "path",
        "required": True,
        "description": prose.PATH_KEYS[key],
        "schema": schema,
        "example": route.example.get(key, example),
    }


def _query_parameter(key: str, schema: Schema) -> Schema:
    schema = without_null(schema)
    schema.pop("examples", None)  # the page would fill it in, and so filter by it
    described = {"description": schema.pop("description")} if "description" in schema else {}
    return {"name": key, "in": "query", **described, "schema": schema}


def _body(route: Route, request: Schema, keys: Schema, models: Models) -> Schema:
    schema = models.taken(route.request)
    if keys != request["properties"]:
        required = [key for key in request.get("required", []) if key in keys]
        schema = {key: value for key, value in request.items() if key not in ("required", "title")}
        schema |= {"properties": keys} | ({"required": required} if required else {})
    example = {key: value for key, value in route.example.items() if key in keys}
    content = {_JSON: {"schema": schema, "example": example}}
    if route.text_key:
        content["text/plain"] = {"schema": {"type": "string"}, "example": example[route.text_key]}
    # No body is taken as an empty object.
    return {"required": "required" in request or "allOf" in request, "content": content}


def _answers(route: Route, models: Models) -> Schema:
    if route.reply is None:
        return {"204": {"description": "Done."}}
    answer = {"schema": models.given(route.reply)}
    if route.name in prose.REPLY_EXAMPLES:
        answer["example"] = prose.REPLY_EXAMPLES[route.name]
    outcomes = {"200": "Replaced.", "201": "Made."} if route.creates else {"200": "Done."}
    return {status: {"description": text, "content": {_JSON: answer}} for status, text in outcomes.items()}


def _statuses(route: Route) -> list[int]:
    guarded = not route.is_open
    applies = {
        400: route.has_body,
        401: guarded,
        # A new transponder's id can name an airspace, which must exist.
        404: "id" in route.path_keys or (bool(route.path_keys) and not route.creates),
        409: route.conflicts,
        413: route.has_body,
        429: guarded,
    }
    return [status for status in prose.REFUSALS if applies.get(status, True)]


def _refusals(statuses: Iterable[int]) -> Schema:
    return {
        str(status): {"$ref": f"#/components/responses/{prose.REFUSALS[status].name}"} for status in statuses
    }


def _refusal(status: int, models: Models) -> Schema:
    title, description, detail = prose.REFUSALS[status]
    example = Problem(title=title, status=status, detail=detail).model_dump()
    return {
        "description": description,
        "content": {PROBLEM_TYPE: {"schema": models.given(Problem), "example": example}},
    }


def _page(page: prose.Page) -> Schema:
    route = Route(page.name, "GET", page.path, page.summary, example=page.keys)
    text = {page.media_type: {"schema": {"type": "string"}, "example": page.example}}
    return {
        "operationId": page.name,
        "tags": [prose.tag_of(route).name],
        "summary": page.summary,
        "description": page.description,
        "parameters": [_path_parameter(key, route) for key in route.path_keys],
        "responses": {"200": {"description": "Done.", "content": text}} | _refusals(page.refusals),
    }
