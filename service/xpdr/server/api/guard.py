"""Who may come in: the token, the Host and Origin headers, and the number of connections."""

import base64
import binascii
import hmac
import ipaddress
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from urllib.parse import parse_qs

from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from xpdr.errors import quoted
from xpdr.schemas import limits
from xpdr.schemas.routes import ROUTES
from xpdr.server.api.http import problem_response

_OPEN_PATHS = {route.path for route in ROUTES.values() if route.is_open}


@dataclass(frozen=True)
class Access:
    token: str | None = None
    loopback: bool = True
    """Whether it listens on loopback only. Then an unknown Host can only be DNS rebinding."""
    hosts: frozenset[str] = frozenset()
    origins: frozenset[str] = frozenset()
    max_connections: int = limits.CONNECTIONS


@lru_cache(maxsize=64)
def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.removesuffix(".").rpartition(".")[2] == "localhost"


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

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "lifespan" and (refusal := self._refusal(scope)):
            await refusal(scope, receive, send)
        else:
            await self._app(scope, receive, send)

    def _refusal(self, scope: Scope) -> Response | None:
        access, headers = self._access, dict(scope["headers"])
        host = headers.get(b"host", b"localhost").decode("latin-1")
        if access.loopback and not is_loopback(name := host_name(host)) and not access.hosts & {name, "*"}:
            return problem_response(
                403, f"Host: {quoted(name)} is unknown; serve with --allow-host to let it in"
            )
        if b"origin" in headers:
            origin = headers[b"origin"].decode("latin-1").lower()
            if origin.partition("://")[2] != host.lower() and not access.origins & {origin, "*"}:
                detail = f"Origin: {quoted(origin)} is another site; serve with --allow-origin to let it in"
                return problem_response(403, detail)
        if scope["path"] in _OPEN_PATHS:
            return None
        if access.token and not hmac.compare_digest(_token_given(scope, headers), access.token.encode()):
            refusal = problem_response(401, "Authorization: send the service's token as 'Bearer TOKEN'")
            # Basic makes a browser ask for the token, as the password of any user name.
            for scheme in ("Bearer", "Basic"):
                refusal.headers.append("WWW-Authenticate", f'{scheme} realm="xpdr"')
            return refusal
        if self._connections() > access.max_connections:
            detail = f"the service has its limit of {access.max_connections:,} connections; close some"
            return problem_response(429, detail, {"Connection": "close"})
        return None


def _token_given(scope: Scope, headers: dict[bytes, bytes]) -> bytes:
    scheme, _, credentials = headers.get(b"authorization", b"").partition(b" ")
    if scheme.lower() == b"bearer":
        return credentials.strip()
    if scheme.lower() == b"basic":
        try:
            return base64.b64decode(credentials).partition(b":")[2]
        except binascii.Error:
            return b""
    if scope["type"] == "websocket":  # a page's script cannot set a websocket's headers
        query: str = scope["query_string"].decode("latin-1")
        return parse_qs(query).get("token", [""])[0].encode()
    return b""


def out_of_files() -> bytes:
    """A whole answer, for a connection that the service cannot keep for long enough to read its request."""
    detail = "the service has as many connections as its limit of open files allows; close some"
    refusal = problem_response(429, detail, {"Connection": "close"})
    lines = b"HTTP/1.1 429 Too Many Requests", *map(b": ".join, refusal.raw_headers), b"", refusal.body
    return b"\r\n".join(lines)
