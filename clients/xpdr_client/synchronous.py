"""The client for plain code."""

import json
import ssl
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from typing import Any, Self

import httpx
from websockets.sync.client import ClientConnection, connect

from xpdr import DEFAULT_URL
from xpdr.errors import ClientError
from xpdr.schemas.events import Notice
from xpdr.schemas.exchange import Call, SyncDriver, binary_words, call, log_warnings
from xpdr.schemas.methods import AirspaceMethods, ScenarioGiven, ServiceMethods, TransponderMethods
from xpdr.schemas.replies import WordCounts
from xpdr.schemas.routes import AIRSPACE_STREAM_PATH, EVENTS_PATH, STREAM_PATH
from xpdr.wire.arinc429 import LabelOrder, Parity
from xpdr_client import protocol
from xpdr_client.protocol import DEFAULT_TIMEOUT, Endpoint


class Client(ServiceMethods, SyncDriver):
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
        self._http = httpx.Client(**self._endpoint.http_options())
        self.url = self._endpoint.url

    def transponder(self, id: str = "default") -> "Transponder":
        """Refers to one that exists already."""
        return Transponder(self, id)

    def create(self, id: str | None = None, **settings: object) -> "Transponder":
        """Makes or replaces a transponder. Used in `with`, it is deleted at the end."""
        id, making = protocol.creation(id, settings)
        log_warnings(self._call(making, id).warnings)
        return Transponder(self, id, temporary=True)

    def airspace(self, name: str) -> "Airspace":
        """Refers to one that exists already."""
        return Airspace(self, name)

    def create_airspace(
        self, name: str | None = None, scenario: ScenarioGiven | None = None, **settings: object
    ) -> "Airspace":
        """Makes or replaces an airspace, from a scenario's file or keys if those are given."""
        from xpdr_client.upload import create_airspace

        sky = Airspace(self, protocol.named(name, "sky"), temporary=True)
        sky._drive(create_airspace(scenario, settings))
        return sky

    def close(self) -> None:
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _call(self, call: Call, id: str | None = None) -> Any:
        with self._endpoint.reaching():
            response = self._http.request(**self._endpoint.http_request(call, id))
        return self._endpoint.http_result(call.route, response)

    @contextmanager
    def _connect(self, path: str, id: str, **query: object) -> Iterator[ClientConnection]:
        with ExitStack() as stack:
            with self._endpoint.reaching():
                options = self._endpoint.websocket_options(path, id, **query)
                connection = stack.enter_context(connect(**options))
            yield connection


class _Deletable(ABC):
    """One that is temporary is deleted at the end of a `with` block."""

    _temporary: bool

    @abstractmethod
    def delete(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._temporary:
            with suppress(ClientError):  # It is gone already, or its service is.
                self.delete()


class Transponder(TransponderMethods, SyncDriver, _Deletable):
    """A transponder, over HTTP."""

    def __init__(self, client: Client, id: str, *, temporary: bool = False) -> None:
        self.client = client
        self.id = id
        self._temporary = temporary

    def delete(self) -> None:
        self._call(call("delete_transponder"))

    @contextmanager
    def stream(
        self, bus: str | None = None, *, label_order: LabelOrder | None = None, parity: Parity | None = None
    ) -> Iterator["Stream"]:
        """The same operations over a websocket, which is quicker, and binary words in order with them."""
        query = {"bus": bus, "label_order": label_order, "parity": parity}
        with self.client._connect(STREAM_PATH, self.id, **query) as connection:
            yield Stream(connection, self.client._endpoint)

    @contextmanager
    def events(self, after: int | None = None) -> Iterator[Iterator[Notice]]:
        """Gives `hello`, then the journal's entries after the `seq` that is given, then each new one."""

        def notices() -> Iterator[Notice]:
            while True:
                with self.client._endpoint.reaching():
                    text = connection.recv()
                if notice := protocol.notice(text):
                    yield notice

        with self.client._connect(EVENTS_PATH, self.id, after=after) as connection:
            yield notices()

    def _call(self, call: Call) -> Any:
        return self.client._call(call, self.id)


class Airspace(AirspaceMethods, SyncDriver, _Deletable):
    """An airspace, over HTTP."""

    def __init__(self, client: Client, name: str, *, temporary: bool = False) -> None:
        self.client = client
        self.name = name
        self._temporary = temporary

    def transponder(self, id: str) -> Transponder:
        """One of its aircraft, as `klm1` or as `sky:klm1`."""
        return self.client.transponder(protocol.aircraft_id(self.name, id))

    def create(self, id: str | None = None, **settings: object) -> Transponder:
        """Makes or replaces an aircraft. With no `address` it gets a free one."""
        return self.client.create(protocol.aircraft_id(self.name, id), **settings)

    def delete(self) -> None:
        self._call(call("delete_airspace"))

    @contextmanager
    def stream(self) -> Iterator["AirspaceStream"]:
        """The same operations over a websocket, which is quicker."""
        with self.client._connect(AIRSPACE_STREAM_PATH, self.name) as connection:
            yield AirspaceStream(connection, self.client._endpoint)

    def _call(self, call: Call) -> Any:
        return self.client._call(call, self.name)


class _Socket(SyncDriver):
    def __init__(self, connection: ClientConnection, endpoint: Endpoint) -> None:
        self._connection = connection
        self._endpoint = endpoint
        self._ids = count(1)

    def _call(self, call: Call) -> Any:
        id, timeout = next(self._ids), self._endpoint.timeout_for(call)
        with self._endpoint.reaching():
            self._connection.send(protocol.socket_request(call, id))
            # An answer with an earlier id is for a call that ended in an error or a timeout.
            while (answer := json.loads(self._connection.recv(timeout)))["id"] not in (id, None):
                pass
        return protocol.socket_result(call.route, answer)


class Stream(TransponderMethods, _Socket):
    """A transponder, over one ordered websocket. It is for one thread at a time."""

    def send(self, words: Sequence[int] | bytes) -> None:
        """Sends binary words and does not wait. If they are refused, the next operation raises."""
        with self._endpoint.reaching():
            self._connection.send(binary_words(words))

    def sync(self) -> WordCounts:
        """Waits until all that was sent has been applied, and returns this connection's totals."""
        totals: WordCounts = self._call(call("sync"))
        return totals


class AirspaceStream(AirspaceMethods, _Socket):
    """An airspace, over one websocket. It is for one thread at a time."""
