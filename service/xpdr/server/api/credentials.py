"""The ways in which a request shows the service's token, and the link that logs a browser in."""

import base64
import binascii
import hmac
from urllib.parse import urlencode

from starlette.requests import HTTPConnection
from starlette.responses import RedirectResponse, Response

from xpdr.server.api.http import problem_response

_PAGES = {"/": "./", "/docs": "docs"}
"""The pages that take `?token=`, each with a relative link to itself, which holds behind a proxy too."""

_ADVICE = "send the service's token as 'Bearer TOKEN', or give it to a command with --token or XPDR_TOKEN"


class TokenCheck:
    def __init__(self, token: str) -> None:
        self._token = token.encode()
        # A browser sends a cookie to every port of the host, so the cookie does not hold the token itself.
        self._cookie = hmac.new(self._token, b"xpdr console", "sha256").hexdigest()

    def answer(self, request: HTTPConnection, is_own_origin: bool) -> Response | None:
        """A login's redirect or a 401. None lets the request through."""
        in_query = request.query_params.get("token", "").encode() if request.scope["query_string"] else b""
        is_websocket = request.scope["type"] == "websocket"
        if not is_websocket and request.scope["path"] in _PAGES and self._is_token(in_query):
            return self._log_in(request)
        # A page's script cannot set a websocket's headers.
        given = _token_in_header(request) or (in_query if is_websocket else b"")
        if self._is_token(given) or (is_own_origin and self._has_cookie(request)):
            return None
        cause = "the token is wrong" if given else "there is no token"
        refusal = problem_response(401, f"Authorization: {cause}; {_ADVICE}")
        # Basic makes a browser ask for the token, as the password of any user name.
        for scheme in ("Bearer", "Basic"):
            refusal.headers.append("WWW-Authenticate", f'{scheme} realm="xpdr"')
        return refusal

    def _is_token(self, given: bytes) -> bool:
        return hmac.compare_digest(given, self._token)

    def _has_cookie(self, request: HTTPConnection) -> bool:
        given = request.cookies.get(_cookie_name(request), "")
        return hmac.compare_digest(given.encode(), self._cookie.encode())

    def _log_in(self, request: HTTPConnection) -> Response:
        """No page is shown at a URL with the token, so it is in no address bar and no Referer header."""
        query = urlencode([pair for pair in request.query_params.multi_items() if pair[0] != "token"])
        page = _PAGES[request.scope["path"]] + (f"?{query}" if query else "")
        redirect = RedirectResponse(page, 303, {"Cache-Control": "no-store"})
        is_tls = request.scope["scheme"] == "https"
        redirect.set_cookie(_cookie_name(request), self._cookie, httponly=True, secure=is_tls, samesite="lax")
        return redirect


def _cookie_name(request: HTTPConnection) -> str:
    """It has the port, so that the logins to two services of one host do not replace each other."""
    port = request.headers.get("host", "").rpartition(":")[2]
    return f"xpdr-{port}" if port.isdecimal() else "xpdr"


def _token_in_header(request: HTTPConnection) -> bytes:
    scheme, _, credentials = request.headers.get("authorization", "").encode("latin-1").partition(b" ")
    if scheme.lower() == b"bearer":
        return credentials.strip()
    if scheme.lower() == b"basic":
        try:
            return base64.b64decode(credentials).partition(b":")[2]
        except binascii.Error:
            return b""
    return b""
