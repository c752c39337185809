"""Runs a scenario on a service: in an airspace that it makes, or on a transponder that is there.

Each round uploads the next cues, and then lets time pass. A manual clock is advanced, and a real one is
waited for. A round ends at each scan of a truth set, and no later cue is uploaded until that scan is done. So
a reply has the values of its row, however late the scan comes.
"""

from __future__ import annotations

import asyncio
import logging
from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from typing import TYPE_CHECKING, Any

from xpdr.errors import ClientError, InputError, RefusedError
from xpdr.formats.flights.fields import check_wiring
from xpdr.formats.flights.file import FlightFile
from xpdr.schemas.airspace_replies import AirspaceStatus, SentFrame
from xpdr.schemas.settings import Settings
from xpdr.sim.flight.built_in import BuiltInFlight
from xpdr.sim.flight.cues import DEFAULT_HOLD, Flight
from xpdr.sim.flight.scenario import FlightPlan, HeardFrame, RunOutput, Scenario
from xpdr.sim.flight.truth import CueFollower, ReceivedFrame, TruthScans
from xpdr.wire import downlink, frames, squitters
from xpdr.wire.exact import NEVER, SECOND, Number, clamp, exact, exact_seconds, to_ns
from xpdr_client.upload import Upload, to_transponder

if TYPE_CHECKING:  # A program that only reads flight files need not wait for httpx to load.
    from xpdr_client.asynchronous import AsyncAirspace, AsyncAirspaceStream, AsyncStream, AsyncTransponder

_LEAD = 5
"""Real seconds by which a real clock is given aircraft and cues early."""
_POLL = 0.5
_SHORTEST_GAP = 0.02
"""Real seconds. Of a flight's samples that come faster, each label takes the latest."""
_AIRCRAFT_TIME_IN_A_ROUND = 600 * SECOND
_SHORTEST_ROUND, _LONGEST_ROUND = 2 * SECOND, 60 * SECOND
"""Of a manual clock."""
_TIDYING_TIME = 10
_TTL = 30
"""Seconds after which the service removes the airspace of a command that was killed."""
_SQUITTER_FORMATS = (11, squitters.DF)

log = logging.getLogger("xpdr")


class _Remote(ABC):
    """What the pacer needs of an airspace or of a transponder. Times are nanoseconds from the run's start."""

    def __init__(self, stream: AsyncStream | AsyncAirspaceStream, clock: str, clock_speed: float) -> None:
        self.stream = stream
        self.is_manual = clock == "manual"
        self.clock_speed = clock_speed
        self.aircraft = 1

    @abstractmethod
    async def time(self) -> int:
        """Reads the clock."""

    @abstractmethod
    async def listen(self, span: int) -> list[ReceivedFrame]:
        """Advances a manual clock. Each frame's `id` is that of its visit."""

    @abstractmethod
    async def reply(self, frame: bytes) -> str | None: ...


class _RemoteTransponder(_Remote):
    stream: AsyncStream

    def __init__(self, stream: AsyncStream, settings: Settings) -> None:
        super().__init__(stream, settings.clock, settings.speed)
        self._address = settings.address
        self._origin = 0

    async def start_flight(self) -> None:
        await self.stream.start_flight([])
        self._origin = await self.time()

    async def time(self) -> int:
        return to_ns((await self.stream.get()).time) - self._origin

    async def listen(self, span: int) -> list[ReceivedFrame]:
        heard = await self.stream.listen(exact_seconds(span))
        return [
            ReceivedFrame(to_ns(each.time) - self._origin, self._address, bytes.fromhex(each.frame))
            for each in heard.frames
        ]

    async def reply(self, frame: bytes) -> str | None:
        return (await self.stream.interrogate(frame)).reply


