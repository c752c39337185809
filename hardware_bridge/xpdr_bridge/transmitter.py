"""`--transmit`: sends the words of a transponder's generator out through adapters.

The service does not stream those words. The bridge follows the generator's changes, and repeats each word at
its interval itself, so that the network's jitter does not reach the bus.
"""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from time import monotonic
from typing import NoReturn

from xpdr.formats.bus_map import BusOptions
from xpdr.formats.buses.channels import chosen_routes
from xpdr.formats.terminal import log
from xpdr.schemas import events, replies
from xpdr.schemas.wiring.profile import Profile
from xpdr.wire.arinc429 import pack
from xpdr.wire.notation import parse_word
from xpdr_bridge.adapter import Adapter, ReceiverCapacity, Words
from xpdr_bridge.connections import AdapterConnection, ReopeningConnection, first_to_end, wait_until_up
from xpdr_client import AsyncStream, AsyncTransponder

_HEARTBEAT = 1.0
_SHORTEST_INTERVAL = 0.001

_MOST_WAITING_WORDS = 1024
_LONGEST_WAIT_FOR_ADAPTER = 0.25
"""Seconds. A word that a slow adapter has not taken by then is dropped."""
_MOST_PACING_PERIODS = 100
_LONGEST_PACING_DELAY = 1.0
_UNLIMITED = ReceiverCapacity(words=1, period=0)


class ChannelPacer:
    """Delays one channel's words, so that no period has more of them than the receiver can take."""

    def __init__(self, capacity: ReceiverCapacity) -> None:
        self.longest_delay = min(_MOST_PACING_PERIODS * capacity.period, _LONGEST_PACING_DELAY)
        """A word goes after so long even if its turn has not come. Otherwise delays could grow for ever."""
        self.warnings: set[str] = set()
        """What the user should be told of the delays so far."""
        self._capacity = capacity
        self._send_times: deque[float] = deque(maxlen=capacity.words)

    def delay(self, due: float, now: float) -> float:
        """Seconds from now until it is time to send a word that fell due at `due`."""
        words, period, warning = self._capacity
        if len(self._send_times) < words:
            return 0
        turn, latest = self._send_times[0] + period, due + self.longest_delay
        if turn <= now:
            return 0
        if warning:
            self.warnings.add(warning)
        if turn > latest:
            rate = f"{words / period:,.0f} words a second"
            self.warnings.add(f"a channel has more than its {rate}; its receiver may lose some")
        return min(turn, latest) - now

    def note_sent(self, now: float) -> None:
        self._send_times.append(now)


class AdapterSink(AdapterConnection):
    """An adapter that transmits, with a queue of words for each of its channels."""

    def __init__(self, adapter: Adapter, options: BusOptions, *, wait: bool) -> None:
        super().__init__(adapter, wait=wait)
        self._routes = chosen_routes(adapter, options) or {"": options.for_each_bus()}
        self._encoding = options.encoding(adapter.encoding)
        self._bus_names: dict[str | None, str] = {}
        """A route with no bus means the profile's default one."""
        self._queues = {each: asyncio.Queue[tuple[float, int]](_MOST_WAITING_WORDS) for each in self._routes}
        self._pacers = {each: ChannelPacer(adapter.capacity(each) or _UNLIMITED) for each in self._routes}
        self._adapter_lock = asyncio.Lock()
        self._warned: set[str] = set()
        self._sent = self._dropped = 0

    def counts(self) -> dict[str, int]:
        return {"transmitted": self._sent, "not transmitted": self._dropped}

    def use_profile(self, profile: Profile) -> None:
        buses = (route.bus for routes in self._routes.values() for route in routes)
        self._bus_names = {bus: profile.bus(bus).name for bus in buses}

    def put(self, bus: str, word: int) -> None:
        for channel, routes in self._routes.items():
            is_routed = any(
                self._bus_names[route.bus] == bus and (route.labels is None or word & 0xFF in route.labels)
                for route in routes
            )
            if not is_routed:
                continue
            if self.is_up and not self._queues[channel].full():
                self._queues[channel].put_nowait((monotonic(), word))
            else:
                self._dropped += 1

    async def _move_words(self) -> None:
        await first_to_end(*map(self._send_queue, self._queues))

    async def _send_queue(self, channel: str) -> NoReturn:
        pacer = self._pacers[channel]
        while True:
            due, word = await self._queues[channel].get()
            delay = pacer.delay(due, monotonic())
            for warning in sorted(pacer.warnings - self._warned):
                self._warned.add(warning)
                log.warning("%s: %s", self.name, warning)
            if delay > 0:
                await asyncio.sleep(delay)
            async with self._adapter_lock:
                if monotonic() - due > pacer.longest_delay + _LONGEST_WAIT_FOR_ADAPTER:
                    self._dropped += 1
                else:
                    await self._send(channel, word)
                    pacer.note_sent(monotonic())

    async def _send(self, channel: str, word: int) -> None:
        try:
            await self.adapter.transmit(Words(self._encoding.from_natural(pack([word])), channel))
        except OSError:
            self._dropped += 1
            raise
        self._sent += 1


