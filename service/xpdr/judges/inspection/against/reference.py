"""A transponder of our own that hears the recorded bus, and remembers what it could lately have sent."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable

from xpdr.judges.inspection.against.bus import TimedWord
from xpdr.judges.inspection.against.parts import ComparedField, FramePart, parts_of
from xpdr.schemas.wiring.profile import LabelPort
from xpdr.sim.aircraft import Aircraft
from xpdr.wire.arinc429 import pack
from xpdr.wire.exact import SECOND

_LOOK_PERIOD = SECOND // 10
"""A field can also change with no new value on the bus, as when its label grows stale."""
_REMEMBERED = 10 * SECOND
_LAST_EXPIRY = 5 * SECOND

OnChange = Callable[[FramePart, int, int], None]
"""Is given a part, the time and its new bits."""


class Reference:
    def __init__(
        self, bench: Aircraft, words: Iterable[TimedWord], on_change: OnChange | None = None
    ) -> None:
        self.bench, self.parts = bench, parts_of(bench)
        self._words, self._on_change = iter(words), on_change
        self._next = next(self._words, None)
        self._history: dict[int, deque[tuple[int, int]]] = {number: deque() for number in self.parts}
        self._fed: defaultdict[LabelPort, set[int]] = defaultdict(set)
        for part in self.parts.values():
            for port in (port for item in part.items for group in item.ports for port in group):
                self._fed[port].add(part.number)
        self._first_heard: dict[LabelPort, int] = {}
        self._last_words: dict[LabelPort, int] = {}
        self._touched: set[int] = set()
        self._next_look = self._last_word = 0

    def run_until(self, time: int) -> None:
        while self._next and self._next[0] <= time:
            at, name, _ = self._next
            bus, words = self.bench.profile.buses[name], []
            self._move_to(at)
            while self._next and self._next[0] == at and self._next[1] == name:
                word, self._next = self._next[2], next(self._words, None)
                if (port := bus.ports.get(word & 0xFF)) and port.takes(word):
                    words.append(word)
                    self._note(port, word)
            if words:
                self.bench.send_words(bus, pack(words))
        self._move_to(time)
        self._look(self.parts)

    def _note(self, port: LabelPort, word: int) -> None:
        self._last_word = self.bench.now
        if self._last_words.get(port) != word:
            self._last_words[port] = word
            self._first_heard.setdefault(port, self.bench.now)
            self._touched |= self._fed[port]

    def _move_to(self, time: int) -> None:
        """An instant is looked at once all its words have come."""
        bench = self.bench
        while bench.now < time:
            if bench.now >= self._next_look:
                self._look(self.parts)
                self._next_look = bench.now + _LOOK_PERIOD
            elif self._touched:
                self._look(self._touched)
            is_quiet = bench.now > self._last_word + _LAST_EXPIRY
            bench.run_until(time if is_quiet else min(time, self._next_look))

    def _look(self, numbers: Iterable[int]) -> None:
        now = self.bench.now
        for number in numbers:
            part, history = self.parts[number], self._history[number]
            bits = part.read()
            if not history or bits != history[-1][1]:
                history.append((now, bits))
                while len(history) > 1 and history[1][0] < now - _REMEMBERED:
                    history.popleft()
                if self._on_change:
                    self._on_change(part, now, bits)
        self._touched = set()

    def has_source(self, item: ComparedField, since: int) -> bool:
        """A log that lacks a field's labels says nothing of it: they may be on another bus."""
        heard = self._first_heard
        return all(any(heard.get(port, since + 1) <= since for port in group) for group in item.ports)

    def contents(self, number: int, start: int, end: int) -> list[int]:
        """All that the part held in that time, the latest first."""
        held = []
        for time, bits in reversed(self._history[number]):
            if time <= end:
                held.append(bits)
            if time <= start:
                break
        return held
