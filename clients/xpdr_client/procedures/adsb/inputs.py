"""The input of the ADS-B steps: values of the aircraft's parameters, and the words that carry them."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import lru_cache
from math import atan2, degrees, hypot

from xpdr_client.procedures.declaration import Unit
from xpdr_client.procedures.equipment import AircraftData
from xpdr_client.procedures.spec.bits import FieldSpec
from xpdr_client.procedures.spec.wiring import Carrier, Side, unit_factor
from xpdr_client.procedures.spec.words import EncodedWord, PortSpec
from xpdr_client.procedures.tester import FAST_INTERVAL, Tester

InputValues = Mapping[str, Fraction | int]
"""Values by the name of their parameter, each in the unit that `UNIT_OF` gives."""
WordsByPort = dict[PortSpec, EncodedWord]

_UNITS = {
    "ft": ("altitude", "gnss_height", "mcp_altitude", "fms_altitude", "radio_height"),
    "m": ("integrity_limit", "horizontal_accuracy", "vertical_accuracy"),
    "kt": ("north_velocity", "east_velocity", "ground_speed", "indicated_airspeed", "true_airspeed"),
    "ft/min": ("gnss_rate", "inertial_rate", "baro_rate"),
    "deg": ("latitude", "longitude", "true_track", "true_heading", "magnetic_heading", "selected_heading"),
    "mb": ("baro_setting",),
}
UNIT_OF = {name: unit for unit, names in _UNITS.items() for name in names}

SLOWEST_GNSS = 1.2
"""The longest interval between a GNSS receiver's words that ARINC 429 allows."""
METRE = Fraction(1, 111_120)
"""One metre, in degrees of latitude."""
LAT_LON = "latitude", "longitude"
COMPONENTS, SPEED_AND_TRACK = ("north_velocity", "east_velocity"), ("ground_speed", "true_track")
VERTICAL_RATES = _UNITS["ft/min"]
AIRSPEEDS, HEADINGS = ("indicated_airspeed", "true_airspeed"), ("true_heading", "magnetic_heading")


def ground_velocity(north: Fraction | int, east: Fraction | int) -> dict[str, Fraction | int]:
    """The velocity as components, and as speed and track, because a unit may use either."""
    speed, track = Fraction(hypot(north, east)), Fraction(degrees(atan2(east, north)))
    return {"north_velocity": north, "east_velocity": east, "ground_speed": speed, "true_track": track}


def without(values: InputValues, *names: str) -> dict[str, Fraction | int]:
    return {name: value for name, value in values.items() if name not in names}


# A unit extrapolates its position from its velocity. PARKED and AIRBORNE have no ground speed, so that
# their position is sent exactly as it was injected.
PARKED: dict[str, Fraction | int] = {
    "latitude": Fraction(304_742 * 180, 2**20),  # Even a coarse label alone carries this exactly.
    "longitude": Fraction("4.7642"),
    "altitude": 300,
    "gnss_height": 450,
    "integrity_limit": 150,
    "horizontal_accuracy": 20,
    "vertical_accuracy": 3,
    **ground_velocity(0, 0),
}
AIRBORNE = PARKED | {"altitude": 12_300, "gnss_height": 12_450, "indicated_airspeed": 250}
CRUISE = AIRBORNE | ground_velocity(300, -200) | dict.fromkeys(VERTICAL_RATES, 640)
TARGETS: dict[str, Fraction | int] = {"mcp_altitude": 24_000, "baro_setting": 1004, "selected_heading": 90}


def is_wired(test: Tester, *names: str) -> bool:
    """Whether all these parameters have a label. The report gets a note for each one that has not."""
    missing = [name for name in names if not test.unit.wiring.carriers(name)]
    for name in missing:
        test.note(f"Skipped for {name}: no label is wired to it")
    return not missing


def _label_values(carrier: Carrier, name: str, value: Fraction | int) -> list[Fraction]:
    """What each label carries, in its own unit. A coarse label is cut short. Its fine one has the rest."""
    first, last = carrier[0].label, carrier[-1].label
    value *= unit_factor(UNIT_OF[name], first.unit)
    if first is last:
        return [first.nearest(value) * first.step]
    whole, rest = divmod(round(value / last.step) * last.step, first.step)
    return [first.nearest(whole * first.step) * first.step, rest]


def quantized(unit: Unit, name: str, value: Fraction | int, choice: int = 0) -> Fraction:
    """The nearest value that the parameter's labels can carry."""
    carrier = unit.wiring.carriers(name)[choice]
    return sum(_label_values(carrier, name, value)) * unit_factor(carrier[0].label.unit, UNIT_OF[name])


def resolution(unit: Unit, name: str) -> Fraction:
    label = unit.wiring.carriers(name)[0][-1].label
    return label.step * unit_factor(label.unit, UNIT_OF[name])


def words_for(
    unit: Unit, values: InputValues, *, status: str = "normal", side: Side = "primary", choice: int = 0
) -> WordsByPort:
    """Words on each parameter's best labels, or on a later `choice`. An unwired parameter is left out."""
    return {
        port: word
        for name, value in values.items()
        for carrier in unit.wiring.carriers(name, side)[choice : choice + 1]
        for port, word in _words(carrier, name, value, status)
    }


@lru_cache(maxsize=256)
def _words(
    carrier: Carrier, name: str, value: Fraction | int, status: str
) -> list[tuple[PortSpec, EncodedWord]]:
    parts = zip(carrier, _label_values(carrier, name, value), strict=True)
    return [(port, port.encode(part, status)) for port, part in parts]


async def inject_words(test: Tester, sent: WordsByPort) -> None:
    """Injects these words, and stops all other labels."""
    await test.stop([port for port in test.injected if port not in sent])
    await test.inject(AircraftData(sent), FAST_INTERVAL)


async def inject_values(test: Tester, values: InputValues) -> None:
    """Injects these values, and stops all other labels."""
    await inject_words(test, words_for(test.unit, values))


def north_by(metres: int, aircraft: InputValues = PARKED) -> InputValues:
    return {**aircraft, "latitude": PARKED["latitude"] + metres * METRE}


async def land(test: Tester, aircraft: InputValues = PARKED) -> None:
    await inject_values(test, aircraft)
    await test.control("on_ground", True)


def sample_values(number: FieldSpec) -> Iterator[Fraction]:
    """Values for a field's lowest code, each bit alone and the two highest codes, then two to be rounded."""
    top = 2**number.width - 1
    least = 0 if number.coding == "angle" else 1  # In the other fields, code 0 means no data.
    codes = {least, *(2**bit for bit in range(number.width)), top - 1, top}
    for code in (*sorted(codes), top // 3 + Fraction(1, 5), top // 3 + Fraction(4, 5)):
        yield number.offset + (code - least) * number.step


def with_unit(value: Fraction | int, unit: str) -> str:
    return f"{float(value):.10g} {unit}"
