"""Each operation is written once, as a generator of calls. A sync and an async driver each run it."""

from collections.abc import Callable, Coroutine, Generator
from functools import wraps
from typing import Any, Concatenate, Generic, NamedTuple, ParamSpec, Self, TypeVar, overload

from xpdr.schemas.limits import PAGE
from xpdr.schemas.routes import ROUTES, Route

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
    """The list under `key` of every page."""
    found, after = [], None
    while True:
        page = yield call(name, after=after, limit=PAGE, **keys)
        found += getattr(page, key)
        if (after := page.next) is None:
            return found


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
