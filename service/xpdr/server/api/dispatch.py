"""The one registry of operations, and how a route of any scope reaches its function."""

from collections.abc import Awaitable, Callable
from time import monotonic_ns
from typing import Any, NamedTuple, TypeVar

from xpdr.schemas.routes import ROUTES, Route, Scope
from xpdr.server.service import Service
from xpdr.validation import validate

Handler = Callable[..., Awaitable[Any]]
"""Takes what the route's scope names, the request, and the path's other keys by name."""
H = TypeVar("H", bound=Handler)

OPERATIONS: dict[Route, Handler] = {}

TARGETS: dict[Scope, Callable[[Service, dict[str, str]], Any]] = {
    Scope.SERVICE: lambda service, path: service,
    Scope.TRANSPONDER: lambda service, path: service.transponder(path.pop("id")),
    Scope.AIRSPACE: lambda service, path: service.airspace(path.pop("name")),
}
"""What an operation of each scope acts on. The key of the path that names it is used up."""


class Created(NamedTuple):
    """A result that goes out with 201."""

    result: object


def operation(*names: str) -> Callable[[H], H]:
    """Makes a function serve the routes of these names."""

    def register(handler: H) -> H:
        OPERATIONS.update({ROUTES[name]: handler for name in names})
        return handler

    return register


async def perform(
    service: Service, route: Route, handler: Handler, target: Any, keys: dict[str, Any], **path: str
) -> Any:
    """A target that has a clock is brought to its time first. A refusal is raised before anything changes."""
    request = validate(route.request, keys)
    if not route.scope.has_clock:
        result = await handler(target, request, **path)
    else:
        uses = not route.watches
        target.users += uses
        try:
            if not target.catch_up():
                await target.ready()
            result = await handler(target, request, **path)
        finally:
            target.users -= uses
        if uses:
            target.used_at = monotonic_ns()
            target.replan()
    service.operations[route.name] += 1
    return result


def at_once(work: Awaitable[Any]) -> Any:
    """With no event loop, for an operation that awaits only to give others a turn."""
    turns = work.__await__()
    try:
        while next(turns) is None:
            pass
    except StopIteration as end:
        return end.value
    raise RuntimeError("this operation waits, and so needs the event loop")
