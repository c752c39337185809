"""Procedure A7: on the surface. Steps 1 to 6 verify what is sent, and steps 7 to 10 how often."""

from fractions import Fraction
from functools import partial
from math import cos, radians, sin

from xpdr_client.procedures.adsb.inputs import (
    METRE,
    PARKED,
    SPEED_AND_TRACK,
    TARGETS,
    InputValues,
    ground_velocity,
    inject_values,
    is_wired,
    land,
    quantized,
    sample_values,
    with_unit,
)
from xpdr_client.procedures.adsb.installation import as_installed, ensure_flight_id
from xpdr_client.procedures.adsb.integrity import each_containment
from xpdr_client.procedures.adsb.position import (
    EXTREMES,
    QUADRANTS,
    beside_edges,
    between_codes,
    expected_positions,
    verify_positions,
)
from xpdr_client.procedures.adsb.receiver import (
    EVENT_LONGEST,
    LONGEST_LISTEN,
    TOO_LATE,
    ListeningPeriod,
    expect_squitters,
    listen,
    listen_until,
    verify_not_sent,
    verify_rate,
    verify_squitters,
)
from xpdr_client.procedures.own_steps import (
    CA_ON_GROUND,
    TimerStart,
    addressed,
    get_reply,
    let_broadcasts_pass,
    listening_step,
    start_timer,
)
from xpdr_client.procedures.regulations import AdsbRule
from xpdr_client.procedures.spec import codes
from xpdr_client.procedures.spec.squitters import (
    DF17,
    EMERGENCY,
    EVENT_RATE,
    EVERY_5_S,
    EVERY_10_S,
    IDENTIFICATION,
    ON_SURFACE,
    POSITION,
    SQUITTER_STATUS,
    STATUS,
    SURFACE_POSITION,
    SURFACE_STATUS,
    TARGET_STATE,
    VELOCITY,
    WITH_PRESSURE_ALTITUDE,
    MessageSpec,
)
from xpdr_client.procedures.tester import SETTLING_TIME, Tester

_FLYING_KNOTS, _FLYING_FEET = 100, 50
"""Above this speed or this radio height, a unit may count as airborne whatever its ground switch says."""
_STILL_TIME = 30
"""An aircraft that has stayed within 10 m for this long sends at the low rates."""
_LOW_RATES = {
    SURFACE_POSITION: EVERY_5_S,
    SURFACE_STATUS: EVERY_5_S,
    EMERGENCY: EVERY_5_S,
    IDENTIFICATION: EVERY_10_S,
}
_HIGH_RATE, _LOW_RATE = 1, 2
"""The codes of the two rates, in the command RCS and in register 07."""
_RATE_COMMAND_TIME = 60
_FORMAT_COMMAND_TIMES = {1: 15, 2: 60}
"""For each code of TCS, how long it makes the unit send the surface format."""
_TCS_CANCEL = 3

_ground_step = partial(listening_step, needs=["set_on_ground"])


# What is sent


@_ground_step("A7.1", "From the air to the ground, and back", AdsbRule.SURFACE)
async def format_follows_the_ground_switch(test: Tester) -> None:
    airborne = *expected_positions(test.unit, PARKED), VELOCITY.with_codes(), STATUS.with_codes()
    await inject_values(test, PARKED | TARGETS)
    await expect_squitters(test, "in the air, it sends the airborne formats", *airborne)

    await test.control("on_ground", True)
    surface = *expected_positions(test.unit, PARKED, surface=True), SURFACE_STATUS.with_codes()
    await expect_squitters(test, "on the ground, it sends the surface formats", *surface)
    await let_broadcasts_pass(test)  # During a broadcast, CA is 7.
    heard = await listen(test, 12)
    verify_not_sent(test, heard, "it is not sent on the ground", POSITION, VELOCITY, TARGET_STATE)
    if heard.squitters:
        observed = heard.frame_observation(heard.squitters[0])
        test.verify(observed, "on the ground, CA is 4", DF17.holding(ca=CA_ON_GROUND))

    await test.control("on_ground", False)
    await expect_squitters(test, "in the air again, it sends the airborne formats", *airborne)
    verify_not_sent(test, await listen(test, 12), "it is not sent in the air", SURFACE_POSITION)


