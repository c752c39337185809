"""Each method is written once, as an *exchange*: a generator that yields calls and is sent their replies.

A driver runs an exchange. The client has drivers for HTTP and for the websocket, plain and for asyncio, and
the library has one that calls the operations directly.
"""

import logging
import struct
from collections.abc import Callable, Coroutine, Generator, Iterable, Sequence
from functools import cache, partial, wraps
from typing import Any, Concatenate, Generic, NamedTuple, ParamSpec, Self, TypeVar, overload

from pydantic import TypeAdapter

from xpdr.errors import RefusedError
from xpdr.schemas.limits import PAGE
from xpdr.schemas.replies import FaultWarning
from xpdr.schemas.routes import ROUTES, Route
from xpdr.wire.arinc429 import pack

P = ParamSpec("P")
R = TypeVar("R")


class Call(NamedTuple):
    route: Route
    keys: dict[str, Any]


Exchange = Generator[Call, Any, R]


def call(name: str, /, **keys: object) -> Call:
    """Keys that are None are left out."""
    return Call(ROUTES[name], {key: value for key, value in keys.items() if value is not None})


def single(name: str, /, **keys: object) -> Exchange[Any]:
    """An exchange of one call."""
    return (yield call(name, **keys))


def pages(name: str, key: str, /, **keys: object) -> Exchange[list[Any]]:
    """Asks for every page, and joins their lists, which are under `key`."""
    found, after = [], None
    while True:
        page = yield call(name, after=after, limit=PAGE, **keys)
        found += getattr(page, key)
        if (after := page.next) is None:
            return found


def log_warnings(warnings: Iterable[FaultWarning]) -> None:
    """A caller in Python seldom looks at the answer of a call that sets faults, and may not be given it."""
    for warning in warnings:
        logging.getLogger("xpdr").warning("%s", warning)


def binary_words(words: Sequence[int] | bytes) -> bytes:
    """What a stream's `send` sends."""
    if isinstance(words, bytes | bytearray | memoryview):
        return bytes(words)
    try:
        return pack(words)
    except struct.error:
        raise RefusedError("words: each must be an integer from 0 to 4294967295") from None


def typed_reply(route: Route, reply: Any) -> Any:
    """The route's reply model, from the reply as JSON has it. Keys that a later service adds are ignored."""
    if route.reply is None:
        return None
    return _reply_validator(route)(reply)


@cache
def _reply_validator(route: Route) -> Callable[[Any], Any]:
    adapter: TypeAdapter[Any] = TypeAdapter(route.reply)
    adapter.rebuild()
    # A reply that has open keys of its own keeps them.
    extra = getattr(route.reply, "model_config", {}).get("extra", "ignore")
    return partial(adapter.validator.validate_python, extra=extra)


class SyncDriver:
    def _call(self, call: Call) -> Any:
        raise NotImplementedError

    def _drive(self, exchange: Exchange[R]) -> R:
        result = None
        try:
            while True:
                result = self._call(exchange.send(result))
        except StopIteration as end:
            value: R = end.value
            return value


class AsyncDriver:
    async def _call(self, call: Call) -> Any:
        raise NotImplementedError

    async def _drive(self, exchange: Exchange[R]) -> R:
        result = None
        try:
            while True:
                result = await self._call(exchange.send(result))
        except StopIteration as end:
            value: R = end.value
            return value


class operation(Generic[P, R]):
    """Makes an exchange a plain method of a sync driver, and a coroutine method of an async one."""

    def __init__(self, exchange: Callable[Concatenate[Any, P], Exchange[R]]) -> None:
        self.exchange = exchange
        self.__doc__ = exchange.__doc__

        @wraps(exchange)
        def method(driver: SyncDriver | AsyncDriver, /, *args: P.args, **kwargs: P.kwargs) -> Any:
            return driver._drive(exchange(driver, *args, **kwargs))

        self._method: Any = method

    @overload
    def __get__(self, driver: SyncDriver, owner: type | None = None) -> Callable[P, R]: ...
    @overload
    def __get__(
        self, driver: AsyncDriver, owner: type | None = None
    ) -> Callable[P, Coroutine[Any, Any, R]]: ...
    @overload
    def __get__(self, driver: object, owner: type | None = None) -> Self: ...
    def __get__(self, driver: object, owner: type | None = None) -> Any:
        return self if driver is None else self._method.__get__(driver, owner)
