"""The surface format's rate, and what the ground can command in DI=2."""

from math import hypot

from xpdr.wire.cpr import LatLon
from xpdr.wire.exact import NEVER, SECOND
from xpdr.wire.geodesy import displacement
from xpdr.wire.uplink import Uplink

_STILL_METRES = 10
_STILL_TIME = 30 * SECOND

_FORMAT_COMMANDS = {1: 15 * SECOND, 2: 60 * SECOND, 3: 0}
"""By TCS: for how long the surface format is used."""
_RATE_COMMANDS = {
    1: ("high", 60 * SECOND),
    2: ("low", 60 * SECOND),
    3: ("none", 60 * SECOND),
    4: ("none", 120 * SECOND),
}
"""By RCS."""


class Surface:
    __slots__ = (
        "_commanded",
        "_commanded_until",
        "_forced_until",
        "_low",
        "_low_at",
        "_spot",
        "in_use",
        "rate",
    )

    def __init__(self) -> None:
        self.in_use = False
        self.rate = "high"
        self._forced_until = self._commanded_until = 0
        self._commanded = "high"
        self._spot: LatLon | None = None
        """Where the aircraft was when it last counted as moving, or when the low rate began."""
        self._low = False
        self._low_at = NEVER

    @property
    def timers(self) -> tuple[int, ...]:
        return self._forced_until, self._commanded_until, self._low_at

    def obey(self, uplink: Uplink, now: int) -> None:
        if uplink.tcs in _FORMAT_COMMANDS:
            self._forced_until = now + _FORMAT_COMMANDS[uplink.tcs]
        if uplink.rcs in _RATE_COMMANDS:
            self._commanded, span = _RATE_COMMANDS[uplink.rcs]
            self._commanded_until = now + span

    def observe(self, on_ground: bool, position: LatLon | None, now: int) -> None:
        self.in_use = on_ground or now < self._forced_until
        if position is None or not self.in_use:
            self._spot, self._low, self._low_at = None, False, NEVER
        elif self._spot is None or hypot(*displacement(self._spot, position)) > _STILL_METRES:
            self._spot, self._low, self._low_at = position, False, now + _STILL_TIME
        elif now >= self._low_at:
            self._spot, self._low, self._low_at = position, True, NEVER
        self.rate = self._commanded if now < self._commanded_until else "low" if self._low else "high"
