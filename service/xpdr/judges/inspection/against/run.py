"""The whole comparison of one aircraft with its bus."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any, Literal, NamedTuple, Self

from xpdr.errors import InputError
from xpdr.formats.bus_map import BusEndpoint
from xpdr.formats.frame_logs.heard import Reception
from xpdr.formats.spool import Spool
from xpdr.judges.audit.logs import AuditedLogs
from xpdr.judges.inspection import report as model
from xpdr.judges.inspection.against.bus import SpooledWords, excerpt
from xpdr.judges.inspection.against.comparison import Alignment, BusComparison
from xpdr.judges.inspection.against.offset import find_start
from xpdr.judges.inspection.against.parts import ALTITUDE
from xpdr.judges.inspection.against.reference import Reference
from xpdr.judges.inspection.against.sent import SentPart, judge_and_tell
from xpdr.judges.inspection.inspector import Inspector
from xpdr.judges.inspection.monitor import AircraftMonitor
from xpdr.judges.inspection.tally import RuleTally
from xpdr.judges.inspection.wording import span_text
from xpdr.schemas.settings import Settings
from xpdr.schemas.wiring.profile import Profile
from xpdr.sim import aircraft as sim
from xpdr.sim.faults import FAULTS
from xpdr.validation import validate
from xpdr.wire.codes import decode_altitude, has_fine_steps
from xpdr.wire.exact import SECOND, to_ns, to_seconds
from xpdr.wire.notation import address_text

Offset = float | Literal["auto"]

_DOUBT, _DOUBT_IF_FOUND = 0.25, 0.8
"""Seconds. A found offset includes the unit's own mean delay, up to half its update interval."""
_PROBES = 3
_MOST_UNEXPLAINED = 0.02
"""The share of the differences that may be garbage."""


class UnitKind(NamedTuple):
    """The kind of transponder that the user says it is."""

    settings: Settings
    profile: Profile


@dataclass
class _Case:
    """One aircraft's replies, and how to build a unit like it."""

    spool: Spool[tuple[Any, ...]]
    address: int
    unit: UnitKind
    words: SpooledWords

    def __post_init__(self) -> None:
        fine = coarse = 0
        self.has_whole_seconds, squitters = True, False
        for each in self.sent():
            self.has_whole_seconds &= each.time % 1 == 0
            squitters |= each.part == 0x05
            if each.part == ALTITUDE and (decode_altitude(each.bits) or 50_000) < 50_000:
                fine, coarse = fine + has_fine_steps(each.bits), coarse + (not has_fine_steps(each.bits))
        has_gnss = bool(self.unit.profile.ports(("integrity_limit",)))
        learnt = {"altitude_step": 100 if coarse > fine else 25, "adsb": squitters and has_gnss}
        self._settings = validate(Settings, self.unit.settings.model_dump(mode="json") | learnt)

    def sent(self) -> Iterator[SentPart]:
        return (SentPart._make(row) for row in self.spool if row[0] == self.address)

    def bench(self, *faults: str) -> sim.Aircraft:
        return sim.Aircraft(self._settings.model_copy(update={"faults": list(faults)}), self.unit.profile)


class RecordedBus:
    """One aircraft's bus logs, ready to be compared with its replies. Use it in `with`.

    The logs are read here, so that a wrong one is refused before any frame is judged. `profile` and
    `settings` describe the aircraft's transponder. `offset` is the seconds to add to the logs' times.
    """

    def __init__(
        self, logs: Sequence[BusEndpoint], *, profile: Profile, settings: Settings, offset: Offset = 0
    ) -> None:
        self._unit, self._offset = UnitKind(settings, profile), offset
        self._logs = AuditedLogs(logs, profile)
        self._words = SpooledWords(self._logs.playback, self._logs.moments())

    def compare(
        self, receptions: Iterable[Reception], inspector: Inspector
    ) -> tuple[model.BusReport | None, list[RuleTally]]:
        """Runs the inspector over the receptions, and gives a summary and a tally for each compared field."""
        return _compare(receptions, inspector, self._words, self._unit, self._offset, self._logs.notes)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._words.__exit__()


