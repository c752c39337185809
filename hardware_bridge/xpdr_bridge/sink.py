"""An adapter that transmits: which words it gets, and how fast its receivers can take them."""

import asyncio
from collections import deque
from itertools import chain
from time import monotonic
from typing import NoReturn

from xpdr.formats.bus_map import BusOptions
from xpdr.formats.buses.channels import routes_of
from xpdr.formats.buses.notes import Notes, Say
from xpdr.schemas.wiring.profile import Profile
from xpdr.wire.arinc429 import pack
from xpdr_bridge.adapter import Adapter, Capacity, Words
from xpdr_bridge.connections import Device
from xpdr_bridge.tasks import first_of

_MOST_WAITING = 1024
_LONGEST_WAIT = 0.25
"""Seconds. A word that a slow adapter has not taken by then is dropped."""
_MOST_PERIODS, _LONGEST_DELAY = 100, 1.0
_UNLIMITED = Capacity(1, 0)


class Pacer:
    """Spreads one channel's words so that no period has more than its receiver keeps."""

    def __init__(self, capacity: Capacity, say: Say) -> None:
        self.longest_delay = min(_MOST_PERIODS * capacity.period, _LONGEST_DELAY)
        """A word goes after this even if its turn has not come, or the delay would grow without end."""
        self._capacity = capacity
        self._say = say
        self._sent: deque[float] = deque(maxlen=capacity.words)

    def delay(self, due: float, now: float) -> float:
        """Seconds from now until a word that fell due at `due` is to go."""
        words, period, warning = self._capacity
        if len(self._sent) < words or (turn := self._sent[0] + period) <= now:
            return 0
        if warning:
            self._say(warning)
        if turn > due + self.longest_delay:
            rate = f"{words / period:,.0f} words a second"
            self._say(f"a channel has more than its {rate}; its receiver may lose some")
        return min(turn, due + self.longest_delay) - now

    def note_sent(self, now: float) -> None:
        self._sent.append(now)


class Sink(Device):
    def __init__(self, adapter: Adapter, options: BusOptions, say: Say, wait: bool) -> None:
        super().__init__(adapter, say, wait)
        self.sent = self.dropped = 0
        self._routes = routes_of(adapter, options) or {"": options.for_each_bus()}
        self._encoding = options.encoding(adapter.encoding)
        self._buses: dict[str | None, str] = {}
        self._waiting = {each: asyncio.Queue[tuple[float, int]](_MOST_WAITING) for each in self._routes}
        say_once = Notes(adapter.name, say).say_once
        self._pacers = {each: Pacer(adapter.capacity(each) or _UNLIMITED, say_once) for each in self._routes}
        self._one_at_a_time = asyncio.Lock()

    def counts(self) -> dict[str, int]:
        return {"transmitted": self.sent, "not transmitted": self.dropped}

    def follow(self, profile: Profile) -> None:
        self._buses = {route.bus: profile.bus(route.bus).name for route in chain(*self._routes.values())}

    def put(self, bus: str, word: int) -> None:
        for channel, routes in self._routes.items():
            labels = [route.labels for route in routes if self._buses[route.bus] == bus]
            if any(each is None or word & 0xFF in each for each in labels):
                if self.is_up and not self._waiting[channel].full():
                    self._waiting[channel].put_nowait((monotonic(), word))
                else:
                    self.dropped += 1

    async def send_all(self, _: Adapter) -> None:
        await first_of(*map(self._send_channel, self._waiting))

    async def _send_channel(self, channel: str) -> NoReturn:
        pacer = self._pacers[channel]
        while True:
            due, word = await self._waiting[channel].get()
            if (delay := pacer.delay(due, monotonic())) > 0:
                await asyncio.sleep(delay)
            async with self._one_at_a_time:
                if monotonic() - due > pacer.longest_delay + _LONGEST_WAIT:
                    self.dropped += 1
                else:
                    await self._send(Words(self._encoding.from_natural(pack([word])), channel))
                    pacer.note_sent(monotonic())

    async def _send(self, words: Words) -> None:
        try:
            await self.adapter.transmit(words)
        except OSError:
            self.dropped += 1
            raise
        self.sent += 1
