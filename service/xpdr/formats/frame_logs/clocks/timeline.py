"""Gives each frame of a recording with its clock, and holds every clock against the frames.

A recording is one source, or several with Unix times whose clocks agree. Those are read side by side.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from heapq import heappop, heappush
from itertools import chain, repeat
from math import inf

from xpdr.errors import InputError, about, one_of
from xpdr.formats.frame_logs.clocks import splitting
from xpdr.formats.frame_logs.clocks.counters import COUNTERS
from xpdr.formats.frame_logs.clocks.pace import PaceWitness
from xpdr.formats.frame_logs.clocks.recording_clock import Epoch, RecordingClock, SourceSpan
from xpdr.formats.frame_logs.clocks.splitting import STRAY, UNTIMED, ClockSplitter, is_unix_time
from xpdr.formats.frame_logs.clocks.window import TimeWindow
from xpdr.formats.frame_logs.heard import Frame, Reception, RecordedPlot, Remarks

Heard = tuple[str, RecordingClock, Reception]
"""A frame or a plot, after the name of its source and its clock."""

_SHORTEST_ROUND, _LONGEST_ROUND = 512, 65_536
_REST = 20
"""A clock is checked in rounds of frames. After each it goes unchecked for so many times as long."""
_MOST_BAD_ROUNDS = 0.2
_MOST_STRAYS = 0.1


class _ClockCheck:
    """Holds one clock against its frames, from time to time."""

    def __init__(self, clock: RecordingClock, remarks: Remarks) -> None:
        self.clock, self._remarks = clock, remarks
        self.frames_to_skip = 0
        self._witness, self._taken, self._next_look = PaceWitness(), 0, _SHORTEST_ROUND
        self._good_rounds = 0
        self._doubts: list[str] = []

    def take(self, frame: Frame) -> None:
        self._witness.take(frame.time or 0, frame.data)
        self._taken += 1
        if self._taken == self._next_look:
            self._next_look *= 2
            if self._taken == _LONGEST_ROUND or self._witness.has_enough():
                self._end_round()

    def _end_round(self) -> None:
        witness = self._witness
        if self.clock.epoch == "none":
            if witness.is_out_of_order():
                self._doubts.append("the frames have no times, and are not in the order in which they came")
            else:
                self._good_rounds += 1
        elif fits := witness.fits():
            self._good_rounds += 1
        elif (remedy := self._remedy()) or fits is False:
            self._doubts.append(f"the times do not fit the frames: {witness.shown_pace()}{remedy}")
        self.frames_to_skip = _REST * self._taken
        self._witness, self._taken, self._next_look = PaceWitness(), 0, _SHORTEST_ROUND

    def _remedy(self) -> str:
        """The option with which the times would fit, if there is one."""
        for option, size in self._remarks.other_units.items():
            if self._witness.fits(size.__mul__):
                return f"; they fit with {option}"
        if self._remarks.has_counter and self._witness.fits() is False:
            return f"; --clock names the counter, as {one_of(COUNTERS)}"
        return ""

    def finish(self) -> None:
        self._end_round()
        if len(self._doubts) > _MOST_BAD_ROUNDS * (len(self._doubts) + self._good_rounds):
            self.clock.doubt = self._doubts[0]


class _SourceClock:
    """One clock, as far as it is in one source."""

    __slots__ = ("check", "first", "frames", "is_in_window", "last", "shift")

    def __init__(
        self, check: _ClockCheck, shift: float | None, is_in_window: Callable[[float], bool] | None
    ) -> None:
        self.check, self.shift, self.is_in_window = check, shift, is_in_window
        self.first, self.last, self.frames = inf, -inf, 0

    def take(self, reception: Reception) -> Reception | None:
        """Gives it with its time shifted, or None if that is outside the window."""
        time = reception.time or 0.0
        if self.shift is not None:
            time += self.shift
            reception = reception._replace(time=time)
        if time < self.first:
            self.first = time
        if time > self.last:
            self.last = time
        return reception if self.is_in_window is None or self.is_in_window(time) else None


class Timeline:
    """`number` tells it from the other recordings of an inspection."""

    def __init__(self, number: int = 0, window: TimeWindow | None = None) -> None:
        self.doubts: list[str] = []
        """Known once all has been read."""
        self._number, self._window = number, window or TimeWindow()
        self._checks: dict[tuple[int, str, int], _ClockCheck] = {}
        self._sources = 0

    def read(self, sources: Sequence[tuple[float, Iterator[Heard]]]) -> Iterator[Heard]:
        """Merges what `follow` gives for each source. A source is not opened before its first time."""
        yield from sources[0][1] if len(sources) == 1 else _merged(sources)
        for (_, _, number), check in self._checks.items():
            if number != STRAY:
                check.finish()
                if check.clock.doubt:
                    self.doubts.append(f"{check.clock.recording(-inf, inf)}: {check.clock.doubt}")

    def follow(self, name: str, remarks: Remarks, receptions: Iterable[Reception]) -> Iterator[Heard]:
        """`remarks` are those that the source's reader fills in."""
        rest = iter(receptions)
        first = next(rest, None)
        if first is None:
            return
        self._sources += 1
        source, splitter = self._sources, ClockSplitter(_slack(first, remarks))
        clocks: dict[tuple[str, int], _SourceClock] = {}
        is_heard = False
        for number, batch in splitter.batches(chain([first], rest)):
            receiver = batch[0].receiver if number >= 0 else ""
            own = clocks.get((receiver, number))
            if own is None:
                passed = splitter.seconds_passed(receiver) if number >= 0 else 0
                with about(name):
                    own = self._new_clock((source, receiver, number), batch[0], remarks, passed)
                clocks[receiver, number] = own
            own.frames += len(batch)
            check = own.check
            if check.frames_to_skip >= len(batch) > 1 and own.shift is None and own.is_in_window is None:
                # Nearly all frames only have to be counted, and passed on.
                check.frames_to_skip -= len(batch)
                own.first, own.last = (
                    min(own.first, batch[0].time or 0.0),
                    max(own.last, batch[-1].time or 0.0),
                )
                is_heard = True
                yield from zip(repeat(name), repeat(check.clock), batch)
                continue
            for reception in batch:
                if check.frames_to_skip:
                    check.frames_to_skip -= 1
                elif type(reception) is Frame and number != STRAY:
                    check.take(reception)
                if heard := own.take(reception):
                    is_heard = True
                    yield name, check.clock, heard
        self._close(name, remarks, clocks, is_heard=is_heard)

    def _new_clock(
        self, place: tuple[int, str, int], first: Reception, remarks: Remarks, seconds_passed: float
    ) -> _SourceClock:
        _, receiver, number = place
        epoch = _epoch(first, remarks) if number >= 0 else "none"
        if epoch == "unix" and number == 0:
            place = 0, receiver, number  # The recording's sources share it.
        shift = self._window.shift(epoch, first.time or 0, seconds_passed)
        if shift is not None:
            epoch = "unix"
        elif self._window.has_start and number == 0:
            remarks.note("it has dates of its own, so --start was not used")
        if place not in self._checks:
            label = ", ".join(filter(None, (receiver, f"clock {number + 1}" if number > 0 else "")))
            clock = RecordingClock((self._number, len(self._checks)), epoch, label)
            if number == STRAY:
                clock.receiver, clock.doubt = "stray times", "the times fit no clock"
            self._checks[place] = _ClockCheck(clock, remarks)
        return _SourceClock(self._checks[place], shift, self._window.test_for(epoch))

    def _close(
        self, name: str, remarks: Remarks, clocks: dict[tuple[str, int], _SourceClock], *, is_heard: bool
    ) -> None:
        for own in clocks.values():
            has_times = own.check.clock.epoch != "none"
            own.check.clock.sources.append(
                SourceSpan(name, *((own.first, own.last) if has_times else (-inf, inf)))
            )
        timed = [own.check.clock for (_, number), own in clocks.items() if number >= 0]
        if len(timed) > 1:
            remarks.note(
                f"it has {len(timed):,} clocks, of receivers, radars or restarts; each was judged by itself"
            )
        if untimed := clocks.get(("", UNTIMED)):
            if not timed and (self._window.is_limited or self._window.has_start):
                raise InputError(f"{name}: its frames have no times, which --start, --from and --to need")
            remarks.note(
                f"{untimed.frames:,} of its frames have no time; they were judged by their order, "
                "without the rules that need times"
            )
        if strays := clocks.get(("", STRAY)):
            text = f"{strays.frames:,} of its times fit no clock"
            remarks.note(text)
            if strays.frames > _MOST_STRAYS * sum(own.frames for own in clocks.values()):
                self.doubts.append(f"{name}: {text}")
        if not is_heard:
            remarks.note("none of its frames lies between --from and --to")


def _slack(first: Reception, remarks: Remarks) -> splitting.Slack:
    if isinstance(first, RecordedPlot):
        return splitting.BY_SCAN
    return splitting.IN_ORDER if remarks.has_counter else splitting.NEARLY_IN_ORDER


def _epoch(first: Reception, remarks: Remarks) -> Epoch:
    if is_unix_time(first.time or 0):
        return "unix"
    if (counter := first.receiver.rpartition(" ")[2]) in COUNTERS:
        return "midnight" if counter == "gps" else "own"
    return "midnight" if isinstance(first, RecordedPlot) or remarks.has_time_of_day else "own"


def _merged(sources: Sequence[tuple[float, Iterator[Heard]]]) -> Iterator[Heard]:
    """Unlike `heapq.merge`, this keeps open only the sources that hold the present time."""
    due: list[tuple[float, int, Heard | None]] = [
        (first, index, None) for index, (first, _) in enumerate(sources)
    ]
    due.sort()
    while due:
        time, index, heard = heappop(due)
        if heard:
            yield heard
        if following := next(sources[index][1], None):
            heappush(due, (following[2].time or time, index, following))
