"""The operations on a transponder's clock, controls, link, registers and journal."""

import asyncio
from time import monotonic_ns
from typing import Any

from xpdr.errors import ConflictError, InputError
from xpdr.schemas import events, limits, replies, requests, settings
from xpdr.server.api import catalogue, interrogation
from xpdr.server.api.dispatch import operation
from xpdr.server.api.messages import Serialized
from xpdr.server.clock import ManualClock
from xpdr.server.hosted import Hosted, HostedTransponder
from xpdr.server.timekeeper import TURN
from xpdr.sim import views
from xpdr.sim.journal import describe
from xpdr.wire import arinc429
from xpdr.wire.exact import SECOND, to_seconds
from xpdr.wire.notation import mb_text

_WORDS_IN_A_PAGE = 16_384


def describe_unit(unit: HostedTransponder) -> replies.TransponderStatus:
    bench = unit.bench
    return replies.TransponderStatus(
        id=unit.id, time=to_seconds(bench.now), settings=bench.settings, controls=bench.controls
    )


@operation("get_transponder")
async def get_transponder(unit: HostedTransponder, _: requests.Nothing) -> replies.TransponderStatus:
    return describe_unit(unit)


@operation("set_controls")
async def set_controls(unit: HostedTransponder, changes: settings.ControlChanges) -> settings.Controls:
    unit.bench.set_controls(changes)
    return unit.bench.controls


@operation("reset")
async def reset(unit: HostedTransponder, _: requests.Nothing) -> replies.TransponderStatus:
    unit.airspace.reset(unit.id)
    return describe_unit(unit)


def clock_to_advance(unit: Hosted, key: str, span: int) -> ManualClock:
    if not isinstance(clock := unit.timekeeper.clock, ManualClock):
        raise ConflictError(f'clock: {unit} has a real clock; make one with "clock": "manual"')
    if span > limits.LONGEST_TIME * SECOND:
        raise InputError(f"{key}: one request may advance the clock by {limits.LONGEST_TIME:,} s at most")
    if (steps := unit.airspace.steps_in(span)) > limits.ADVANCE_STEPS:
        raise InputError(
            f"{key}: the radar, the flight or a source that flickers makes this {steps:,} steps, "
            f"and the limit is {limits.ADVANCE_STEPS:,}; advance by at most "
            f"{span * limits.ADVANCE_STEPS // steps // SECOND:,} s at a time"
        )
    return clock


@operation("advance", "advance_airspace")
async def advance(unit: Hosted, request: requests.Advance) -> replies.Time:
    clock_to_advance(unit, "seconds", request.seconds).advance(request.seconds)
    await unit.ready()
    return replies.Time(time=to_seconds(unit.airspace.now))


@operation("play")
async def play(unit: HostedTransponder, request: requests.Play) -> replies.Time:
    clock = clock_to_advance(unit, "steps", sum(wait for wait, _, _ in request.steps))
    buses = {name: unit.bench.profile.bus(name) for name in {name for _, name, _ in request.steps}}
    turn_ends = monotonic_ns() + TURN
    for wait, name, words in request.steps:
        clock.advance(wait)
        if not unit.catch_up():
            await unit.ready()
        if words:
            unit.bench.send_words(buses[name], arinc429.pack(words))
            unit.airspace.replan(unit.id)
        if monotonic_ns() > turn_ends:
            await asyncio.sleep(0)
            turn_ends = monotonic_ns() + TURN
    return replies.Time(time=to_seconds(clock.now()))


@operation("interrogate")
async def interrogate(unit: HostedTransponder, request: requests.Interrogate) -> Serialized:
    bench = unit.bench
    frame = interrogation.frame_for(request, bench.transponder.build.address)
    try:
        outcome = bench.interrogate(frame)
    except InputError as error:
        raise InputError(f"frame: {error}") from None
    result = interrogation.answer(frame, outcome, bench.now, request.explain)
    if outcome.delay:
        await unit.pause(outcome.delay)
    return result


@operation("get_register")
async def get_register(unit: HostedTransponder, request: requests.OneRegister) -> replies.Register:
    return views.register(unit.bench, request.bds)


@operation("load_register")
async def load_register(unit: HostedTransponder, request: requests.Load) -> replies.Register:
    unit.bench.load(request.bds, request.mb)
    return views.register(unit.bench, request.bds)


@operation("unload_register")
async def unload_register(unit: HostedTransponder, request: requests.OneRegister) -> None:
    unit.bench.load(request.bds, None)


@operation("queue_comm_b")
async def queue_comm_b(unit: HostedTransponder, request: requests.CommB) -> replies.Pending:
    unit.bench.queue_comm_b(request.mb)
    return replies.Pending(waiting=len(unit.bench.transponder.registers.comm_b.air_initiated))


@operation("set_faults")
async def set_faults(unit: HostedTransponder, request: requests.SetFaults) -> replies.Faults:
    unit.bench.set_faults(request.faults)
    return replies.Faults(faults=unit.bench.settings.faults)


@operation("set_link")
async def set_link(unit: HostedTransponder, link: settings.Link) -> settings.Link:
    unit.bench.set_link(link)
    return link


@operation("start_radar")
async def start_radar(unit: HostedTransponder, radar: settings.ScannerSettings) -> settings.ScannerSettings:
    unit.airspace.set_radar(unit.id, radar)
    return radar


@operation("stop_radar")
async def stop_radar(unit: HostedTransponder, _: requests.Nothing) -> None:
    unit.airspace.set_radar(unit.id, None)


@operation("get_state")
async def get_state(unit: HostedTransponder, _: requests.Nothing) -> replies.State:
    bench = unit.bench
    comm_b = bench.transponder.registers.comm_b
    return replies.State(
        **dict(describe_unit(unit)),
        inputs=views.inputs(bench),
        registers=[views.register(bench, bds) for bds in views.held_registers(bench)],
        altitude=views.altitude(bench),
        broadcast=views.broadcast(bench),
        broadcasts_waiting=len(comm_b.waiting),
        air_initiated=[mb_text(mb) for mb in comm_b.air_initiated],
        next_sample=views.next_sample(bench),
    )


@operation("read_journal")
async def read_journal(unit: HostedTransponder, request: requests.ReadJournal) -> events.JournalPage:
    journal = unit.bench.journal
    after = max(request.after, journal.latest - request.tail) if request.tail else request.after
    dropped, latest = journal.dropped, journal.latest
    page: list[Any] = []
    words = 0
    for entry in journal.after(after, request.limit):
        page.append(event := describe(entry))
        words += len(event.words) if isinstance(event, events.WordsEvent) else 0
        if words > _WORDS_IN_A_PAGE:
            break
        if len(page) % 16 == 0:
            await asyncio.sleep(0)
    more = page and page[-1].seq < latest
    return events.JournalPage(entries=page, dropped=dropped, next=page[-1].seq if more else None)


@operation("get_wiring")
async def get_wiring(unit: HostedTransponder, _: requests.Nothing) -> replies.ProfileDescription:
    return catalogue.profile(unit.bench.profile)
