"""Hands flights to the transponders of a service a stage at a time, and scans them on the way."""

from __future__ import annotations

import asyncio
from collections.abc import Awaitable, Callable, Iterable, Sequence
from contextlib import AsyncExitStack, suppress
from fractions import Fraction
from itertools import groupby
from time import monotonic
from typing import TYPE_CHECKING, Any

from xpdr.errors import ClientError, InputError
from xpdr.schemas.settings import Settings
from xpdr.sim.flight import truth
from xpdr.sim.flight.built_in import BuiltInFlight
from xpdr.sim.flight.cues import DEFAULT_HOLD, Cue
from xpdr.sim.flight.samples import Flight
from xpdr.sim.flight.squitter_truth import SquitterTruth
from xpdr.sim.flight.stages import FlightPlan, Stage, thinned, together
from xpdr.wire.exact import SECOND, Number, exact, to_ns

if TYPE_CHECKING:  # a truth set with no service should not wait for httpx to load
    from xpdr_client.asynchronous import AsyncStream, AsyncTransponder

_SHORTEST_GAP = 0.02
"""Real seconds. Of samples that come faster, each label takes the latest."""
_STAGE = 0.25
"""Real seconds."""
_LANDING_TIME = 10


async def fly(
    unit: AsyncTransponder,
    flight: Flight | None = None,
    *,
    speed: float = 1,
    loop: bool = False,
    hold: Number = DEFAULT_HOLD,
    progress: Callable[[float], object] = lambda seconds: None,
) -> None:
    """Flies a flight, by default the built-in one, until it ends or the task is cancelled.

    It follows a real clock, `speed` times as fast, and advances a manual one as fast as it can.
    However it ends, the labels that it started are stopped. `progress` is told the seconds flown.
    """
    if not speed > 0 or not to_ns(hold) > 0:
        raise InputError("speed and hold must be above 0")
    plan = FlightPlan(speed=speed, loop=loop, hold=to_ns(hold), on_time=lambda time: progress(time / SECOND))
    await fly_together([(unit, flight or BuiltInFlight())], plan)


async def fly_together(fleet: Sequence[tuple[AsyncTransponder, Flight]], plan: FlightPlan) -> None:
    """The transponders must have clocks of one kind and speed."""
    async with AsyncExitStack() as stack:
        senders, stages = [], []
        wired: dict[str, tuple[str, ...]] = {}
        for unit, flight in fleet:
            stream = await stack.enter_async_context(unit.stream())
            settings = (await stream.get()).settings
            if settings.profile not in wired:
                wired[settings.profile] = (await stream.wiring()).wired
            senders.append(sender := _Sender(stream, settings, plan))
            stages.append(plan.stages(plan.samples(flight), wired[settings.profile], sender.stage_length))
        pace = senders[0].pace
        try:
            await _in_order(sender.stream.start_flight([]) for sender in senders)
            start = monotonic()
            for end, group in groupby(together(stages), lambda pair: pair[0].end):
                due = [(senders[place], stage) for stage, place in group]
                await _in_order(call for sender, stage in due for call in sender.hand_over(stage))
                while pace and (wait := start + end / pace - monotonic()) > 0:
                    await asyncio.sleep(wait)
                for rows in await _in_order(sender.rows(stage) for sender, stage in due):
                    for row in rows:
                        plan.on_row(row)
                plan.on_time(end)
        finally:
            with suppress(ClientError, TimeoutError):  # the transponder is gone, or its service is
                async with asyncio.timeout(_LANDING_TIME):
                    await _in_order(sender.stream.stop_flight() for sender in senders)


async def _in_order(calls: Iterable[Awaitable[Any]]) -> list[Any]:
    """Sends them all before the first answer is awaited. None is left running if one fails."""
    results = await asyncio.gather(*calls, return_exceptions=True)
    for result in results:
        if isinstance(result, BaseException):
            raise result
    return results


class _Sender:
    """One aircraft's websocket."""

    def __init__(self, stream: AsyncStream, settings: Settings, plan: FlightPlan) -> None:
        self.stream = stream
        self.pace = None if settings.clock == "manual" else plan.speed * settings.speed * SECOND
        """On a real clock, the flight's nanoseconds in a real second."""
        self.stage_length = int(self.pace * _STAGE) if self.pace else SECOND
        self._second = SECOND * (exact(plan.speed) if self.pace else Fraction(1))
        """The flight's nanoseconds in a second of the transponder's."""
        self._scanner = truth.scanner_for(settings.address, plan.registers, plan.period or 1)
        self._time = 0
        self._squitters = SquitterTruth() if plan.with_squitters else None
        self._heard: list[tuple[int, bytes]] = []

    def hand_over(self, stage: Stage) -> list[Awaitable[Any]]:
        cues = thinned(stage.cues, int(self.pace * _SHORTEST_GAP) + 1) if self.pace else stage.cues
        calls: list[Awaitable[Any]] = [self.stream.extend_flight(map(self._keys, cues))] if cues else []
        if not self.pace and stage.end > self._time:
            seconds = (stage.end - self._time) / self._second
            calls.append(self._listen(seconds) if self._squitters else self.stream.advance(seconds))
        self._time = stage.end
        return calls

    def _keys(self, cue: Cue) -> dict[str, object]:
        keys = {"time": cue.time / self._second, "values": cue.values, "controls": cue.controls}
        speed = float(self._second / SECOND)
        return (
            keys | {"rates": {name: rate * speed for name, rate in cue.rates.items()}} if cue.rates else keys
        )

    async def _listen(self, seconds: Fraction) -> None:
        end, listened = self._time, await self.stream.listen(seconds)
        start = to_ns(listened.time) - end
        self._heard += ((to_ns(each.time) - start, bytes.fromhex(each.frame)) for each in listened.frames)

    async def rows(self, stage: Stage) -> list[truth.TruthRow]:
        """Of the squitters in the stage, and of the scan at its end."""
        scanned = await self._scan(stage)
        if self._squitters is None:
            return scanned
        heard, self._heard = self._heard, []
        return self._squitters.rows(stage, heard, scanned)

    async def _scan(self, stage: Stage) -> list[truth.TruthRow]:
        if stage.truth is None:
            return []
        answers = await _in_order(map(self.stream.interrogate, self._scanner.frames(stage.end)))
        heard = (bytes.fromhex(answer.reply or "") for answer in answers)
        return list(truth.rows(self._scanner, stage.end, stage.truth, heard))
