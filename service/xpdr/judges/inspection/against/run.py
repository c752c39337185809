"""The whole comparison of one aircraft with its recorded bus.

1. The bus logs are read, and their words are kept on disk, since they are played several times.
2. The frames are inspected as usual. The parts of those that the inspection believes are kept on disk too.
3. The two clocks are aligned, by the user's offset or by a search (`offset.py`).
4. Each part is compared with a reference transponder that hears the bus (`comparison.py`).
5. If a field is at fault, the unit may only read the bus in another right way. So the comparison is repeated,
   with a reference for each reading that the user has left open.
6. If a field is still at fault, it is repeated with each of our own faults in the references, to find those
   that make the differences go away.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product, tee
from operator import itemgetter
from typing import Any, Literal, Self

from xpdr.errors import InputError
from xpdr.formats.bus_map import BusEndpoint
from xpdr.formats.frame_logs.heard import Reception, RecordedPlot
from xpdr.formats.spool import Spool
from xpdr.formats.terminal import ProgressBar
from xpdr.judges.bus_replay import BusLogSet, ReplayedWord
from xpdr.judges.inspection.against.comparison import BusComparison, ClockAlignment
from xpdr.judges.inspection.against.offset import find_start
from xpdr.judges.inspection.against.reference import ALTITUDE, SQUAWK, ReferenceTransponder, SentPart
from xpdr.judges.inspection.inspector import Inspector
from xpdr.judges.inspection.monitor import AircraftMonitor
from xpdr.judges.inspection.report import BusReport
from xpdr.judges.inspection.tally import RuleTally
from xpdr.judges.inspection.wording import span_text
from xpdr.schemas.choices import READINGS
from xpdr.schemas.settings import Settings
from xpdr.schemas.wiring.profile import Profile
from xpdr.sim.aircraft import Aircraft
from xpdr.sim.faults import FAULTS
from xpdr.validation import validate
from xpdr.wire import squitters
from xpdr.wire.codes import decode_altitude, encode_altitude, encode_squawk, has_fine_steps
from xpdr.wire.decoder import decode_frame
from xpdr.wire.exact import SECOND, to_ns, to_seconds
from xpdr.wire.notation import address_text

Offset = float | Literal["auto"]
_Reading = dict[str, str]
"""Values for some of the settings in `READINGS`."""

_TOLERANCE = 0.25
"""Seconds by which the two clocks may differ, once the offset has been added."""
_TOLERANCE_OF_FOUND_OFFSET = 0.8
_LEAD_OF_FOUND_OFFSET = 0.7
"""An offset that was searched for includes the unit's latency, which can be a whole update interval.

The altitude does not have that latency, and so seems to be early.
"""
_TOLERANCE_OF_WHOLE_SECONDS = 1.0

_LEAST_SHARE_OF_FRAMES = 0.8
"""Among several aircraft, the bus is taken to be that of one that sent so many of the frames."""
_HIGHEST_FINE_ALTITUDE = 50_000
"""Feet. At about this height the code for steps of 25 ft ends, and every unit uses steps of 100 ft."""
_COMPARED_SQUITTERS = (squitters.AIRBORNE_POSITION, squitters.TARGET_STATE)
_DR_BROADCAST = 4

_PROBED_FIELDS = 2
_PROBES_OF_A_FIELD = 3
_BEFORE_A_PROBE, _AFTER_A_PROBE = 12 * SECOND, 2 * SECOND
_MOST_UNEXPLAINED = 0.02
"""The share of the differences that a fault may leave unexplained, since some replies are garbled."""


class _RealTransponder:
    """What one transponder sent, and what that shows of its kind: its altitude step, and if it has ADS-B."""

    def __init__(
        self, spool: Spool[tuple[Any, ...]], address: int, profile: Profile, settings: Settings
    ) -> None:
        self._spool, self._address, self._profile = spool, address, profile
        self.has_whole_seconds = True
        """Whether its frames' recorder kept no fractions of a second."""
        sends_positions = False
        altitude_steps = {25: 0, 100: 0}
        for sent in self.sent_parts():
            self.has_whole_seconds &= sent.time % 1 == 0
            sends_positions |= sent.part == squitters.AIRBORNE_POSITION.bds
            altitude = decode_altitude(sent.bits) if sent.part == ALTITUDE else None
            if altitude is not None and altitude < _HIGHEST_FINE_ALTITUDE:
                altitude_steps[25 if has_fine_steps(sent.bits) else 100] += 1
        learnt = {
            "altitude_step": max(altitude_steps, key=altitude_steps.__getitem__),
            "adsb": sends_positions and bool(profile.ports(("integrity_limit",))),
        }
        self._settings = validate(Settings, settings.model_dump(mode="json") | learnt)

    def sent_parts(self) -> Iterator[SentPart]:
        return (SentPart._make(row) for row in self._spool if row[0] == self._address)

    def emulate(self, **settings: object) -> Aircraft:
        return Aircraft(self._settings.model_copy(update=settings), self._profile)

    def references(
        self, words: Iterable[ReplayedWord], readings: Sequence[_Reading], faults: Sequence[str] = ()
    ) -> list[ReferenceTransponder]:
        copies = tee(words, len(readings))
        return [
            ReferenceTransponder(self.emulate(faults=list(faults), **reading), copy)
            for reading, copy in zip(readings, copies, strict=True)
        ]


