"""Warns of a column that states no unit and is not in the one that was assumed.

Either its usual value is impossible, or another column gives the same quantity in another way: ground speed
and positions both give a distance. If the two differ by the factor of a known unit, that unit is named.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import islice, pairwise
from math import hypot
from statistics import median
from typing import NamedTuple

from xpdr.errors import quoted
from xpdr.formats.flights.columns import LIMITS, UNITS
from xpdr.formats.tables.columns import TableColumn
from xpdr.formats.tables.stamps import UNITS as TIME_UNITS
from xpdr.formats.tables.table import Table
from xpdr.sim.flight.atmosphere import indicated_at, speed_of_sound
from xpdr.sim.flight.cues import Sample
from xpdr.wire.exact import SECOND
from xpdr.wire.geodesy import KNOT, metres_per_degree, turn_between
from xpdr.wire.units import FACTORS

_MOST_SAMPLES = 3000
_TOLERANCE = 1.15
_TOO_ALIKE = 1.4
"""Units that differ by less cannot be told apart from wind or a warm day."""

Values = Mapping[str, float]


class _FloatSample(NamedTuple):
    time: int
    values: Values


class _CrossCheck(NamedTuple):
    """Two ways to work out one quantity, from the values at two times and the seconds between them."""

    names: tuple[str, ...]
    """The first figure is proportional to the first column, and the second figure to the second."""
    figures: Callable[[Values, Values, float], tuple[float, float]]
    least: float
    """Figures that add up to less prove nothing."""
    is_timed: bool = False
    """Whether the first figure is proportional to the time too."""


def _distances(first: Values, last: Values, seconds: float) -> tuple[float, float]:
    to_north, to_east = metres_per_degree(first["latitude"])
    north, east = last["latitude"] - first["latitude"], turn_between(first["longitude"], last["longitude"])
    flown = (first["ground_speed"] + last["ground_speed"]) / 2 * KNOT * seconds
    return flown, hypot(north * to_north, east * to_east)


def _climbs(first: Values, last: Values, seconds: float) -> tuple[float, float]:
    return (first["baro_rate"] + last["baro_rate"]) / 120 * seconds, last["altitude"] - first["altitude"]


def _true_airspeeds(_: Values, now: Values, __: float) -> tuple[float, float]:
    return now["true_airspeed"], now["mach"] * speed_of_sound(now["altitude"])


def _indicated_airspeeds(_: Values, now: Values, __: float) -> tuple[float, float]:
    return now["indicated_airspeed"], indicated_at(now["mach"], now["altitude"])


def _heights(_: Values, now: Values, __: float) -> tuple[float, float]:
    return now["altitude"], now["gnss_height"]


_CROSS_CHECKS = (
    _CrossCheck(("ground_speed", "latitude", "longitude"), _distances, least=300, is_timed=True),
    _CrossCheck(("baro_rate", "altitude"), _climbs, least=100, is_timed=True),
    _CrossCheck(("true_airspeed", "mach", "altitude"), _true_airspeeds, least=100),
    _CrossCheck(("indicated_airspeed", "mach", "altitude"), _indicated_airspeeds, least=100),
    _CrossCheck(("altitude", "gnss_height"), _heights, least=5000),
)


def unit_warnings(samples: Iterable[Sample], table: Table, *, doubts_time: bool) -> Iterator[tuple[str, str]]:
    """By column, from the start of one flight. `doubts_time` says that its unit was assumed too."""
    start = [
        _FloatSample(time, {name: float(value) for name, value in values.items()})
        for time, values, _ in islice(samples, _MOST_SAMPLES)
    ]
    for name, column in table.columns_read.items():
        if name in LIMITS and (warning := _out_of_range(start, column, table)):
            yield name, warning
    for check in _CROSS_CHECKS:
        yield from _contradiction(check, start, table, doubts_time)


def _out_of_range(samples: list[_FloatSample], column: TableColumn, table: Table) -> str | None:
    name = column.name
    (least, most), ours = LIMITS[name], UNITS[name]
    values = [sample.values[name] for sample in samples if sample.values.get(name)]
    if not values or least <= (typical := median(values)) <= most:
        return None
    cause = f"{table.described(column)} gives {name} values such as {typical:g} {ours}".rstrip()
    fitting = [unit for unit, size in FACTORS.get(ours, {}).items() if least <= typical * size <= most]
    if fitting and not column.unit:
        remedy = f"if it is in {fitting[0]}, say so with {table.option(column._replace(unit=fitting[0]))}"
    else:
        remedy = f"mend it, or leave it out with {table.option_without(name)}"
    return f"{cause}, which cannot be; {remedy}"


def _contradiction(
    check: _CrossCheck, samples: list[_FloatSample], table: Table, doubts_time: bool
) -> Iterator[tuple[str, str]]:
    names, columns = set(check.names), table.columns_read
    if not names <= columns.keys():
        return
    pairs = pairwise(sample for sample in samples if names <= sample.values.keys())
    figures = [check.figures(a.values, b.values, (b.time - a.time) / SECOND) for a, b in pairs]
    first, second = (abs(sum(each[side] for each in figures)) for side in (0, 1))
    if not first or not second or max(first, second) < check.least:
        return
    one, other = (columns[name] for name in check.names[:2])
    suspects = [(one, other, second / first), (other, one, first / second)]
    if check.is_timed and doubts_time and "time" in columns:
        suspects.append((columns["time"], one, second / first))
    for column, witness, factor in suspects:
        if not column.unit and (unit := _unit_of_size(factor, column.name)):
            cause = f"{table.described(column)} disagrees with {quoted(witness.heading or witness.name)}"
            remedy = f"if so, say it with {table.option(column._replace(unit=unit))}"
            yield column.name, f"{cause}, unless it is in {unit}; {remedy}"
            return


def _unit_of_size(factor: float, name: str) -> str | None:
    """The unit that is so many times our own, for this column."""
    if 1 / _TOO_ALIKE < factor < _TOO_ALIKE:
        return None
    if name == "time":
        sizes = {unit: size / SECOND for unit, size in TIME_UNITS.items()}
    else:
        sizes = {unit: float(size) for unit, size in FACTORS.get(UNITS[name], {}).items()}
    nearest = min(sizes, key=lambda unit: abs(factor / sizes[unit] - 1), default=None)
    return nearest if nearest and 1 / _TOLERANCE < factor / sizes[nearest] < _TOLERANCE else None
