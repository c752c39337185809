"""The console's own files, and the policies that keep a browser to them."""

from functools import cache
from importlib.resources import files

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

_NOTHING = "default-src 'none'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
_CONSOLE_POLICY = (
    f"{_NOTHING}; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "require-trusted-types-for 'script'"
)
REPORT_POLICY = f"{_NOTHING}; style-src 'unsafe-inline'; img-src data:"

_TYPES = {"js": "text/javascript", "css": "text/css", "svg": "image/svg+xml"}


def page(content: bytes, media_type: str = "text/html", policy: str = _CONSOLE_POLICY) -> Response:
    headers = {
        "Content-Security-Policy": policy,
        "X-Content-Type-Options": "nosniff",
        "Cache-Control": "no-cache",
    }
    return Response(content, headers=headers, media_type=media_type)


@cache
def _static() -> dict[str, bytes]:
    return {file.name: file.read_bytes() for file in (files(__package__) / "static").iterdir()}


def static_routes(needs_token: bool) -> list[Route]:
    # These are plain functions, so they run in a thread and hold up nobody.
    def index(_: Request) -> Response:
        # The page learns only that there is a token, so that a copied command can name $XPDR_TOKEN.
        body = b"<body data-needs-token>" if needs_token else b"<body>"
        return page(_static()["index.html"].replace(b"<body>", body))

    def asset(request: Request) -> Response:
        name = request.path_params["name"]
        media_type = _TYPES.get(name.rpartition(".")[2])
        if media_type is None or name not in _static():
            raise HTTPException(404)
        return page(_static()[name], media_type)

    return [Route("/", index), Route("/console/{name}", asset)]
