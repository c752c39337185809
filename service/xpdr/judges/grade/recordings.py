"""`xpdr grade --recording`: the faults that the files of `xpdr record` would have met."""

from collections.abc import Iterable, Sequence
from contextlib import closing
from itertools import islice
from typing import NamedTuple

from xpdr.errors import InputError, about
from xpdr.formats.inputs import input_chunks
from xpdr.formats.recording import Coverage, Line, RecordingReader, TransponderLine
from xpdr.formats.terminal import ProgressBar, counted
from xpdr.judges.grade.episodes import MOST_ENTRIES, Episode, ListeningSpan, TransponderLog, as_entry
from xpdr.judges.grade.replay import RightRun
from xpdr.judges.grade.results import GradeResults
from xpdr.judges.replay import Replayer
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
            reader, replayer = RecordingReader(chunks), Replayer()
            lines = list(islice(reader, MOST_ENTRIES + 1))
            if len(lines) > MOST_ENTRIES:
                raise InputError(f"it has over {MOST_ENTRIES:,} entries, which is too long to replay")
            differences = sum(1 for _ in replayer.differences(lines))  # It refuses a line that is wrong.
            run.episodes.extend(_episodes_in(line for _, line in lines))
        doubts = [*replayer.coverage.warnings(), reader.cut_off]
        if differences:
            doubts.append(
                f"`xpdr replay` finds {counted(differences, 'difference')}; the replayed replies count"
            )
        run.notes.extend(f"{file}: {text}." for text in doubts if text)
        if replayer.coverage.has_holes:
            run.holes.append(file)
    if faulty := [each for each in run.episodes if each.settings.faults]:
        whose = f"transponder {faulty[0].id}, which has the fault {faulty[0].settings.faults[0]}"
        if len(faulty) == len(run.episodes):
            raise InputError(f"the recording is of {whose}; record the tool on a right unit")
        run.episodes[:] = [each for each in run.episodes if not each.settings.faults]
        run.notes.append(f"What was done to a faulty unit is left out, as to {whose}.")
    return run


def _episodes_in(lines: Iterable[Line]) -> list[Episode]:
    logs: list[TransponderLog] = []
    coverage = Coverage()
    for line in lines:
        coverage.take(line)
        if isinstance(line, TransponderLine):
            logs.append(
                TransponderLog(line.id, line.settings, parse_profile(line.settings.profile, line.toml), 0)
            )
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
