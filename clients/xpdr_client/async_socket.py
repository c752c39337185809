"""One ordered websocket for asyncio. Tasks may share it: calls go out as they are made."""

import asyncio
import json
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any, Self

from websockets.asyncio.client import ClientConnection
from websockets.exceptions import ConnectionClosed

from xpdr.schemas.exchange import AsyncDriver, Call
from xpdr_client import protocol
from xpdr_client.protocol import Endpoint

_POSTED = 0
"""The id of every call that nobody waits for."""


class AsyncSocket(AsyncDriver):
    def __init__(self, connection: ClientConnection, endpoint: Endpoint) -> None:
        self._connection = connection
        self._endpoint = endpoint
        self._ids = count(1)
        self._waiting: dict[int, asyncio.Future[dict[str, Any]]] = {}
        self._unclaimed: dict[str, Any] | None = None
        self._reader = asyncio.create_task(self._read())

    @contextmanager
    def _reading(self) -> Iterator[Self]:
        try:
            yield self
        finally:
            self._reader.cancel()

    async def closed(self) -> None:
        """Waits until the connection is closed, by either side."""
        await self._connection.wait_closed()

    async def post(self, call: Call) -> None:
        """Sends a call and does not wait for its answer. If it is refused, the next operation raises."""
        with self._endpoint.reaching():
            await self._connection.send(protocol.socket_request(call, _POSTED))

    async def _call(self, call: Call) -> Any:
        id = next(self._ids)
        answer = self._waiting[id] = asyncio.get_running_loop().create_future()
        try:
            with self._endpoint.reaching():
                async with asyncio.timeout(self._endpoint.timeout_for(call)):
                    await self._connection.send(protocol.socket_request(call, id))
                    return protocol.socket_result(call.route, await answer)
        finally:
            del self._waiting[id]
            if answer.done() and not answer.cancelled():
                answer.exception()  # the send may have raised first

    async def _read(self) -> None:
        try:
            while True:
                answer = json.loads(await self._connection.recv())
                if answer["id"] is None:
                    self._refused(answer)
                elif answer["id"] == _POSTED:
                    self._unclaimed = self._unclaimed or (answer if "error" in answer else None)
                elif (waiting := self._waiting.get(answer["id"])) and not waiting.done():
                    waiting.set_result(self._unclaimed or answer)
                    self._unclaimed = None
        except ConnectionClosed as closed:
            for waiting in self._waiting.values():
                if not waiting.done():
                    waiting.set_exception(closed)

    def _refused(self, answer: dict[str, Any]) -> None:
        """A refusal with no id is for binary words, or for a message too large to read."""
        if waiting := next((each for each in self._waiting.values() if not each.done()), None):
            waiting.set_result(answer)
        else:
            self._unclaimed = answer
