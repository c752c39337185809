"""A bench for `xpdr check --bench udp_bench:bench` that injects over UDP, through the bridge.

    procedures -> generator -> xpdr bridge --transmit -> UDP -> the unit <- the test set <- procedures

So that it runs anywhere, the unit is a stand-in: a second transponder behind a second bridge. For a real
one, give `sinks` your adapter's URLs, and write the three methods that use `test_set`.
"""

import asyncio
import re
import sys
from contextlib import AsyncExitStack, asynccontextmanager

from xpdr_client import AsyncClient, LocalService
from xpdr_client.procedures import Bench, Unit

BUSES = ("primary", "secondary", "primary-fms", "secondary-fms")
LATENCY = 0.02
"""Seconds that a change of the generator may take to reach the unit's bus."""


class BridgedBench(Bench):
    def __init__(self, generator, test_set, speed):
        self.unit = Unit(name="a transponder behind UDP", address="ABC123")
        self.speed = speed
        self.generator, self.test_set = generator, test_set

    async def inject(self, bus, label, word, interval):
        if word is None:
            await self.generator.stop(f"{label:03o}", bus=bus)
        else:
            await self.generator.generate(f"{label:03o}", word=word, interval=interval, bus=bus)
        await asyncio.sleep(LATENCY)

    async def wait(self, seconds):
        await asyncio.sleep(seconds / self.speed)

    async def select_source(self, source):
        await self.test_set.controls(source=source)

    async def reset(self):
        await self.test_set.reset()

    async def interrogate(self, frame):
        reply = (await self.test_set.interrogate(frame)).reply
        return bytes.fromhex(reply) if reply else None


@asynccontextmanager
async def bridge(transponder, *arguments):
    """Runs `xpdr bridge`, and gives the UDP addresses that its first line names."""
    command = ["-m", "xpdr", "bridge", "--url", transponder.client.url, "--transponder", transponder.id]
    command += [f"--bus={bus}" for bus in BUSES]
    process = await asyncio.create_subprocess_exec(
        sys.executable, *command, *arguments, stdout=asyncio.subprocess.PIPE
    )
    try:
        if not (line := await process.stdout.readline()):
            raise RuntimeError("the bridge did not start")
        log = asyncio.create_task(process.stdout.read())
        yield re.findall(r"udp://[\d.:]+", line.decode())
        log.cancel()
    finally:
        if process.returncode is None:
            process.terminate()
        await process.wait()


@asynccontextmanager
async def bench(speed=1, **stand_in_settings):
    async with AsyncExitStack() as stack:
        service = stack.enter_context(LocalService())
        client = await stack.enter_async_context(AsyncClient(service.url))

        stand_in = await client.create(speed=speed, **stand_in_settings)
        inputs = ["udp://127.0.0.1:0"] * len(BUSES)
        sinks = await stack.enter_async_context(bridge(stand_in, *inputs, "--labels=all"))

        generator = await client.create(speed=speed)
        await stack.enter_async_context(bridge(generator, *(f"--transmit={sink}" for sink in sinks)))
        yield BridgedBench(generator, stand_in, speed)
