"""Procedure A6: the target state, and a change of intent."""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial

from xpdr_client.procedures.adsb.inputs import (
    CRUISE,
    TARGETS,
    UNIT_OF,
    WordsByPort,
    inject_values,
    inject_words,
    is_wired,
    quantized,
    sample_values,
    with_unit,
    without,
    words_for,
)
from xpdr_client.procedures.adsb.installation import sends_target_state
from xpdr_client.procedures.adsb.receiver import expect_18_second_flag, expect_squitters, listen_for
from xpdr_client.procedures.own_steps import listening_step, start_timer
from xpdr_client.procedures.regulations import AdsbRule
from xpdr_client.procedures.spec.squitters import MODES, TARGET_STATE, VELOCITY
from xpdr_client.procedures.spec.words import PortSpec
from xpdr_client.procedures.tester import Tester

_AIRCRAFT = CRUISE | TARGETS


async def _start_target_state(test: Tester) -> bool:
    """Injects targets, and returns whether the unit sends the target state."""
    await inject_values(test, _AIRCRAFT)
    return await sends_target_state(test)


async def _sweep(
    test: Tester, name: str, field: str, out_of_range: Sequence[int] = (), **others: int
) -> None:
    """Injects sample values of a parameter, and verifies its field and the codes of `others`."""
    if not is_wired(test, name):
        return
    for wanted in (*sample_values(TARGET_STATE.layout[field]), *map(Fraction, out_of_range)):
        value = quantized(test.unit, name, wanted)
        await inject_values(test, _AIRCRAFT | {name: value})
        claim = f"it gives {name} {with_unit(value, UNIT_OF[name])}"
        await expect_squitters(test, claim, TARGET_STATE.with_value(field, value, **others))


@listening_step("A6.1", "The selected altitude, and its source", AdsbRule.TARGETS)
async def selected_altitude_is_encoded(test: Tester) -> None:
    if await _start_target_state(test):
        await _sweep(test, "mcp_altitude", "selected_altitude", from_fms=0)
        if is_wired(test, "fms_altitude"):
            await inject_values(test, without(_AIRCRAFT, "mcp_altitude") | {"fms_altitude": 36_000})
            expected = TARGET_STATE.with_value("selected_altitude", 36_000, from_fms=1)
            await expect_squitters(test, "with no other, it gives the altitude of the FMS", expected)


@listening_step("A6.2", "The baro setting and the selected heading", AdsbRule.TARGETS)
async def baro_setting_and_heading_are_encoded(test: Tester) -> None:
    if await _start_target_state(test):
        await _sweep(test, "baro_setting", "baro_setting", out_of_range=(799, 1209))
        await _sweep(test, "selected_heading", "selected_heading", selected_heading_valid=1)


def _mode_words(test: Tester, engaged: str | None) -> WordsByPort:
    """Words that make every wired mode valid, with only one mode engaged, or none."""
    bits: dict[PortSpec, set[int]] = {}
    for field, modes in MODES.items():
        if sources := test.unit.wiring.flags.get((field, "primary")):
            taps = dict(zip(modes, sources.flags, strict=True)).get(engaged or "", ())
            for port in sources.ports:
                own = {bit for tapped, bit in (*sources.provided, *taps[:1]) if tapped is port}
                bits[port] = bits.get(port, set()) | own
    return {port: port.encode_bits(own) for port, own in bits.items()}


@listening_step("A6.3", "Each mode of the autopilot", AdsbRule.TARGETS)
async def each_mode_is_reported(test: Tester) -> None:
    if not await _start_target_state(test):
        return
    modes = [mode for each in MODES.values() for mode in each]
    all_off = TARGET_STATE.with_codes(**dict.fromkeys(modes, 0))
    expected = all_off | TARGET_STATE.with_codes(modes_valid=0)
    await expect_squitters(test, "with no words for them, the modes are not valid", expected)
    for mode in modes:
        words = _mode_words(test, engaged=mode)
        if words == _mode_words(test, engaged=None):
            test.note(f"Skipped for {mode}: no label is wired to it")
            continue
        await inject_words(test, words_for(test.unit, _AIRCRAFT) | words)
        expected = all_off | TARGET_STATE.with_codes(modes_valid=1, **{mode: 1})
        await expect_squitters(test, f"it gives {mode} alone", expected)


@listening_step("A6.4", "A change of intent is flagged for 18 s", AdsbRule.PROTOCOL)
async def intent_change_lasts_18_seconds(test: Tester) -> None:
    """No published text settles what must raise the flag, so a unit that never raises it passes."""
    if not is_wired(test, "mcp_altitude"):
        return
    raised, lowered = (VELOCITY.with_codes(intent_change=bit) for bit in (1, 0))
    await inject_values(test, _AIRCRAFT | {"mcp_altitude": 8000})
    await test.wait(20)
    await expect_squitters(test, "with steady targets, no change is flagged", lowered)
    await inject_values(test, _AIRCRAFT | {"mcp_altitude": 16_000})
    if not (await listen_for(test, VELOCITY)).code(VELOCITY, "intent_change"):
        test.note("Skipped: no flag was seen after a new selected altitude")
        return
    await test.wait(20)
    timer = await start_timer(test, partial(inject_values, test, _AIRCRAFT))
    await expect_18_second_flag(test, timer, "the flag", raised, lowered)


PARTS = (
    selected_altitude_is_encoded,
    baro_setting_and_heading_are_encoded,
    each_mode_is_reported,
    intent_change_lasts_18_seconds,
)
