"""The client for asyncio."""

import ssl
from collections.abc import AsyncIterator, Awaitable, Callable, Generator, Sequence
from contextlib import asynccontextmanager, suppress
from typing import Any, Generic, Self, TypeVar

import httpx
from websockets.asyncio.client import ClientConnection, connect

from xpdr import DEFAULT_URL
from xpdr.errors import ClientError
from xpdr.schemas.events import Notice
from xpdr.schemas.exchange import AsyncDriver, Call, binary_words, call, log_warnings
from xpdr.schemas.methods import AirspaceMethods, ScenarioGiven, ServiceMethods, TransponderMethods
from xpdr.schemas.replies import Lateness, WordCounts
from xpdr.schemas.routes import AIRSPACE_STREAM_PATH, EVENTS_PATH, STREAM_PATH
from xpdr.wire.arinc429 import LabelOrder, Parity
from xpdr_client import protocol
from xpdr_client.async_socket import AsyncSocket
from xpdr_client.protocol import DEFAULT_TIMEOUT, Endpoint


class _ConnectWithoutRedirects(connect):
    """Older versions of websockets would take the token along to any host that a redirect names."""

    def process_redirect(self, exc: Exception) -> Exception:
        return exc


class AsyncClient(ServiceMethods, AsyncDriver):
    """A service. Without `token` it uses `XPDR_TOKEN`, if that is set."""

    def __init__(
        self,
        url: str = DEFAULT_URL,
        *,
        token: str | None = None,
        timeout: float | None = DEFAULT_TIMEOUT,
        tls: ssl.SSLContext | None = None,
    ) -> None:
        self._endpoint = Endpoint(url, token, timeout, tls)
        self._http = httpx.AsyncClient(**self._endpoint.http_options())
        self.url = self._endpoint.url

    def transponder(self, id: str = "default") -> "AsyncTransponder":
        """Refers to one that exists already."""
        return AsyncTransponder(self, id)

    def create(self, id: str | None = None, **settings: object) -> "Creation[AsyncTransponder]":
        """Makes or replaces a transponder. Await it, or use `async with` to have it deleted at the end."""
        id, making = protocol.creation(id, settings)

        async def make() -> None:
            log_warnings((await self._call(making, id)).warnings)

        return Creation(AsyncTransponder(self, id), make)

    def airspace(self, name: str) -> "AsyncAirspace":
        """Refers to one that exists already."""
        return AsyncAirspace(self, name)

    def create_airspace(
        self, name: str | None = None, scenario: ScenarioGiven | None = None, **settings: object
    ) -> "Creation[AsyncAirspace]":
        """Makes or replaces an airspace, from a scenario's file or keys if those are given."""
        from xpdr_client.upload import create_airspace

        sky = AsyncAirspace(self, protocol.named(name, "sky"))
        return Creation(sky, lambda: sky._drive(create_airspace(scenario, settings)))

    async def close(self) -> None:
        await self._http.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def _call(self, call: Call, id: str | None = None) -> Any:
        with self._endpoint.reaching():
            response = await self._http.request(**self._endpoint.http_request(call, id))
        return self._endpoint.http_result(call.route, response)

    async def _connect(self, path: str, id: str, **query: object) -> ClientConnection:
        with self._endpoint.reaching():
            return await _ConnectWithoutRedirects(**self._endpoint.websocket_options(path, id, **query))


class AsyncTransponder(TransponderMethods, AsyncDriver):
    """A transponder, over HTTP."""

    def __init__(self, client: AsyncClient, id: str) -> None:
        self.client = client
        self.id = id

    async def delete(self) -> None:
        await self._call(call("delete_transponder"))

    @asynccontextmanager
    async def stream(
        self, bus: str | None = None, *, label_order: LabelOrder | None = None, parity: Parity | None = None
    ) -> AsyncIterator["AsyncStream"]:
        """The same operations over a websocket, which is quicker, and binary words in order with them."""
        query = {"bus": bus, "label_order": label_order, "parity": parity}
        async with await self.client._connect(STREAM_PATH, self.id, **query) as connection:
            with AsyncStream(connection, self.client._endpoint)._reading() as stream:
                yield stream

    @asynccontextmanager
    async def events(self, after: int | None = None) -> AsyncIterator[AsyncIterator[Notice]]:
        """Gives `hello`, then the journal's entries after the `seq` that is given, then each new one."""
        async with await self.client._connect(EVENTS_PATH, self.id, after=after) as connection:
            yield _Notices(connection, self.client._endpoint)

    async def _call(self, call: Call) -> Any:
        return await self.client._call(call, self.id)


class AsyncAirspace(AirspaceMethods, AsyncDriver):
    """An airspace, over HTTP."""

    def __init__(self, client: AsyncClient, name: str) -> None:
        self.client = client
        self.name = name

    def transponder(self, id: str) -> AsyncTransponder:
        """One of its aircraft, as `klm1` or as `sky:klm1`."""
        return self.client.transponder(protocol.aircraft_id(self.name, id))

    def create(self, id: str | None = None, **settings: object) -> "Creation[AsyncTransponder]":
        """Makes or replaces an aircraft. With no `address` it gets a free one."""
        return self.client.create(protocol.aircraft_id(self.name, id), **settings)

    async def delete(self) -> None:
        await self._call(call("delete_airspace"))

    @asynccontextmanager
    async def stream(self) -> AsyncIterator["AsyncAirspaceStream"]:
        """The same operations over a websocket, which is quicker."""
        async with await self.client._connect(AIRSPACE_STREAM_PATH, self.name) as connection:
            with AsyncAirspaceStream(connection, self.client._endpoint)._reading() as stream:
                yield stream

    async def _call(self, call: Call) -> Any:
        return await self.client._call(call, self.name)


Made = TypeVar("Made", AsyncTransponder, AsyncAirspace)


class Creation(Generic[Made]):
    def __init__(self, made: Made, make: Callable[[], Awaitable[object]]) -> None:
        self._made: Made = made
        self._make = make

    def __await__(self) -> Generator[Any, None, Made]:
        return self.__aenter__().__await__()

    async def __aenter__(self) -> Made:
        await self._make()
        return self._made

    async def __aexit__(self, *_: object) -> None:
        with suppress(ClientError):  # It is gone already, or its service is.
            await self._made.delete()


class _Notices:
    """Not a generator, so that a wait for the next one can be cancelled and taken up again."""

    def __init__(self, connection: ClientConnection, endpoint: Endpoint) -> None:
        self._connection, self._endpoint = connection, endpoint

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Notice:
        with self._endpoint.reaching():
            while (notice := protocol.notice(await self._connection.recv())) is None:
                pass
        return notice


class AsyncStream(TransponderMethods, AsyncSocket):
    """A transponder, over one ordered websocket. Tasks may share it: calls go out as they are made."""

    async def send(self, words: Sequence[int] | bytes) -> None:
        """Sends binary words and does not wait. If they are refused, the next operation raises."""
        with self._endpoint.reaching():
            await self._connection.send(binary_words(words))

    async def sync(self) -> WordCounts:
        """Waits until all that was sent has been applied, and returns this connection's totals."""
        totals: WordCounts = await self._call(call("sync"))
        return totals

    async def deadline(self, at: float | None) -> Lateness:
        """Binary words that the service reads later than `at` seconds into this connection are dropped."""
        lateness: Lateness = await self._call(call("set_deadline", at=at))
        return lateness


class AsyncAirspaceStream(AirspaceMethods, AsyncSocket):
    """An airspace, over one websocket."""
