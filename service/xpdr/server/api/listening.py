"""Listening to what a transponder sends unasked."""

import asyncio
from collections.abc import Callable

from xpdr.schemas import requests
from xpdr.server.api.dispatch import operation
from xpdr.server.api.messages import Serialized
from xpdr.server.api.operations import clock_to_advance
from xpdr.server.clock import RealClock
from xpdr.server.hosted import Hosted, HostedTransponder
from xpdr.sim.listening import Window
from xpdr.unit.squitters import SentFrame
from xpdr.wire.exact import SECOND

_PIECE = 15 * SECOND
"""One transponder's squitters in this time take a millisecond or two to work out."""
_STEPS = 48
_FRAMES_IN_A_TURN = 1000


@operation("listen")
async def listen(unit: HostedTransponder, request: requests.Listen) -> Serialized:
    """A `replies.Listened`."""
    bench, heard = unit.bench, list[SentFrame]()
    window = Window(heard.extend, bench.now, bench.now + request.seconds)
    bench.listeners.append(window)
    try:
        await let_time_pass(unit, window.end, lambda: bench.run_until(unit.airspace.now))
    finally:
        bench.listeners.remove(window)
    parts: list[str] = []
    for first in range(0, len(heard), _FRAMES_IN_A_TURN):
        parts += map(_as_json, heard[first : first + _FRAMES_IN_A_TURN])
        await asyncio.sleep(0)
    return Serialized(f'{{"time":{window.end / SECOND!r},"frames":[{",".join(parts)}]}}')


def _as_json(heard: SentFrame) -> str:
    return f'{{"time":{heard[0] / SECOND!r},"frame":"{heard[1].hex().upper()}"}}'


async def let_time_pass(target: Hosted, end: int, follow: Callable[[], object], piece: int = _PIECE) -> None:
    """Advances a manual clock, or waits for a real one. After each piece, `follow` brings the benches up."""
    clock, airspace = target.timekeeper.clock, target.airspace
    if isinstance(clock, RealClock):
        while airspace.now < end or airspace.due <= end:
            await target.pause(clock.real_span(min(end - clock.now(), piece)) / SECOND)
            await target.ready()
            follow()
        return
    async with target.held():
        span = max(end - clock.now(), 0)
        clock_to_advance(target, "seconds", span).advance(span)
        while airspace.now < end and not target.closed:
            airspace.run_until(min(airspace.now + piece, end), _STEPS)
            follow()
            await asyncio.sleep(0)
    await target.ready()
