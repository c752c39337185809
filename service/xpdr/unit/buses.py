"""What has been heard on the buses: each label's last word, when it came, and the gap before it."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from itertools import accumulate
from typing import NamedTuple

from xpdr.schemas.wiring.profile import Bus, LabelPort

_MOST_HELD_BYTES = 32 * 1024
_MOST_HELD_MESSAGES = 256


class Arrival(NamedTuple):
    word: int
    time: int
    gap: int | None
    """None for a first word."""


Arrivals = dict[LabelPort, Arrival]


def gap_before(now: int, last: Arrival | None) -> int | None:
    """Two words at one instant count as one."""
    return None if last is None else last.gap if now == last.time else now - last.time


class Buses:
    """Only a label's last two arrivals matter, so messages are held and searched when someone looks."""

    __slots__ = ("_arrivals", "_held", "_held_bytes", "is_off", "version")

    def __init__(self) -> None:
        self._arrivals: dict[LabelPort, Arrival] = {}
        self._held: defaultdict[Bus, list[tuple[int, bytes]]] = defaultdict(list)
        self._held_bytes = 0
        self.is_off = False
        """The power is off."""
        self.version = 0
        """Changes whenever a word is heard."""

    @property
    def arrivals(self) -> dict[LabelPort, Arrival]:
        if self._held:
            self._settle()
        return self._arrivals

    def receive(self, bus: Bus, words: bytes, now: int) -> None:
        """Takes a buffer of words with good parity and SDI, in natural order."""
        if self.is_off:
            return
        self.version += 1
        self._held_bytes += len(words)
        messages = self._held[bus]
        messages.append((now, words))
        if self._held_bytes > _MOST_HELD_BYTES or len(messages) >= _MOST_HELD_MESSAGES:
            self._settle()

    def hear(self, port: LabelPort, word: int, now: int) -> None:
        self.put(port, Arrival(word, now, gap_before(now, self.arrivals.get(port))))

    def put(self, port: LabelPort, arrival: Arrival) -> None:
        self.writable_arrivals()[port] = arrival

    def writable_arrivals(self) -> Arrivals:
        """For one who has words to put in."""
        if self.is_off:
            return {}
        if self._held:
            self._settle()
        self.version += 1
        return self._arrivals

    def _settle(self) -> None:
        held, self._held, self._held_bytes = self._held, defaultdict(list), 0
        for bus, messages in held.items():
            times = [time for time, _ in messages]
            words = b"".join(message for _, message in messages)
            labels = words[::4]
            starts = [0, *accumulate(len(message) // 4 for _, message in messages)]
            for label in labels if len(labels) == 1 else bus.ports:  # a bus log comes word by word
                if (last := labels.rfind(label)) < 0 or (port := bus.ports.get(label)) is None:
                    continue
                word = int.from_bytes(words[4 * last : 4 * last + 4], "little")
                time = times[bisect_right(starts, last) - 1]
                if (earlier := labels.rfind(label, 0, starts[bisect_left(times, time)])) >= 0:
                    self.put(port, Arrival(word, time, time - times[bisect_right(starts, earlier) - 1]))
                else:
                    self.hear(port, word, time)
