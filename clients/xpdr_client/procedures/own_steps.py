"""What our own steps share: a known starting state, replies that must or must not come, and 18 s timers."""

from collections.abc import Awaitable, Callable, Collection, Sequence
from functools import wraps
from typing import Any, NamedTuple

from xpdr.schemas.procedures import PROCEDURES
from xpdr_client.procedures.bench import has_method
from xpdr_client.procedures.regulations import Regulation
from xpdr_client.procedures.results import Step
from xpdr_client.procedures.spec import codes, frames
from xpdr_client.procedures.spec.bits import Criterion, ExpectedBits
from xpdr_client.procedures.spec.frames import InterrogationSpec
from xpdr_client.procedures.suite import PartFunction, StepPart
from xpdr_client.procedures.tester import SAMPLE_PERIOD, ObservedReply, Tester

MODE_AC = "interrogate_mode_ac"
USUAL_SQUAWK = "2000"
CA_ON_GROUND = 4

# Each of the unit's timers runs for 18 ± 1 s. The steps look at it a little outside that range.
SHORTEST_TIMER, LONGEST_TIMER = 17, 19
_STILL_RUNNING, _SURELY_ENDED = 16, 19.5

_SAME_WRONG_REPLIES = 3

Expectation = Callable[..., Awaitable[None]]
"""Looks at the unit and verifies something. It takes the claim, and optionally `valid_until`."""


def own_step(
    name: str, title: str, *rules: Regulation, cites: str = "", needs: Sequence[str] = ()
) -> Callable[[PartFunction], StepPart]:
    """Makes a function into a step, with a name such as `E1.2`, that verifies these rules.

    The function starts on a unit that is freshly reset and airborne, with no timer running. The controls are
    in their usual positions before it, and are put back after it. `cites` names the sections of the
    standards that give its answers, and `needs` the optional bench methods that it cannot run without.
    """
    procedure, _, number = name.partition(".")
    basis = "; ".join(map(str, rules))
    step = Step(PROCEDURES[procedure], number, title, ours=True, basis=basis, needs=tuple(needs), cites=cites)

    def decorate(function: PartFunction) -> StepPart:
        @wraps(function)
        async def run(test: Tester, *arguments: object) -> None:
            await _set_usual_controls(test)
            await test.power_up()
            await test.wait(_SURELY_ENDED)
            await test.surveil()
            await function(test, *arguments)
            await _set_usual_controls(test)
            if test.interrogator.went_unanswered:
                # If the link is dead, this ends the run with no verdict, and the unit is not blamed.
                await test.power_up()
                await test.surveil()

        return StepPart(step, run)

    return decorate


def listening_step(
    name: str, title: str, *rules: Regulation, cites: str = "", needs: Sequence[str] = ()
) -> Callable[[PartFunction], StepPart]:
    """As `own_step`, for a step that needs the bench to listen to squitters."""
    return own_step(name, title, *rules, cites=cites, needs=["listen", *needs])


async def _set_usual_controls(test: Tester) -> None:
    usual = {"mode": "alt", "on_ground": False, "squawk": USUAL_SQUAWK, "flight_id": test.unit.flight_id}
    if test.unit.acas != "none":
        usual["acas_mode"] = "ta_ra"
    if test.unit.acas == "ra":
        usual["advisory"] = None
    for name, value in usual.items():
        if has_method(test.bench, f"set_{name}"):
            await test.control(name, value)


async def let_broadcasts_pass(test: Tester) -> None:
    """Waits for a sample of register 17, and for the three broadcasts that a first flight ID causes."""
    await test.wait(max(SAMPLE_PERIOD, test.unit.first_sample) + 3 * _SURELY_ENDED)


def idle_ca(test: Tester) -> int:
    """The CA of a unit that is airborne and has nothing to announce."""
    return 5 if test.unit.ground_switch else 6


# Interrogations


def addressed(test: Tester, uf: int = 4, **fields: int) -> InterrogationSpec:
    """An interrogation to the unit's address."""
    build = frames.air_to_air if uf in (0, 16) else frames.surveillance
    return build(test.interrogator.address, uf, **fields)


def each_surveillance_format(test: Tester) -> list[InterrogationSpec]:
    """Interrogations that are answered with DF4, DF5, DF20 and DF21."""
    return [addressed(test, 4), addressed(test, 5), addressed(test, 20, rr=17), addressed(test, 21, rr=17)]


def each_acas_format(test: Tester, aq: int = 0) -> list[InterrogationSpec]:
    """Interrogations that are answered with DF0 and DF16. A unit without ACAS need not send DF16."""
    short = addressed(test, 0, aq=aq)
    if test.unit.acas == "none":
        return [short]
    return [short, addressed(test, 0, rl=1, aq=aq), addressed(test, 16, rl=1, aq=aq)]


# Replies


