"""Procedure A3: the airborne velocity."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import cycle, product, zip_longest

from xpdr_client.procedures.adsb.inputs import (
    AIRBORNE,
    AIRSPEEDS,
    COMPONENTS,
    CRUISE,
    HEADINGS,
    SPEED_AND_TRACK,
    VERTICAL_RATES,
    InputValues,
    ground_velocity,
    inject_values,
    inject_words,
    is_wired,
    sample_values,
    with_unit,
    without,
    words_for,
)
from xpdr_client.procedures.adsb.installation import as_installed, has_capability
from xpdr_client.procedures.adsb.receiver import expect_squitters, listen_for, verify_squitters
from xpdr_client.procedures.own_steps import listening_step
from xpdr_client.procedures.regulations import AdsbRule
from xpdr_client.procedures.spec.squitters import (
    AIR_VELOCITY,
    STATUS,
    SUPERSONIC_AIR_VELOCITY,
    SUPERSONIC_VELOCITY,
    VELOCITY,
    ExpectedMessage,
    MessageSpec,
)
from xpdr_client.procedures.tester import Tester

_THERE_AND_BACK = ((1021, False), (1023, True), (1001, True), (999, False), (1021, False))
"""Speeds to fly in this order, and whether the steps are then supersonic. The change has hysteresis."""
_FASTEST_SUBSONIC, _SUPERSONIC_KNOTS = Fraction("1021.8"), 1500
_NO_VELOCITY = without(AIRBORNE, *COMPONENTS, *SPEED_AND_TRACK, *AIRSPEEDS)
_BAROMETRIC_BIT = {"gnss_rate": (0,), "inertial_rate": (0, 1), "baro_rate": (1,)}
"""The source bit for each vertical rate. A rate that is blended with the barometer should have a 1, but a
purely inertial one has a 0, and the label does not say which it carries (DO-260B §2.2.3.2.6.1.10)."""


def _over_ground(message: MessageSpec, north: Fraction | int, east: Fraction | int) -> ExpectedMessage:
    return message.with_value("north", north) | message.with_value("east", east)


def _both_signs(message: MessageSpec, name: str, beyond: int) -> Iterator[Fraction]:
    """The field's sample values with alternating signs, and then a value beyond each end of its range."""
    yield from (value * (-1) ** place for place, value in enumerate(sample_values(message.layout[name])))
    yield from map(Fraction, (beyond, -beyond))


async def _fly(test: Tester, north: Fraction | int, east: Fraction | int, message: MessageSpec) -> None:
    await inject_values(test, AIRBORNE | ground_velocity(north, east))
    claim = f"it gives {with_unit(north, 'kt')} north and {with_unit(east, 'kt')} east"
    await expect_squitters(test, claim, _over_ground(message, north, east))


@listening_step(
    "A3.1",
    "Each bit and sign of the velocity over the ground",
    AdsbRule.VELOCITY,
    cites="DO-260B §2.2.3.2.6.1.6 to .9",
)
async def velocity_is_encoded(test: Tester) -> None:
    speeds = [min(speed, _FASTEST_SUBSONIC) for speed in sample_values(VELOCITY.layout["north"])]
    signs = cycle(product((1, -1), repeat=2))
    for north, east, (northward, eastward) in zip(speeds, reversed(speeds), signs, strict=False):
        await _fly(test, northward * north, eastward * east, VELOCITY)


@listening_step(
    "A3.2",
    "Supersonic steps, and the change to them and back",
    AdsbRule.VELOCITY,
    cites="DO-260B §2.2.3.2.6.2",
)
async def supersonic_steps(test: Tester) -> None:
    for knots, is_supersonic in _THERE_AND_BACK:
        await _fly(test, knots, 0, SUPERSONIC_VELOCITY if is_supersonic else VELOCITY)
    for knots, is_supersonic in _THERE_AND_BACK:
        await _fly(test, 0, -knots, SUPERSONIC_VELOCITY if is_supersonic else VELOCITY)
    for speed in _both_signs(SUPERSONIC_VELOCITY, "north", beyond=4095):
        # If this component is slow, the other one keeps the message supersonic.
        other = _SUPERSONIC_KNOTS if abs(speed) < _SUPERSONIC_KNOTS else 0
        await _fly(test, speed, other, SUPERSONIC_VELOCITY)
        await _fly(test, -other, speed, SUPERSONIC_VELOCITY)


