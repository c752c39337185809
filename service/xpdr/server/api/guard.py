"""Who may come in: the token, the Host and Origin headers, and the number of connections."""

import ipaddress
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from starlette.requests import HTTPConnection
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from xpdr.errors import quoted
from xpdr.schemas import limits
from xpdr.schemas.routes import ROUTES
from xpdr.server.api.credentials import TokenCheck
from xpdr.server.api.http import problem_response

_OPEN_PATHS = {route.path for route in ROUTES.values() if route.is_open}
_PRIVATE_DOMAINS = ("localhost", "local", "internal")
"""Top-level domains that the public DNS does not have."""


@dataclass(frozen=True)
class Access:
    token: str | None = None
    loopback: bool = True
    """Whether it listens on loopback only."""
    tls: bool = False
    hosts: frozenset[str] = frozenset()
    origins: frozenset[str] = frozenset()
    max_connections: int = limits.CONNECTIONS

    def answers_to(self, name: str) -> bool:
        """Stops DNS rebinding, in which another site points its own name at the service."""
        if self.hosts & {name, "*"}:
            return True
        if self.loopback:
            return is_loopback(name)
        # Such a site has no token, and the service's certificate is not for its name.
        return bool(self.token) or self.tls or not _can_be_public_name(name)


@lru_cache(maxsize=64)
def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.removesuffix(".").rpartition(".")[2] == "localhost"


@lru_cache(maxsize=64)
def _can_be_public_name(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        _, dot, domain = host.removesuffix(".").rpartition(".")
        return bool(dot) and domain not in _PRIVATE_DOMAINS
    return False


@lru_cache(maxsize=64)
def host_name(authority: str) -> str:
    """The Host header without its port."""
    authority = authority.lower()
    return authority[1:].partition("]")[0] if authority.startswith("[") else authority.partition(":")[0]


class Guard:
    def __init__(self, app: ASGIApp, access: Access, connections: Callable[[], int]) -> None:
        self._app = app
        self._access = access
        self._connections = connections
        self._token_check = TokenCheck(access.token) if access.token else None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "lifespan" and (answer := self._own_answer(scope)):
            await answer(scope, receive, send)
        else:
            await self._app(scope, receive, send)

    def _own_answer(self, scope: Scope) -> Response | None:
        """A refusal, or a login's redirect. None lets the request through."""
        access, headers = self._access, dict(scope["headers"])
        host = headers.get(b"host", b"localhost").decode("latin-1")
        if not access.answers_to(name := host_name(host)):
            return problem_response(
                403, f"Host: {quoted(name)} is unknown; serve with --allow-host to let it in"
            )
        origin = headers.get(b"origin", b"").decode("latin-1").lower()
        is_own_origin = b"origin" not in headers or origin.partition("://")[2] == host.lower()
        if not is_own_origin and not access.origins & {origin, "*"}:
            detail = f"Origin: {quoted(origin)} is another site; serve with --allow-origin to let it in"
            return problem_response(403, detail)
        if scope["path"] in _OPEN_PATHS:
            return None
        if self._token_check and (answer := self._token_check.answer(HTTPConnection(scope), is_own_origin)):
            return answer
        if self._connections() > access.max_connections:
            detail = f"the service has its limit of {access.max_connections:,} connections; close some"
            return problem_response(429, detail, {"Connection": "close"})
        return None


def out_of_files() -> bytes:
    """A whole answer, for a connection that the service cannot keep for long enough to read its request."""
    detail = "the service has as many connections as its limit of open files allows; close some"
    refusal = problem_response(429, detail, {"Connection": "close"})
    lines = b"HTTP/1.1 429 Too Many Requests", *map(b": ".join, refusal.raw_headers), b"", refusal.body
    return b"\r\n".join(lines)
