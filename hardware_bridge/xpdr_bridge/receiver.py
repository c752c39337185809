"""Takes an adapter's words as they come."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

from xpdr.formats.bus_logs.source import Flaw
from xpdr.formats.buses.channels import SeveralChannelsError
from xpdr.formats.buses.routing import Router
from xpdr_bridge.adapter import Adapter, Words
from xpdr_bridge.forwarder import Forwarder

_READS_IN_A_TURN = 16
"""An adapter with words waiting returns at once, so a flood must give way by itself."""
_SECONDS_TO_HEAR_ALL = 0.5


async def receive(adapter: Adapter, router: Router, forwarder: Forwarder | None) -> NoReturn:
    while True:
        for _ in range(_READS_IN_A_TURN):
            found = list(await adapter.receive())
            if forwarder:
                forwarder.watchdog.note_read()
            try:
                _pass_on(found, router, forwarder)
            except SeveralChannelsError:
                heard = {each.channel for each in found if isinstance(each, Words)}
                raise SeveralChannelsError(
                    adapter, {*router.wires, *heard, *await _channels_heard(adapter)}
                ) from None
        await asyncio.sleep(0)


def _pass_on(found: Sequence[Words | Flaw], router: Router, forwarder: Forwarder | None) -> None:
    if not router.wires:
        # If the very first read shows several channels, not one word is to pass.
        for each in found:
            if isinstance(each, Words):
                router.wires_of(each.channel)
    for each in found:
        if isinstance(each, Flaw):
            router.count(each)
        elif len(each.data) % 4:
            router.count(Flaw("its adapter", f"{len(each.data)} bytes are not whole words of 4"))
        else:
            for wire in router.wires_of(each.channel):
                if (words := wire.take(each.data)) and forwarder:
                    forwarder.put(wire.bus.name, words)


async def _channels_heard(adapter: Adapter) -> set[str]:
    channels: set[str] = set()
    with suppress(OSError):
        async with asyncio.timeout(_SECONDS_TO_HEAR_ALL):
            while True:
                channels.update(each.channel for each in await adapter.receive() if isinstance(each, Words))
                await asyncio.sleep(0)
    return channels