@_ground_step("A7.2", "The surface position", AdsbRule.SURFACE)
async def surface_positions_are_encoded(test: Tester) -> None:
    await land(test)
    edges = beside_edges(codes.ZONE_EDGES[::19], surface=True)
    places = [*QUADRANTS, *between_codes(surface=True), *edges, *EXTREMES]
    await verify_positions(test, PARKED, places, surface=True)


def _speeds() -> list[Fraction]:
    """The speeds on both sides of the top of each band's first bin, and of its last bin."""
    step = Fraction(1, 8)  # Every label can carry a multiple of this.
    tops = [Fraction(0)]
    for top, bins in codes.MOVEMENT_BANDS:
        first_top = tops[-1] + (top - tops[-1]) / bins
        tops += [first_top // step * step, top]
    return sorted({*tops, *(top + step for top in tops)})


@_ground_step("A7.3", "Each band of the movement, and the direction", AdsbRule.SURFACE)
async def movement_is_encoded(test: Tester) -> None:
    await land(test)
    unit = test.unit
    speeds = [name for name in ("north_velocity", "ground_speed") if unit.wiring.carriers(name)]
    for knots in _speeds():
        if knots > _FLYING_KNOTS - 1:
            await _command(test, tcs=2)  # At this speed the ground switch is overruled.
        await inject_values(test, PARKED | ground_velocity(knots, 0))
        right = [codes.movement_code(quantized(unit, name, knots)) for name in speeds]
        expected = SURFACE_POSITION.with_codes(movement=right)
        await expect_squitters(test, f"{with_unit(knots, 'kt')} gives its code", expected)
    await _command(test, tcs=_TCS_CANCEL)

    if not is_wired(test, *SPEED_AND_TRACK):
        return
    for degrees in sample_values(SURFACE_POSITION.layout["direction"]):
        await inject_values(test, _taxiing_on(degrees))
        expected = SURFACE_POSITION.with_value("direction", degrees, direction_valid=1)
        await expect_squitters(test, f"it gives a direction of {with_unit(degrees, 'deg')}", expected)


def _taxiing_on(degrees: Fraction) -> InputValues:
    """The track and the heading are the same, because a unit may send either."""
    north, east = (Fraction(30 * component(radians(degrees))) for component in (cos, sin))
    return PARKED | ground_velocity(north, east) | {"true_heading": degrees}


@_ground_step("A7.4", "Each row of NIC on the surface", AdsbRule.INTEGRITY)
async def each_row_of_nic_on_the_surface(test: Tester) -> None:
    await land(test)
    async for claim, row in each_containment(test, PARKED, codes.SURFACE_NIC):
        status = SURFACE_STATUS.with_codes(nic_a=row.supplement_a, nic_c=row.supplement_b_or_c)
        await expect_squitters(test, claim, SURFACE_POSITION.with_codes(type=row.type), status)


@_ground_step("A7.5", "Size, antenna offset and the rest of its status", AdsbRule.SIZE, AdsbRule.ASSURANCE)
async def installation_is_reported_on_the_surface(test: Tester) -> None:
    await land(test)
    await expect_squitters(test, "it says what is installed", as_installed(test, SURFACE_STATUS))
    if not is_wired(test, "horizontal_accuracy"):
        return
    for metres in (20, 60):
        await inject_values(test, PARKED | {"horizontal_accuracy": metres})
        code = codes.nac_p(Fraction(metres))
        await expect_squitters(test, f"{metres} m gives NACp {code}", SURFACE_STATUS.with_codes(nac_p=code))


@_ground_step("A7.6", "Speed and height overrule the ground switch", AdsbRule.SURFACE)
async def flying_overrules_the_switch(test: Tester) -> None:
    if (overrules := test.unit.installation.get("ground_override")) is None:
        test.note("Skipped: the unit does not declare ground_override")
        return
    limits = {
        "ground_speed": _FLYING_KNOTS,
        "indicated_airspeed": _FLYING_KNOTS,
        "radio_height": _FLYING_FEET,
    }
    for name, limit in limits.items():
        if not is_wired(test, name):
            continue
        for value in (limit - 1, limit + 1):
            values = ground_velocity(value, 0) if name == "ground_speed" else {name: value}
            await land(test, PARKED | values)
            if overrules and value > limit:
                expected = POSITION.with_codes(type=WITH_PRESSURE_ALTITUDE)
                await expect_squitters(test, f"{name} {value} overrules it", expected)
            else:
                expected = SURFACE_POSITION.with_codes(type=ON_SURFACE)
                await expect_squitters(test, f"{name} {value} does not overrule it", expected)


PARTS = (
    format_follows_the_ground_switch,
    surface_positions_are_encoded,
    movement_is_encoded,
    each_row_of_nic_on_the_surface,
    installation_is_reported_on_the_surface,
    flying_overrules_the_switch,
)


# How often it is sent


def _north_by(metres: int, aircraft: InputValues = PARKED) -> InputValues:
    return {**aircraft, "latitude": PARKED["latitude"] + metres * METRE}


async def _surface_messages(test: Tester) -> list[MessageSpec]:
    has_flight_id = await ensure_flight_id(test)
    return [message for message in _LOW_RATES if has_flight_id or message is not IDENTIFICATION]


async def _taxi(
    test: Tester, aircraft: InputValues = PARKED, *, moves: int, seconds: int
) -> tuple[list[ListeningPeriod], float | None]:
    """Moves the aircraft on at 5 m/s, and listens for `seconds` after each move.

    Returns what was heard, and a `valid_until` in case a slow bench left the aircraft standing for too long.
    """
    heard, bench_kept_up = [], True
    for move in range(1, moves + 1):
        place = _north_by(5 * seconds * move, aircraft)
        timer = await start_timer(test, partial(inject_values, test, place))
        heard.append(await listen(test, seconds))
        bench_kept_up &= test.clock.now - timer.earliest < _STILL_TIME
    return heard, None if bench_kept_up else TOO_LATE


@_ground_step("A7.7", "The high rate, while it moves", AdsbRule.LATENCY, AdsbRule.PROTOCOL)
async def high_rate_while_moving(test: Tester) -> None:
    messages = await _surface_messages(test)
    taxiing = PARKED | ground_velocity(10, 0)
    await land(test, taxiing)
    await test.wait(EVENT_LONGEST + 5)
    periods, valid_until = await _taxi(test, taxiing, moves=6, seconds=21)
    for message in messages:
        verify_rate(test, periods, "while it taxis", message, message.rate, valid_until)
    if is_wired(test, "horizontal_accuracy"):
        less_accurate = _north_by(-50, taxiing | {"horizontal_accuracy": 60})
        timer = await start_timer(test, partial(inject_values, test, less_accurate))
        await test.wait(SURFACE_STATUS.update_interval)
        end = timer.earliest + 20
        heard = await listen_until(test, end)
        verify_rate(test, [heard], "after a change of NACp", SURFACE_STATUS, EVENT_RATE, end)


async def _verify_rate_is(test: Tester, rate: int, when: str, until: float | None = None) -> None:
    heard = await (listen(test, LONGEST_LISTEN) if until is None else listen_until(test, until))
    expected = EVERY_5_S if rate == _LOW_RATE else SURFACE_POSITION.rate
    verify_rate(test, [heard], when, SURFACE_POSITION, expected, valid_until=until)


@_ground_step("A7.8", "The low rate, while it stands still", AdsbRule.LATENCY, AdsbRule.PROTOCOL)
async def low_rate_while_still(test: Tester) -> None:
    messages = await _surface_messages(test)
    await land(test, _north_by(-100))  # The move from here to PARKED starts the unit's 30 s.
    timer = await start_timer(test, partial(inject_values, test, PARKED))
    await test.wait_until(timer.earliest + _STILL_TIME - 6)
    await _verify_rate_is(test, _HIGH_RATE, "until it has stood for 30 s", timer.earliest + _STILL_TIME - 1)
    await test.wait_until(timer.latest + _STILL_TIME + 5)
    periods = [await listen(test, LONGEST_LISTEN) for _ in range(8)]
    for message in messages:
        verify_rate(test, periods, "once it has stood for 35 s", message, _LOW_RATES[message])
    reported = SQUITTER_STATUS.holding(surface_rate=_LOW_RATE)
    test.verify(await test.extract(0x07, SQUITTER_STATUS), "it reports the low rate", reported)

    await inject_values(test, _north_by(8))
    await _verify_rate_is(test, _LOW_RATE, "8 m from where it stood")
    timer = await start_timer(test, partial(inject_values, test, _north_by(12)))
    end = timer.earliest + _STILL_TIME - 1
    reported = SQUITTER_STATUS.holding(surface_rate=_HIGH_RATE)
    observed = await test.extract(0x07, SQUITTER_STATUS)
    test.verify(observed, "it reports the high rate", reported, valid_until=end)
    await _verify_rate_is(test, _HIGH_RATE, "12 m from where it stood", end)


async def _command(test: Tester, **fields: int) -> TimerStart:
    command = addressed(test, di=2, **fields)
    return await start_timer(test, partial(get_reply, test, command, "a command is answered"))


async def _verify_format(test: Tester, sent: MessageSpec, claim: str, until: float | None = None) -> None:
    heard = await (listen(test, 5) if until is None else listen_until(test, until))
    other = POSITION if sent is SURFACE_POSITION else SURFACE_POSITION
    verify_squitters(test, heard, claim, sent.with_codes(), valid_until=until)
    verify_not_sent(test, heard, claim, other, valid_until=until)


@listening_step("A7.9", "The ground's commands for the format", AdsbRule.PROTOCOL)
async def format_commands_are_obeyed(test: Tester) -> None:
    await inject_values(test, PARKED)
    for tcs, seconds in _FORMAT_COMMAND_TIMES.items():
        timer = await _command(test, tcs=tcs)
        claim = f"TCS {tcs} gives the surface format for {seconds} s"
        await test.wait_until(timer.earliest + seconds - 13)
        await _verify_format(test, SURFACE_POSITION, claim, timer.earliest + seconds - 1)
        await test.wait_until(timer.latest + seconds + 1 + POSITION.update_interval)
        await _verify_format(test, POSITION, f"after {seconds} s, TCS {tcs} has ended")
    await _command(test, tcs=2)
    await _command(test, tcs=_TCS_CANCEL)
    await test.wait(SETTLING_TIME)
    await _verify_format(test, POSITION, f"TCS {_TCS_CANCEL} ends the surface format")


@_ground_step("A7.10", "The ground's commands for the rate", AdsbRule.PROTOCOL)
async def rate_commands_are_obeyed(test: Tester) -> None:
    await land(test)
    await test.wait(2 * _STILL_TIME)
    timer = await _command(test, rcs=_HIGH_RATE)
    await test.wait_until(timer.earliest + _RATE_COMMAND_TIME - 7)
    await _verify_rate_is(test, _HIGH_RATE, "for 60 s after RCS 1", timer.earliest + _RATE_COMMAND_TIME - 1)
    await test.wait_until(timer.latest + _RATE_COMMAND_TIME + 1)
    await _verify_rate_is(test, _LOW_RATE, "from 60 s after RCS 1")

    timer = await _command(test, rcs=_LOW_RATE)
    periods, _ = await _taxi(test, moves=2, seconds=21)
    end = timer.earliest + _RATE_COMMAND_TIME - 1
    verify_rate(test, periods, "after RCS 2, though it moves", SURFACE_POSITION, EVERY_5_S, valid_until=end)
    await test.wait_until(timer.latest + _RATE_COMMAND_TIME + 1)
    periods, valid_until = await _taxi(test, moves=1, seconds=10)
    verify_rate(test, periods, "from 60 s after RCS 2", SURFACE_POSITION, SURFACE_POSITION.rate, valid_until)


RATE_PARTS = (
    high_rate_while_moving,
    low_rate_while_still,
    format_commands_are_obeyed,
    rate_commands_are_obeyed,
)
