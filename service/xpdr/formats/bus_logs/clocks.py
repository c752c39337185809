"""From what a row says of its time to the time itself. Rows are given in the file's order."""

import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

from xpdr.errors import InputError, quoted
from xpdr.formats.bus_logs.columns import Cells
from xpdr.formats.bus_logs.shape import Shape
from xpdr.formats.tables.cells import is_missing
from xpdr.formats.time_parts import PARTS, whole_time
from xpdr.formats.times import TimeColumn
from xpdr.wire.exact import to_seconds


class AmbiguousTimesError(InputError):
    """It spoils the whole log, and not only its own line."""

    def __init__(self, time: str) -> None:
        super().__init__(f"{time} could have decimals or grouped thousands; save the log with no grouping")


class RowClock(ABC):
    form: str
    """How the times are read, for a note."""

    @abstractmethod
    def time(self, cells: Cells, channel: str) -> int: ...


def clock_for(shape: Shape, sample: Sequence[Cells], interval: int) -> RowClock:
    if shape.time_place is None:
        return EvenTimes(interval)
    return (_StatedTimes if "time" in shape.places else _Deltas)(shape, shape.time_place, sample)


class EvenTimes(RowClock):
    """For a log with no times. Each channel's words follow one another at one interval."""

    def __init__(self, interval: int) -> None:
        self.form = (
            f"it has no times, so its words are taken as {to_seconds(interval):g} s apart (--interval)"
        )
        self._interval = interval
        self._now = 0
        self._next_free: dict[str, int] = {}

    def time(self, cells: Cells, channel: str) -> int:
        self._now = max(self._now, self._next_free.get(channel, 0))
        self._next_free[channel] = self._now + self._interval
        return self._now


class _StatedTimes(RowClock):
    def __init__(self, shape: Shape, place: int, sample: Sequence[Cells]) -> None:
        self._place = place
        self._beside = {role: shape.places[role] for role in ("date", "offset") if role in shape.places}
        self._parts = {role: shape.places[role] for role in PARTS if role in shape.places}
        self._column = TimeColumn(shape.columns[place].form, shape.mark)
        self._last_cell = ""
        # The first time that a column reads sets its kind, so it must not be an odd one out.
        kinds = [stamp.kind if (stamp := shape.stamp(cells[place])) else None for cells in sample]
        [(usual, _)] = Counter(filter(None, kinds)).most_common(1)
        with suppress(InputError):
            self._read(sample[kinds.index(usual)])
        self.form = self._column.form

    def time(self, cells: Cells, channel: str) -> int:
        cell, last = cells[self._place], self._last_cell
        if len(last) == 3 and re.fullmatch(r"[5-9]\d\d 1[.,]\d{3}", f"{last} {cell}"):
            raise AmbiguousTimesError(f"{quoted(cell)} after {last}")
        self._last_cell = cell
        return self._read(cells)

    def _read(self, cells: Cells) -> int:
        beside = {role: cells[place] for role, place in self._beside.items()}
        return self._column.read(whole_time(cells, self._place, self._parts), **beside)


class _Deltas(_StatedTimes):
    """Each row states the time since the row before."""

    def __init__(self, shape: Shape, place: int, sample: Sequence[Cells]) -> None:
        super().__init__(shape, place, sample)
        self.form += ", since the row before"
        self._now: int | None = None

    def time(self, cells: Cells, channel: str) -> int:
        if self._now is None:
            self._now = 0 if is_missing(cells[self._place]) else self._read(cells)
        else:
            self._now += self._read(cells)
        return self._now