class RecordedBus:
    """One aircraft's bus logs, ready to be compared with its replies. Use it in `with`.

    The logs are read here, so that a wrong one is refused before any frame is judged. `profile` and
    `settings` describe the aircraft's transponder, but for the `unknown` ones of `READINGS`, which may have
    any value. `offset` is the seconds to add to the logs' times.
    """

    def __init__(
        self,
        logs: Sequence[BusEndpoint],
        *,
        profile: Profile,
        settings: Settings,
        unknown: Sequence[str] = (),
        offset: Offset = 0,
        quiet: bool = False,
    ) -> None:
        self._profile, self._settings, self._offset, self._quiet = profile, settings, offset, quiet
        choices = product(*(READINGS[key] for key in unknown))
        self._readings = [dict(zip(unknown, values, strict=True)) for values in choices]
        self._logs = BusLogSet(logs, profile, quiet=quiet)
        self._spool = Spool(self._logs.words_to_replay(), key=itemgetter(0))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._spool.close()

    def compare(
        self, receptions: Iterable[Reception], inspector: Inspector
    ) -> tuple[BusReport | None, list[RuleTally]]:
        """Runs the inspector over the receptions, and returns a summary and a tally for each compared field.

        There is no summary if no aircraft was heard.
        """
        notes = list(self._logs.notes)
        with Spool(map(tuple, _inspect(receptions, inspector)), key=itemgetter(1)) as spool:
            address = _owner_of_bus(inspector, notes)
            if address is None:
                return None, []
            real = _RealTransponder(spool, address, self._profile, self._settings)
            clock = self._align_clocks(real, notes)
            comparison = self._compare_with(self._readings[:1], real, clock)
            if comparison.has_fault and len(self._readings) > 1:
                comparison = self._compare_with(self._readings, real, clock)
            if not comparison.compared:
                raise InputError(_why_nothing_compared(inspector.aircraft[address], clock))
            report = BusReport(
                address=address_text(address),
                offset=round(clock.start - to_seconds(self._logs.origin), 3),
                compared=comparison.compared,
                outside=comparison.outside,
                behaves_like=self._explaining_faults(real, clock, comparison),
                notes=notes,
            )
        return report, comparison.tallies

    def _compare_with(
        self, readings: Sequence[_Reading], real: _RealTransponder, clock: ClockAlignment
    ) -> BusComparison:
        comparison = BusComparison(real.references(self._words(), readings), clock, describes_bus=True)
        comparison.run(real.sent_parts())
        return comparison

    def _words(self) -> Iterator[ReplayedWord]:
        with ProgressBar(self._logs.duration, "playing the bus", quiet=self._quiet) as bar:
            for count, word in enumerate(self._spool):
                if count % 1024 == 0:
                    bar.move_to(word[0])
                yield word

    def _align_clocks(self, real: _RealTransponder, notes: list[str]) -> ClockAlignment:
        origin, duration = to_seconds(self._logs.origin), self._logs.duration
        if self._offset == "auto":
            start, rival = find_start(real.sent_parts(), real.emulate(), self._words(), duration)
            tolerance, lead = _TOLERANCE_OF_FOUND_OFFSET, _LEAD_OF_FOUND_OFFSET
            if rival is not None:
                notes.append(
                    f"An offset of {rival - origin:+.1f} s fits nearly as well; --offset settles it."
                )
        else:
            start, tolerance, lead = origin + self._offset, _TOLERANCE, 0
        if real.has_whole_seconds:
            tolerance = _TOLERANCE_OF_WHOLE_SECONDS
        return ClockAlignment(start, duration, to_ns(tolerance), to_ns(lead))

    def _explaining_faults(
        self, real: _RealTransponder, clock: ClockAlignment, comparison: BusComparison
    ) -> list[str]:
        """A whole replay for each fault would be slow. So a fault must first explain a few probe replies.

        The probes are compared in one reading only, and so only in the fields that are at fault in all.
        """
        at_fault = {tally.rule.name for tally in comparison.tallies if tally.verdict()}
        if not at_fault:
            return []
        times = _probe_times(comparison.tallies)
        probes = [sent for sent in real.sent_parts() if sent.time in times]
        excerpt = _words_around(self._words(), [clock.log_time(time) for time in times])

        def differences_in_probes(*faults: str) -> int:
            trial = BusComparison(real.references(excerpt, self._readings[:1], faults), clock)
            trial.run(probes)
            return sum(tally.failures for tally in trial.tallies if tally.rule.name in at_fault)

        unexplained, explaining = differences_in_probes(), []
        for fault in FAULTS:
            if 2 * differences_in_probes(fault) >= unexplained:
                continue
            whole = BusComparison(real.references(self._words(), self._readings, [fault]), clock)
            whole.run(real.sent_parts())
            if not whole.has_fault and whole.differences <= 1 + _MOST_UNEXPLAINED * comparison.differences:
                explaining.append(fault)
        return explaining


