"""The OpenAPI document, made from the table of routes."""

from collections.abc import Iterable
from typing import Any

from pydantic import TypeAdapter

from xpdr import __version__
from xpdr.api.guard import OPEN_PATH
from xpdr.api.messages import PROBLEM_TYPE
from xpdr.schemas import replies, types
from xpdr.schemas.routes import Route

Schema = dict[str, Any]

_REF = "#/components/schemas/{model}"
_PATH_KEYS: dict[str, tuple[Any, str]] = {
    "id": (types.Name, "default"),
    "name": (types.Name, "arinc"),
    "bus": (types.BusName, "primary"),
    "label": (types.LabelNumber, "320"),
    "bds": (types.Bds, "60"),
}
_DESCRIPTION = """A Mode S transponder on the network: ARINC 429 words go in, bit-true replies come out.

The examples work on a service just started. Those that need a manual clock use the transponder `demo`,
which the example of `PUT /v1/transponders/{id}` makes. The websockets are described in AsyncAPI."""


def json_schemas(models: Iterable[Any]) -> tuple[dict[Any, Schema], Schema]:
    """Each type's schema, and the named schemas that they refer to."""
    inputs = [(model, "validation", TypeAdapter(model)) for model in dict.fromkeys(models)]
    schemas, shared = TypeAdapter.json_schemas(inputs, ref_template=_REF)  # type: ignore[arg-type]
    return {model: schema for (model, _), schema in schemas.items()}, shared["$defs"]


def document(routes: Iterable[Route]) -> Schema:
    routes = list(routes)
    used = [model for route in routes for model in (route.request, route.reply) if model]
    schemas, components = json_schemas([*used, replies.Problem])
    paths: dict[str, Schema] = {}
    for route in routes:
        paths.setdefault(route.path, {})[route.method.lower()] = _operation(route, schemas, components)
    return {
        "openapi": "3.1.0",
        "info": {"title": "xpdr", "version": __version__, "description": _DESCRIPTION},
        "paths": paths,
        "security": [{}, {"token": []}],
        "components": {
            "schemas": components,
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _operation(route: Route, schemas: dict[Any, Schema], components: Schema) -> Schema:
    request = route.request.model_json_schema(ref_template=_REF)
    request.pop("$defs", None)
    keys = {
        key: schema for key, schema in request.get("properties", {}).items() if key not in route.path_keys
    }
    operation: Schema = {
        "operationId": route.name,
        "summary": route.summary,
        "parameters": [_path_parameter(key, route) for key in route.path_keys],
        "responses": _responses(route, schemas),
    }
    if route.path == OPEN_PATH:
        operation["security"] = []
    if route.has_body:
        required = [key for key in request.get("required", []) if key in keys]
        body = request | {"properties": keys, "required": required}
        whole = len(keys) == len(request["properties"])
        example = {key: value for key, value in route.example.items() if key in keys}
        content = {"schema": schemas[route.request] if whole else body, "example": example}
        operation["requestBody"] = {"required": True, "content": {"application/json": content}}
    else:
        operation["parameters"] += [{"name": key, "in": "query", "schema": keys[key]} for key in keys]
    return operation


def _path_parameter(key: str, route: Route) -> Schema:
    kind, example = _PATH_KEYS[key]
    schema = TypeAdapter(kind).json_schema()
    schema.pop("examples")
    example = route.example.get(key, example)
    return {"name": key, "in": "path", "required": True, "schema": schema, "example": example}


def _responses(route: Route, schemas: dict[Any, Schema]) -> Schema:
    problem = {"description": "Refused", "content": {PROBLEM_TYPE: {"schema": schemas[replies.Problem]}}}
    if route.reply is None:
        return {"204": {"description": "Done"}, "4XX": problem}
    content = {"application/json": {"schema": schemas[route.reply]}}
    made = {"201": {"description": "Made", "content": content}} if route.name.startswith("put_") else {}
    return {"200": {"description": "Done", "content": content}, **made, "4XX": problem}
