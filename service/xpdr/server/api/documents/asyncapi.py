"""The AsyncAPI document: the websockets, as the service sees them."""

from collections.abc import Iterable
from typing import Any, get_args

from pydantic import BaseModel

from xpdr import __version__
from xpdr.schemas import events, requests
from xpdr.schemas.replies import Problem
from xpdr.schemas.routes import (
    AIRSPACE_OPS,
    AIRSPACE_STREAM_PATH,
    EVENTS_PATH,
    GONE,
    OPS,
    STOPPING,
    STREAM_PATH,
    Route,
)
from xpdr.server.api.documents import prose
from xpdr.server.api.documents.generators import for_generators
from xpdr.server.api.documents.models import Models, published_name, without_null
from xpdr.server.api.documents.rules import LOADABLE, Schema

_IN_THE_PATH = {"bus": "primary", "label": "320", "bds": "60"}
_NAMES = {"id": "default", "name": "sky"}
_ID = {"type": ["string", "number", "null"], "maxLength": 256, "description": "The answer repeats it."}
_BY_ID = {"location": "$message.payload#/id"}

_NOTES = f"""
A websocket that is refused gets an HTTP status and a problem, as the routes of openapi.json do. Replacing or
deleting a transponder closes its websockets with the code {GONE} and a reason, and a service that stops
closes them with {STOPPING}. The service sends no pings.
"""
_STREAM = """\
One ordered stream, so a test never races its own data. Each text message gets one answer, in order, and an
error leaves the connection open. A binary message gets no answer unless it is refused."""
_AIRSPACE = "An airspace's operations. Each text message gets one answer, in order."
_EVENTS = """\
`hello`, then the journal after the `seq` given as `after`, then each entry as it happens. A slow listener
loses its own events, is told so by `lost`, and delays nobody."""


def document(_: Iterable[Route]) -> Schema:
    """An extension's routes have no op, so the document is the same whatever is served."""
    notices: list[type[BaseModel]] = [events.Hello, events.Lost, *get_args(get_args(events.Event)[0])]
    models = Models([*OPS.values(), *AIRSPACE_OPS.values()], [requests.Wire, requests.FollowEvents], notices)

    stream = {"binary_words": _binary_words(), "refusal": _refusal(models)}
    operations: Schema = {
        "send_binary_words": _operation("receive", "stream", ["binary_words"], "Send ARINC 429 words")
        | {"reply": _messages("stream", ["refusal"])}
    }
    airspace = {"refusal": _refusal(models)}
    for channel, messages, ops in (("stream", stream, OPS), ("airspace", airspace, AIRSPACE_OPS)):
        for op, route in ops.items():
            answer = _answer_name(route.reply)
            messages |= {op: _request(route, models), answer: _answer(route.reply, models)}
            operations[route.name] = _operation("receive", channel, [op], route.summary)
            operations[route.name]["reply"] = _messages(channel, [answer, "refusal"])
            if route.name in prose.DESCRIPTIONS:
                operations[route.name]["description"] = prose.DESCRIPTIONS[route.name]
    told = {model.model_fields["kind"].default: {"payload": models.given(model)} for model in notices}
    operations["listen"] = _operation("send", "events", list(told), "Tell what happens, as it happens")

    channels = {
        "stream": _channel(STREAM_PATH, _STREAM, requests.Wire, stream, models),
        "events": _channel(EVENTS_PATH, _EVENTS, requests.FollowEvents, told, models),
        "airspace": _channel(AIRSPACE_STREAM_PATH, _AIRSPACE, requests.Nothing, airspace, models),
    }
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "xpdr websockets",
            "version": __version__,
            "description": prose.INTRODUCTION + _NOTES,
            "license": {"name": "MIT"},
        },
        "defaultContentType": "application/json",
        "servers": {
            "local": {
                "host": "127.0.0.1:8429",
                "protocol": "ws",
                "description": "`xpdr serve`. If it has a token, send it as a bearer token or in the query.",
            }
        },
        "channels": _as_draft_7(for_generators(channels)),
        "operations": operations,
        "components": {"schemas": _as_draft_7(for_generators(models.used_by(channels)))},
    }


def _as_draft_7(part: Any) -> Any:
    """AsyncAPI's schemas spell a tuple in the older way, and give `discriminator` another meaning."""
    if isinstance(part, list):
        return [_as_draft_7(each) for each in part]
    if not isinstance(part, dict):
        return part
    kept = {key: _as_draft_7(value) for key, value in part.items() if key != "discriminator"}
    return {"items" if key == "prefixItems" else key: value for key, value in kept.items()}


def _channel(path: str, description: str, query: type[BaseModel], messages: Schema, models: Models) -> Schema:
    keys = {key: without_null(schema) for key, schema in models.definition(query)["properties"].items()}
    keys["token"] = {"type": "string", "description": "For a page's script, which cannot set a header."}
    return {
        "address": path,
        "description": description,
        "parameters": {
            key: {"description": prose.PATH_KEYS[key], "examples": [example]}
            for key, example in _NAMES.items()
            if f"{{{key}}}" in path
        },
        "bindings": {
            "ws": {
                "method": "GET",
                "query": {"type": "object", "properties": keys, "additionalProperties": False},
            }
        },
        "messages": messages,
    }


def _messages(channel: str, names: list[str]) -> Schema:
    return {
        "channel": {"$ref": f"#/channels/{channel}"},
        "messages": [{"$ref": f"#/channels/{channel}/messages/{name}"} for name in names],
    }


def _operation(action: str, channel: str, names: list[str], summary: str) -> Schema:
    return {"action": action, "summary": summary, **_messages(channel, names)}


def _binary_words() -> Schema:
    return {
        "contentType": "application/octet-stream",
        "description": "Little-endian 32-bit words, for the connection's bus, label order and parity.",
        "payload": {"type": "string", "format": "binary"},
    }


def _request(route: Route, models: Models) -> Schema:
    payload = models.definition(route.request)
    del payload["title"]
    keys = payload["properties"] = {"op": {"const": route.op}, "id": _ID} | payload["properties"]
    payload["required"] = ["op", *payload.get("required", [])]
    if "bds" in route.path_keys and route.method != "GET":
        keys["bds"] |= LOADABLE
    example = {key: route.example.get(key, _IN_THE_PATH.get(key)) for key in route.path_keys[1:]}
    example |= {key: value for key, value in route.example.items() if key not in _NAMES}
    return {
        "summary": route.summary,
        "correlationId": _BY_ID,
        "payload": payload,
        "examples": [{"payload": {"op": route.op, "id": 1} | example}],
    }


def _answer_name(reply: Any) -> str:
    if reply is None:
        return "answer_done"
    if items := get_args(reply):
        return f"answer_{published_name(items[-1])}s"
    return f"answer_{published_name(reply)}"


def _envelope(key: str, schema: Schema) -> Schema:
    payload = {"type": "object", "properties": {"id": _ID, key: schema}, "required": ["id", key]}
    return {"correlationId": _BY_ID, "payload": payload}


def _answer(reply: Any, models: Models) -> Schema:
    return _envelope("result", models.given(reply) if reply else {"type": "null"})


def _refusal(models: Models) -> Schema:
    summary = "`id` is null for binary words, and for a message that could not be read."
    return {"summary": summary} | _envelope("error", models.given(Problem))