# The frames


def _inspect(receptions: Iterable[Reception], inspector: Inspector) -> Iterator[SentPart]:
    """Runs the inspector over the receptions, and yields the parts of those that it believes."""
    believed: list[SentPart] = []
    other_listener = inspector.on_believed

    def on_believed(monitor: AircraftMonitor, heard: Reception, bds: int | None) -> None:
        believed.extend(_parts_of(monitor, heard, bds))
        if other_listener:
            other_listener(monitor, heard, bds)

    inspector.on_believed = on_believed
    for reception in receptions:
        if reception.time is None:
            raise InputError("--against needs the frames' times, and this recording has none")
        inspector.take(reception)
        yield from believed
        believed.clear()
    inspector.finish()


def _parts_of(monitor: AircraftMonitor, heard: Reception, bds: int | None) -> Iterator[SentPart]:
    """`bds` is the register that the inspection took a Comm-B reply to hold."""
    state, data = monitor.state, heard.data

    def sent(part: int | None, bits: int, *, is_certain: bool = True) -> SentPart:
        return SentPart(state.address, state.now, part, bits, data, is_certain)

    if isinstance(heard, RecordedPlot):
        if (altitude := state.altitude.since(state.now)) is not None:
            yield sent(ALTITUDE, encode_altitude(int(altitude)))
        if (squawk := state.squawk.since(state.now)) and not heard.values.get("squawk_old"):
            yield sent(SQUAWK, encode_squawk(squawk))
        for mb_and_bds in heard.values.get("registers", ()):
            yield sent(mb_and_bds & 0xFF, mb_and_bds >> 8)
        return

    frame = decode_frame(data)
    if isinstance(frame, squitters.ExtendedSquitter):
        if (message := squitters.message_of(frame.me)) and message in _COMPARED_SQUITTERS:
            yield sent(message.bds, frame.me)
    elif frame and frame.df != 11:
        yield sent(SQUAWK, frame.id) if frame.df in (5, 21) else sent(ALTITUDE, frame.ac)
        # A broadcast keeps the flight ID that it began with, so it may rightly differ from the bus.
        may_be_broadcast = bds == 0x20 and state.dr & _DR_BROADCAST and heard.bds is None
        has_register = frame.df in (20, 21) and (frame.mb or bds)
        if has_register and not may_be_broadcast and bds not in squitters.REGISTERS:
            yield sent(bds, frame.mb, is_certain=heard.bds is not None)


def _owner_of_bus(inspector: Inspector, notes: list[str]) -> int | None:
    frames = {address: n for address, each in inspector.aircraft.items() if (n := each.observation.frames)}
    if len(frames) < 2:
        return next(iter(frames), None)
    address = max(frames, key=frames.__getitem__)
    if frames[address] < _LEAST_SHARE_OF_FRAMES * sum(frames.values()):
        raise InputError(f"--against: {len(frames):,} aircraft were heard; name the bus's own with --address")
    notes.append(f"The bus was taken to be that of {address_text(address)}, which sent most of the frames.")
    return address


def _why_nothing_compared(monitor: AircraftMonitor, clock: ClockAlignment) -> str:
    log_end = clock.start + to_seconds(clock.duration)
    first, last = monitor.observation.first, monitor.observation.last
    if last < clock.start or first > log_end:
        return (
            f"--against: the frames run {span_text(first, last)}, and the bus log "
            f"{span_text(clock.start, log_end)}; give --offset SECONDS or --offset auto"
        )
    return "--against: no label of the bus log feeds a field that the frames hold; xpdr audit says why"


# Probing for a fault


def _probe_times(tallies: Sequence[RuleTally]) -> set[float]:
    """The times of the first few differences in the first few fields that are at fault."""
    verdicts = [verdict for tally in tallies if (verdict := tally.verdict())]
    times: set[float] = set()
    for verdict in verdicts[:_PROBED_FIELDS]:
        times.update([point.time for point in verdict.points if point.failed][:_PROBES_OF_A_FIELD])
    return times


def _words_around(words: Iterable[ReplayedWord], instants: Sequence[int]) -> list[ReplayedWord]:
    """The words that a register can depend on at these instants.

    They are all the words of the seconds around each instant. Of the words further away, they are each
    label's very first, which shows that it has a source, and its last before each instant's seconds.
    """
    kept: list[ReplayedWord] = []
    heard: set[tuple[str, int]] = set()
    last_skipped: dict[tuple[str, int], ReplayedWord] = {}
    ahead = sorted(instants, reverse=True)
    for replayed in words:
        time, bus, word = replayed
        while ahead and time > ahead[-1] + _AFTER_A_PROBE:
            ahead.pop()
        if not ahead:
            break
        label = bus, word & 0x3FF  # The label and the SDI.
        if time >= ahead[-1] - _BEFORE_A_PROBE:
            kept += [*last_skipped.values(), replayed]
            last_skipped.clear()
        elif label in heard:
            last_skipped[label] = replayed
        else:
            kept.append(replayed)
        heard.add(label)
    return sorted([*kept, *last_skipped.values()], key=itemgetter(0))
