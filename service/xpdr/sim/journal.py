"""A bounded record of what went into a transponder and what came out.

Most entries are never read. So an entry holds only raw facts, and a function that builds the API's event
from them on demand. Those functions end this module. Their `stamp` is the `seq`, `time` and `time_ns`.
"""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from itertools import islice
from operator import attrgetter
from typing import Any, Literal, NamedTuple

from xpdr.schemas import events
from xpdr.schemas.events import Stamped
from xpdr.schemas.settings import ControlChanges
from xpdr.sim.flight.cues import Cue
from xpdr.sim.generator import GeneratedLabel
from xpdr.sim.interrogation import explained_packets
from xpdr.sim.link import AnyInterrogation, Outcome
from xpdr.wire import arinc429, downlink, frames, uplink
from xpdr.wire.exact import Number, to_seconds
from xpdr.wire.mode_ac import ModeACInterrogation
from xpdr.wire.notation import frame_text, mb_text, register_text, word_text

_ENTRY_BYTES = 256
MODEL_BYTES = 1408
"""About what one of the API's models holds, or the values of a cue."""
OUTCOME_BYTES = 512
"""For an exchange of which there is more to say than its two frames."""
_HEADROOM = 64
"""A full budget frees one part in so many at a time, so that it seldom has to."""


class JournalEntry(NamedTuple):
    seq: int
    time: int
    build: Callable[..., Stamped]
    facts: Sequence[Any]

    def event(self) -> Stamped:
        return self.build(*self.facts, seq=self.seq, time=to_seconds(self.time), time_ns=self.time)


def bytes_of_keys(keys: Mapping[str, Any]) -> int:
    """About what the keys of a plain event hold, with a model for each item of a list."""
    return MODEL_BYTES * (1 + sum(len(value) for value in keys.values() if type(value) is list))


class Journal:
    __slots__ = ("_capacity", "_records", "_sizes", "budget", "latest", "listeners", "size")

    def __init__(self, capacity: int) -> None:
        self._records: deque[tuple[Any, ...]] = deque()
        """The time, the function and the facts of each entry. Whole entries would take half as much again."""
        self._sizes: deque[int] = deque()
        self._capacity = capacity
        self.latest = 0
        """The `seq` of the latest entry."""
        self.size = 0
        """An estimate of the bytes that it holds, which errs on the high side."""
        self.budget: JournalBudget | None = None
        self.listeners: list[Callable[[JournalEntry], None]] = []

    @property
    def dropped(self) -> int:
        return self.latest - len(self._records)

    def add(
        self, now: int, build: Callable[..., Stamped], facts: tuple[Any, ...], more_bytes: int = 0
    ) -> None:
        """`more_bytes` is what the facts hold beyond a frame and its reply."""
        self.latest += 1
        growth = _ENTRY_BYTES + more_bytes
        self._records.append((now, build, *facts))
        self._sizes.append(growth)
        if len(self._records) > self._capacity:
            self._records.popleft()
            growth -= self._sizes.popleft()
        if growth:
            self.size += growth
            if self.budget:
                self.budget.charge(growth)
        for listener in self.listeners:
            listener(JournalEntry(self.latest, now, build, facts))

    def after(self, seq: int, most: int | None = None) -> list[JournalEntry]:
        start = min(max(seq - self.dropped, 0), len(self._records))
        records = islice(self._records, start, None if most is None else start + most)
        return [
            JournalEntry(number, time, build, facts)
            for number, (time, build, *facts) in enumerate(records, self.dropped + start + 1)
        ]

    def shrink_to(self, size: int) -> None:
        while self.size > size:
            self._records.popleft()
            self.size -= self._sizes.popleft()


class JournalBudget:
    """The bytes that journals may hold together. Beyond it the largest lose their oldest entries."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.used = 0
        self.dropped = 0
        """Entries lost to the budget, and not to a journal's own capacity."""
        self._journals: set[Journal] = set()

    def add(self, journal: Journal) -> None:
        journal.budget = self
        self._journals.add(journal)
        self.charge(journal.size)

    def remove(self, journal: Journal) -> None:
        journal.budget = None
        self._journals.remove(journal)
        self.used -= journal.size

    def charge(self, size: int) -> None:
        self.used += size
        if self.used > self.limit:
            self._shrink_to(self.limit - self.limit // _HEADROOM)

    def _shrink_to(self, total: int) -> None:
        """From the smallest journal up, each may keep an equal share of what is left."""
        left = total
        for done, journal in enumerate(sorted(self._journals, key=attrgetter("size"))):
            if journal.size > (share := left // (len(self._journals) - done)):
                before = journal.dropped
                journal.shrink_to(share)
                self.dropped += journal.dropped - before
            left -= journal.size
        self.used = total - left


def plain_event(model: type[Stamped], keys: dict[str, Any], **stamp: Any) -> Stamped:
    return model(**keys, **stamp)


def words_event(bus: str, buffer: bytes, parity: arinc429.Parity, count: int, **stamp: Any) -> Stamped:
    texts = [word_text(arinc429.normalise(word, parity=parity)) for word in arinc429.unpack(buffer)]
    return events.WordsEvent(bus=bus, words=texts, count=count, **stamp)


def generate_event(generated: GeneratedLabel, **stamp: Any) -> Stamped:
    return events.GenerateEvent(**dict(generated.describe()), **stamp)


def cue_event(values: Mapping[str, Number | None], cue: Cue, with_next: bool, **stamp: Any) -> Stamped:
    return events.CueEvent(
        values={
            name: value if isinstance(value, int | None) else float(value) for name, value in values.items()
        },
        controls=ControlChanges(**cue.controls) if cue.controls else None,
        rates=dict(cue.rates),
        with_next=with_next,
        **stamp,
    )


def interrogation_event(
    by: Literal["client", "radar"],
    frame: AnyInterrogation,
    reply: bytes | None,
    ma: int | None,
    outcome: Outcome | None = None,
    **stamp: Any,
) -> Stamped:
    """A plain exchange has no `outcome`, which saves its memory."""
    keys = {"by": by, "reply": frame_text(reply) if reply else None, **stamp}
    if isinstance(frame, ModeACInterrogation):
        return events.InterrogationEvent(frame="", bds=None, mb=None, mode=frame.mode, p4=frame.p4, **keys)
    bds = uplink.decode(frame).register if frames.has_right_length(frame) else None
    heard = downlink.decode(reply) if reply and downlink.is_reply(reply) else None
    return events.InterrogationEvent(
        frame=frame_text(frame),
        bds=None if bds is None else register_text(bds),
        mb=mb_text(heard.mb) if heard and heard.df >= 20 else None,
        ma=None if ma is None else mb_text(ma),
        packets=explained_packets(outcome.trace if outcome else None, reply),
        **keys,
    )
