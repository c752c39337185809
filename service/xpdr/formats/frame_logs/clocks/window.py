"""`--start`, which gives a clock its date, and `--from` and `--to`, which pick a window of time."""

from collections.abc import Callable
from math import inf
from typing import NamedTuple

from xpdr.errors import InputError, about, quoted
from xpdr.formats.frame_logs.clocks.recording_clock import Epoch
from xpdr.formats.frame_logs.clocks.splitting import is_unix_time
from xpdr.formats.tables import stamps
from xpdr.wire.exact import SECOND

_DAY = 86_400
_EXAMPLE = "2026-06-30T12:00:00Z"


class _Instant(NamedTuple):
    time: float
    epoch: Epoch


class TimeWindow:
    """Each argument is the text of its option, or None."""

    def __init__(self, start: str | None = None, since: str | None = None, until: str | None = None) -> None:
        self._start = None if start is None else _instant("--start", start)
        self._since = None if since is None else _instant("--from", since)
        self._until = None if until is None else _instant("--to", until)
        if self._start and self._start.epoch != "unix":
            raise InputError(f"--start: {quoted(start)} has no date; write it as in {_EXAMPLE}")
        if self._until and self._until.epoch == "unix" and stamps.is_date(until or ""):
            self._until = _Instant(self._until.time + _DAY, "unix")  # A date alone means the whole day.
        if self._since and self._until:
            if self._since.epoch != self._until.epoch:
                raise InputError("--from and --to must both be dates, times of day, or seconds")
            if self._since.time >= self._until.time and self._since.epoch != "midnight":
                raise InputError("--from must be before --to")

    @property
    def has_start(self) -> bool:
        return self._start is not None

    @property
    def is_limited(self) -> bool:
        return bool(self._since or self._until)

    def shift(self, epoch: Epoch, first: float, seconds_passed: float) -> float | None:
        """What makes Unix times of a clock's, if `--start` does.

        `first` is the clock's first time, which came `seconds_passed` after the source's first frame.
        """
        if self._start is None or epoch not in ("own", "midnight"):
            return None
        start = self._start.time
        if epoch == "own":
            return start + seconds_passed - first
        is_date_alone = start % _DAY == 0
        return start if is_date_alone else _DAY * round((start - first % _DAY) / _DAY)

    def test_for(self, epoch: Epoch) -> Callable[[float], bool] | None:
        """Says whether a time of this kind is in the window. None if all are."""
        limit = self._since or self._until
        if limit is None:
            return None
        if epoch == "none":
            return lambda _: False
        since = self._since.time if self._since else -inf
        until = self._until.time if self._until else inf
        if limit.epoch == "midnight" and epoch != "own":
            passes_midnight = since >= until
            if passes_midnight:
                return lambda time: not until <= time % _DAY < since
            return lambda time: since <= time % _DAY < until
        if limit.epoch == epoch or (limit.epoch, epoch) == ("own", "midnight"):
            return lambda time: since <= time < until
        if epoch == "unix":
            raise InputError(f"its times are dates, so give --from and --to as in {_EXAMPLE} or 12:00:00")
        raise InputError("its times have no date; give --start, or give --from and --to in seconds")


def _instant(option: str, text: str) -> _Instant:
    with about(option):
        stamp = stamps.read_stamp(text) or stamps.read_stamp(text, "hh:mm")
        epochs: dict[str, Epoch] = {stamps.DATE: "unix", stamps.TIME_OF_DAY: "midnight", stamps.NUMBER: "own"}
        if stamp is None or stamp.kind not in epochs:
            raise InputError(f"{quoted(text)} is not a time such as {_EXAMPLE}, 12:00:00 or 90.5")
        if len(set(stamp.readings) - {None}) > 1:
            raise InputError(f"{quoted(text)} could be several dates; write it as in {_EXAMPLE}")
        time = stamp.time / SECOND
        if stamp.kind == stamps.DATE and not is_unix_time(time):
            raise InputError(f"{quoted(text)} is not between 1974 and 2285")
        return _Instant(time, "unix" if is_unix_time(time) else epochs[stamp.kind])
