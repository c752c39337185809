"""How a call looks on the wire, with no I/O: requests, answers and the errors in them."""

import errno
import json
import os
import re
import ssl
from base64 import b64encode
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Context, Decimal
from fractions import Fraction
from functools import cache
from typing import Any
from urllib.parse import SplitResult, parse_qsl, quote, unquote_to_bytes, urlencode, urlsplit

import httpx
from pydantic import TypeAdapter, ValidationError
from websockets.exceptions import ConnectionClosed, InvalidStatus, WebSocketException

from xpdr import DEFAULT_URL
from xpdr.causes import cause_of, errno_of, underlying_errors
from xpdr.errors import ClientError, RefusedError, UnreachableError, quoted
from xpdr.schemas import limits
from xpdr.schemas.events import Notice
from xpdr.schemas.exchange import Call, typed_reply
from xpdr.schemas.routes import ROUTES, Route
from xpdr.wire.exact import Number

DEFAULT_TIMEOUT = 60.0

_THIS_MACHINE = re.compile(r"(.+\.)?localhost\.?|127\.[\d.]+|0\.0\.0\.0|::1?")
_EXACT = "\0exact:"
_MARKED = re.compile(r'"\\u0000exact:([-+.0-9A-Za-z]+)"')


def _mark(number: object) -> str:
    if isinstance(number, Fraction):
        number = Context(prec=60).divide(number.numerator, number.denominator)
    if not isinstance(number, Decimal):
        raise RefusedError(f"{quoted(number)} cannot be sent as JSON")
    return f"{_EXACT}{number}"


_ENCODER = json.JSONEncoder(default=_mark, separators=(",", ":"))


def dumps(keys: dict[str, Any]) -> str:
    """JSON in which a Decimal or a Fraction is a number with all its digits."""
    text = _ENCODER.encode(keys)
    return _MARKED.sub(r"\1", text) if "\\u0000" in text else text


class Endpoint:
    """A service's URL, and what it takes to reach it."""

    def __init__(
        self, url: str, token: str | None, timeout: float | None, tls: ssl.SSLContext | None
    ) -> None:
        try:
            parts = urlsplit(url if "://" in url else f"http://{url}")
            # Messages and reports show `url`, so it keeps no password and no token.
            self.url = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}".rstrip("/")
            usable = parts.scheme in ("http", "https") and parts.port != 0 and bool(httpx.URL(self.url).host)
        except (ValueError, httpx.InvalidURL):
            usable = False
        if not usable:
            shown = re.sub(r"[^/]*@|\?.*", "", url)
            raise UnreachableError(f"{quoted(shown)} is not a service's URL, such as {DEFAULT_URL}")
        self.given_url = url
        self.timeout = timeout
        self._headers = _authorization(parts, token)
        self._tls = (tls or ssl.create_default_context()) if parts.scheme == "https" else None
        self._is_local = bool(_THIS_MACHINE.fullmatch(parts.hostname or ""))

    def timeout_for(self, call: Call) -> float | None:
        """An operation that waits on purpose gets that time on top."""
        seconds = call.keys.get("seconds") if call.route.waits else 0
        is_span = isinstance(seconds, Number) and 0 < float(seconds) <= limits.LISTEN_TIME
        return self.timeout and self.timeout + (float(seconds or 0) if is_span else 0)

    def http_options(self) -> dict[str, Any]:
        # Plain HTTP needs no certificates, and loading them is slow. A proxy cannot reach our loopback.
        return {
            "headers": self._headers,
            "timeout": self.timeout,
            "verify": self._tls or ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT),
            "trust_env": not self._is_local,
        }

    def http_request(self, call: Call, id: str | None = None) -> dict[str, Any]:
        route, keys = call.route, call.keys | ({call.route.path_keys[0]: id} if id is not None else {})
        path = route.path.format_map({key: _segment(key, keys.pop(key, None)) for key in route.path_keys})
        request = {"method": route.method, "url": self.url + path, "timeout": self.timeout_for(call)}
        if route.has_body:
            return request | {"content": dumps(keys), "headers": {"Content-Type": "application/json"}}
        return request | {"params": keys}

    def http_result(self, route: Route, response: httpx.Response) -> Any:
        if not response.is_success:
            raise self._refusal(response.status_code, response.content)
        try:
            return typed_reply(route, response.json() if route.reply else None)
        except ValueError:
            raise UnreachableError(f"{self.url} is not an xpdr service: its answer is not xpdr's") from None

    def websocket_options(self, path: str, id: str, **query: object) -> dict[str, Any]:
        given = urlencode({key: value for key, value in query.items() if value is not None})
        path = path.format_map(dict.fromkeys(("id", "name"), _segment("id", id)))
        return {
            "uri": f"ws{self.url.removeprefix('http')}{path}?{given}".rstrip("?"),
            "additional_headers": self._headers,
            "compression": None,
            "max_size": None,
            "ping_interval": None,
            "open_timeout": self.timeout,
            "close_timeout": 1,
            "proxy": None if self._is_local else True,
            "ssl": self._tls,
        }

    @contextmanager
    def reaching(self) -> Iterator[None]:
        """Turns the transports' errors into ours."""
        try:
            yield
        except ClientError:
            raise
        except (httpx.HTTPError, WebSocketException, OSError, EOFError) as error:
            raise self.translate(error) from None

    def translate(self, error: Exception) -> ClientError:
        if isinstance(error, InvalidStatus):
            return self._refusal(error.response.status_code, bytes(error.response.body))
        if isinstance(error, ConnectionClosed):
            code, reason = (error.rcvd.code, error.rcvd.reason) if error.rcvd else (None, "")
            return UnreachableError(reason or f"the connection to {self.url} was closed", code)
        if isinstance(error, TimeoutError | httpx.TimeoutException):
            return UnreachableError(f"{self.url} gave no answer in {self.timeout:g} s")
        if errno.EMFILE in map(errno_of, underlying_errors(error)):
            return UnreachableError(
                f"cannot open another connection to {self.url}: this process is at its limit of open files, "
                "and each stream takes one; raise `ulimit -n`"
            )
        cause = cause_of(error)
        return UnreachableError(f"cannot reach a service at {self.url} ({cause}); is `xpdr serve` running?")

    def _refusal(self, status: int, body: bytes) -> ClientError:
        try:
            problem = json.loads(body)
            return RefusedError(str(problem["detail"]), int(problem["status"]))
        except (ValueError, TypeError, KeyError):
            return UnreachableError(f"{self.url} answered HTTP {status}, and not as an xpdr service does")


