"""Finds columns that are not in the unit that was assumed: by their range, or by what other columns say."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import islice, pairwise
from math import hypot
from statistics import median
from typing import NamedTuple

from xpdr.errors import quoted
from xpdr.formats.flights.columns import Column
from xpdr.formats.flights.headings import UNITS
from xpdr.formats.stamps import UNITS as TIME_UNITS
from xpdr.sim.flight.atmosphere import indicated_at, speed_of_sound
from xpdr.sim.flight.cues import Sample
from xpdr.wire.exact import SECOND
from xpdr.wire.geodesy import KNOT, metres_per_degree, turn_between
from xpdr.wire.units import FACTORS

LIMITS: dict[str, tuple[float, float]] = {
    **dict.fromkeys(("altitude", "gnss_height", "mcp_altitude", "fms_altitude"), (-2500, 130_000)),
    **dict.fromkeys(("ground_speed", "true_airspeed"), (-50, 2500)),
    **dict.fromkeys(("baro_rate", "inertial_rate", "gnss_rate"), (-60_000, 60_000)),
    **dict.fromkeys(("true_track", "magnetic_heading", "true_heading", "roll", "longitude"), (-360, 360)),
    "indicated_airspeed": (-50, 1000),
    "baro_setting": (800, 1210),
    "track_rate": (-60, 60),
    "mach": (0, 5),
    "latitude": (-90, 90),
}
"""What an aircraft's values can be, in our units."""

_MOST_SAMPLES = 3000
_TOLERANCE = 1.15
_TOO_ALIKE = 1.4
"""Units that differ by less cannot be told apart from wind or a warm day."""
_SLOW_ROWS = 100 * SECOND

Values = Mapping[str, float]


class _Point(NamedTuple):
    time: int
    values: Values


class _Relation(NamedTuple):
    """Two ways to the same figure, from the values at two times and the seconds between them."""

    names: tuple[str, ...]
    """The first figure is proportional to the first column, and the second figure to the second."""
    figures: Callable[[Values, Values, float], tuple[float, float]]
    least: float
    """Smaller figures, all told, prove nothing."""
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


_RELATIONS = (
    _Relation(("ground_speed", "latitude", "longitude"), _distances, 300, is_timed=True),
    _Relation(("baro_rate", "altitude"), _climbs, 100, is_timed=True),
    _Relation(("true_airspeed", "mach", "altitude"), _true_airspeeds, 100),
    _Relation(("indicated_airspeed", "mach", "altitude"), _indicated_airspeeds, 100),
    _Relation(("altitude", "gnss_height"), _heights, 5000),
)


def unit_warnings(samples: Iterable[Sample], columns: Mapping[str, Column]) -> Iterator[tuple[str, str]]:
    """By column, from the start of one flight. `columns` has a time only if it is a bare number."""
    start = [
        _Point(time, {name: float(value) for name, value in values.items()})
        for time, values, _ in islice(samples, _MOST_SAMPLES)
    ]
    yield from _out_of_range(start, columns)
    for relation in _RELATIONS:
        yield from _contradictions(relation, start, columns)
    steps = [after.time - before.time for before, after in pairwise(start)]
    if (time := columns.get("time")) and not time.unit and len(steps) > 1 and min(steps) >= _SLOW_ROWS:
        cause = f"column {quoted(time.heading)} was read as seconds, so rows are minutes apart"
        yield "time", f"{cause}; if it is in ms, say so with {time.remedy('ms')}"


def _out_of_range(samples: list[_Point], columns: Mapping[str, Column]) -> Iterator[tuple[str, str]]:
    seen = defaultdict(list)
    for sample in samples:
        for name, value in sample.values.items():
            seen[name].append(value)
    for name in filter(LIMITS.__contains__, seen):
        (least, most), typical = LIMITS[name], median(filter(None, seen[name])) if any(seen[name]) else None
        if name in columns and typical is not None and not least <= typical <= most:
            column, ours = columns[name], UNITS[name]
            fitting = (
                unit for unit, size in FACTORS.get(ours, {}).items() if least <= typical * size <= most
            )
            cause = f"column {quoted(column.heading)} gives {name} values such as {typical:g} {ours}".rstrip()
            unit = "" if column.unit else next(fitting, "")
            remedy = f"if it is in {unit}, say so with {column.remedy(unit)}"
            otherwise = f"mend it, or leave it out with --column {name}="
            yield name, f"{cause}, which cannot be; {remedy if unit else otherwise}"


def _contradictions(
    relation: _Relation, samples: list[_Point], columns: Mapping[str, Column]
) -> Iterator[tuple[str, str]]:
    names = set(relation.names)
    pairs = pairwise(sample for sample in samples if names <= sample.values.keys())
    figures = [relation.figures(a.values, b.values, (b.time - a.time) / SECOND) for a, b in pairs]
    first, second = (abs(sum(each[side] for each in figures)) for side in (0, 1))
    if not names <= columns.keys() or not first or not second or max(first, second) < relation.least:
        return
    one, other = (columns[name] for name in relation.names[:2])
    suspects = [(one, other, second / first), (other, one, first / second)]
    if relation.is_timed and "time" in columns:
        suspects.append((columns["time"], one, second / first))
    for column, witness, needed in suspects:
        if not column.unit and (unit := _unit_worth(needed, column.name)):
            cause = f"column {quoted(column.heading)} disagrees with {quoted(witness.heading)}"
            yield column.name, f"{cause}, unless it is in {unit}; if so, say it with {column.remedy(unit)}"
            return


def _unit_worth(needed: float, name: str) -> str | None:
    sizes = (
        {unit: size / SECOND for unit, size in TIME_UNITS.items()}
        if name == "time"
        else FACTORS.get(UNITS[name], {})
    )
    if 1 / _TOO_ALIKE < needed < _TOO_ALIKE:
        return None
    nearest = min(sizes, key=lambda unit: abs(needed / sizes[unit] - 1), default=None)
    return nearest if nearest and 1 / _TOLERANCE < needed / sizes[nearest] < _TOLERANCE else None
