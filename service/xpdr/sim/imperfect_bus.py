"""A generated label whose words come early or late, are lost, or come with bad parity.

What befalls a word follows from the seed, the label and the word's number alone. So a long advance
looks only at its last few words, and gives what many short ones would.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from hashlib import blake2b
from itertools import count
from typing import NamedTuple

from xpdr.errors import InputError
from xpdr.sim.generator import GeneratedLabel
from xpdr.unit.buses import Arrival, Arrivals, gap_before
from xpdr.wire.exact import NEVER, to_seconds

_DRAWS = 1 << 32
_FEWEST_GOOD = 0.001
"""With a smaller share, finding the next good word would take too long."""


class Flaws(NamedTuple):
    jitter: int = 0
    lost: float = 0.0
    bad_parity: float = 0.0
    seed: int = 0

    @property
    def good(self) -> float:
        """The share of words that the transponder takes."""
        return (1 - self.lost) * (1 - self.bad_parity)


@dataclass(slots=True, kw_only=True)
class ImperfectLabel(GeneratedLabel):
    flaws: Flaws
    _origin: int = 0
    _latest: int = -1
    """The time of the last word that the transponder took."""

    def __post_init__(self) -> None:
        if self.flaws.jitter > self.interval:
            raise InputError(f"jitter: it may be at most the interval, {to_seconds(self.interval):g} s")
        if 0 < self.flaws.good < _FEWEST_GOOD:
            raise InputError("lost: with bad_parity it must leave at least 1 word in 1,000, or none at all")

    def start(self, arrivals: Arrivals, now: int) -> None:
        self._origin, self._latest = now, -1
        if self._time_of(0) is not None:
            arrivals[self.port], self._latest = Arrival(self.word, now, None), now
        self.due = self._first_after(now)

    def deliver(self, arrivals: Arrivals, now: int) -> None:
        *before, last = self._last_two(now)
        gap = last - before[0] if before else gap_before(last, arrivals.get(self.port))
        arrivals[self.port], self._latest = Arrival(self.word, last, gap), last
        self.due = self._first_after(now)

    def sent(self, arrival: Arrival) -> bool:
        return arrival.word == self.word and arrival.time == self._latest

    @property
    def gaps(self) -> tuple[int, int]:
        spread = 2 * self.flaws.jitter
        return max(self.interval - spread, 0), self.interval + spread if self.flaws.good == 1 else NEVER

    def _time_of(self, number: int) -> int | None:
        """None if the transponder does not take it. The first is sent at once."""
        jitter, lost, bad_parity, seed = self.flaws
        digest = blake2b(f"{seed} {self.port} {number}".encode(), digest_size=12).digest()
        shift, loss, damage = (int.from_bytes(digest[at : at + 4]) for at in (0, 4, 8))
        if loss < lost * _DRAWS or damage < bad_parity * _DRAWS:
            return None
        return (
            self._origin + number * self.interval + (2 * jitter * shift // _DRAWS - jitter if number else 0)
        )

    def _times(self, numbers: Iterator[int]) -> Iterator[tuple[int, int | None]]:
        """Each word's time with no jitter, and with it."""
        return ((self._origin + number * self.interval, self._time_of(number)) for number in numbers)

    def _first_after(self, time: int) -> int:
        first, jitter = NEVER, self.flaws.jitter
        numbers = count(max((time - self._origin - jitter) // self.interval, 0))
        for planned, sent in self._times(numbers) if self.flaws.good else ():
            if sent is not None and time < sent < first:
                first = sent
            if planned + self.interval - jitter >= first:
                break
        return first

    def _last_two(self, now: int) -> list[int]:
        """Of those from `due` up to now, in order. There may be only one."""
        found: list[int] = []
        jitter = self.flaws.jitter
        for planned, sent in self._times(iter(range((now - self._origin + jitter) // self.interval, 0, -1))):
            if planned + jitter < (found[0] if len(found) == 2 else self.due):
                break
            if sent is not None and self.due <= sent <= now:
                found = sorted({*found, sent})[-2:]
        return found
