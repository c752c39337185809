"""An airspace's clock, in nanoseconds since it was made."""

from collections.abc import Callable
from time import monotonic_ns

from xpdr.wire.exact import exact


class ManualClock:
    __slots__ = ("_now", "on_advance")

    def __init__(self) -> None:
        self._now = 0
        self.on_advance: Callable[[int], object] | None = None
        """It is told the new time."""

    def now(self) -> int:
        return self._now

    def advance(self, span: int) -> None:
        self._now += span
        if self.on_advance:
            self.on_advance(self._now)


class RealClock:
    __slots__ = ("_denominator", "_numerator", "_origin", "slipped")

    def __init__(self, speed: float) -> None:
        self._numerator, self._denominator = exact(speed).as_integer_ratio()
        self._origin = monotonic_ns()
        self.slipped = False

    def slip_to(self, time: int) -> None:
        """Gives up the time that has passed since then."""
        self._origin = monotonic_ns() - self.real_span(time) - 1
        self.slipped = True

    def now(self) -> int:
        return self.at(monotonic_ns())

    def at(self, monotonic: int) -> int:
        return (monotonic - self._origin) * self._numerator // self._denominator

    def real_span(self, span: int) -> int:
        return span * self._denominator // self._numerator
