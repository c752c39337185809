"""The aircraft data generator (paper, section 5.3.1): it repeats each label's word at its interval."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from xpdr.schemas.requests import DEFAULT_INTERVAL
from xpdr.schemas.wiring.profile import LabelPort
from xpdr.unit.buses import Arrival, Arrivals, Buses, gap_before
from xpdr.wire.arinc429 import has_odd_parity
from xpdr.wire.exact import NEVER, to_ns

INTERVAL = to_ns(DEFAULT_INTERVAL)


@dataclass(slots=True)
class GeneratedLabel:
    port: LabelPort
    word: int
    interval: int
    by_flight: bool = False
    due: int = NEVER
    """When its next word is sent. Never, for a word that the transponder would not take."""

    def start(self, arrivals: Arrivals, now: int) -> None:
        arrivals[self.port] = Arrival(self.word, now, None)
        self.due = now + self.interval

    def deliver(self, arrivals: Arrivals, now: int) -> None:
        """Sends the words that fell due. However many they are, only the last and its gap matter."""
        last = now - (now - self.due) % self.interval
        gap = self.interval if last > self.due else gap_before(last, arrivals.get(self.port))
        arrivals[self.port] = Arrival(self.word, last, gap)
        self.due = last + self.interval

    def sent(self, arrival: Arrival) -> bool:
        """Whether that is its latest word."""
        return arrival.word == self.word and arrival.time == self.due - self.interval

    @property
    def gaps(self) -> tuple[int, int]:
        """The shortest and the longest that there can be between two words."""
        return self.interval, self.interval

    @property
    def warning(self) -> str | None:
        if not has_odd_parity(self.word):
            return "the word has even parity, so the transponder ignores it"
        if not self.port.takes(self.word):
            return (
                f"the profile takes this label only with SDI {self.port.sdi}, so the transponder ignores it"
            )
        return None


@dataclass(slots=True, kw_only=True)
class MovingLabel(GeneratedLabel):
    """For a flight's value that changes at a steady rate. `word` is its first."""

    word_at: Callable[[int], int]
    _latest: Arrival | None = None

    def start(self, arrivals: Arrivals, now: int) -> None:
        arrivals[self.port] = self._latest = Arrival(self.word_at(now), now, None)
        self.due = now + self.interval

    def deliver(self, arrivals: Arrivals, now: int) -> None:
        last = now - (now - self.due) % self.interval
        arrivals[self.port] = self._latest = Arrival(self.word_at(last), last, self.interval)
        self.due = last + self.interval

    def sent(self, arrival: Arrival) -> bool:
        return arrival is self._latest


class Generator:
    __slots__ = ("due", "sending")

    def __init__(self) -> None:
        self.sending: dict[LabelPort, GeneratedLabel] = {}
        self.due = NEVER
        """No word is due before this."""

    def start(self, generated: GeneratedLabel, buses: Buses, now: int) -> None:
        self.sending[generated.port] = generated
        if generated.by_flight or generated.warning is None:
            generated.start(buses.writable_arrivals(), now)
            if generated.due < self.due:
                self.due = generated.due

    def is_flown(self, port: LabelPort) -> bool:
        return port in self.sending and self.sending[port].by_flight

    def restart(self, buses: Buses, now: int) -> None:
        for generated in self.sending.values():
            self.start(generated, buses, now)

    def stop(self, bus: str | None, label: int | None) -> None:
        for port in list(self.sending):
            if bus in (None, port.bus) and label in (None, port.label.number):
                del self.sending[port]

    def deliver(self, buses: Buses, now: int) -> None:
        if now < self.due:
            return
        soonest, arrivals = NEVER, buses.writable_arrivals()
        for generated in self.sending.values():
            if generated.due <= now:
                generated.deliver(arrivals, now)
            if generated.due < soonest:
                soonest = generated.due
        self.due = soonest

    def deliver_only(self, ports: Iterable[LabelPort], buses: Buses, now: int) -> None:
        arrivals, sending = buses.writable_arrivals(), self.sending
        for port in ports:
            if (generated := sending.get(port)) and generated.due <= now:
                generated.deliver(arrivals, now)
