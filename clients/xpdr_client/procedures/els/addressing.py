"""Procedure E1: the address, the all-calls and their lockout."""

from functools import partial
from itertools import pairwise
from typing import NamedTuple

from xpdr_client.procedures.own_steps import (
    MODE_AC,
    TimerStart,
    addressed,
    each_acas_format,
    each_surveillance_format,
    expect_18_second_timer,
    expect_reply,
    expect_silence,
    get_reply,
    idle_ca,
    let_broadcasts_pass,
    own_step,
    start_timer,
)
from xpdr_client.procedures.regulations import ElsRule
from xpdr_client.procedures.spec import frames
from xpdr_client.procedures.spec.bits import Criterion
from xpdr_client.procedures.spec.frames import ALL_CALL_ADDRESS, DF, all_call, mode_ac
from xpdr_client.procedures.tester import ObservedReply, Tester

_SI = 16
"""A DF11 carries an II code as it is, and an SI code plus this."""
_II_CODES, _SI_CODES = range(16), range(_SI + 1, _SI + 64)
_OVERRIDE = 8
"""The code of PR that asks for a reply in spite of a lockout."""
_LISTENING_TIME = 20
_SQUITTER_GAPS = (0.8, 1.2)
_TIMING_ERROR = 0.02


@own_step(
    "E1.1",
    "It answers its own address, and no other",
    ElsRule.ADDRESS,
    ElsRule.OWN_ADDRESS,
    cites="DO-181E §2.2.18.2.1, §2.2.18.2.2a",
)
async def only_its_own_address_is_answered(test: Tester) -> None:
    own = test.interrogator.address
    comm_a = addressed(test, 20), addressed(test, 21)
    for interrogation in (*each_acas_format(test), *each_surveillance_format(test), *comm_a):
        await expect_reply(test, interrogation, "its address is answered", address=own)
    stranger = own ^ 0x5A5A5A
    for uf in (0, 4, 5, 20, 21):
        other = frames.air_to_air(stranger) if uf == 0 else frames.surveillance(stranger, uf)
        await expect_silence(test, other, f"UF{uf} to another address is not answered")
    one_bit_off = {own ^ 2**bit for bit in range(24)}
    for wrong in sorted({0, ALL_CALL_ADDRESS, *one_bit_off} - {own}):
        await expect_silence(test, frames.surveillance(wrong), f"address {wrong:06X} is not answered")


@own_step(
    "E1.2",
    "The all-call gives its address and CA",
    ElsRule.ADDRESS,
    ElsRule.ALL_CALL,
    cites="DO-181E §2.2.14.4.6, §2.2.14.4.30, §2.2.18.2.9",
)
async def all_call_is_answered(test: Tester) -> None:
    await let_broadcasts_pass(test)
    for code in (*_II_CODES, *_SI_CODES):
        claim = f"{_code_name(code)} gets its address, CA and that code"
        await expect_reply(test, all_call(code), claim, interrogator=code, **_announcement(test))


@own_step(
    "E1.3",
    "The two intermode all-calls",
    ElsRule.ALL_CALL,
    ElsRule.AC_ONLY_ALL_CALL,
    cites="DO-181E §2.2.18.2.2c, d, §2.2.18.2.3",
    needs=[MODE_AC],
)
async def intermode_all_calls(test: Tester) -> None:
    await let_broadcasts_pass(test)
    for mode in ("A", "C"):
        await expect_silence(test, mode_ac(mode, "short"), "the A/C-only all-call is not answered")
        if test.unit.intermode:
            claim = "the A/C/S all-call gets its address and CA"
            await expect_reply(test, mode_ac(mode, "long"), claim, interrogator=0, **_announcement(test))
        else:
            claim = "as declared, the A/C/S all-call is not answered"
            await expect_silence(test, mode_ac(mode, "long"), claim)


class _Lockout(NamedTuple):
    name: str
    code: int
    fields: dict[str, int]
    """The fields of the interrogation that commands the lockout."""


def _multisite(code: int, di: int = 7) -> _Lockout:
    fields = {"di": 3, "sis": code - _SI, "lss": 1} if code > _SI else {"di": di, "iis": code, "los": 1}
    return _Lockout(f"the lockout of {_code_name(code)} with DI {fields['di']}", code, fields)


async def _lock_out(test: Tester, lockout: _Lockout) -> TimerStart:
    command = addressed(test, **lockout.fields)
    return await start_timer(test, partial(get_reply, test, command, "a lockout command is answered"))


