"""A transponder that exists, as it is set."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from xpdr.errors import ClientError
from xpdr_client.asynchronous import AsyncClient, AsyncTransponder
from xpdr_client.procedures.bench import Bench
from xpdr_client.procedures.suite import Needs
from xpdr_client.procedures.targets import Description, Target, service
from xpdr_client.procedures.targets.service_benches import ServiceBench, bench_on


class _Named(Target):
    def __init__(self, transponder: AsyncTransponder, description: Description, bench: ServiceBench) -> None:
        self._transponder, self._description, self._bench = transponder, description, bench
        self.speed = bench.speed
        self.touched = False

    def describe(self, needs: Needs) -> Description:
        return self._description

    @asynccontextmanager
    async def bench(self, needs: Needs) -> AsyncIterator[Bench]:
        if not self.touched:
            self.touched = True
            await self._transponder.stop_flight()  # it would start its labels again
        await self._bench.clear()
        yield self._bench
        await self._bench.flush()


@asynccontextmanager
async def named(client: AsyncClient, id: str) -> AsyncIterator[Target]:
    """It is left with no input, on the primary source."""
    transponder = client.transponder(id)
    settings = (await transponder.get()).settings
    profile = await service.users_profile(transponder, settings)
    description = service.describe(f"transponder {id}", await service.service_text(client), settings, profile)
    target = None
    try:
        async with bench_on(transponder, description.unit, settings) as bench:
            yield (target := _Named(transponder, description, bench))
    finally:
        if target and target.touched:
            with suppress(ClientError, TimeoutError):
                async with asyncio.timeout(service.TIDYING):
                    await transponder.stop()
                    await transponder.controls(source="primary")
