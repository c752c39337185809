"""The setting `latency`: a word shows in a register only some time after it has come.

DO-181E allows anything less than the register's update interval (§2.2.25.5.3b, §2.2.25.6.3b, §2.2.25.8.3b).
A field's time-out still counts from its last word, so latency does not delay that.

The buses of such a unit keep each label's recent words. A register is loaded from the word that was the last
one `latency` ago, unless the label has been stale since then: an old value must not come back.
"""

from collections import defaultdict, deque
from dataclasses import replace
from itertools import pairwise

from xpdr.schemas.wiring.ports import Bus, LabelPort
from xpdr.unit.buses import Arrival, Buses, PromptArrival
from xpdr.wire.exact import NEVER

_MOST_WORDS = 2048
"""Of one label. If more come within the latency, at different instants, they show early."""


class _RecordedArrivals(dict[LabelPort, Arrival]):
    """Each label's last word. The words before it are kept too, back to the one that a register shows."""

    def __init__(self, latency: int) -> None:
        self.recent: defaultdict[LabelPort, deque[Arrival]] = defaultdict(lambda: deque(maxlen=_MOST_WORDS))
        self._latency = latency

    def __reduce__(self) -> tuple[object, ...]:
        """A copy must not record each last word once more, as it would if they were set one by one."""
        return type(self), (self._latency,), (dict(self), self.recent)

    def __setstate__(
        self, state: tuple[dict[LabelPort, Arrival], defaultdict[LabelPort, deque[Arrival]]]
    ) -> None:
        self.update(state[0])
        self.recent = state[1]

    def __setitem__(self, port: LabelPort, arrival: Arrival) -> None:
        super().__setitem__(port, arrival)
        recent = self.recent[port]
        if isinstance(arrival, PromptArrival):  # It shows at once, so that looking changes nothing.
            recent.clear()
            recent.append(Arrival(arrival.word, arrival.time - self._latency, None))
        if recent and recent[-1].time == arrival.time:
            recent.pop()
        recent.append(Arrival(arrival.word, arrival.time, arrival.gap))
        while len(recent) > 1 and recent[1].time <= arrival.time - self._latency:
            recent.popleft()


class DelayedBuses(Buses):
    def __init__(self, latency: int) -> None:
        super().__init__()
        self.latency = latency
        self._arrivals = arrivals = _RecordedArrivals(latency)
        self._recent = arrivals.recent

    def receive(self, bus: Bus, words: bytes, now: int) -> None:
        """No message is held, since each may have a word that must show."""
        super().receive(bus, words, now)
        self._take_held()

    def shown(self, port: LabelPort, max_age: int, now: int) -> Arrival | None:
        """The label's last arrival, but with the word that a register shows. None if it shows none yet."""
        recent, then = self._recent[port], now - self.latency
        last = later = recent[-1]
        for arrival in reversed(recent):
            if later.time - arrival.time > max_age:
                return None
            if arrival.time <= then:
                return Arrival(arrival.word, last.time, last.gap)
            later = arrival
        return Arrival(later.word, last.time, last.gap) if len(recent) == _MOST_WORDS else None

    def next_shown(self, port: LabelPort, max_age: int, now: int) -> int:
        """When a word that has come next changes what is shown. NEVER if none will."""
        recent, then = self._recent[port], now - self.latency
        if recent and recent[0].time > then:
            return recent[0].time + self.latency
        for earlier, arrival in pairwise(recent):
            is_news = arrival.word != earlier.word or arrival.time - earlier.time > max_age
            if is_news and arrival.time > then:
                return arrival.time + self.latency
        return NEVER

    def settle(self) -> None:
        """Shows each label's last word at once, as if it had been coming for a long time."""
        self.version += 1
        for port, last in self._arrivals.items():
            self._recent[port].clear()
            self._recent[port] += Arrival(last.word, last.time - self.latency, None), replace(last)
