"""Procedure A5: identification, emergencies and advisories."""

from functools import partial

from xpdr_client.procedures.adsb.inputs import CRUISE, inject_values
from xpdr_client.procedures.adsb.installation import ensure_flight_id
from xpdr_client.procedures.adsb.receiver import (
    EVENT_LONGEST,
    EVENT_SHORTEST,
    TOO_LATE,
    expect_18_second_flag,
    expect_between,
    expect_event_rate,
    expect_squitters,
    listen,
    verify_not_sent,
    verify_rate,
    verify_squitters,
)
from xpdr_client.procedures.els.acas import ADVISORIES
from xpdr_client.procedures.els.identity import SQUAWKS_FOR_EACH_BIT
from xpdr_client.procedures.own_steps import USUAL_SQUAWK, listening_step, start_timer
from xpdr_client.procedures.regulations import AdsbRule
from xpdr_client.procedures.spec import codes
from xpdr_client.procedures.spec.bits import Criterion
from xpdr_client.procedures.spec.registers import REGISTER_30
from xpdr_client.procedures.spec.squitters import (
    ADVISORY,
    CATEGORY_TYPES,
    EMERGENCY,
    EMERGENCY_CODES,
    EVENT_RATE,
    IDENTIFICATION,
    POSITION,
    STATUS,
    ExpectedMessage,
)
from xpdr_client.procedures.tester import Tester

_FLIGHT_IDS = "ABCDEFGH", "IJKLMNOP", "QRSTUVWX", "YZ012345", "6789", "77777777", "HHHHHHHH"
_NO_ALERT, _PERMANENT_ALERT, _TEMPORARY_ALERT, _SPI = (
    POSITION.with_codes(surveillance_status=code) for code in range(4)
)
_ADVISORY_WITHIN = 0.5
"""The most seconds from the start of an advisory to its first squitter."""
_MOST_BENCH_DELAY = 0.05


def _squawking(squawk: str) -> ExpectedMessage:
    return EMERGENCY.with_codes(squawk=codes.identity_code(squawk), emergency=EMERGENCY_CODES.get(squawk, 0))


def _advising(register_30: int) -> ExpectedMessage:
    return ADVISORY.with_codes(advisory=ADVISORY.layout["advisory"].code(register_30))


@listening_step("A5.1", "Each character of the flight ID", AdsbRule.IDENTIFICATION, needs=["set_flight_id"])
async def flight_id_is_encoded(test: Tester) -> None:
    await inject_values(test, CRUISE)
    for text in _FLIGHT_IDS:
        await test.control("flight_id", text)
        await expect_squitters(
            test, f"it gives {text}", IDENTIFICATION.with_codes(flight_id=codes.flight_id_code(text))
        )


@listening_step("A5.2", "The emitter category", AdsbRule.IDENTIFICATION)
async def category_is_as_declared(test: Tester) -> None:
    await inject_values(test, CRUISE)
    if not (category := test.unit.installation.get("category")):
        test.note("Skipped: the unit does not declare its category")
    elif await ensure_flight_id(test):
        expected = IDENTIFICATION.with_codes(type=CATEGORY_TYPES[category[0]], category=int(category[1]))
        await expect_squitters(test, f"it gives category {category}", expected)


@listening_step("A5.3", "Every bit of the squawk", AdsbRule.SQUAWK, needs=["set_squawk"])
async def every_bit_of_the_squawk(test: Tester) -> None:
    """A unit may leave the message out on squawk 1000, so that bit is tested with squawk 1001."""
    await inject_values(test, CRUISE)
    for squawk in (each.replace("1000", "1001") for each in SQUAWKS_FOR_EACH_BIT):
        await test.control("squawk", squawk)
        await expect_squitters(test, f"it gives squawk {squawk}", _squawking(squawk))
    if (is_quiet := test.unit.installation.get("quiet_on_1000")) is not None:
        await test.control("squawk", "1000")
        await test.wait(EVENT_LONGEST)
        if is_quiet:
            verify_not_sent(test, await listen(test, 20), "it is not sent with squawk 1000", EMERGENCY)
        else:
            await expect_squitters(test, "it gives squawk 1000", _squawking("1000"))
    else:
        test.note("Skipped for squawk 1000: the unit does not declare quiet_on_1000")


@listening_step("A5.4", "A new squawk: the alert, and the faster rate", AdsbRule.SQUAWK, needs=["set_squawk"])
async def new_squawk_is_announced(test: Tester) -> None:
    await inject_values(test, CRUISE)
    await expect_squitters(test, "there is no alert beforehand", _NO_ALERT)
    timer = await start_timer(test, partial(test.control, "squawk", "1234"))
    await expect_18_second_flag(test, timer, "the alert", _TEMPORARY_ALERT, _NO_ALERT)
    await test.wait(EVENT_LONGEST)
    timer = await start_timer(test, partial(test.control, "squawk", "4321"))
    await expect_event_rate(test, timer, "a change of squawk", EMERGENCY)


