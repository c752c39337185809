"""`xpdr serve`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from xpdr.errors import InputError, quoted
from xpdr.formats.profiles import read_profile
from xpdr.schemas import limits
from xpdr.server.process import ServeOptions, serve

_PORT = click.IntRange(0, 65535)
_FILE = click.Path(exists=True, dir_okay=False)


class _PortOption(click.Option):
    """Kubernetes sets XPDR_PORT=tcp://HOST:PORT in every pod that can see a Service named xpdr."""

    def resolve_envvar_value(self, ctx: click.Context) -> str | None:
        value = super().resolve_envvar_value(ctx)
        return None if value and value.startswith(("tcp://", "udp://", "sctp://")) else value


def _option(name: str, *names: str, **details: Any) -> Callable[[Callable[..., None]], Callable[..., None]]:
    variable = "XPDR_" + name.removeprefix("--").replace("-", "_").upper()
    return click.option(name, *names, envvar=variable, show_envvar=True, show_default=True, **details)


@click.command("serve")
@_option("--host", default="127.0.0.1", help="The address to listen on.")
@_option("--port", cls=_PortOption, type=_PORT, default=8429, help="0 picks a free one.")
@_option(
    "--profile",
    "profiles",
    type=click.Path(path_type=Path),
    multiple=True,
    metavar="FILE",
    help="Add a wiring profile, named after its file.",
)
@_option("--beast", type=_PORT, metavar="PORT", help="Serve every reply as Beast binary.")
@_option("--avr", type=_PORT, metavar="PORT", help="Serve every reply as AVR text.")
@_option(
    "--beast-to", multiple=True, metavar="HOST:PORT", help="Send Beast binary to a receiver that listens."
)
@_option("--asterix-to", multiple=True, metavar="HOST:PORT", help="Send every radar's ASTERIX by UDP.")
@_option("--token", metavar="TOKEN", help="Ask for this bearer token on everything but /healthz.")
@_option("--allow-origin", multiple=True, metavar="ORIGIN", help="Let in web pages from this origin.")
@_option("--allow-host", multiple=True, metavar="NAME", help="On loopback, answer to this Host too.")
@_option("--ssl-certfile", type=_FILE, help="Serve TLS with this certificate.")
@_option("--ssl-keyfile", type=_FILE, help="The certificate's key.")
@_option("--ssl-keyfile-password", metavar="PASSWORD", help="The key's password.")
@_option("--ssl-ca-certs", type=_FILE, help="Ask clients for a certificate from these authorities.")
@_option("--max-transponders", type=click.IntRange(1), default=limits.TRANSPONDERS)
@_option("--max-connections", type=click.IntRange(1), default=limits.CONNECTIONS)
@_option("--max-journal-mib", type=click.IntRange(1), default=limits.JOURNAL_MIB, help="For all journals.")
@_option("--log-level", type=click.Choice(["info", "warning", "error"], case_sensitive=False), default="info")
@_option("--log-format", type=click.Choice(["text", "json"], case_sensitive=False), default="text")
@_option("--exit-with-stdin", is_flag=True, help="Stop when stdin closes, as when a parent process dies.")
def command(
    profiles: tuple[Path, ...], beast_to: tuple[str, ...], asterix_to: tuple[str, ...], **given: Any
) -> None:
    """Run the service. Once it accepts connections it prints one line with its URL."""
    tls = {key: given.pop(key) for key in list(given) if key.startswith("ssl_")}
    options = ServeOptions(
        profiles=list(map(read_profile, profiles)),
        beast_to=[_host_and_port("--beast-to", text, usual_port=30004) for text in beast_to],
        asterix_to=[_host_and_port("--asterix-to", text, usual_port=8600) for text in asterix_to],
        tls=tls,
        **given,
    )
    serve(options, lambda url: click.echo(f"xpdr is listening on {url}"))


def _host_and_port(option: str, text: str, usual_port: int) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not host or not port.isascii() or not port.isdecimal() or not 0 < int(port[:6]) < 65536:
        raise InputError(f"{option}: {quoted(text)} is not HOST:PORT, such as 127.0.0.1:{usual_port}")
    return host.strip("[]"), int(port)
