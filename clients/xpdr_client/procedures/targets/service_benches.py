"""Benches on a transponder of an xpdr service. Of each answer they read only the reply's frame."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from time import monotonic
from typing import Any

from xpdr.schemas.exchange import call
from xpdr.schemas.limits import LONGEST_TIME
from xpdr.schemas.settings import Settings
from xpdr_client.asynchronous import AsyncStream, AsyncTransponder
from xpdr_client.procedures.bench import Bench, Source, Unit
from xpdr_client.procedures.realtime import SLACK, RealTimeBench, sleep_until

_KEEP_ALIVE = 20
"""Real seconds. Proxies close a websocket that has been quiet for a minute."""
_LEAST_REAL_SLACK = 0.02
_PROBE_PERIOD = 0.5


class ServiceBench(Bench):
    """Injects with the transponder's own generator, which keeps time at any speed."""

    def __init__(self, unit: Unit, stream: AsyncStream) -> None:
        self.unit, self._stream = unit, stream

    async def clear(self) -> None:
        """Undoes what others may have left, which the procedures would take for the unit's doing."""
        await self._tell("stop_generator")
        await self._tell("set_controls", flight_id=self.unit.flight_id, ident=False)

    async def flush(self) -> None:
        await self._stream.sync()

    async def inject(self, bus: str, label: int, word: int | None, interval: float) -> None:
        if word is None:
            await self._tell("stop_generator", bus=bus, label=f"{label:03o}")
        else:
            await self._tell("generate", bus=bus, label=f"{label:03o}", word=word, interval=interval)

    async def select_source(self, source: Source) -> None:
        await self._tell("set_controls", source=source)

    async def reset(self) -> None:
        await self._tell("reset")

    async def interrogate(self, frame: bytes) -> bytes | None:
        return await self._reply(frame=frame)

    async def set_squawk(self, squawk: str) -> None:
        await self._tell("set_controls", squawk=squawk)

    async def press_ident(self) -> None:
        await self._tell("set_controls", ident=True)

    async def set_flight_id(self, flight_id: str) -> None:
        await self._tell("set_controls", flight_id=flight_id)

    async def set_on_ground(self, on_ground: bool) -> None:
        await self._tell("set_controls", on_ground=on_ground)

    async def set_mode(self, mode: str) -> None:
        await self._tell("set_controls", mode=mode)

    async def set_advisory(self, register_30: int | None) -> None:
        if register_30 is None:
            await self._tell("unload_register", bds="30")
        else:
            await self._tell("load_register", bds="30", mb=f"{register_30:014X}")

    async def interrogate_mode_ac(self, mode: str, p4: str) -> bytes | None:
        return await self._reply(mode=mode, p4=p4)

    async def listen(self, seconds: float) -> list[tuple[float, bytes]]:
        heard = await self._stream.listen(seconds)
        return [(each.time, bytes.fromhex(each.frame)) for each in heard.frames]

    async def _reply(self, **interrogation: Any) -> bytes | None:
        reply = (await self._stream.interrogate(**interrogation)).reply
        return bytes.fromhex(reply) if reply else None

    async def _tell(self, route: str, **keys: object) -> None:
        await self._stream.post(call(route, **keys))
        await self.flush()


class ManualClockBench(ServiceBench):
    """Nothing happens between its calls, so it waits only for those whose answer it needs."""

    def __init__(self, unit: Unit, stream: AsyncStream) -> None:
        super().__init__(unit, stream)
        self._time = 0.0

    async def wait(self, seconds: float) -> None:
        self._time += seconds
        while seconds > 0:
            await self._tell("advance", seconds=round(min(seconds, LONGEST_TIME), 6))
            seconds -= LONGEST_TIME

    async def listen(self, seconds: float) -> list[tuple[float, bytes]]:
        self._time += seconds
        return await super().listen(seconds)

    def now(self) -> float:
        return self._time

    async def _tell(self, route: str, **keys: object) -> None:
        await self._stream.post(call(route, **keys))


class _RealClockBench(ServiceBench):
    speed: float

    async def wait(self, seconds: float) -> None:
        end = monotonic() + seconds / self.speed
        while end - monotonic() > _KEEP_ALIVE:
            await asyncio.sleep(_KEEP_ALIVE)
            await self.flush()
        await sleep_until(end)

    def now(self) -> float:
        return monotonic() * self.speed


class _WordSendingBench(RealTimeBench, ServiceBench):
    """Sends each word itself, on a websocket of their own so that a late reply cannot hold one up."""

    def __init__(self, unit: Unit, stream: AsyncStream, words: AsyncStream, settings: Settings) -> None:
        RealTimeBench.__init__(self, unit, speed=settings.speed, slack=_slack(settings))
        self._stream, self._words = stream, words

    async def send(self, bus: str, word: int) -> None:
        await self._words.words([word], bus=bus)

    async def wait(self, seconds: float) -> None:
        """Probes the service: one that stalls keeps even a stopped label fresh through the stall."""
        end = self.now() + seconds
        while end - self.now() > _PROBE_PERIOD:
            await super().wait(_PROBE_PERIOD)
            asked = self.now()
            await self.flush()
            if (took := self.now() - asked) > _PROBE_PERIOD / 2:
                self._late = self.now(), f"the service stood still for {took:.1f} s"
        await super().wait(end - self.now())


def _slack(settings: Settings) -> float:
    """A late word lengthens one gap and shortens the next. Neither may cross the unit's limit."""
    return min(SLACK, 0.9 * settings.tolerance, 0.9 * abs(0.1 - settings.tolerance))


def can_stream(settings: Settings) -> bool:
    """Whether words sent from here can keep time as closely as the transponder judges it.

    Those of ADS-B cannot: each transponder takes some twenty labels at once.
    """
    return (
        settings.clock == "real"
        and not settings.adsb
        and _slack(settings) / settings.speed >= _LEAST_REAL_SLACK
    )


@asynccontextmanager
async def bench_on(
    transponder: AsyncTransponder, unit: Unit, settings: Settings, *, send_words: bool = False
) -> AsyncIterator[ServiceBench]:
    async with AsyncExitStack() as stack:
        stream = await stack.enter_async_context(transponder.stream())
        bench: ServiceBench
        if send_words:
            bench = _WordSendingBench(
                unit, stream, await stack.enter_async_context(transponder.stream()), settings
            )
            stack.push_async_callback(bench.stop_sending)
        elif settings.clock == "real":
            bench = _RealClockBench(unit, stream)
            bench.speed = settings.speed
        else:
            bench = ManualClockBench(unit, stream)
        yield bench
