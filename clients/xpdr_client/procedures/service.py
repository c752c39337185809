"""Benches on a transponder of an xpdr service. Of each answer they read only the reply's frame."""

import asyncio
import json
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from time import monotonic
from typing import Any

from websockets.asyncio.client import ClientConnection

from xpdr.schemas.limits import LONGEST_TIME
from xpdr.schemas.routes import STREAM_PATH
from xpdr.schemas.settings import Settings
from xpdr.wire.notation import label_text
from xpdr.wire.profile import Source
from xpdr_client.asynchronous import AsyncTransponder
from xpdr_client.errors import RefusedError
from xpdr_client.procedures.bench import Bench, Unit
from xpdr_client.procedures.realtime import SLACK, RealTimeBench, sleep_until
from xpdr_client.protocol import Endpoint

_KEEP_ALIVE = 20
"""Real seconds. Proxies close a websocket that has been quiet for a minute."""
_LEAST_REAL_SLACK = 0.02


class _Pipe:
    """A websocket on which a request need not wait for its answer. Answers come in order."""

    def __init__(self, connection: ClientConnection, endpoint: Endpoint) -> None:
        self._connection, self._endpoint = connection, endpoint
        self._unanswered = 0

    async def post(self, op: str, **keys: object) -> None:
        """If it is refused, the next `ask` raises."""
        with self._endpoint.reaching():
            self._unanswered += 1
            await self._connection.send(json.dumps({"op": op, **keys}))

    async def ask(self, op: str, **keys: object) -> Any:
        await self.post(op, **keys)
        with self._endpoint.reaching():
            async with asyncio.timeout(self._endpoint.timeout):
                while self._unanswered:
                    answer = json.loads(await self._connection.recv())
                    self._unanswered -= 1
                    if "error" in answer:
                        raise RefusedError(answer["error"]["detail"], answer["error"]["status"])
        return answer["result"]


class ServiceBench(Bench):
    """Injects with the transponder's own generator, which keeps time at any speed."""

    def __init__(self, unit: Unit, pipe: _Pipe) -> None:
        self.unit, self._pipe = unit, pipe

    async def clear(self) -> None:
        """Undoes what others may have left, which the procedures would take for the unit's doing."""
        await self._tell("stop")
        await self._tell("controls", flight_id="")

    async def flush(self) -> None:
        await self._pipe.ask("sync")

    async def inject(self, bus: str, label: int, word: int | None, interval: float) -> None:
        if word is None:
            await self._tell("stop", bus=bus, label=label_text(label))
        else:
            await self._tell("generate", bus=bus, label=label_text(label), word=word, interval=interval)

    async def select_source(self, source: Source) -> None:
        await self._tell("controls", source=source)

    async def reset(self) -> None:
        await self._tell("reset")

    async def interrogate(self, frame: bytes) -> bytes | None:
        reply = (await self._pipe.ask("interrogate", frame=frame.hex()))["reply"]
        return bytes.fromhex(reply) if reply else None

    async def _tell(self, op: str, **keys: object) -> None:
        await self._pipe.ask(op, **keys)


class _ManualClock(ServiceBench):
    async def wait(self, seconds: float) -> None:
        while seconds > 0:
            await self._tell("advance", seconds=round(min(seconds, LONGEST_TIME), 6))
            seconds -= LONGEST_TIME

    async def _tell(self, op: str, **keys: object) -> None:
        await self._pipe.post(op, **keys)


class _RealClock(ServiceBench):
    speed: float

    async def wait(self, seconds: float) -> None:
        end = monotonic() + seconds / self.speed
        while end - monotonic() > _KEEP_ALIVE:
            await asyncio.sleep(_KEEP_ALIVE)
            await self.flush()
        await sleep_until(end)

    def now(self) -> float:
        return monotonic() * self.speed


class _Streaming(_RealClock, RealTimeBench):
    """Sends each word itself, on a websocket of their own so that a late reply cannot hold one up."""

    def __init__(self, unit: Unit, pipe: _Pipe, words: _Pipe, settings: Settings) -> None:
        RealTimeBench.__init__(self, unit, speed=settings.speed, slack=_slack(settings))
        self._pipe, self._words = pipe, words

    inject = RealTimeBench.inject
    now = RealTimeBench.now

    async def send(self, bus: str, word: int) -> None:
        await self._words.ask("words", bus=bus, words=[word])

    async def close(self) -> None:
        for _, task in self._streams.values():
            task.cancel()
        await asyncio.gather(*(task for _, task in self._streams.values()), return_exceptions=True)


def _slack(settings: Settings) -> float:
    """A late word lengthens one gap and shortens the next. Neither may cross the unit's limit."""
    return min(SLACK, 0.9 * settings.tolerance, 0.9 * abs(0.1 - settings.tolerance))


def can_stream(settings: Settings) -> bool:
    """Whether words sent from here can keep time as closely as the transponder judges it."""
    return settings.clock == "real" and _slack(settings) / settings.speed >= _LEAST_REAL_SLACK


@asynccontextmanager
async def bench_on(
    transponder: AsyncTransponder, unit: Unit, settings: Settings, *, stream: bool = False
) -> AsyncIterator[ServiceBench]:
    async with AsyncExitStack() as stack:

        async def pipe() -> _Pipe:
            connection = await stack.enter_async_context(await transponder._connect(STREAM_PATH))
            return _Pipe(connection, transponder.client._endpoint)

        bench: ServiceBench
        if stream:
            bench = _Streaming(unit, await pipe(), await pipe(), settings)
            stack.push_async_callback(bench.close)
        elif settings.clock == "real":
            bench = _RealClock(unit, await pipe())
            bench.speed = settings.speed
        else:
            bench = _ManualClock(unit, await pipe())
        yield bench
