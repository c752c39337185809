"""The rate of the surface squitters: low while the aircraft stands still, unless the ground commands one."""

from math import hypot
from typing import Literal

from xpdr.wire.cpr import LatLon
from xpdr.wire.exact import NEVER, SECOND
from xpdr.wire.geodesy import displacement

SurfaceRate = Literal["high", "low"]

_STILL_METRES = 10
_STILL_TIME = 30 * SECOND
_RATE_COMMANDS: dict[int, SurfaceRate] = {1: "high", 2: "low"}
"""By RCS. The other codes are reserved (DO-181E §2.2.23.1.7.2)."""
_COMMAND_TIME = 60 * SECOND


class SurfaceMotion:
    """An aircraft is still once it has stayed within 10 m for 30 s, until it has moved 10 m from there.

    With no position it counts as moving (DO-260B §2.2.3.3.2.3).
    """

    def __init__(self) -> None:
        self._stood_at: LatLon | None = None
        """Where it was when it became still."""
        self._track: list[tuple[int, LatLon]] = []
        """While it moves: its latest places that lie within 10 m of each other, at most one for a second."""
        self._commanded_rate: SurfaceRate = "high"
        self._commanded_until = 0

    @property
    def is_still(self) -> bool:
        return self._stood_at is not None

    @property
    def timers(self) -> tuple[int, int]:
        return self._commanded_until, self._still_at

    @property
    def _still_at(self) -> int:
        return self._track[0][0] + _STILL_TIME if self._track else NEVER

    def rate(self, now: int) -> SurfaceRate:
        """DO-181E §2.2.23.1.6."""
        if now < self._commanded_until:
            return self._commanded_rate
        return "low" if self.is_still else "high"

    def obey(self, rcs: int, now: int) -> None:
        if rcs in _RATE_COMMANDS:
            self._commanded_rate, self._commanded_until = _RATE_COMMANDS[rcs], now + _COMMAND_TIME

    def update(self, position: LatLon | None, now: int) -> None:
        """The position is None in the air too."""
        if position is None:
            self._stood_at, self._track = None, []
        elif self._stood_at is None or _are_apart(self._stood_at, position):
            self._stood_at = None
            self._extend_track(position, now)
            if now >= self._still_at:
                self._stood_at, self._track = position, []

    def _extend_track(self, position: LatLon, now: int) -> None:
        track = self._track
        if track and track[-1][1] == position:
            return
        for place in reversed(range(len(track))):
            if _are_apart(track[place][1], position):
                del track[: place + 1]
                break
        if not track or now >= track[-1][0] + SECOND:
            track.append((now, position))


def _are_apart(one: LatLon, other: LatLon) -> bool:
    return hypot(*displacement(one, other)) > _STILL_METRES
