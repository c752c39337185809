"""The browser console: its pages, and the operations that only it needs."""

from functools import partial

from starlette.routing import Route as Page

from xpdr.errors import about
from xpdr.schemas.requests import Nothing
from xpdr.schemas.routes import AIRSPACE, UNIT, Route, Scope
from xpdr.schemas.types import parse_id
from xpdr.server.api.app import Extension
from xpdr.server.api.dispatch import Handler
from xpdr.server.console import frames, views
from xpdr.server.console.checks import Checks
from xpdr.server.console.pages import static_routes
from xpdr.server.console.routes import CHECK, ROUTES, Presence
from xpdr.server.console.watches import Watches
from xpdr.server.service import Service


async def get_presence(service: Service, _: Nothing, id: str) -> Presence:
    """A browser logs each 404 as an error, and behind a proxy the list holds only one service's ids."""
    with about("id"):
        parse_id(id)
    return Presence(exists=id in service.transponders)


def _internal() -> dict[Route, Handler]:
    read = partial(Route, method="GET", summary="", reply=object, scope=Scope.SERVICE)
    view_transponder = partial(views.view_transponder, Watches())
    return {
        read("view_transponder", path=f"{UNIT}/console", request=views.Seen): view_transponder,
        read("view_airspace", path=f"{AIRSPACE}/console"): views.view_airspace,
        read("explain_exchange", path="/v1/console/exchange", request=frames.Exchange): frames.explain,
    }


def extension(url: str | None, token: str | None) -> Extension:
    """`url` is where another process of this machine reaches the service with the token alone, if it can."""
    checks = Checks(url, token)
    handlers = get_presence, checks.put_check, checks.get_check, checks.delete_check
    return Extension(
        operations={ROUTES[handler.__name__]: handler for handler in handlers},
        pages=[*static_routes(needs_token=bool(token)), Page(f"{CHECK}/report", checks.report)],
        internal=_internal(),
    )