class _RemoteAirspace(_Remote):
    stream: AsyncAirspaceStream

    def __init__(self, stream: AsyncAirspaceStream, status: AirspaceStatus, output: RunOutput) -> None:
        super().__init__(stream, status.settings.clock, status.settings.speed)
        assert status.settings.start
        self._start = round(status.settings.start.timestamp() * 1e6) * 1000
        self._output = output
        self._has_slipped = False
        self._failures_told = 0

    async def time(self) -> int:
        """Also tells of what has gone wrong since it was last asked."""
        status = await self.stream.get()
        self.aircraft = status.aircraft + status.expected
        if status.slipped and not self._has_slipped:
            self._has_slipped = True
            log.warning("the service cannot keep up, so its clock slips; lower --speed or the traffic")
        while (page := await self.stream.failures(self._failures_told)).events:
            self._failures_told = page.last
            for event in page.events:
                self._output.on_failure(event)
        return to_ns(status.time)

    async def listen(self, span: int) -> list[ReceivedFrame]:
        output = self._output
        heard = await self.stream.listen(exact_seconds(span), receivers=list(output.heard) or None)
        if output.block:
            for block in heard.asterix:
                output.block(
                    self._start + round(block.time * SECOND), block.radar, bytes.fromhex(block.block)
                )
        for name, deliver in output.heard.items():
            deliver(list(map(_heard_frame, heard.heard[name])))
        return [
            ReceivedFrame(round(each.time * SECOND), each.id.partition(":")[2], bytes.fromhex(each.frame))
            for each in heard.frames
        ]

    async def reply(self, frame: bytes) -> str | None:
        return next((each.reply for each in await self.stream.interrogate(frame)), None)


def _heard_frame(heard: SentFrame) -> HeardFrame:
    assert heard.nanoseconds is not None and heard.stamp is not None and heard.signal is not None
    return heard.nanoseconds, heard.id, bytes.fromhex(heard.frame), heard.stamp, heard.signal, None


class _RemoteTruth:
    """Makes the rows of a truth set from a service's frames. The id of each visit is its address."""

    def __init__(self, scenario: Scenario, scans: TruthScans) -> None:
        self.scans = scans
        self.next_scan = 0
        self._flights = {visit.id: CueFollower(visit.cues()) for visit in scenario.visits()}

    def with_rows(self, heard: Iterable[ReceivedFrame]) -> list[ReceivedFrame]:
        """Keeps the squitters. Someone else asked for any reply among them."""
        kept = (each for each in heard if frames.format_of(each.frame) in _SQUITTER_FORMATS)
        return [self._with_row(each, cues_before=each.time) for each in kept if each.id in self._flights]

    async def scan(self, remote: _Remote) -> list[ReceivedFrame]:
        """A reply that the link lost or damaged is left out."""
        time = self.next_scan
        self.next_scan += self.scans.period
        asked = [(id, frame) for id in self._flights for frame in self.scans.frames(int(id, 16), time)]
        replies = await _all_of(remote.reply(frame) for _, frame in asked)
        return [
            self._with_row(ReceivedFrame(time, id, bytes.fromhex(reply), frame), cues_before=time + 1)
            for (id, frame), reply in zip(asked, replies, strict=True)
            if reply and downlink.answers(bytes.fromhex(reply), frame)
        ]

    def _with_row(self, heard: ReceivedFrame, cues_before: int) -> ReceivedFrame:
        flown = self._flights[heard.id].state_before(cues_before)
        row = self.scans.row(heard.time, heard.id, heard.frame, heard.interrogation, flown)
        return heard._replace(truth=row)


async def _pace(remote: _Remote, upload: Upload, end: int, output: RunOutput, speed: float | None) -> None:
    """`speed` is that of `xpdr fly`, which hurries the cues and not the clock."""
    scenario = upload.scenario
    truth = _RemoteTruth(scenario, scenario.scans) if scenario.scans else None
    listens = truth.scans.with_squitters if truth else output.needs_listening
    pace = (speed or 1) * remote.clock_speed * SECOND
    """On a real clock, the scenario's nanoseconds in a real second."""
    if speed and not remote.is_manual:
        upload.speed, upload.shortest_gap = exact(speed), int(pace * _SHORTEST_GAP) + 1
    now, next_states = 0, 0 if output.states else NEVER
    while True:
        heard: list[ReceivedFrame] = []
        ahead = (
            _round_for(remote.aircraft) // (1 + len(output.heard)) if remote.is_manual else int(pace * _LEAD)
        )
        goal = await remote.stream._drive(
            upload.feed(min(now + ahead, end, next_states, truth.next_scan if truth else NEVER))
        )
        if not remote.is_manual:
            await asyncio.sleep(min(_POLL, (goal - now) / pace))
        elif listens:
            heard = await remote.listen(max(goal - now, 0))
        else:
            await remote.stream.advance(exact_seconds(max(goal - now, 0)))
        time = int(await remote.time() * upload.speed)
        now = max(now, goal if remote.is_manual else min(time, goal))
        if truth:
            heard = truth.with_rows(heard)
            if now == truth.next_scan:
                heard = sorted(heard + await truth.scan(remote), key=lambda each: (each.time, each.id))
        if heard and output.frames:
            output.frames(heard)
        if output.states and goal == next_states:
            assert isinstance(remote, _RemoteAirspace)
            output.states(now, map(dict, await remote.stream.aircraft()))
            next_states += SECOND
        output.on_time(now)
        if now == end:
            return


