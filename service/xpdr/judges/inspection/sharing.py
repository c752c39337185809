"""Cuts an inspection into parts that any process can do, and puts their results together.

The sources are first sorted into recordings. A part is one share of the aircraft of one recording. It reads
the whole recording, so that it finds the same clocks and believes the same addresses as the other parts, but
it judges only its own aircraft. So the report does not depend on how the work was shared.
"""

import copyreg
import signal
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from typing import NamedTuple, TypeVar

from xpdr.errors import InputError
from xpdr.formats.frame_logs.heard import Remarks
from xpdr.formats.frame_logs.recordings import Recording
from xpdr.judges.inspection.inspector import FrameCounts, Inspector
from xpdr.judges.inspection.observation import Observation
from xpdr.judges.inspection.roster import Share
from xpdr.judges.inspection.rules import RULES
from xpdr.judges.inspection.tally import Rule

T = TypeVar("T")
R = TypeVar("R")

_RULES_BY_NAME = {rule.name: rule for rule in RULES}


def _rule_named(name: str) -> Rule:
    return _RULES_BY_NAME[name]


# A rule holds functions that cannot be pickled, and every process has the same table of them.
copyreg.pickle(Rule, lambda rule: (_rule_named, (rule.name,)))


@dataclass
class InspectionEvidence:
    """All that the report is made of."""

    observations: list[Observation] = field(default_factory=list)
    counts: FrameCounts = field(default_factory=FrameCounts)
    remarks: dict[int, Remarks] = field(default_factory=dict)
    """By the source's place among all the sources."""
    clock_doubts: list[str] = field(default_factory=list)

    def add(self, other: "InspectionEvidence") -> None:
        self.observations += other.observations
        for count in fields(FrameCounts):
            setattr(
                self.counts, count.name, getattr(self.counts, count.name) + getattr(other.counts, count.name)
            )
        self.remarks |= other.remarks
        self.clock_doubts += other.clock_doubts


def evidence_of(inspector: Inspector, recordings: Iterable[Recording]) -> InspectionEvidence:
    """The inspector must have finished these recordings."""
    evidence = InspectionEvidence(inspector.observations, inspector.counts)
    for recording in recordings:
        evidence.remarks |= {place: source.remarks for place, source in recording.sources.items()}
        evidence.clock_doubts += recording.doubts
    return evidence


class _Part(NamedTuple):
    recording: Recording
    addresses: list[int] | None
    share: Share


def _judge(part: _Part) -> InspectionEvidence:
    recording, inspector = part.recording.copy(), Inspector(part.addresses, part.share)
    inspector.take_all(recording.read())
    # What was read is the same in every share, and is told by the first.
    return (
        InspectionEvidence(inspector.observations, inspector.counts)
        if part.share.place
        else evidence_of(inspector, [recording])
    )


def judge_in_parts(
    recordings: Sequence[Recording],
    addresses: list[int] | None,
    executor: Executor,
    jobs: int,
    on_progress: Callable[[float], None],
) -> InspectionEvidence:
    """A recording gets shares by its size. `on_progress` is given the part of the work that is done."""
    total, parts = sum(recording.size for recording in recordings) or 1, []
    for recording in recordings:
        count = max(1, min(round(jobs * recording.size / total), len(addresses or range(jobs))))
        parts += [_Part(recording, addresses, Share(place, count)) for place in range(count)]
    evidence = InspectionEvidence()
    for done, result in enumerate(results_of(executor, _judge, parts), 1):
        evidence.add(result)
        on_progress(done / len(parts))
    return evidence


def results_of(executor: Executor, work: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    try:
        yield from executor.map(work, items)
    except BrokenExecutor:
        raise InputError("a process of the inspection was ended, perhaps for lack of memory") from None


@contextmanager
def process_pool(jobs: int) -> Iterator[Executor]:
    """Ctrl-C is for the parent to handle. After that, or an error, the processes are ended at once."""
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    others = multiprocessing.active_children()
    with ProcessPoolExecutor(jobs, initializer=_leave_signals_to_the_parent) as pool:
        try:
            yield pool
        except BaseException:
            for process in multiprocessing.active_children():
                if process not in others:
                    process.kill()
            raise


def _leave_signals_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