async def get_reply(
    test: Tester, interrogation: InterrogationSpec, claim: str, valid_until: float | None = None
) -> ObservedReply | None:
    """Returns the reply. If no usable reply comes, the claim fails."""
    await test.settle()
    time = test.clock.now
    reply = await test.interrogator.ask(interrogation)
    if reply and interrogation.is_answered_by(reply):
        return ObservedReply(interrogation.reply, frames.bits_of(reply), reply, time, interrogation.text)
    test.judge(
        ObservedReply(interrogation.reply, 0, reply or b"", time, interrogation.text),
        claim,
        passed=False,
        expected=Criterion("a reply"),
        actual=f"{reply.hex().upper()}, of another format or with other parity" if reply else "no reply",
        valid_until=valid_until,
    )
    return None


async def expect_reply(
    test: Tester, interrogation: InterrogationSpec, claim: str, valid_until: float | None = None, **codes: int
) -> None:
    """Verifies that the reply comes, and that its fields hold these codes."""
    expected = interrogation.reply.holding(**codes)
    if observed := await get_reply(test, interrogation, claim, valid_until):
        if not interrogation.overlays:
            observed = await _repeat_if_wrong(test, interrogation, observed, expected)
        test.verify(observed, claim, expected, valid_until=valid_until)


async def _repeat_if_wrong(
    test: Tester, interrogation: InterrogationSpec, observed: ObservedReply, expected: ExpectedBits
) -> ObservedReply:
    """A Mode A or C reply has no parity, so a wrong reply counts only if the same one comes three times."""
    replies = [observed.reply]
    while not expected.is_met_by(observed.bits) and replies.count(observed.reply) < _SAME_WRONG_REPLIES:
        reply = await test.interrogator.ask(interrogation)
        if not reply or not interrogation.is_answered_by(reply):
            return observed
        replies.append(reply)
        observed = observed._replace(bits=frames.bits_of(reply), reply=reply)
    test.interrogator.count_repeats(len(replies) - replies.count(observed.reply))
    return observed


async def expect_one_of(
    test: Tester, interrogation: InterrogationSpec, claim: str, name: str, allowed: Collection[int]
) -> None:
    """Verifies that the reply comes, and that this field holds one of these codes."""
    field = interrogation.reply[name]
    if observed := await get_reply(test, interrogation, claim):
        expected = Criterion(f"{name} {' or '.join(map(str, allowed))}", field.mask)
        test.judge(observed, claim, field.code(observed.bits) in allowed, expected)


async def expect_pulses(
    test: Tester,
    interrogation: InterrogationSpec,
    claim: str,
    pulses: codes.Pulses,
    valid_until: float | None = None,
) -> None:
    """Verifies a Mode A or Mode C reply, if the bench can interrogate in those modes."""
    if test.bench_has(MODE_AC):
        code = codes.packed(pulses, codes.MODE_AC_ORDER)
        await expect_reply(test, interrogation, claim, valid_until, pulses=code)


async def expect_silence(
    test: Tester, interrogation: InterrogationSpec, claim: str, valid_until: float | None = None
) -> None:
    if isinstance(interrogation.signal, frames.ModeACSignal) and not test.bench_has(MODE_AC):
        return
    await test.settle()
    time = test.clock.now
    reply = await test.interrogator.any_reply(interrogation)
    test.judge(
        ObservedReply(interrogation.reply, 0, reply or b"", time, interrogation.text),
        claim,
        passed=not reply,
        expected=Criterion("no reply"),
        actual="a reply" if reply else "no reply",
        valid_until=valid_until,
    )


# Timers


class TimerStart(NamedTuple):
    """A bench's call takes time, so the check knows only that a timer started between these two times."""

    earliest: float
    latest: float

    @property
    def runs_until(self) -> float:
        """The time until which an 18 s timer must be running."""
        return self.earliest + SHORTEST_TIMER


async def start_timer(test: Tester, action: Callable[[], Awaitable[Any]]) -> TimerStart:
    """Does something that starts a timer in the unit, and notes when."""
    await test.settle()
    earliest = test.clock.now
    await action()
    return TimerStart(earliest, latest=test.clock.now)


async def expect_18_second_timer(
    test: Tester, timer: TimerStart, what: str, running: Expectation, ended: Expectation
) -> None:
    await test.wait_until(timer.earliest + _STILL_RUNNING)
    await running(f"{what} still holds after {_STILL_RUNNING} s", valid_until=timer.runs_until)
    await expect_timer_ended(test, timer, what, ended)


async def expect_timer_ended(test: Tester, timer: TimerStart, what: str, ended: Expectation) -> None:
    # An estimated clock may be ahead of the unit's, so then the whole time is waited from now.
    start = timer.latest if test.clock.is_exact else test.clock.now
    await test.wait_until(start + _SURELY_ENDED)
    await ended(f"{what} has ended after {LONGEST_TIMER} s")
