"""An aircraft's airborne positions, from its squitters, and how well each fits its velocity."""

from math import hypot

from xpdr.judges.inspection.readings import Velocity
from xpdr.judges.inspection.series import MEMORY, Series
from xpdr.wire import cpr
from xpdr.wire.decoder import PositionDecoder
from xpdr.wire.geodesy import KNOT, displacement

JUMP_LIMIT = 500
"""Metres."""
_CLOCK_DOUBT = 5
"""Seconds by which a recorder may stamp a frame wrongly, as when it stalls or merges receivers."""
_FASTEST = 1200 * KNOT
_ACCELERATION = 10
_SAME_ZONE = 50_000
_STEP_SECONDS = 3.5, 5


class Positions:
    def __init__(self) -> None:
        self.series = Series(self._continues)
        self.is_repeated = False
        """Whether the last code equals the one before it in the same format."""
        self.in_one_format = 0
        """How many codes in a row have had the format of the last."""
        self.drift: float | None = None
        """Metres from where the velocity leads in some seconds, if the last position ended such a step."""
        self._velocity, self._odd = Velocity(), 0
        self._codes: list[cpr.Code | None] = [None, None]
        self._decoder = PositionDecoder()
        self._unconfirmed: cpr.LatLon | None = None
        self._step_start: tuple[float, cpr.LatLon, Velocity] | None = None

    def take(self, time: float, code: cpr.Code, velocity: Velocity) -> bool:
        """Whether the code could be decoded."""
        self.is_repeated, self._codes[code.odd] = code == self._codes[code.odd], code
        self.in_one_format, self._odd = self.in_one_format + 1 if code.odd == self._odd else 1, code.odd
        self._velocity, self.drift = velocity, None
        reference = self.series.since(time - MEMORY)
        position = self._decoder.decode(time, code, reference)
        if position and not reference:
            position = self._confirmed(position)
        if position and self.series.take(time, position):
            self._measure_drift(time, position)
        return position is not None

    def _confirmed(self, position: cpr.LatLon) -> cpr.LatLon | None:
        """A bad pair gives a wrong zone, in which all later codes would disagree. So two pairs must agree."""
        before, self._unconfirmed = self._unconfirmed, position
        return position if before and hypot(*displacement(before, position)) < _SAME_ZONE else None

    def _continues(self, old: cpr.LatLon, new: cpr.LatLon, seconds: float) -> bool:
        north, east = displacement(old, new)
        to_north, to_east = self._velocity.north, self._velocity.east
        if to_north is None or to_east is None:
            return hypot(north, east) <= JUMP_LIMIT + _FASTEST * (seconds + _CLOCK_DOUBT)
        to_north, to_east = to_north * KNOT, to_east * KNOT
        best_fit = (north * to_north + east * to_east) / (to_north**2 + to_east**2 or 1)
        flown = max(seconds - _CLOCK_DOUBT, min(best_fit, seconds + _CLOCK_DOUBT))
        miss = hypot(north - to_north * flown, east - to_east * flown)
        return miss <= JUMP_LIMIT + _ACCELERATION / 2 * seconds**2

    def _measure_drift(self, time: float, position: cpr.LatLon) -> None:
        now = self._velocity
        if self._step_start:
            start, origin, then = self._step_start
            if time - start < _STEP_SECONDS[0]:
                return
            if time - start <= _STEP_SECONDS[1] and now.track is not None and then.track is not None:
                north, east = displacement(origin, position)
                scale = (time - start) * KNOT / 2
                self.drift = hypot(
                    north - ((now.north or 0) + (then.north or 0)) * scale,
                    east - ((now.east or 0) + (then.east or 0)) * scale,
                )
        self._step_start = time, position, now
