"""Benches on a transponder of an xpdr service. Of each answer, they use only the frame of the reply."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from time import monotonic
from typing import Any

from xpdr.schemas.exchange import call
from xpdr.schemas.limits import LONGEST_TIME
from xpdr.schemas.settings import Settings
from xpdr_client.asynchronous import AsyncStream, AsyncTransponder
from xpdr_client.procedures.bench import SLACK, Bench, RealTimeBench, Source, sleep_until
from xpdr_client.procedures.declaration import Unit

_KEEP_ALIVE = 20
"""Real seconds between calls in a long wait. Proxies close a websocket that is quiet for a minute."""
_LEAST_REAL_SLACK = 0.02
"""Words that this process sends cannot be relied on to keep time more closely, in real seconds."""
_PROBE_PERIOD = 0.5


class ServiceBench(Bench):
    """Injects with the transponder's own generator, which keeps time at any speed."""

    def __init__(self, unit: Unit, stream: AsyncStream) -> None:
        self.unit, self._stream = unit, stream

    async def clear(self) -> None:
        """Undoes what an earlier job or user left behind, which the steps would blame on the unit."""
        await self._command("stop_generator")
        await self._command("set_controls", flight_id=self.unit.flight_id, ident=False)

    async def flush(self) -> None:
        """Waits until the service has carried out every command."""
        await self._stream.sync()

    async def inject(self, bus: str, label: int, word: int | None, interval: float) -> None:
        if word is None:
            await self._command("stop_generator", bus=bus, label=f"{label:03o}")
        else:
            await self._command("generate", bus=bus, label=f"{label:03o}", word=word, interval=interval)

    async def select_source(self, source: Source) -> None:
        await self._command("set_controls", source=source)

    async def reset(self) -> None:
        await self._command("reset")

    async def interrogate(self, frame: bytes) -> bytes | None:
        return await self._reply(frame=frame)

    async def set_squawk(self, squawk: str) -> None:
        await self._command("set_controls", squawk=squawk)

    async def press_ident(self) -> None:
        await self._command("set_controls", ident=True)

    async def set_flight_id(self, flight_id: str) -> None:
        await self._command("set_controls", flight_id=flight_id)

    async def set_on_ground(self, on_ground: bool) -> None:
        await self._command("set_controls", on_ground=on_ground)

    async def set_mode(self, mode: str) -> None:
        await self._command("set_controls", mode=mode)

    async def set_advisory(self, register_30: int | None) -> None:
        if register_30 is None:
            await self._command("unload_register", bds="30")
        else:
            await self._command("load_register", bds="30", mb=f"{register_30:014X}")

    async def set_acas_mode(self, acas_mode: str) -> None:
        await self._command("set_controls", acas_mode=acas_mode)

    async def interrogate_mode_ac(self, mode: str, p4: str) -> bytes | None:
        return await self._reply(mode=mode, p4=p4)

    async def listen(self, seconds: float) -> list[tuple[float, bytes]]:
        heard = await self._stream.listen(seconds)
        return [(each.time, bytes.fromhex(each.frame)) for each in heard.frames]

    async def _reply(self, **interrogation: Any) -> bytes | None:
        reply = (await self._stream.interrogate(**interrogation)).reply
        return bytes.fromhex(reply) if reply else None

    async def _command(self, operation: str, **keys: object) -> None:
        await self._stream.post(call(operation, **keys))
        # A manual clock stands still between calls, so there it does not matter when a command arrives.
        if self.speed is not None:
            await self.flush()


class ManualClockBench(ServiceBench):
    def __init__(self, unit: Unit, stream: AsyncStream) -> None:
        super().__init__(unit, stream)
        self._time = 0.0

    async def wait(self, seconds: float) -> None:
        self._time += seconds
        while seconds > 0:
            await self._command("advance", seconds=round(min(seconds, LONGEST_TIME), 6))
            seconds -= LONGEST_TIME

    async def listen(self, seconds: float) -> list[tuple[float, bytes]]:
        self._time += seconds
        return await super().listen(seconds)

    def now(self) -> float:
        return self._time


class _RealClockBench(ServiceBench):
    speed: float

    def __init__(self, unit: Unit, stream: AsyncStream, speed: float) -> None:
        super().__init__(unit, stream)
        self.speed = speed

    async def wait(self, seconds: float) -> None:
        end = monotonic() + seconds / self.speed
        while end - monotonic() > _KEEP_ALIVE:
            await asyncio.sleep(_KEEP_ALIVE)
            await self.flush()
        await sleep_until(end)

    def now(self) -> float:
        return monotonic() * self.speed


class _WordStreamingBench(RealTimeBench, ServiceBench):
    """Sends each word itself. The words have their own websocket, so that a late reply cannot delay them."""

    def __init__(self, unit: Unit, stream: AsyncStream, word_stream: AsyncStream, settings: Settings) -> None:
        RealTimeBench.__init__(self, unit, speed=settings.speed, slack=_slack(settings))
        ServiceBench.__init__(self, unit, stream)
        self._word_stream = word_stream

    async def send(self, bus: str, word: int) -> None:
        await self._word_stream.words([word], bus=bus)

    async def wait(self, seconds: float) -> None:
        """Probes the service meanwhile. If it stalls, even a stopped label stays fresh for that long."""
        end = self.now() + seconds
        while end - self.now() > _PROBE_PERIOD:
            await super().wait(_PROBE_PERIOD)
            asked_at = self.now()
            await self.flush()
            if (took := self.now() - asked_at) > _PROBE_PERIOD / 2:
                self.note_mistiming(f"the service stood still for {took:.1f} s")
        await super().wait(end - self.now())


def _slack(settings: Settings) -> float:
    """How late a word may be.

    A late word lengthens one gap and shortens the next. A gap at the standard rate must stay within the
    unit's tolerance, and a gap at the low rate, which is 0.1 s longer, must stay outside it.
    """
    return min(SLACK, 0.9 * settings.tolerance, 0.9 * abs(0.1 - settings.tolerance))


def can_stream_words(settings: Settings) -> bool:
    """Whether words sent from this process can keep time as closely as the transponder judges it.

    With ADS-B they cannot, because each transponder then takes some twenty labels at once.
    """
    return (
        settings.clock == "real"
        and not settings.adsb
        and _slack(settings) / settings.speed >= _LEAST_REAL_SLACK
    )


@asynccontextmanager
async def open_bench(
    transponder: AsyncTransponder, unit: Unit, settings: Settings, *, stream_words: bool = False
) -> AsyncIterator[ServiceBench]:
    async with transponder.stream() as stream:
        if stream_words:
            async with transponder.stream() as word_stream:
                bench = _WordStreamingBench(unit, stream, word_stream, settings)
                try:
                    yield bench
                finally:
                    await bench.stop_sending()
        elif settings.clock == "real":
            yield _RealClockBench(unit, stream, settings.speed)
        else:
            yield ManualClockBench(unit, stream)
