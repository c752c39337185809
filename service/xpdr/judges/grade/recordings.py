"""`xpdr grade --recording`: the faults that the files of `xpdr record` would have met."""

from collections.abc import Sequence
from contextlib import closing
from typing import NamedTuple

from xpdr.errors import InputError, about
from xpdr.formats.inputs import input_chunks
from xpdr.formats.recording import Coverage, RecordingReader, TransponderLine
from xpdr.formats.terminal import ProgressBar
from xpdr.judges.grade.episodes import MOST_ENTRIES, Episode, ListeningSpan, TransponderLog, as_entry
from xpdr.judges.grade.replay import RightRun
from xpdr.judges.grade.results import GradeResults
from xpdr.schemas import events
from xpdr.schemas.wiring.profile import Profile
from xpdr.schemas.wiring.profile_format import is_built_in, parse_profile
from xpdr.wire.exact import SECOND

_PAPER_WIRINGS = "arinc", "airliner"
_LISTENING_TIME = 10 * SECOND
"""Each kind of squitter is sent at least once in this time."""


class RecordedRun(NamedTuple):
    episodes: list[Episode]
    notes: list[str]
    holes: list[str]
    """The files from which entries are missing."""

    @property
    def profile(self) -> Profile | None:
        """The wiring that decides which faults can show. None for the paper's, which `airliner` extends."""
        profiles = (each.profile for each in self.episodes)
        return next(
            (each for each in profiles if not (is_built_in(each) and each.name in _PAPER_WIRINGS)), None
        )


def read_recordings(files: Sequence[str]) -> RecordedRun:
    run = RecordedRun([], [], [])
    for file in files:
        with about(file), closing(input_chunks(file)) as chunks:
            reader, coverage = RecordingReader(chunks), Coverage()
            run.episodes.extend(_episodes_in(reader, coverage))
        run.notes.extend(f"{file}: {text}." for text in filter(None, [*coverage.warnings(), reader.cut_off]))
        if coverage.has_holes:
            run.holes.append(file)
    if faulty := next((each for each in run.episodes if each.settings.faults), None):
        raise InputError(
            f"transponder {faulty.id} was recorded with the fault {faulty.settings.faults[0]}; "
            "record the tool on a right unit"
        )
    return run


def _episodes_in(reader: RecordingReader, coverage: Coverage) -> list[Episode]:
    logs: list[TransponderLog] = []
    for number, line in reader:
        coverage.take(line)
        if coverage.entries > MOST_ENTRIES:
            raise InputError(f"it has over {MOST_ENTRIES:,} entries, which is too long to replay")
        if isinstance(line, TransponderLine):
            with about(f"line {number}"):
                profile = parse_profile(line.settings.profile, line.toml)
            logs.append(TransponderLog(line.id, line.settings, profile, 0))
        elif coverage.known and not isinstance(line, events.Lost):
            logs[-1].add(as_entry(line))
    return [episode for log in logs for episode in log.episodes(0)]


def grade_recordings(results: GradeResults, run: RecordedRun) -> None:
    results.notes += run.notes
    if "adsb" in results.scope.suites:
        results.notes.append(
            "A recording does not say when the tool listened. The squitters of the "
            f"{_LISTENING_TIME // SECOND} s after each entry count as heard."
        )
        for episode in run.episodes:
            episode.listening = _after_each_entry(episode)
    replay = RightRun(run.episodes)
    with ProgressBar(len(results.scope.faults), "replaying") as bar:
        for fault in results.scope.faults:
            wrong = replay.would_show(str(fault))
            results.add_fault(fault, "exercised" if wrong else "not_exercised", wrong)
            bar.advance(1)
    is_in_doubt = run.holes and not all(each.is_good for each in results.faults.values())
    results.cut_off = f"entries are missing from {run.holes[0]}" if is_in_doubt else None


def _after_each_entry(episode: Episode) -> list[ListeningSpan]:
    spans: list[ListeningSpan] = []
    for entry in episode.entries:
        start = spans.pop().start if spans and entry.time <= spans[-1].end else entry.time
        spans.append(ListeningSpan(start, entry.time + _LISTENING_TIME))
    return spans