@listening_step(
    "A3.3",
    "The vertical rate, and its source",
    AdsbRule.VERTICAL_RATE,
    cites="DO-260B §2.2.3.2.6.1.10 to .12",
)
async def vertical_rate_is_encoded(test: Tester) -> None:
    wired = [name for name in VERTICAL_RATES if is_wired(test, name)]
    if not wired:
        return
    for rate in _both_signs(VELOCITY, "vertical_rate", beyond=32_740):
        await inject_values(test, CRUISE | dict.fromkeys(wired, rate))
        expected = VELOCITY.with_value("vertical_rate", rate)
        await expect_squitters(test, f"it gives {with_unit(rate, 'ft/min')}", expected)

    for name in wired:
        await _verify_rate_source(test, without(CRUISE, *VERTICAL_RATES), name, VELOCITY)


async def _verify_rate_source(test: Tester, aircraft: InputValues, name: str, message: MessageSpec) -> None:
    """A unit need not take each source of the vertical rate, but must say which kind it has taken."""
    rate = 1280 * (1 + VERTICAL_RATES.index(name))
    await inject_values(test, {**aircraft, name: rate})
    heard = await listen_for(test, message)
    if heard.code(message, "vertical_rate") == 0:
        test.note(f"Skipped for {name}: the unit takes no vertical rate from it")
    else:
        expected = message.with_value("vertical_rate", rate, barometric_rate=_BAROMETRIC_BIT[name])
        verify_squitters(test, heard, f"{name} alone gives the rate, and its kind", expected)


@listening_step(
    "A3.4", "GNSS height above the pressure altitude", AdsbRule.HEIGHT, cites="DO-260B §2.2.3.2.6.1.14, .15"
)
async def height_difference_is_encoded(test: Tester) -> None:
    if not is_wired(test, "gnss_height"):
        return
    for feet in _both_signs(VELOCITY, "height_difference", beyond=5000):
        await inject_values(test, CRUISE | {"gnss_height": CRUISE["altitude"] + feet})
        expected = VELOCITY.with_value("height_difference", feet)
        await expect_squitters(test, f"it gives {with_unit(feet, 'ft')}", expected)


@listening_step(
    "A3.5",
    "Airspeed and heading, with no ground velocity",
    AdsbRule.VELOCITY,
    cites="DO-260B §2.2.3.2.6.3, §2.2.3.2.6.4, §2.2.3.2.7.2.13",
)
async def air_velocity_is_encoded(test: Tester) -> None:
    await inject_values(test, CRUISE)
    if not await has_capability(test, "air_velocity") or not is_wired(test, *AIRSPEEDS, "magnetic_heading"):
        return
    speeds, headings = (sample_values(AIR_VELOCITY.layout[name]) for name in ("airspeed", "heading"))
    for speed, heading in zip_longest(speeds, headings, fillvalue=Fraction(250)):
        knots = min(speed, _FASTEST_SUBSONIC)
        await inject_values(
            test, _NO_VELOCITY | dict.fromkeys(AIRSPEEDS, knots) | dict.fromkeys(HEADINGS, heading)
        )
        claim = f"it gives {with_unit(knots, 'kt')} on {with_unit(heading, 'deg')}"
        await expect_squitters(test, claim, _through_air(knots, heading))
    await _verify_air_sources(test)


def _through_air(knots: Fraction | int, degrees: Fraction | int) -> ExpectedMessage:
    airspeed = AIR_VELOCITY.with_value("airspeed", knots)
    return airspeed | AIR_VELOCITY.with_value("heading", degrees, heading_valid=1)


async def _verify_air_sources(test: Tester) -> None:
    """The unit may send either airspeed and either heading, but its bits must say which."""
    given = {"indicated_airspeed": 250, "true_airspeed": 400, "true_heading": 45, "magnetic_heading": 135}
    for left_out in ((), ("indicated_airspeed", "true_heading")):
        await inject_values(test, _NO_VELOCITY | without(given, *left_out))
        heard = await listen_for(test, AIR_VELOCITY, STATUS)
        if left_out and heard.code(AIR_VELOCITY, "airspeed") == 0:
            test.note("Skipped for true_airspeed: the unit takes no airspeed from it")
            return
        airspeed = AIRSPEEDS[heard.code(AIR_VELOCITY, "true_airspeed") or 0]
        heading = HEADINGS[heard.code(STATUS, "magnetic") or 0]
        expected = _through_air(given[airspeed], given[heading])
        verify_squitters(test, heard, "the airspeed and the heading are of the kinds that it says", expected)

    # Only the label of the true airspeed reaches the supersonic steps.
    for knots, is_supersonic in (*_THERE_AND_BACK, (2040, True)):
        await inject_values(test, _NO_VELOCITY | {"true_airspeed": knots, "magnetic_heading": 135})
        message = SUPERSONIC_AIR_VELOCITY if is_supersonic else AIR_VELOCITY
        expected = message.with_value("airspeed", knots, true_airspeed=1)
        expected |= message.with_value("heading", 135, heading_valid=1)
        await expect_squitters(test, f"it gives a true airspeed of {knots} kt", expected)


