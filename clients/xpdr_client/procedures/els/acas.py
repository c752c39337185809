"""Procedure E6: replies to ACAS, and the report of a resolution advisory."""

from collections.abc import Collection, Iterator
from functools import partial

from xpdr_client.procedures.declaration import Unit
from xpdr_client.procedures.els.altitude import CRUISE_ALTITUDE, altitude_port, inject_altitude
from xpdr_client.procedures.own_steps import (
    RESOLUTION_MESSAGE,
    addressed,
    each_acas_format,
    each_surveillance_format,
    expect_18_second_timer,
    expect_reply,
    get_reply,
    let_broadcasts_pass,
    own_step,
    start_timer,
)
from xpdr_client.procedures.regulations import ElsRule
from xpdr_client.procedures.spec import codes
from xpdr_client.procedures.spec.bits import ALL_BITS, Criterion, ExpectedBits, mask
from xpdr_client.procedures.spec.frames import InterrogationSpec
from xpdr_client.procedures.spec.registers import REGISTER_30
from xpdr_client.procedures.suite import CheckJob, Untestable
from xpdr_client.procedures.tester import Tester

_SL_AND_RI = {"none": ([0], [0]), "ta": ([2], [2]), "ra": (range(3, 8), [3, 4])}
"""The codes of SL and of RI that each kind of ACAS may give in cruise."""
_AIRSPEED_RI = range(8, 15)
_DR_ACAS = 2
_IN_DF16 = mask(*range(1, 29))
"""The bits of register 30 that a DF16 carries in answer to a resolution message."""

ADVISORIES = {
    "a climb": REGISTER_30.holding(bds=0x30, ara=0b11000010000000, tti=1, threat=0x4840D6 << 2).value,
    "a descent": REGISTER_30.holding(
        bds=0x30, ara=0b11100010000000, rac=0b0100, tti=1, threat=0xB7BF29 << 2
    ).value,
    "one of two senses": REGISTER_30.holding(bds=0x30, ara=0b01010000000000, rac=0b1000, mte=1).value,
}
"""Each is the content of register 30."""
_ENDED = REGISTER_30["rat"].mask
_NO_ADVISORY = REGISTER_30.holding(bds=0x30).value


@own_step("E6.1", "Its replies say which ACAS it has", ElsRule.ADVISORY)
async def replies_say_its_acas(test: Tester) -> None:
    unit = test.unit
    ac = 0
    if altitude_port(unit):
        ac = codes.altitude_code(await inject_altitude(test, CRUISE_ALTITUDE), unit.altitude_step)
    for interrogation in each_acas_format(test):
        for field, allowed in zip(("sl", "ri"), _SL_AND_RI[unit.acas], strict=True):
            claim = f"{field.upper()} says ACAS {unit.acas}"
            await _expect_one_of(test, interrogation, claim, field, allowed)
        await expect_reply(test, interrogation, "it is in the air, at its altitude", vs=0, ac=ac)
    for interrogation in each_acas_format(test, aq=1):
        await _expect_one_of(test, interrogation, "with AQ 1, RI is an airspeed", "ri", _AIRSPEED_RI)


async def _expect_one_of(
    test: Tester, interrogation: InterrogationSpec, claim: str, name: str, allowed: Collection[int]
) -> None:
    field = interrogation.reply[name]
    if observed := await get_reply(test, interrogation, claim):
        expected = Criterion(f"{name} {' or '.join(map(str, allowed))}", field.mask)
        test.judge(observed, claim, field.code(observed.bits) in allowed, expected)


async def _expect_report(
    test: Tester, claim: str, valid_until: float | None = None, *, register_30: int, dr: int = _DR_ACAS
) -> None:
    test.verify(await test.extract(0x30), claim, ExpectedBits(ALL_BITS, register_30), valid_until=valid_until)
    await expect_reply(test, addressed(test), f"{claim}, by DR", valid_until, dr=dr)


@own_step("E6.2", "A resolution advisory is reported", ElsRule.ADVISORY, needs=["set_advisory"])
async def advisory_is_reported(test: Tester) -> None:
    await let_broadcasts_pass(test)
    await expect_reply(test, addressed(test), "nothing is announced beforehand", dr=0)
    for name, advisory in ADVISORIES.items():
        await test.control("advisory", advisory)
        await _expect_report(test, f"{name} is reported", register_30=advisory)
        message = addressed(test, 16, rl=1, mu=RESOLUTION_MESSAGE)
        await expect_reply(test, message, f"{name} answers a resolution message", mv=advisory & _IN_DF16)
    for interrogation in each_surveillance_format(test):
        await expect_reply(test, interrogation, "each format announces it", dr=_DR_ACAS)
    await test.wait(40)
    await _expect_report(test, "neither reading nor time ends the report", register_30=advisory)


@own_step("E6.3", "Its end is reported for 18 s", ElsRule.ADVISORY, needs=["set_advisory"])
async def end_is_reported(test: Tester) -> None:
    advisory = ADVISORIES["a climb"]
    await let_broadcasts_pass(test)
    await test.control("advisory", advisory)
    timer = await start_timer(test, partial(test.control, "advisory", None))
    end_reported = partial(_expect_report, test, register_30=advisory | _ENDED)
    nothing_reported = partial(_expect_report, test, register_30=_NO_ADVISORY, dr=0)
    await end_reported("the end is reported", valid_until=timer.runs_until)
    await expect_18_second_timer(test, timer, "the report of the end", end_reported, nothing_reported)


PARTS = (replies_say_its_acas, advisory_is_reported, end_is_reported)


def jobs_for(unit: Unit) -> Iterator[CheckJob | Untestable]:
    if unit.acas == "ra":
        yield CheckJob(PARTS, seconds=370)
    else:
        yield CheckJob([replies_say_its_acas], seconds=25)
        why = "Register 30 is not tested: the unit's ACAS gives no resolution advisories"
        yield Untestable(why, [advisory_is_reported, end_is_reported])
