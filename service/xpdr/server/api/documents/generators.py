"""What client generators need of a document. It is applied to the whole, so a new schema needs nothing."""

import json
from typing import Any

from xpdr.server.api.documents.rules import Schema

_INT32 = range(-(2**31), 2**31)


def for_generators(part: Any) -> Any:
    if isinstance(part, list):
        return [for_generators(each) for each in part]
    if not isinstance(part, dict):
        return part
    part = {key: for_generators(value) for key, value in part.items()}
    if _may_pass_32_bits(part):
        part["format"] = "int64"
    if part.get("type") == "object":
        for key, schema in part.get("properties", {}).items():
            if key not in part.get("required", []):
                _put_default_in_words(schema)
    return part


def _may_pass_32_bits(schema: Schema) -> bool:
    """With no format, Java's and C#'s generators hold an integer in 32 bits."""
    kinds = schema.get("type")
    if "integer" not in (kinds if isinstance(kinds, list) else [kinds]):
        return False
    extremes = schema.get("enum") or [schema.get("const", schema.get(end)) for end in ("minimum", "maximum")]
    return not all(isinstance(each, int) and each in _INT32 for each in extremes)


def _put_default_in_words(schema: Schema) -> None:
    """openapi-typescript makes a key that has a `default` required."""
    if (default := schema.pop("default", None)) is not None:
        schema["description"] = f"{schema.get('description', '')} By default `{json.dumps(default)}`.".strip()