@listening_step(
    "A3.6",
    "The other labels of the velocity",
    AdsbRule.VELOCITY,
    cites="DO-260B §2.2.5.1.9, §2.2.5.1.12, §2.2.5.1.13",
)
async def each_source_gives_the_velocity(test: Tester) -> None:
    unit, others = test.unit, words_for(test.unit, _NO_VELOCITY)
    for pair in (COMPONENTS, SPEED_AND_TRACK):
        for choice in range(min(len(unit.wiring.carriers(name)) for name in pair)):
            north, east = -120 - 40 * choice, 90 + 30 * choice
            given = {name: ground_velocity(north, east)[name] for name in pair}
            velocity = words_for(unit, given, choice=choice)
            await inject_words(test, others | velocity)
            heard = await listen_for(test, VELOCITY)
            labels = " and ".join(map(str, velocity))
            # A unit need take the velocity only from the source of its position (DO-260B §2.2.5.3).
            has_velocity = heard.code(VELOCITY, "subtype") == 1 and heard.code(VELOCITY, "north")
            if has_velocity or (pair is COMPONENTS and choice == 0):
                verify_squitters(
                    test, heard, f"{labels} give the velocity", _over_ground(VELOCITY, north, east)
                )
            else:
                test.note(f"Skipped for {labels}: the unit works out no velocity from them")


@listening_step(
    "A3.7",
    "What the four subtypes share",
    AdsbRule.VERTICAL_RATE,
    AdsbRule.HEIGHT,
    AdsbRule.ASSURANCE,
    cites="DO-260B §2.2.3.2.6.1 to §2.2.3.2.6.4",
)
async def each_subtype_has_the_rest(test: Tester) -> None:
    await inject_values(test, CRUISE)
    horizontal: dict[MessageSpec, InputValues] = {
        VELOCITY: ground_velocity(300, 0),
        SUPERSONIC_VELOCITY: ground_velocity(_SUPERSONIC_KNOTS, 0),
    }
    if await has_capability(test, "air_velocity") and is_wired(test, "true_airspeed"):
        await inject_values(test, _NO_VELOCITY | {"true_airspeed": 300})
        if (await listen_for(test, AIR_VELOCITY)).code(AIR_VELOCITY, "airspeed"):
            horizontal |= {
                AIR_VELOCITY: {"true_airspeed": 300},
                SUPERSONIC_AIR_VELOCITY: {"true_airspeed": _SUPERSONIC_KNOTS},
            }
    for message, speed in horizontal.items():
        await _verify_shared_fields(test, {**_NO_VELOCITY, **speed}, message)


async def _verify_shared_fields(test: Tester, aircraft: InputValues, message: MessageSpec) -> None:
    for rate, feet in ((-19_200, -2500), (32_740, 5000)):
        vertical = dict.fromkeys(VERTICAL_RATES, rate) | {"gnss_height": aircraft["altitude"] + feet}
        await inject_values(test, {**aircraft, **vertical})
        expected = as_installed(test, message)
        if any(map(test.unit.wiring.carriers, VERTICAL_RATES)):
            expected |= message.with_value("vertical_rate", rate)
        else:
            test.note("Skipped for the vertical rate: no label is wired to it")
        if is_wired(test, "gnss_height"):
            expected |= message.with_value("height_difference", feet)
        await expect_squitters(test, f"it gives NACv, {rate} ft/min and {feet} ft", expected)
    if is_wired(test, "baro_rate"):
        await _verify_rate_source(test, aircraft, "baro_rate", message)


PARTS = (
    velocity_is_encoded,
    supersonic_steps,
    vertical_rate_is_encoded,
    height_difference_is_encoded,
    air_velocity_is_encoded,
    each_source_gives_the_velocity,
    each_subtype_has_the_rest,
)
