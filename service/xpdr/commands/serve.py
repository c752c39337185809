"""`xpdr serve`."""

import logging
import socket
import ssl
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from xpdr.errors import InputError, quoted
from xpdr.formats.profiles import read_profile
from xpdr.schemas import limits
from xpdr.schemas.settings import Settings
from xpdr.server import console, feeds, logs
from xpdr.server.api.app import create_app
from xpdr.server.api.guard import Access, host_name, is_loopback, out_of_files
from xpdr.server.asterix_sender import AsterixSender
from xpdr.server.open_files import raise_file_limit
from xpdr.server.server import Server, listen
from xpdr.server.service import DEFAULT_ID, Service

log = logging.getLogger("xpdr")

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
    host: str,
    port: int,
    profiles: tuple[Path, ...],
    beast: int | None,
    avr: int | None,
    beast_to: tuple[str, ...],
    asterix_to: tuple[str, ...],
    token: str | None,
    allow_origin: tuple[str, ...],
    allow_host: tuple[str, ...],
    max_transponders: int,
    max_connections: int,
    max_journal_mib: int,
    log_level: str,
    log_format: str,
    exit_with_stdin: bool,
    **tls: Any,
) -> None:
    """Run the service. Once it accepts connections it prints one line with its URL."""
    logs.configure(log_level, log_format == "json")
    raise_file_limit()
    service = Service(max_transponders, max_journal_mib)
    for path in profiles:
        profile = read_profile(path)
        service.put_profile(profile.name, profile.toml)
    receivers = [_host_and_port("--beast-to", text, 30004) for text in beast_to]
    asterix = AsterixSender([_host_and_port("--asterix-to", text, 8600) for text in asterix_to])
    service.on_block = asterix.send if asterix_to else None
    _check_tls(tls)

    listener = listen(host, port)
    listener.refusal = b"" if tls["ssl_certfile"] else out_of_files()
    wanted = (("Beast", beast, feeds.beast), ("AVR", avr, feeds.avr))
    outlets = [(name, listen(host, at), encoding) for name, at, encoding in wanted if at is not None]
    outputs = feeds.Feeds(service) if outlets or receivers else None
    access = Access(
        token=token or None,
        loopback=is_loopback(listener.getsockname()[0]),
        hosts=frozenset(map(host_name, (host, *allow_host))),
        origins=frozenset(origin.lower().rstrip("/") for origin in allow_origin),
        max_connections=max_connections,
    )
    if not access.loopback and not token:
        log.warning("listening on %s with no token: anyone who can reach it can drive it; set --token", host)

    async def start() -> None:
        service.put(DEFAULT_ID, Settings())
        if outputs:
            for name, outlet, encoding in outlets:
                await outputs.listen(outlet, encoding)
                log.info("%s feed on %s", name, _address(outlet))
            for receiver in receivers:
                outputs.call(*receiver, feeds.beast)
        click.echo(
            f"xpdr is listening on {'https' if tls['ssl_certfile'] else 'http'}://{_address(listener)}"
        )

    def stop() -> None:
        service.close()
        asterix.close()
        if outputs:
            outputs.close()

    # Over TLS the console's runs of the procedures may hold no certificate, so they start their own service.
    extension = console.extension(None if tls["ssl_certfile"] else _own_url(listener), access.token)
    app = create_app(service, access, lambda: server.connections(), extension)
    server: Server = Server(app, start, stop, **tls)
    if exit_with_stdin:
        threading.Thread(target=_stop_at_end_of_input, args=(server,), daemon=True).start()
    server.run([listener])


def _address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _own_url(listener: socket.socket) -> str:
    """Where a process of this machine reaches the listener."""
    return f"http://{_address(listener)}".replace("//0.0.0.0:", "//127.0.0.1:").replace("//[::]:", "//[::1]:")


def _host_and_port(option: str, text: str, usual_port: int) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not host or not port.isascii() or not port.isdecimal() or not 0 < int(port[:6]) < 65536:
        raise InputError(f"{option}: {quoted(text)} is not HOST:PORT, such as 127.0.0.1:{usual_port}")
    return host.strip("[]"), int(port)


def _check_tls(tls: dict[str, Any]) -> None:
    """Loads the files once here, where a bad one can be named in a line."""
    if not any(tls.values()):
        return
    if not tls["ssl_certfile"]:
        raise InputError("the --ssl options need --ssl-certfile")
    try:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(tls["ssl_certfile"], tls["ssl_keyfile"], tls["ssl_keyfile_password"] or "")
        if tls["ssl_ca_certs"]:
            context.load_verify_locations(tls["ssl_ca_certs"])
            tls["ssl_cert_reqs"] = ssl.CERT_REQUIRED
    except ssl.SSLError as error:
        raise InputError(f"the --ssl files are not a PEM certificate and its key: {error}") from None


def _stop_at_end_of_input(server: Server) -> None:
    with open(sys.stdin.fileno(), "rb", buffering=0, closefd=False) as stdin:
        while stdin.read(4096):
            pass
    server.should_exit = True