def _compare(
    heard: Iterable[Reception],
    inspector: Inspector,
    words: SpooledWords,
    unit: UnitKind,
    offset: Offset,
    notes: Sequence[str] = (),
) -> tuple[model.BusReport | None, list[RuleTally]]:
    """Judges the frames as usual too. Gives no comparison if no aircraft was heard."""
    with Spool(map(tuple, judge_and_tell(heard, inspector)), itemgetter(1)) as spool:
        notes = list(notes)
        address = _owner_of_the_bus(inspector, notes)
        if address is None:
            return None, []
        case = _Case(spool, address, unit, words)
        clock = _clock(case, offset, notes)
        comparison = BusComparison(Reference(case.bench(), words), clock, explains=True).run(case.sent())
        if not comparison.compared:
            raise InputError(_why_nothing(inspector.aircraft[address], clock))
        tallies = list(comparison.tallies.values())
        summary = model.BusReport(
            address=address_text(address),
            offset=round(clock.start - to_seconds(words.origin), 3),
            compared=comparison.compared,
            outside=comparison.outside,
            behaves_like=_explaining_faults(case, clock, tallies),
            notes=notes,
        )
    return summary, tallies


def _owner_of_the_bus(inspector: Inspector, notes: list[str]) -> int | None:
    counts = {address: aircraft.frames for address, aircraft in inspector.aircraft.items() if aircraft.frames}
    if len(counts) < 2:
        return next(iter(counts), None)
    address = max(counts, key=counts.__getitem__)
    if counts[address] < 0.8 * sum(counts.values()):
        raise InputError(f"--against: {len(counts):,} aircraft were heard; name the bus's own with --address")
    notes.append(f"The bus was taken to be that of {address_text(address)}, which sent most of the frames.")
    return address


def _clock(case: _Case, offset: Offset, notes: list[str]) -> Alignment:
    origin = to_seconds(case.words.origin)
    if offset == "auto":
        (start, rival), doubt = find_start(case.sent(), case.bench(), case.words), _DOUBT_IF_FOUND
        if rival is not None:
            notes.append(f"An offset of {rival - origin:+.1f} s fits nearly as well; --offset settles it.")
    else:
        start, doubt = origin + offset, _DOUBT
    return Alignment(start, case.words.end, to_ns(max(doubt, case.has_whole_seconds)))


def _why_nothing(aircraft: AircraftMonitor, clock: Alignment) -> str:
    first, last, end = aircraft.first, aircraft.last, clock.start + clock.end / SECOND
    if last < clock.start or first > end:
        return (
            f"--against: the frames run {span_text(first, last)}, and the bus log "
            f"{span_text(clock.start, end)}; give --offset SECONDS or --offset auto"
        )
    return "--against: no label of the bus log feeds a field that the frames hold; xpdr audit says why"


def _explaining_faults(case: _Case, clock: Alignment, tallies: Sequence[RuleTally]) -> list[str]:
    """Each fault is first tried on a few of the differences, which is quick, and only then on all."""
    convictions = [evidence for tally in tallies if (evidence := tally.verdict())]
    if not convictions:
        return []
    firsts = [
        [point.time for point in evidence.points if point.failed][:_PROBES] for evidence in convictions[:2]
    ]
    times = {time for each in firsts for time in each}
    probes = [each for each in case.sent() if each.time in times]
    words = excerpt(case.words, [clock.on_bus(each.time) for each in probes])

    def failures(comparison: BusComparison) -> int:
        return sum(tally.failures for tally in comparison.tallies.values())

    at_probes = failures(BusComparison(Reference(case.bench(), words), clock).run(probes))
    explaining = []
    for fault in FAULTS:
        if 2 * failures(BusComparison(Reference(case.bench(fault), words), clock).run(probes)) < at_probes:
            whole = BusComparison(Reference(case.bench(fault), case.words), clock).run(case.sent())
            is_clean = not any(tally.verdict() for tally in whole.tallies.values())
            if is_clean and failures(whole) <= 1 + _MOST_UNEXPLAINED * sum(
                tally.failures for tally in tallies
            ):
                explaining.append(fault)
    return explaining
