"""Follows how the flight changes while register 50 or 60 repeats bit for bit.

A register of a steady flight may well repeat. It is frozen only if other sources show that the flight has
changed. One step of such a source counts for less than half of the change that is needed. So a source that
jumps, because it is the faulty one or because it was some seconds late, shows no change.
"""

from dataclasses import dataclass, field
from math import copysign
from typing import NamedTuple

from xpdr.wire.geodesy import turn_between


class FlightSummary(NamedTuple):
    """The flight, as the sources other than one register show it."""

    track: float | None = None
    direction: float | None = None
    """The track or the heading of the other register."""
    ground_speed: float | None = None
    true_airspeed: float | None = None
    altitude: float | None = None


_NOTICEABLE = {"track": 6, "direction": 10, "ground_speed": 10, "true_airspeed": 20, "altitude": 1500}
_ANGLES = ("track", "direction")
_LARGEST_STEP = 0.4


@dataclass(slots=True)
class Standstill:
    since: float
    last_time: float
    """Of the last summary that it took."""
    _last: dict[str, float] = field(default_factory=dict)
    _changes: dict[str, float] = field(default_factory=dict)
    """Each as a share of its noticeable change."""

    def take(self, time: float, flight: FlightSummary) -> None:
        self.last_time = time
        for name, value in zip(flight._fields, flight, strict=True):
            if value is not None:
                last, self._last[name] = self._last.get(name, value), value
                step = (turn_between(last, value) if name in _ANGLES else value - last) / _NOTICEABLE[name]
                if abs(step) > _LARGEST_STEP:
                    step = copysign(_LARGEST_STEP, step)
                self._changes[name] = self._changes.get(name, 0) + step

    def has_changed(self, name: str, *, times: float = 1) -> bool:
        """Whether that field of the summary has changed by so many times what is noticeable."""
        return abs(self._changes.get(name, 0)) >= times
