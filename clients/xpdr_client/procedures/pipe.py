"""A transponder's websocket, on which a request need not wait for its answer."""

import asyncio
import json
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from websockets.asyncio.client import ClientConnection
from websockets.protocol import OPEN

from xpdr.schemas.routes import STREAM_PATH
from xpdr_client.asynchronous import AsyncTransponder
from xpdr_client.errors import RefusedError
from xpdr_client.protocol import Endpoint


class Pipe:
    """For one task at a time. The service answers in order, so answers are counted and not matched."""

    def __init__(self, connection: ClientConnection, endpoint: Endpoint) -> None:
        self._connection, self._endpoint = connection, endpoint
        self._unsent: list[str] = []
        self._unanswered = 0

    def post(self, op: str, **keys: object) -> None:
        """It goes out with the next `ask`, which raises if it is refused."""
        self._unsent.append(json.dumps({"op": op, **keys}))

    async def ask(self, op: str, **keys: object) -> Any:
        self.post(op, **keys)
        with self._endpoint.reaching():
            self._flush()
            async with asyncio.timeout(self._endpoint.timeout):
                while self._unanswered:
                    answer = json.loads(await self._connection.recv())
                    self._unanswered -= 1
                    if "error" in answer:
                        raise RefusedError(answer["error"]["detail"], answer["error"]["status"])
        return answer["result"]

    def _flush(self) -> None:
        """One write for them all wakes the service once. If the socket is closed, `recv` will say why."""
        messages, self._unsent = self._unsent, []
        self._unanswered += len(messages)
        protocol = self._connection.protocol
        if protocol.state is OPEN:
            for message in messages:
                protocol.send_text(message.encode())
            self._connection.transport.write(b"".join(protocol.data_to_send()))


@asynccontextmanager
async def open_pipe(transponder: AsyncTransponder) -> AsyncIterator[Pipe]:
    async with await transponder._connect(STREAM_PATH) as connection:
        yield Pipe(connection, transponder.client._endpoint)
