"""Takes an adapter's words as they come."""

import asyncio
from contextlib import suppress
from time import monotonic_ns
from typing import NoReturn

from xpdr.wire.exact import SECOND
from xpdr_bridge.adapter import Adapter, Flaw, Words
from xpdr_bridge.link import Link
from xpdr_bridge.routing import Router, SeveralChannelsError

_TURN = SECOND // 1000
"""An adapter with words waiting returns at once, so a flood must give way by itself."""
_SECONDS_TO_HEAR_ALL = 0.5


async def receive(adapter: Adapter, router: Router, link: Link | None) -> NoReturn:
    turn_ends = 0
    while True:
        found = list(await adapter.receive())
        try:
            # Every channel is looked up first: if there are several, not one word is to pass.
            wires = [(router.wire(each.channel), each.data) for each in found if isinstance(each, Words)]
        except SeveralChannelsError:
            heard = {each.channel for each in found if isinstance(each, Words)}
            raise SeveralChannelsError(
                adapter, {*router.wires, *heard, *await _channels_heard(adapter)}
            ) from None
        for wire, data in wires:
            if len(data) % 4:
                router.count(Flaw("its adapter", f"{len(data)} bytes are not whole words of 4"))
            elif wire and (words := wire.take(data)) and link:
                link.put(wire.bus.name, words)
        for each in found:
            if isinstance(each, Flaw):
                router.count(each)
        if monotonic_ns() > turn_ends:
            await asyncio.sleep(0)
            turn_ends = monotonic_ns() + _TURN


async def _channels_heard(adapter: Adapter) -> set[str]:
    channels: set[str] = set()
    with suppress(OSError):
        async with asyncio.timeout(_SECONDS_TO_HEAR_ALL):
            while True:
                channels.update(each.channel for each in await adapter.receive() if isinstance(each, Words))
                await asyncio.sleep(0)
    return channels
