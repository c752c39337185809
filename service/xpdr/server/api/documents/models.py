"""The JSON schemas of the API's types, as both documents hold them."""

import json
import re
from collections.abc import Iterable
from copy import deepcopy
from typing import Any

from pydantic import BaseModel, TypeAdapter
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaMode, JsonSchemaValue

from xpdr.schemas.replies import Problem
from xpdr.schemas.routes import Route
from xpdr.server.api.documents.rules import Schema, add_rules

_REF = "#/components/schemas/"
_NAMED = re.compile(rf'"{_REF}(\w+)"')


_PUBLISHED_NAMES = {
    "AircraftEntry": "Aircraft",
    "AirspaceStatus": "Airspace",
    "FlightStatus": "Flight",
    "GeneratorStream": "Stream",
    "ProfileDescription": "Profile",
    "ScannerEvent": "RadarEvent",
    "ScannerSettings": "Radar",
    "ScheduleListing": "Schedule",
    "SendWords": "Words",
    "TransponderStatus": "Transponder",
}
"""The API's name for each model whose Python class needs a more exact one. Generated clients use these."""


def published_name(model: type) -> str:
    return _PUBLISHED_NAMES.get(model.__name__, model.__name__)


class _Plain(GenerateJsonSchema):
    """Keys stay in their declared order, and get no title that only repeats their name."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def normalize_name(self, name: str) -> str:
        return super().normalize_name(_PUBLISHED_NAMES.get(name, name))

    def model_schema(self, schema: Any) -> JsonSchemaValue:
        return super().model_schema(schema) | {"title": published_name(schema["cls"])}

    def sort(self, value: JsonSchemaValue, parent_key: str | None = None) -> JsonSchemaValue:
        return value


class Models:
    """`taken` and `given` are further types that the service takes and gives, beyond the routes' own."""

    def __init__(self, routes: Iterable[Route], taken: Iterable[Any] = (), given: Iterable[Any] = ()) -> None:
        taken, given = list(taken), [*given, Problem]
        for route in routes:
            taken.append(route.request)
            given += [route.reply] if route.reply else []
        modes: dict[JsonSchemaMode, list[Any]] = {"validation": taken, "serialization": given}
        self._schemas, shared = TypeAdapter.json_schemas(
            [(kind, mode, TypeAdapter(kind)) for mode in modes for kind in dict.fromkeys(modes[mode])],
            ref_template=_REF + "{model}",
            schema_generator=_Plain,
        )
        self.named: dict[str, Schema] = deepcopy(shared["$defs"])
        add_rules(self.named)

    def given(self, kind: Any) -> Schema:
        return self._schemas[kind, "serialization"]

    def taken(self, model: type[BaseModel]) -> Schema:
        return self._schemas[model, "validation"]

    def definition(self, model: type[BaseModel]) -> Schema:
        """What `taken` refers to, as a copy."""
        return deepcopy(self.named[self.taken(model)["$ref"].removeprefix(_REF)])

    def used_by(self, part: object) -> dict[str, Schema]:
        """The named schemas that this part of a document refers to, however indirectly."""
        used: dict[str, Schema] = {}
        waiting = _NAMED.findall(json.dumps(part))
        while waiting:
            if (name := waiting.pop()) not in used:
                used[name] = self.named[name]
                waiting += _NAMED.findall(json.dumps(used[name]))
        return dict(sorted(used.items()))


def without_null(schema: Schema) -> Schema:
    """For a query, where a key is left out and cannot be null."""
    if "anyOf" not in schema:
        return dict(schema)
    (kind,) = (each for each in schema["anyOf"] if each != {"type": "null"})
    return dict(kind) | {key: value for key, value in schema.items() if key not in ("anyOf", "default")}
