"""The named values that labels carry to the transponder, one row for each."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from xpdr.wire.exact import SECOND, to_ns
from xpdr.wire.registers import HEADING_AND_SPEED, SELECTED_VERTICAL_INTENTION, TRACK_AND_TURN, RegisterLayout


@dataclass(frozen=True, eq=False)
class Parameter:
    name: str
    unit: str = ""
    wraps: bool = False
    """It is a direction, from 0 to 360."""
    flags: tuple[tuple[str, int], ...] = ()
    """For one of single bits: the name and weight of each. Its value is 1 plus the weights of those set."""
    interval: int | None = None
    """T, for one that is fresh by the `staleness` setting's rule."""
    max_age: int = 0
    """With no interval, it is fresh for so long after its last word."""
    most: int | None = None
    """Beyond this, either way, a value that its label can carry is out of range."""


def _fields_of(*registers: RegisterLayout) -> Iterator[Parameter]:
    for register in registers:
        for field in register.fields:
            yield Parameter(field.name, field.unit, field.wraps, field.flags, register.interval)


def _for_adsb(name: str, unit: str, seconds: float = 2, wraps: bool = False) -> Parameter:
    """It lasts for twice its register's update interval, and at least 2 s."""
    return Parameter(name, unit, wraps, max_age=to_ns(seconds))


def _by_name(*parameters: Parameter) -> dict[str, Parameter]:
    return {parameter.name: parameter for parameter in parameters}


REPLY_PARAMETERS = _by_name(
    *_fields_of(SELECTED_VERTICAL_INTENTION, TRACK_AND_TURN, HEADING_AND_SPEED),
    Parameter("altitude", "ft", max_age=2 * SECOND),
)
"""The parameters that replies carry. Squitters use some of them too."""

ADSB_PARAMETERS = _by_name(
    replace(_for_adsb("latitude", "deg"), most=90),
    _for_adsb("longitude", "deg"),
    _for_adsb("gnss_height", "ft", 2.6),
    _for_adsb("north_velocity", "kt", 2.6),
    _for_adsb("east_velocity", "kt", 2.6),
    _for_adsb("gnss_rate", "ft/min", 2.6),
    _for_adsb("integrity_limit", "NM"),
    _for_adsb("horizontal_accuracy", "NM"),
    _for_adsb("vertical_accuracy", "ft", 5),
    _for_adsb("true_heading", "deg", wraps=True),
    _for_adsb("selected_heading", "deg", wraps=True),
    _for_adsb("radio_height", "ft"),
    Parameter("autopilot_bits", flags=(("autopilot", 2), ("lnav", 4)), max_age=2 * SECOND),
)
"""The parameters that only ADS-B uses."""

PARAMETERS = REPLY_PARAMETERS | ADSB_PARAMETERS
