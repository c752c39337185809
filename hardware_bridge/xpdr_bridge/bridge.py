"""Puts the bridge together, and runs it.

adapters, bus logs -> SourceRouter -> Forwarder -> the transponder's buses
the transponder's generator -> GeneratorFollower -> AdapterSink -> adapters
"""

import asyncio
from collections.abc import Sequence

from xpdr.errors import InputError
from xpdr.formats.address import is_url
from xpdr.formats.bus_map import BusEndpoint
from xpdr.formats.buses.routing import LogPlayback, SourceRouter
from xpdr.formats.terminal import log
from xpdr.schemas.wiring.profile import Profile
from xpdr_bridge.adapter import Adapter
from xpdr_bridge.adapters import adapter_for
from xpdr_bridge.connections import ReopeningConnection, in_background, wait_until_up
from xpdr_bridge.display import BridgeScreen, StatusReporter
from xpdr_bridge.forwarder import DeliveryCounts, Forwarder
from xpdr_bridge.sources import LiveSource, play_logs
from xpdr_bridge.transmitter import AdapterSink, GeneratorFollower
from xpdr_client import AsyncTransponder


class Bridge:
    def __init__(
        self,
        sources: Sequence[BusEndpoint],
        sinks: Sequence[BusEndpoint],
        target: AsyncTransponder | Profile,
        screen: BridgeScreen,
        *,
        speed: float = 1,
        loop: bool = False,
        wait: bool = False,
    ) -> None:
        """With a profile for its target, the bridge only monitors the sources.

        Wrong options and unsuitable files are refused here, before anything is opened.
        """
        self._target, self._screen, self._speed, self._wait = target, screen, speed, wait
        self._routers = [_router_for(source, target, loop) for source in sources]
        self._playback = LogPlayback(self._routers, loop=loop)
        self._sinks = [AdapterSink(*adapter_for(sink, transmits=True), wait=wait) for sink in sinks]

        self._forwarder = None
        self._to_service: list[ReopeningConnection] = []
        if sources and not isinstance(target, Profile):
            self._forwarder = Forwarder(target, self._routers, wait=wait)
            self._to_service.append(self._forwarder)
        if sinks and not isinstance(target, Profile):
            self._to_service.append(GeneratorFollower(target, self._sinks, wait=wait))

        self._live_sources = [
            LiveSource(router.source, router, self._forwarder, wait=wait)
            for router in self._routers
            if isinstance(router.source, Adapter)
        ]
        self._to_devices = [*self._live_sources, *self._sinks]
        connections = [*self._to_service, *self._to_devices]
        self._status = StatusReporter(screen, self._routers, connections, self._forwarder)

    @property
    def delivery(self) -> DeliveryCounts | None:
        """None if the bridge only monitors or transmits."""
        return self._forwarder.delivery if self._forwarder else None

    async def run(self) -> None:
        """Runs until it is cancelled. If it has only bus logs, it ends when they do."""
        if self._wait:
            self._screen.start()  # The user is to see what the bridge is waiting for.
        async with in_background(*(connection.run() for connection in self._to_service)):
            # Devices are opened after the service, so that no word is taken with nowhere to go.
            await wait_until_up(self._to_service)
            for router in self._routers:
                await asyncio.to_thread(router.check_orders)
            try:
                await self._move_words()
                await self._status.sum_up()
            except asyncio.CancelledError:
                await self._status.sum_up()
                raise
            except InputError:
                self._status.show_source_notes()  # They may explain the refusal.
                raise

    async def _move_words(self) -> None:
        async with in_background(*(device.run() for device in self._to_devices), self._status.run()):
            if not self._wait:
                await wait_until_up(self._to_devices)
            self._status.start(self._first_line())
            if self._live_sources and self._forwarder and self._forwarder.has_manual_clock:
                log.info("the transponder's clock is manual, and live words do not advance it")
            if self._playback.routers:
                await play_logs(self._playback, self._forwarder, self._speed)
                await self._status.review(final=True)
            if self._to_devices:
                await asyncio.Future()  # A device has no end.

    def _first_line(self) -> str:
        sources = ", ".join(router.source.name for router in self._routers)
        sinks = ", ".join(sink.name for sink in self._sinks)
        if isinstance(self._target, Profile):
            return f"monitoring {sources}"
        transponder = f"transponder {self._target.id} at {self._target.client.url}"
        jobs = []
        if sources:
            jobs.append(f"forwarding {sources} to {transponder}")
        if sinks:
            jobs.append(f"transmitting the generator of {transponder} to {sinks}")
        return "; ".join(jobs)


def _router_for(endpoint: BusEndpoint, target: AsyncTransponder | Profile, loop: bool) -> SourceRouter:
    is_monitor = isinstance(target, Profile)
    if is_url(endpoint.at):
        router = SourceRouter(*adapter_for(endpoint), all_channels=is_monitor)
    else:
        bus_log = endpoint.open_log()
        if loop and not bus_log.rereadable:
            raise InputError(f"{bus_log.name} cannot be read twice; save it to a file to use --loop")
        router = SourceRouter(bus_log, endpoint, all_channels=is_monitor)
    if isinstance(target, Profile):
        router.use_profile(target)
    router.selection.check_ahead()
    return router
