"""How a value is followed through time, among garbage and other aircraft's frames."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from math import inf
from typing import Generic, TypeVar

T = TypeVar("T")

MEMORY = 30
"""Seconds after which a value says nothing about the next."""


class Latest(Generic[T]):
    """The last reading of a register."""

    __slots__ = ("_blank", "_earlier_bits", "bits", "flickers", "time", "value")

    def __init__(self, blank: T) -> None:
        self.value = self._blank = blank
        self.time, self.bits, self._earlier_bits = -inf, 0, 0
        self.flickers = 0
        """How often its bits have changed and then changed back."""

    def put(self, time: float, value: T, bits: int = 0) -> None:
        if bits != self.bits:
            self.flickers += bits == self._earlier_bits
            self._earlier_bits, self.bits = self.bits, bits
        self.time, self.value = time, value

    def since(self, time: float) -> T:
        """Blank if it is older."""
        return self.value if self.time >= time else self._blank


@dataclass(slots=True)
class Strand(Generic[T]):
    """Samples of which each continues the one before."""

    value: T
    time: float
    start: float
    samples: int = 1


class Continuity(Enum):
    STEADY = auto()
    STRAY = auto()
    """It does not continue what is believed. It may be garbage."""
    JUMP = auto()
    """It confirms the stray sample before it, and is now believed."""


class Series(Generic[T]):
    """Believes a sudden change only when the next sample confirms it."""

    __slots__ = ("_continues", "_last", "believed", "rival", "step", "switched")

    def __init__(self, continues: Callable[[T, T, float], bool]) -> None:
        """`continues` is given the old value, the new one and the seconds between them."""
        self._continues = continues
        self.believed: Strand[T] | None = None
        self.rival: Strand[T] | None = None
        self._last: Strand[T] | None = None
        self.step = Continuity.STEADY
        self.switched = False
        """Whether the last sample went over from one strand to another that was there before."""

    def take(self, time: float, value: T) -> bool:
        """Whether the sample is believed."""
        believed, rival, last = self.believed, self.rival, self._last
        if believed is None or time - believed.time > MEMORY:
            strand = self.believed = Strand(value, time, time, 0)
            self.rival = rival = None
        elif self._continues(believed.value, value, time - believed.time):
            strand = believed
        elif rival and time - rival.time <= MEMORY and self._continues(rival.value, value, time - rival.time):
            strand = rival
        else:
            strand = self.rival = Strand(value, time, time, 0)
        strand.value, strand.time = value, time
        strand.samples += 1
        self.switched = strand is not last and strand.samples > 1 and rival is not None and rival.samples > 1
        self._last = strand
        if strand is self.believed:
            self.step = Continuity.STEADY
        elif strand is last:
            self.believed, self.rival, self.step = strand, believed, Continuity.JUMP
        else:
            self.step = Continuity.STRAY
        return self.step is not Continuity.STRAY

    def since(self, time: float) -> T | None:
        believed = self.believed
        return believed.value if believed and believed.time >= time else None

    def has_jumped(self) -> bool:
        """Whether the last sample confirmed a change from a value that was itself confirmed."""
        return self.step is Continuity.JUMP and self.rival is not None and self.rival.samples > 1

    def compared(self, is_event: bool) -> tuple[T, T] | None:
        """The last sample and, if it is an event, the other strand's value; otherwise itself."""
        last = self._last
        other = self.rival if last is self.believed else self.believed
        return (last.value, other.value if other and is_event else last.value) if last else None


class Trend:
    """The last ten seconds of a value, thinned out."""

    __slots__ = ("samples",)
    _SPAN, _SPACING = 10, 2

    def __init__(self) -> None:
        self.samples: deque[tuple[float, float]] = deque()

    def take(self, time: float, value: float) -> None:
        samples = self.samples
        if samples and time - samples[-1][0] < self._SPACING:
            return
        samples.append((time, value))
        while time - samples[0][0] > MEMORY or (len(samples) > 1 and time - samples[1][0] >= self._SPAN):
            samples.popleft()

    def per_minute(self, since: float) -> float | None:
        if not self.samples:
            return None
        (start, first), (end, last) = self.samples[0], self.samples[-1]
        return 60 * (last - first) / (end - start) if end >= since and end - start >= self._SPAN else None
