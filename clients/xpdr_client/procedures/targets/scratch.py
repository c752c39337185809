"""Transponders that are made for the run, and removed after it."""

import asyncio
import os
from collections.abc import AsyncIterator, Mapping
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from hashlib import sha256

from xpdr.schemas.settings import Settings
from xpdr.schemas.wiring.profile import Profile
from xpdr.validation import validate
from xpdr_client.asynchronous import AsyncClient, AsyncTransponder
from xpdr_client.procedures.bench import Bench
from xpdr_client.procedures.suite import Needs
from xpdr_client.procedures.targets import Description, Target, service
from xpdr_client.procedures.targets.service_benches import ServiceBench, bench_on, can_stream

_DEFAULTS = {"clock": "manual", "ttl": 60}
_MANUAL_LANES = 4
"""Enough to keep both the service and the check busy."""
_MOST_LANES = 64
_MOST_TOTAL_SPEED = 1000
"""Of all lanes together. Faster clocks would keep each other's interrogations waiting."""


class _Scratch(Target):
    def __init__(self, client: AsyncClient, given: Mapping[str, object], profile: Profile | None) -> None:
        self._client, self._given, self._profile = client, given, profile
        self._prefix = f"check-{os.urandom(6).hex()}"
        self._made: list[AsyncTransponder] = []
        self._connections: list[AsyncExitStack] = []
        self._idle: dict[str, list[ServiceBench]] = {}
        settings = self._settings({})
        self.speed = service.speed_of(settings)
        if self.speed:
            self.lanes = max(1, min(_MOST_LANES, int(_MOST_TOTAL_SPEED / self.speed)))
        else:
            self.lanes = _MOST_LANES if settings.link.late else _MANUAL_LANES
            self.save_every = 0.5  # a step takes less time than saving it

    async def open(self) -> None:
        """Makes one transponder at once, so that the service refuses bad settings before the run begins."""
        settings = self._settings({})
        self._service = await service.service_text(self._client)
        if self._profile:
            await self._client.put_profile(settings.profile, self._profile.toml)
        first = await self._make({})
        self._profile = self._profile or await service.users_profile(first, settings)
        self._idle_benches({}).append(await self._bench_on(first, {}))

    async def close(self) -> None:
        # All at once: a service that has hung would make each wait its turn for a timeout.
        await asyncio.gather(*(each.aclose() for each in self._connections), return_exceptions=True)
        with suppress(TimeoutError):
            async with asyncio.timeout(service.TIDYING):
                await asyncio.gather(*(each.delete() for each in self._made), return_exceptions=True)

    def describe(self, needs: Needs) -> Description:
        settings = self._settings(needs)
        description = service.describe(
            "transponders made for this run", self._service, settings, self._profile
        )
        if can_stream(settings):
            description.conditions["input"] = "words streamed over the websocket"
        return description

    @asynccontextmanager
    async def bench(self, needs: Needs) -> AsyncIterator[Bench]:
        idle = self._idle_benches(needs)
        bench = idle.pop() if idle else await self._bench_on(await self._make(needs), needs)
        yield bench
        await bench.clear()  # an ident outlasts a reset, and the next job must not find it
        await bench.flush()
        idle.append(bench)

    def _keys(self, needs: Needs) -> dict[str, object]:
        return {**_DEFAULTS, **needs, **self._given}

    def _settings(self, needs: Needs) -> Settings:
        return validate(Settings, self._keys(needs))

    def _idle_benches(self, needs: Needs) -> list[ServiceBench]:
        return self._idle.setdefault(self._settings(needs).model_dump_json(), [])

    async def _make(self, needs: Needs) -> AsyncTransponder:
        # It is listed first, since the service may make it though the request is interrupted.
        transponder = self._client.transponder(f"{self._prefix}-{len(self._made)}")
        self._made.append(transponder)
        return await self._client.create(transponder.id, **self._keys(needs))

    async def _bench_on(self, transponder: AsyncTransponder, needs: Needs) -> ServiceBench:
        settings, unit = self._settings(needs), self.describe(needs).unit
        self._connections.append(stack := AsyncExitStack())
        return await stack.enter_async_context(
            bench_on(transponder, unit, settings, send_words=can_stream(settings))
        )


@asynccontextmanager
async def scratch(
    client: AsyncClient, given: Mapping[str, object], profile: Profile | None = None
) -> AsyncIterator[Target]:
    """Transponders with these settings. A `profile` is added to the service first."""
    if profile:
        # Named by its content, it replaces nobody's profile, and each run adds no new one.
        given = {**given, "profile": f"check-{sha256(profile.toml.encode()).hexdigest()[:12]}"}
    target = _Scratch(client, given, profile)
    try:
        await target.open()
        yield target
    finally:
        await target.close()
