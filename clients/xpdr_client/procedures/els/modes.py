"""Procedure E4: the ground state, standby, altitude off, and a control panel on the bus."""

from functools import partial

from xpdr_client.procedures.els.addressing import acquisition_squitters
from xpdr_client.procedures.els.altitude import (
    CRUISE_ALTITUDE,
    altitude_port,
    expect_altitude,
    inject_altitude,
)
from xpdr_client.procedures.els.identity import (
    FS_AIRBORNE,
    FS_ALERT_ON_GROUND,
    FS_ON_GROUND,
    FS_SPI,
    SQUAWKS_FOR_EACH_BIT,
    expecting_fs,
)
from xpdr_client.procedures.equipment import AircraftData
from xpdr_client.procedures.own_steps import (
    CA_ON_GROUND,
    USUAL_SQUAWK,
    addressed,
    each_acas_format,
    each_surveillance_format,
    expect_reply,
    expect_silence,
    expect_timer_ended,
    let_broadcasts_pass,
    own_step,
    start_timer,
)
from xpdr_client.procedures.regulations import ElsRule
from xpdr_client.procedures.spec import codes, frames
from xpdr_client.procedures.spec.bits import Criterion
from xpdr_client.procedures.spec.frames import DF, all_call, mode_ac
from xpdr_client.procedures.spec.wiring import ControlWordSpec
from xpdr_client.procedures.tester import FAST_INTERVAL, Observation, Tester

_LISTENING_TIME = 5


@own_step("E4.1", "The ground state", ElsRule.GROUND, needs=["set_on_ground"])
async def ground_state_is_reported(test: Tester) -> None:
    if not test.unit.ground_switch:
        test.note("Skipped: the unit has no ground switch")
        return
    await let_broadcasts_pass(test)
    await test.control("on_ground", True)
    await _expect_state(test, "it is on the ground", FS_ON_GROUND)
    for interrogation in (all_call(), all_call(pr=8), mode_ac("A", "long")):
        await expect_silence(test, interrogation, "on the ground, an all-call is not answered")
    if test.bench_has("listen"):
        if squitters := await acquisition_squitters(test, _LISTENING_TIME):
            _, frame = squitters[0]
            observed = Observation(DF[11], frames.bits_of(frame), frame, test.clock.now)
            test.verify(observed, "on the ground, a squitter has CA 4", DF[11].holding(ca=CA_ON_GROUND))
        else:
            test.note("CA on the ground is not verified: no acquisition squitter was heard there")

    await test.control("on_ground", False)
    await _expect_state(test, "it is in the air again", FS_AIRBORNE)
    await expect_reply(
        test, all_call(), "in the air, an all-call is answered", address=test.interrogator.address
    )

    if test.bench_has("set_squawk"):
        await test.control("on_ground", True)
        await test.control("squawk", "7700")
        await expect_reply(test, addressed(test), "an alert on the ground shows both", fs=FS_ALERT_ON_GROUND)


async def _expect_state(test: Tester, claim: str, fs: int) -> None:
    for interrogation in each_surveillance_format(test):
        await expect_reply(test, interrogation, claim, fs=fs)
    for interrogation in each_acas_format(test):
        await expect_reply(test, interrogation, claim, vs=int(fs == FS_ON_GROUND))


@own_step("E4.2", "In standby it sends and obeys nothing", ElsRule.OWN_ADDRESS, needs=["set_mode"])
async def standby_is_silent(test: Tester) -> None:
    await test.control("mode", "standby")
    selective = *each_acas_format(test), *each_surveillance_format(test)
    for interrogation in (*selective, all_call(), mode_ac("A"), mode_ac("C"), mode_ac("A", "long")):
        await expect_silence(test, interrogation, "in standby, it does not answer")
    if test.bench_has("listen"):
        heard = [frame for _, frame in await test.listen(_LISTENING_TIME)]
        observed = Observation(DF[11], 0, heard[0] if heard else b"", test.clock.now)
        seen = f"{len(heard)} in {_LISTENING_TIME} s"
        test.judge(observed, "in standby, it sends no squitter", not heard, Criterion("none"), seen)

    await expect_silence(test, addressed(test, di=7, iis=3, los=1), "in standby, it does not answer")
    await test.control("mode", "alt")
    await expect_reply(test, all_call(3), "a lockout commanded in standby was not obeyed", interrogator=3)
    await expect_reply(
        test, addressed(test), "out of standby, it answers again", address=test.interrogator.address
    )


@own_step("E4.3", "Altitude reporting off", ElsRule.ALTITUDE, needs=["set_mode"])
async def altitude_can_be_switched_off(test: Tester) -> None:
    if not altitude_port(test.unit):
        test.note("Skipped: no label is wired to the altitude")
        return
    feet = await inject_altitude(test, CRUISE_ALTITUDE)
    await expect_altitude(test, "there is an altitude beforehand", feet)
    await test.control("mode", "on")
    await expect_altitude(test, "with reporting off, there is no altitude", None)
    await test.control("mode", "alt")
    await expect_altitude(test, "with reporting on again, there is an altitude", feet)


@own_step("E4.4", "The control panel's words", ElsRule.SQUAWK, ElsRule.SPI, ElsRule.ALTITUDE)
async def control_words_are_obeyed(test: Tester) -> None:
    if not test.unit.wiring.control_words:
        test.note("Skipped: only the control panel of the profile airliner is known to the check")
    for word in test.unit.wiring.control_words:
        feet = await inject_altitude(test, CRUISE_ALTITUDE)
        for squawk in SQUAWKS_FOR_EACH_BIT:
            await _inject_word(test, word, squawk)
            await expect_reply(
                test, addressed(test, 5), f"the word sets squawk {squawk}", id=codes.identity_code(squawk)
            )

        timer = await start_timer(test, partial(_inject_word, test, word, USUAL_SQUAWK, word.altitude_off))
        await expect_reply(test, addressed(test), "the word switches the altitude off", ac=0)
        await _inject_word(test, word, USUAL_SQUAWK)
        await expect_altitude(test, "the word switches the altitude on", feet)
        await expect_timer_ended(test, timer, "the alert", expecting_fs(test, FS_AIRBORNE))

        timer = await start_timer(test, partial(_inject_word, test, word, USUAL_SQUAWK, word.ident))
        await expect_reply(
            test, addressed(test), "the word's ident bit gives SPI", timer.runs_until, fs=FS_SPI
        )
        await _inject_word(test, word, USUAL_SQUAWK)
        await expect_timer_ended(test, timer, "SPI", expecting_fs(test, FS_AIRBORNE))
        await test.stop()


async def _inject_word(test: Tester, word: ControlWordSpec, squawk: str, *bits: int) -> None:
    await test.inject(AircraftData({word.port: word.encode(squawk, *bits)}), FAST_INTERVAL)


PARTS = (ground_state_is_reported, standby_is_silent, altitude_can_be_switched_off, control_words_are_obeyed)