class GeneratorFollower(ReopeningConnection):
    """Keeps a timer for each label that the generator sends, and gives the label's word to the sinks."""

    def __init__(self, transponder: AsyncTransponder, sinks: Sequence[AdapterSink], *, wait: bool) -> None:
        super().__init__(f"the generator of {transponder.id}", wait=wait)
        self._transponder = transponder
        self._sinks = sinks
        self._clock_speed = 1.0
        self._timers: dict[tuple[str, str], asyncio.TimerHandle] = {}
        """By bus and label."""

    async def run(self) -> NoReturn:
        await self.keep_open(self._opened, self._follow)

    @asynccontextmanager
    async def _opened(self) -> AsyncIterator[tuple[AsyncStream, AsyncIterator[events.Notice]]]:
        async with self._transponder.events() as notices, self._transponder.stream() as stream:
            profile, settings = await stream.wiring(), (await stream.get()).settings
            for sink in self._sinks:
                sink.use_profile(profile)
            self._clock_speed = settings.speed if settings.clock == "real" else 1.0
            try:
                yield stream, notices
            finally:
                self._stop_labels()  # The generator may change while the service cannot be reached.

    async def _follow(self, connection: tuple[AsyncStream, AsyncIterator[events.Notice]]) -> None:
        stream, notices = connection
        await first_to_end(self._apply_changes(stream, notices), self._keep_beating(stream))

    async def _apply_changes(self, stream: AsyncStream, notices: AsyncIterator[events.Notice]) -> None:
        await wait_until_up(self._sinks)
        async for notice in notices:
            match notice:
                case events.GenerateEvent():
                    self._start_label(notice)
                case events.StopEvent():
                    self._stop_labels(notice.bus, notice.label)
                case events.Hello() | events.Lost() | events.ResetEvent():
                    # The events so far do not tell the generator's state, so it is asked for afresh.
                    generated = await stream.streams()
                    self._stop_labels()
                    for each in generated:
                        self._start_label(each)

    async def _keep_beating(self, stream: AsyncStream) -> NoReturn:
        """A generator may not change for hours, so only a request shows that the service has gone."""
        while True:
            await stream.sync()
            await asyncio.sleep(_HEARTBEAT)

    def _start_label(self, generated: replies.GeneratorStream) -> None:
        loop, word = asyncio.get_running_loop(), parse_word(generated.word)
        interval = max(generated.interval / self._clock_speed, _SHORTEST_INTERVAL)

        def send(due: float) -> None:
            for sink in self._sinks:
                sink.put(generated.bus, word)
            # Each deadline counts from the first, so that errors do not add up. Missed ones are skipped.
            missed = max(loop.time() - due, 0) // interval
            next_due = due + interval * (missed + 1)
            self._timers[generated.bus, generated.label] = loop.call_at(next_due, send, next_due)

        self._stop_labels(generated.bus, generated.label)
        send(loop.time())

    def _stop_labels(self, bus: str | None = None, label: str | None = None) -> None:
        """None means every bus, or every label."""
        for its_bus, its_label in list(self._timers):
            if bus in (None, its_bus) and label in (None, its_label):
                self._timers.pop((its_bus, its_label)).cancel()
