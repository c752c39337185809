"""Sorts sources into recordings, whose times have nothing to do with one another.

Sources with Unix times make one recording if they follow or overlap one another and their clocks agree, as
the hourly files of one receiver do. Any other source is a recording by itself.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from copy import deepcopy
from itertools import chain
from math import inf

from xpdr.formats.frame_logs.clocks.agreement import RunSurvey, on_shared_clocks, survey_of
from xpdr.formats.frame_logs.clocks.splitting import is_unix_time
from xpdr.formats.frame_logs.clocks.timeline import Heard, Timeline
from xpdr.formats.frame_logs.clocks.window import TimeWindow
from xpdr.formats.frame_logs.opening import FrameLog
from xpdr.formats.inputs import OnRead

SurveyAll = Callable[[Callable[[FrameLog], RunSurvey | None], Sequence[FrameLog]], Iterable[RunSurvey | None]]
"""Such as `map`."""


class Recording:
    def __init__(self, number: int, window: TimeWindow) -> None:
        self.sources: dict[int, FrameLog] = {}
        """By their places among all the sources."""
        self.doubts: list[str] = []
        """About its clocks. They are known once it has been read."""
        self._number, self._window = number, window
        self._first_times: dict[int, float] = {}
        self._notes: dict[int, str] = {}

    def add(self, place: int, source: FrameLog, first_time: float = -inf, note: str = "") -> None:
        self.sources[place], self._first_times[place], self._notes[place] = source, first_time, note

    @property
    def size(self) -> int:
        return sum(source.size for source in self.sources.values())

    def copy(self) -> "Recording":
        """For another thread to read."""
        return deepcopy(self)

    def read(self, on_read: OnRead | None = None) -> Iterator[Heard]:
        timeline, followed = Timeline(self._number, self._window), []
        self.doubts = timeline.doubts
        for place, source in self.sources.items():
            source.forget_remarks()
            if self._notes[place]:
                source.remarks.note(self._notes[place])
            heard = timeline.follow(source.name, source.remarks, source.read(on_read))
            followed.append((self._first_times[place], heard))
        return timeline.read(followed)


def recordings_of(
    sources: Sequence[FrameLog], window: TimeWindow, survey_all: SurveyAll = map
) -> list[Recording]:
    """In the order of their first sources. If there are several sources, they are read to find that out."""
    surveyed = survey_all(_survey, sources) if len(sources) > 1 else [None]
    surveys = {place: survey for place, survey in enumerate(surveyed) if survey}
    dated = list(surveys)
    shared = on_shared_clocks(list(surveys.values()), only_if_they_meet=True)
    groups = [[dated[index] for index in group] for group in shared]
    groups += [[place] for place in range(len(sources)) if place not in surveys]

    recordings = []
    for number, group in enumerate(sorted(groups, key=min)):
        recordings.append(recording := Recording(number, window))
        for place in group:
            if survey := surveys.get(place):
                earlier = {
                    sources[each].name: surveys[each] for each in dated if each < place and each not in group
                }
                recording.add(place, sources[place], survey.first, _disagreement(survey, earlier))
            else:
                recording.add(place, sources[place])
    return recordings


def _survey(source: FrameLog) -> RunSurvey | None:
    """None unless the source has Unix times."""
    with closing(source.read()) as receptions:
        first = next(receptions, None)
        if first is None or not is_unix_time(first.time or 0):
            return None
        return survey_of(chain([first], receptions))


def _disagreement(survey: RunSurvey, others: dict[str, RunSurvey]) -> str:
    for name, other in others.items():
        if survey.meets(other) and survey.conflicts_with(other):
            lag = survey.lag_behind(other)
            how = "nothing shows that they agree" if lag is None else f"they are {abs(lag):,.1f} s apart"
            return f"its clock was not compared with that of {name}, since {how}"
    return ""
