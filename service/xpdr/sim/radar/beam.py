"""Where a turning beam points. It passes north at time 0, clockwise."""

from xpdr.wire.exact import SECOND
from xpdr.wire.geodesy import turn_between

TICK = SECOND // 128
"""A radar interrogates at whole steps of ASTERIX's time, so that a plot's time is exact."""

_HALF_WIDTH = 1.2


class Beam:
    __slots__ = ("half_width", "period", "sweep")

    def __init__(self, period: int) -> None:
        self.period = period
        tick = 360 * TICK / period
        self.half_width = max(_HALF_WIDTH, tick)
        """Degrees. A fast beam is wider, so that nothing falls between two ticks."""
        self.sweep = int(2 * self.half_width / tick) * TICK
        """How long it takes to move on by its own width."""

    def azimuth(self, time: int) -> float:
        return time % self.period * 360 / self.period

    def ahead(self, azimuth: float, time: int) -> float:
        """By how many degrees an azimuth is ahead of the beam. Negative if the beam has passed it."""
        return turn_between(self.azimuth(time), azimuth)

    def after(self, degrees: float, time: int) -> int:
        """The tick nearest to when it has turned by so much more."""
        return (time + int(degrees * self.period / 360) + TICK // 2) // TICK * TICK
