"""Puts the parts together, and runs them until the bus logs end or it is stopped."""

import asyncio
from collections.abc import Sequence
from functools import partial

from xpdr.errors import InputError
from xpdr.formats.bus_logs.source import BusLog
from xpdr.formats.bus_map import BusEndpoint
from xpdr.formats.buses.playback import Playback
from xpdr.formats.buses.routing import Router
from xpdr.schemas.wiring.profile import Profile
from xpdr_bridge.adapter import Adapter
from xpdr_bridge.connections import Device, all_up
from xpdr_bridge.display import Display
from xpdr_bridge.ends import adapter_for, source_for
from xpdr_bridge.forwarder import Forwarder
from xpdr_bridge.log_player import play_logs
from xpdr_bridge.receiver import receive
from xpdr_bridge.sink import Sink
from xpdr_bridge.status import StatusDisplay
from xpdr_bridge.tasks import alongside
from xpdr_bridge.transmitter import Transmitter
from xpdr_client import AsyncTransponder


class Bridge:
    def __init__(
        self,
        sources: Sequence[BusEndpoint],
        sinks: Sequence[BusEndpoint],
        target: AsyncTransponder | Profile,
        display: Display,
        *,
        speed: float = 1,
        loop: bool = False,
        wait: bool = False,
    ) -> None:
        """With a profile for a target it only monitors. What is plainly wrong is refused here."""
        say = display.say
        self._display, self._target, self._speed, self._wait = display, target, speed, wait
        self._routers = [_router(end, target, display, loop) for end in sources]
        self._playback = Playback(self._routers, loop)
        self._devices = {
            router: Device(router.source, say, wait)
            for router in self._routers
            if isinstance(router.source, Adapter)
        }
        self._sinks = [Sink(*adapter_for(end, transmits=True), say, wait) for end in sinks]
        self._forwarder = transmitter = None
        if not isinstance(target, Profile):
            self._forwarder = Forwarder(target, self._routers, say, wait) if sources else None
            transmitter = Transmitter(target, self._sinks, say, wait) if sinks else None
        self._to_service = [each for each in (self._forwarder, transmitter) if each]
        self._to_devices = [*self._devices.values(), *self._sinks]
        self._status = StatusDisplay(
            display, self._routers, [*self._to_service, *self._to_devices], self._forwarder
        )

    async def run(self) -> None:
        """Until the bus logs end, if there is nothing else, or until it is cancelled."""
        if self._wait:
            self._display.start()
        async with alongside(*(each.run() for each in self._to_service)):
            # Devices are opened after the service, so that no word is taken with nowhere to go.
            await all_up(self._to_service)
            try:
                await self._move_words()
                await self._status.sum_up()
            except asyncio.CancelledError:
                await self._status.sum_up()
                raise

    async def _move_words(self) -> None:
        receiving = [
            device.run(partial(receive, router=router, forwarder=self._forwarder))
            for router, device in self._devices.items()
        ]
        transmitting = [sink.run(sink.send_all) for sink in self._sinks]
        async with alongside(*receiving, *transmitting, self._status.run()):
            if not self._wait:
                await all_up(self._to_devices)
            self._announce()
            if self._playback:
                await play_logs(self._playback, self._forwarder, self._speed)
                await self._status.review(final=True)
            if self._to_devices:
                await asyncio.Future()  # they have no end

    def _announce(self) -> None:
        self._status.start(self._purpose())
        if self._devices and self._forwarder and self._forwarder.is_manual:
            self._display.say("the transponder's clock is manual, and live words do not advance it")

    def _purpose(self) -> str:
        sources = ", ".join(router.source.name for router in self._routers)
        sinks = ", ".join(sink.name for sink in self._sinks)
        if isinstance(self._target, Profile):
            return f"monitoring {sources}"
        unit = f"transponder {self._target.id} at {self._target.client.url}"
        forwarding = [f"forwarding {sources} to {unit}"] if sources else []
        transmitting = [f"transmitting the generator of {unit} to {sinks}"] if sinks else []
        return "; ".join(forwarding + transmitting)


def _router(end: BusEndpoint, target: AsyncTransponder | Profile, display: Display, loop: bool) -> Router:
    source, options = source_for(end)
    if loop and isinstance(source, BusLog) and not source.rereadable:
        raise InputError(f"{source.name} cannot be read twice; save it to a file to use --loop")
    router = Router(source, options, display.say, takes_all=isinstance(target, Profile))
    if isinstance(target, Profile):
        router.follow(target)
    router.channels.check_ahead()
    return router