@own_step("E1.4", "Each interrogator code's lockout", ElsRule.ALL_CALL, cites="DO-181E §2.2.18.2.5")
async def each_code_is_locked_out_alone(test: Tester) -> None:
    for code in (*_II_CODES, *_SI_CODES):
        lockout = _multisite(code)
        no_command = {name: value for name, value in lockout.fields.items() if name not in ("los", "lss")}
        await get_reply(test, addressed(test, **no_command), "an interrogation that names a code is answered")
        claim = f"{_code_name(code)} is answered while only other codes are locked out"
        await expect_reply(test, all_call(code), claim, interrogator=code)
        timer = await _lock_out(test, lockout)
        await expect_silence(test, all_call(code), f"{_code_name(code)} is locked out", timer.runs_until)


@own_step(
    "E1.5",
    "The lockout's timer, and the override",
    ElsRule.ALL_CALL,
    cites="DO-181E §2.2.14.4.29, §2.2.18.2.2g, §2.2.18.2.4, §2.2.18.2.5",
)
async def lockout_lasts_18_seconds(test: Tester) -> None:
    address = test.interrogator.address
    non_selective = (
        _Lockout("the lockout by PC 1", code=0, fields={"pc": 1}),
        _Lockout("the lockout by PC 1 with DI 3", code=0, fields={"pc": 1, "di": 3, "sis": 42}),
        _multisite(0),
    )
    for lockout in (_multisite(5), _multisite(10, di=1), _multisite(_SI + 42), *non_selective):
        code, interrogation = lockout.code, all_call(lockout.code)
        timer = await _lock_out(test, lockout)
        await expect_silence(test, interrogation, f"{lockout.name} holds", timer.runs_until)
        if lockout in non_selective:
            await expect_silence(
                test, mode_ac("A", "long"), "it holds for the A/C/S all-call", timer.runs_until
            )
        await expect_reply(test, all_call(code, _OVERRIDE), "PR 8 overrides it", interrogator=code)
        await expect_reply(test, addressed(test), "its address is still answered", address=address)

        await test.wait_until(timer.latest + 10)
        timer = await _lock_out(test, lockout)
        silent = partial(expect_silence, test, interrogation)
        answers = partial(expect_reply, test, interrogation, interrogator=code)
        await expect_18_second_timer(test, timer, f"commanded again, {lockout.name}", silent, answers)


@own_step(
    "E1.6", "The acquisition squitter", ElsRule.SQUITTER, cites="DO-181E §2.2.18.2.6a, b", needs=["listen"]
)
async def squitters_come_each_second(test: Tester) -> None:
    await let_broadcasts_pass(test)
    heard = await acquisition_squitters(test, _LISTENING_TIME)
    last = heard[-1][1] if heard else b""
    observed = ObservedReply(DF[11], frames.bits_of(last), last, test.clock.now)
    if heard:
        test.verify(observed, "a squitter has its address and CA", DF[11].holding(**_announcement(test)))

    # The longest gap is left out, because the test set may have missed one squitter.
    least, most = _SQUITTER_GAPS
    gaps = sorted(later - earlier for (earlier, _), (later, _) in pairwise(heard))[:-1]
    passed = (
        len(gaps) >= _LISTENING_TIME / most - 4
        and least - _TIMING_ERROR <= gaps[0] <= gaps[-1] <= most + _TIMING_ERROR
    )
    seen = f"{len(heard)} in {_LISTENING_TIME} s" + (
        f", {gaps[0]:.2f} to {gaps[-1]:.2f} s apart" if gaps else ""
    )
    test.judge(
        observed, "one comes about every second", passed, Criterion(f"{least} to {most} s apart"), seen
    )


async def acquisition_squitters(test: Tester, seconds: float) -> list[tuple[float, bytes]]:
    """An acquisition squitter looks like the reply to an all-call with the code II 0."""
    return [(time, frame) for time, frame in await test.listen(seconds) if all_call().is_answered_by(frame)]


def _announcement(test: Tester) -> dict[str, int]:
    """The fields of a DF11 from a unit that is airborne and idle."""
    return {"address": test.interrogator.address, "ca": idle_ca(test)}


def _code_name(code: int) -> str:
    return f"SI {code - _SI}" if code > _SI else f"II {code}"


PARTS = (
    only_its_own_address_is_answered,
    all_call_is_answered,
    intermode_all_calls,
    each_code_is_locked_out_alone,
    lockout_lasts_18_seconds,
    squitters_come_each_second,
)
