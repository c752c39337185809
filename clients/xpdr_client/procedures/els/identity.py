"""Procedure E2: the squawk, the alerts and ident."""

from functools import partial

from xpdr_client.procedures.own_steps import (
    USUAL_SQUAWK,
    Expectation,
    addressed,
    expect_18_second_timer,
    expect_pulses,
    expect_reply,
    let_broadcasts_pass,
    own_step,
    start_timer,
)
from xpdr_client.procedures.regulations import ElsRule
from xpdr_client.procedures.spec import codes
from xpdr_client.procedures.spec.frames import all_call, mode_ac
from xpdr_client.procedures.tester import Tester

SQUAWKS_FOR_EACH_BIT = ("0000", *(f"{2**bit:04o}" for bit in range(12)), "7777")
FS_AIRBORNE, FS_ON_GROUND, FS_ALERT_AIRBORNE, FS_ALERT_ON_GROUND, FS_ALERT_AND_SPI, FS_SPI = range(6)
_CA_WITH_ALERT = 7
"""The code of CA while FS shows an alert or SPI, or DR is not 0."""


def expecting_fs(test: Tester, fs: int) -> Expectation:
    return partial(expect_reply, test, addressed(test), fs=fs)


@own_step(
    "E2.1",
    "Every bit of the squawk",
    ElsRule.SQUAWK,
    ElsRule.FORMATS,
    cites="DO-181E §2.2.13.1.2b",
    needs=["set_squawk"],
)
async def every_bit_of_the_squawk(test: Tester) -> None:
    for squawk in SQUAWKS_FOR_EACH_BIT:
        await test.control("squawk", squawk)
        for interrogation in (addressed(test, 5), addressed(test, 21, rr=17)):
            await expect_reply(
                test, interrogation, f"it gives squawk {squawk}", id=codes.identity_code(squawk)
            )
        await expect_pulses(test, mode_ac("A"), f"it gives squawk {squawk}", codes.squawk_pulses(squawk))


@own_step(
    "E2.2", "The three emergencies", ElsRule.EMERGENCY, cites="DO-181E §2.2.18.2.7a", needs=["set_squawk"]
)
async def emergencies_hold_the_alert(test: Tester) -> None:
    for squawk in ("7500", "7600", "7700"):
        await test.control("squawk", squawk)
        for wait, when in ((0, "at once"), (40, "after 40 s")):
            await test.wait(wait)
            claim = f"{squawk} has an alert {when}"
            code = codes.identity_code(squawk)
            await expect_reply(test, addressed(test, 5), claim, fs=FS_ALERT_AIRBORNE, id=code)
    timer = await start_timer(test, partial(test.control, "squawk", USUAL_SQUAWK))
    alert, idle = expecting_fs(test, FS_ALERT_AIRBORNE), expecting_fs(test, FS_AIRBORNE)
    await expect_18_second_timer(test, timer, "with another squawk, the alert", alert, idle)


@own_step(
    "E2.3",
    "The alert after a change of squawk, and its timer",
    ElsRule.SQUAWK,
    cites="DO-181E §2.2.14.4.6, §2.2.18.2.7a",
    needs=["set_squawk"],
)
async def alert_lasts_18_seconds(test: Tester) -> None:
    alert, idle = expecting_fs(test, FS_ALERT_AIRBORNE), expecting_fs(test, FS_AIRBORNE)
    await let_broadcasts_pass(test)
    await idle("there is no alert beforehand")
    timer = await start_timer(test, partial(test.control, "squawk", "1234"))
    await alert("a change of squawk raises an alert", valid_until=timer.runs_until)
    await expect_reply(test, all_call(), "with an alert, CA is 7", timer.runs_until, ca=_CA_WITH_ALERT)

    await test.wait_until(timer.latest + 10)
    timer = await start_timer(test, partial(test.control, "squawk", "4321"))
    await expect_18_second_timer(test, timer, "after another change, the alert", alert, idle)


@own_step(
    "E2.4",
    "Ident, and its timer",
    ElsRule.SPI,
    cites="DO-181E §2.2.13.1.2d, §2.2.18.2.7d",
    needs=["press_ident"],
)
async def ident_lasts_18_seconds(test: Tester) -> None:
    ident, idle = expecting_fs(test, FS_SPI), expecting_fs(test, FS_AIRBORNE)
    await let_broadcasts_pass(test)
    await idle("there is no SPI beforehand")
    timer = await start_timer(test, test.press_ident)
    await ident("ident gives SPI", valid_until=timer.runs_until)
    await expect_reply(test, all_call(), "with SPI, CA is 7", timer.runs_until, ca=_CA_WITH_ALERT)

    await test.wait_until(timer.latest + 10)
    timer = await start_timer(test, test.press_ident)
    await expect_18_second_timer(test, timer, "after another press, SPI", ident, idle)

    if test.bench_has("set_squawk"):
        await test.control("squawk", "7700")
        timer = await start_timer(test, test.press_ident)
        claim = "an alert and SPI show together"
        await expect_reply(test, addressed(test), claim, timer.runs_until, fs=FS_ALERT_AND_SPI)
        pulses = codes.squawk_pulses("7700") | {"SPI"}
        await expect_pulses(test, mode_ac("A"), "ident gives the SPI pulse", pulses, timer.runs_until)


PARTS = (every_bit_of_the_squawk, emergencies_hold_the_alert, alert_lasts_18_seconds, ident_lasts_18_seconds)
