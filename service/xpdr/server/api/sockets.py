"""What the websockets share: how they are refused, and how they end with their transponder or airspace."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any, TypeVar

from pydantic import BaseModel
from starlette.websockets import WebSocket, WebSocketDisconnect, WebSocketState

from xpdr.errors import InputError
from xpdr.schemas.routes import Scope
from xpdr.server.api.dispatch import TARGETS
from xpdr.server.api.http import problem_response, with_query
from xpdr.server.hosted import Hosted
from xpdr.server.service import Service
from xpdr.validation import validate

Query = TypeVar("Query", bound=BaseModel)
Session = Callable[[], Awaitable[None]]


async def serve(
    service: Service,
    websocket: WebSocket,
    model: type[Query],
    start: Callable[[Any, Query], Session],
    scope: Scope = Scope.TRANSPONDER,
) -> None:
    """`start` may refuse. The session that it gives runs until the client or what it is for goes."""
    try:
        unit: Hosted = TARGETS[scope](service, dict(websocket.path_params))
        query = with_query({}, websocket)
        query.pop("token", None)
        session = start(unit, validate(model, query))
    except InputError as error:
        service.refusals[error.status] += 1
        await websocket.send_denial_response(problem_response(error.status, str(error)))
        return

    task = asyncio.current_task()
    assert task
    with suppress(WebSocketDisconnect, OSError):
        await websocket.accept()
        unit.on_close.append(task.cancel)
        try:
            if not unit.closed:
                await session()
        except asyncio.CancelledError:
            if not unit.closed:
                raise
            task.uncancel()
        finally:
            unit.on_close.remove(task.cancel)
        if unit.closed and websocket.application_state is WebSocketState.CONNECTED:
            await websocket.close(unit.close_code, unit.closed)