@listening_step("A5.5", "The three emergencies", AdsbRule.EMERGENCY, needs=["set_squawk"])
async def emergencies_are_broadcast(test: Tester) -> None:
    await inject_values(test, CRUISE)
    for squawk in EMERGENCY_CODES:
        await test.control("squawk", squawk)
        await expect_squitters(
            test, f"{squawk} is an emergency at once", _squawking(squawk), _PERMANENT_ALERT
        )
        await test.wait(EVENT_LONGEST + 5)
        heard = await listen(test, 30)
        verify_squitters(
            test, heard, f"{squawk} is still one after 30 s", _squawking(squawk), _PERMANENT_ALERT
        )
        verify_rate(test, [heard], f"with {squawk}", EMERGENCY, EVENT_RATE)
    await test.control("squawk", USUAL_SQUAWK)
    await test.wait(EVENT_LONGEST)
    await expect_squitters(test, "another squawk ends the emergency", _squawking(USUAL_SQUAWK), _NO_ALERT)


@listening_step("A5.6", "Ident, and its timer", AdsbRule.SPI, needs=["press_ident"])
async def ident_lasts_18_seconds(test: Tester) -> None:
    await inject_values(test, CRUISE)
    await expect_squitters(test, "there is no SPI beforehand", _NO_ALERT, STATUS.with_codes(ident=0))
    for during, after in ((_SPI, _NO_ALERT), (STATUS.with_codes(ident=1), STATUS.with_codes(ident=0))):
        await expect_18_second_flag(test, await start_timer(test, test.press_ident), "SPI", during, after)
    if test.bench_has("set_squawk"):
        await test.control("squawk", "7700")
        await test.press_ident()
        await expect_squitters(test, "an emergency goes before SPI", _PERMANENT_ALERT)


@listening_step(
    "A5.7", "A resolution advisory is broadcast", AdsbRule.ADVISORY, AdsbRule.ELEMENTS, needs=["set_advisory"]
)
async def advisory_is_broadcast(test: Tester) -> None:
    await inject_values(test, CRUISE)
    delays = []
    bench_kept_up = test.clock.is_exact
    for name, advisory in ADVISORIES.items():
        await test.wait(EVENT_LONGEST + 5)
        heard = await listen(test, 6)
        verify_not_sent(test, heard, "none is sent beforehand", ADVISORY)
        await expect_squitters(test, "no advisory is active beforehand", STATUS.with_codes(ra_active=0))

        timer = await start_timer(test, partial(test.control, "advisory", advisory))
        heard = await listen(test, 30, at_once=True)
        bench_kept_up &= test.clock.now - timer.earliest < heard.seconds + _MOST_BENCH_DELAY
        if first := heard.first(ADVISORY):
            # The receiver has its own clock, so the delay is counted from the first squitter of any kind.
            delays.append(first.time - heard.squitters[0].time)
        verify_squitters(test, heard, f"{name} is broadcast", _advising(advisory))
        verify_rate(test, [heard], f"during {name}", ADVISORY, EVENT_RATE)
        await expect_squitters(
            test, f"{name} is active, after 30 s too", _advising(advisory), STATUS.with_codes(ra_active=1)
        )
        await test.control("advisory", None)

    test.judge(
        heard.observation(ADVISORY),
        f"its first squitter comes within {_ADVISORY_WITHIN} s",
        # The receiver may have missed the first squitter of one advisory.
        passed=sum(delay <= _ADVISORY_WITHIN for delay in delays) >= len(ADVISORIES) - 1,
        expected=Criterion(f"at most {_ADVISORY_WITHIN} s"),
        actual=f"at least {', '.join(f'{delay:.2f}' for delay in delays)} s" if delays else "none came",
        valid_until=None if bench_kept_up else TOO_LATE,
    )


@listening_step("A5.8", "Its end is broadcast for 24 s", AdsbRule.ADVISORY, needs=["set_advisory"])
async def end_is_broadcast(test: Tester) -> None:
    advisory = ADVISORIES["a climb"]
    ended = _advising(advisory | REGISTER_30["rat"].mask)
    await inject_values(test, CRUISE)
    await test.control("advisory", advisory)
    timer = await start_timer(test, partial(test.control, "advisory", None))
    end = timer.earliest + EVENT_SHORTEST
    await expect_between(
        test, timer.latest + ADVISORY.update_interval, end - 10, "its end is broadcast", ended
    )
    await expect_between(test, end - 3, end, "its end is still broadcast after 20 s", ended)
    await test.wait_until(timer.latest + EVENT_LONGEST)
    verify_not_sent(test, await listen(test, 6), f"none is sent after {EVENT_LONGEST} s", ADVISORY)
    await expect_squitters(test, "it is no longer active", STATUS.with_codes(ra_active=0))


PARTS = (
    flight_id_is_encoded,
    category_is_as_declared,
    every_bit_of_the_squawk,
    new_squawk_is_announced,
    emergencies_are_broadcast,
    ident_lasts_18_seconds,
)
ADVISORY_PARTS = advisory_is_broadcast, end_is_broadcast
