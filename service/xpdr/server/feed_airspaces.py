"""Passes a whole airspace's frames to the feeds, in the order of time."""

from collections.abc import Callable
from math import inf
from time import monotonic

from xpdr.server.clock import ManualClock
from xpdr.server.feed_squitters import BACKLOG, REMEMBERED
from xpdr.server.hosted_airspace import HostedAirspace
from xpdr.sim.receiver import Receiver, Sent
from xpdr.wire.exact import SECOND, clamp

_LAP_FOR_AN_AIRCRAFT = SECOND // 1000
_SHORTEST_LAP, _LONGEST_LAP = SECOND // 50, 2 * SECOND
"""Real time. A frame reaches the feeds up to one lap after it was sent."""


class AirspaceRelay:
    def __init__(
        self, sky: HostedAirspace, send: Callable[[bytes, int], None], on_close: Callable[[], object]
    ) -> None:
        self._sky, self._send, self._on_close = sky, send, on_close
        self._last_squitters: dict[str, float] = {}
        clock = self._clock = sky.timekeeper.clock
        if isinstance(clock, ManualClock):
            self._receiver = Receiver(self._pass_on, clock.now())
            clock.on_advance = self._follow
        else:
            self._receiver = Receiver(self._pass_on, sky.airspace.now, lap=self._real_lap)
        sky.airspace.add_receiver(self._receiver)
        sky.on_close.append(self.close)
        sky.replan()

    def forget(self) -> None:
        """A new reader has heard nothing."""
        self._last_squitters.clear()

    def close(self) -> None:
        if isinstance(self._clock, ManualClock):
            self._clock.on_advance = None
        self._sky.airspace.remove_receiver(self._receiver)
        self._sky.on_close.remove(self.close)
        self._on_close()

    def _real_lap(self, aircraft: int) -> int:
        lap = clamp(aircraft * _LAP_FOR_AN_AIRCRAFT, _SHORTEST_LAP, _LONGEST_LAP)
        return int(lap * self._sky.settings.speed)

    def _follow(self, time: int) -> None:
        self._receiver.start = max(self._receiver.start, time - BACKLOG)
        self._sky.airspace.finish_receiving(self._receiver, time)

    def _pass_on(self, frames: list[Sent]) -> None:
        now, last, send = monotonic(), self._last_squitters, self._send
        for time, id, frame, asked in frames:
            if asked is None:
                last[id] = now
            elif now - last.get(id, -inf) > REMEMBERED and (unit := self._sky.aircraft.get(id)):
                # Receivers drop replies from an address that they have not lately heard.
                last[id] = now
                send(unit.bench.transponder.squitter(time), time)
            send(frame, time)
        if len(last) > 2 * len(self._sky.aircraft):
            self._last_squitters = {id: last[id] for id in last.keys() & self._sky.aircraft.keys()}