def _authorization(url: SplitResult, token: str | None) -> dict[str, str]:
    """The URL may have a name and a password, or be the link to the console that a service printed."""
    if url.username or url.password:
        login = unquote_to_bytes(f"{url.username}:{url.password or ''}")
        return {"Authorization": f"Basic {b64encode(login).decode()}"}
    if token is None:
        token = os.environ.get("XPDR_TOKEN", "")
    token = dict(parse_qsl(url.query)).get("token", token).strip()
    if not (token.isascii() and token.isprintable()):
        raise RefusedError("token: use printable ASCII characters only")
    return {"Authorization": f"Bearer {token}"} if token else {}


def _segment(key: str, value: object) -> str:
    if not isinstance(value, str):
        raise RefusedError(f'{key}: give it as text, as in label "320" or register "60", not {quoted(value)}')
    if value in ("", ".", "..") or "/" in value:
        raise RefusedError(f"{key}: {quoted(value)} is not accepted")
    return quote(value, safe="")


def named(name: str | None, stem: str) -> str:
    return name if name is not None else f"{stem}-{os.urandom(6).hex()}"


def aircraft_id(airspace: str, id: str | None) -> str:
    """From its own id, or from the whole of it."""
    return f"{airspace}:{named(id, 'unit').removeprefix(f'{airspace}:')}"


def creation(id: str | None, settings: dict[str, object]) -> tuple[str, Call]:
    """A transponder's id, made up if there is none, and the call that makes it."""
    return named(id, "unit"), Call(ROUTES["put_transponder"], settings)


def socket_request(call: Call, id: int) -> str:
    return dumps({"op": call.route.op, "id": id, **call.keys})


def socket_result(route: Route, answer: dict[str, Any]) -> Any:
    if "error" in answer:
        raise RefusedError(answer["error"]["detail"], answer["error"]["status"])
    return typed_reply(route, answer["result"])


def notice(text: str | bytes) -> Notice | None:
    """None for a kind of event that a later service has added."""
    try:
        event: Notice = _notices().validate_json(text, extra="ignore")
    except ValidationError as error:
        if error.errors()[0]["type"] == "union_tag_invalid":
            return None
        raise
    return event


@cache
def _notices() -> TypeAdapter[Any]:
    return TypeAdapter(Notice)