def _round_for(aircraft: int) -> int:
    return clamp(_AIRCRAFT_TIME_IN_A_ROUND // max(aircraft, 1), _SHORTEST_ROUND, _LONGEST_ROUND)


async def _all_of(calls: Iterable[Awaitable[Any]]) -> list[Any]:
    """Sends them all before the first answer is awaited. None is left running if one fails."""
    results = await asyncio.gather(*calls, return_exceptions=True)
    for result in results:
        if isinstance(result, BaseException):
            raise result
    return results


@asynccontextmanager
async def new_airspace(
    sky: AsyncAirspace, upload: Upload, keep: bool, **settings: object
) -> AsyncIterator[None]:
    """Makes the scenario's airspace and, unless it is to be kept, removes it however the block ends.

    It replaces one of the same name only if the settings say so.
    """
    settings = {"replace": False} | settings | ({} if keep else {"ttl": _TTL})
    # If Ctrl-C cut the request short, the service might make the airspace after we had removed it.
    making = asyncio.ensure_future(sky._drive(upload.start(**settings)))
    async with AsyncExitStack() as stack:
        ours = None
        try:
            try:
                await asyncio.shield(making)
            except RefusedError as error:
                raise RefusedError(upload.with_scenario_places(error.detail), error.status) from None
            ours = await stack.enter_async_context(sky.stream())
            yield
        finally:
            await asyncio.wait([making], timeout=_TIDYING_TIME)
            if upload.has_started and not keep:
                with suppress(ClientError):  # It is gone already, or its service is.
                    # A websocket closes with its airspace, so this fails if the name is now another's.
                    if ours:
                        await ours.get()
                    await sky.delete()


async def run_in_airspace(
    sky: AsyncAirspace, upload: Upload, output: RunOutput, speed: float | None = None
) -> None:
    """With no end of its own, a scenario on a real clock runs until it is cancelled."""
    scenario = upload.scenario
    async with sky.stream() as stream:
        remote = _RemoteAirspace(stream, await stream.get(), output)
        await remote.time()
        end = scenario.duration if remote.is_manual or scenario.end is not None else NEVER
        await _pace(remote, upload, end, output, speed)


async def stand_by(
    sky: AsyncAirspace, upload: Upload, output: RunOutput, on_ready: Callable[[], object], keep: bool
) -> None:
    """Hands over all of a scenario whose manual clock someone else steps.

    Unless the airspace is kept, it then tells of the events that fail, until it is cancelled.
    """
    async with sky.stream() as stream:
        await stream._drive(upload.feed_all())
        remote = _RemoteAirspace(stream, await stream.get(), output)
        await remote.time()
        on_ready()
        while not keep:
            await asyncio.sleep(_POLL)
            await remote.time()


async def run_on_transponder(
    unit: AsyncTransponder, flight: Flight, plan: FlightPlan, output: RunOutput, speed: float
) -> None:
    """However it ends, the flight's labels are stopped."""
    async with unit.stream() as stream:
        settings = (await stream.get()).settings
        scenario = plan.scenario({settings.address: flight}, (await stream.wiring()).wired, settings=None)
        remote = _RemoteTransponder(stream, settings)
        try:
            await remote.start_flight()
            await _pace(remote, Upload(scenario, to_transponder), scenario.duration, output, speed)
        finally:
            with suppress(ClientError, TimeoutError):  # The transponder is gone, or its service is.
                async with asyncio.timeout(_TIDYING_TIME):
                    await stream.stop_flight()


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
    if isinstance(flight, FlightFile):
        settings = (await unit.get()).settings
        for warning in check_wiring([flight], flight.used, flight.unused, await unit.wiring(), settings):
            log.warning("%s", warning)
    output = RunOutput(on_time=lambda time: progress(time / SECOND))
    plan = FlightPlan(loop=loop, hold=to_ns(hold))
    await run_on_transponder(unit, flight or BuiltInFlight(), plan, output, speed)
