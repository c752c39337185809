"""`xpdr bridge`."""

import asyncio
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click

from xpdr.commands.bus_options import source_options
from xpdr.commands.options import stopped_by_signals, token_option, transponder_option, url_option
from xpdr.errors import InputError
from xpdr.formats.bus_map import endpoints_of
from xpdr.formats.profiles import find_profile
from xpdr.formats.terminal import counted, log
from xpdr_bridge.bridge import Bridge
from xpdr_bridge.display import BridgeScreen
from xpdr_client import AsyncClient

_SLOWEST, _FASTEST = 0.001, 1_000_000
_TIMEOUT = 30


@click.command("bridge")
@click.argument("sources", nargs=-1, metavar="SOURCE...")
@url_option
@transponder_option
@token_option
@source_options
@click.option("--speed", type=float, default=1.0, help="Play bus logs so many times faster, on a real clock.")
@click.option("--loop", is_flag=True, help="Play bus logs again and again.")
@click.option("--transmit", "sinks", multiple=True, metavar="SINK", help="Send the generator's words here.")
@click.option("--wait", is_flag=True, help="Wait for a service or a device that is not there at the start.")
@click.option("--monitor", is_flag=True, help="Only show the words. It needs no service.")
@click.option("--profile", metavar="NAME|FILE", help="The wiring by which --monitor decodes words.")
def command(
    sources: tuple[str, ...],
    url: str,
    transponder: str,
    token: str | None,
    speed: float,
    loop: bool,
    sinks: tuple[str, ...],
    wait: bool,
    monitor: bool,
    profile: str | None,
    **flags: Sequence[Any],
) -> None:
    """Forward ARINC 429 words from adapters or bus logs to a transponder.

    \b
    A SOURCE is one of:
      udp://HOST:PORT     raw words in datagrams
      tcp://HOST:PORT     raw words in a stream; ?listen=1 waits for the device
      ed247://HOST:PORT   ED-247 A429 streams; ?ecic=FILE gives the layout
      alta://HOST:PORT    an Alta eNet-A429's monitor datagrams
      serial://DEVICE     hex lines, or ?framing=simtec
      FILE, or -          an analyser's log, or a Chapter 10 file

    Each adapter has its own default for label order, parity and byte order.

    Exit 0: the bus logs were forwarded. 1: words were dropped, or none was forwarded. 2: it could not run.
    """
    inputs, outputs = endpoints_of(sources, sinks, flags)
    if not inputs and not outputs:
        raise InputError("give a SOURCE, such as udp://127.0.0.1:5000 or a log, or --transmit SINK")
    if not _SLOWEST <= speed <= _FASTEST:
        raise InputError(f"--speed: use a number from {_SLOWEST} to {_FASTEST:,}")
    if monitor and outputs:
        raise InputError("--transmit needs a transponder's generator, so it does not go with --monitor")
    if profile and not monitor:
        raise InputError("--profile is for --monitor; otherwise the bridge follows the transponder's profile")

    client = AsyncClient(url, token=token, timeout=_TIMEOUT)
    target = find_profile(profile or "arinc") if monitor else client.transponder(transponder)
    screen = BridgeScreen(sys.stdout)
    with stopped_by_signals(), _notes_on(screen):
        bridge = Bridge(inputs, outputs, target, screen, speed=speed, loop=loop, wait=wait)
        # The UDP adapters need `add_reader`, which the default event loop of Windows lacks.
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(_run(bridge, client))
    if (delivery := bridge.delivery) and (delivery.dropped or not delivery.forwarded):
        if delivery.dropped:
            cause = f"{counted(delivery.dropped, 'word')} did not reach the transponder"
        else:
            cause = "no word was forwarded: all were held back, or had bad parity"
        click.echo(f"xpdr bridge: {cause}", err=True)
        sys.exit(1)


@contextmanager
def _notes_on(screen: BridgeScreen) -> Iterator[None]:
    """The bridge's notes are its output, so they go to its screen and not to stderr."""
    usual, log.handlers = log.handlers, [screen]
    try:
        yield
    finally:
        log.handlers = usual


async def _run(bridge: Bridge, client: AsyncClient) -> None:
    async with client:
        await bridge.run()
