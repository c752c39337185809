"""The sources of an inspection, with the options that say how to read them."""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
from datetime import date, time
from functools import partial
from typing import TypedDict

from xpdr.errors import InputError, about, one_of, printable, quoted
from xpdr.formats.frame_logs.clocks.counters import COUNTERS
from xpdr.formats.frame_logs.clocks.timeline import Heard
from xpdr.formats.frame_logs.clocks.window import TimeWindow
from xpdr.formats.frame_logs.heard import Remarks
from xpdr.formats.frame_logs.opening import FrameLog
from xpdr.formats.frame_logs.recordings import Recording, recordings_of
from xpdr.formats.inputs import STDIN
from xpdr.formats.terminal import ProgressBar
from xpdr.judges.inspection.arguments import Paths, Texts, text_of, texts_of
from xpdr.judges.inspection.sharing import results_of
from xpdr.wire.notation import parse_address

When = str | float | date | time | None
"""A `datetime` with no zone is in UTC."""


class SourceOptions(TypedDict, total=False):
    address: Texts
    columns: Texts
    clock: str | None
    start: When
    from_: When
    to: When


class Sources:
    def __init__(self, paths: Paths, options: SourceOptions) -> None:
        self.names = texts_of(paths, "sources")
        if not self.names:
            raise InputError("sources: give at least one recording")
        if self.names.count(STDIN) > 1:
            raise InputError("stdin can be only one of the sources")
        self._counter = _counter(options.get("clock"))
        columns = texts_of(options.get("columns", ()), "columns")
        self.logs = [FrameLog(name, columns, self._counter) for name in self.names]
        if len(self.logs) > 1 and any(log.is_live for log in self.logs):
            raise InputError("a live feed must be the only source")
        self.addresses = _addresses(texts_of(options.get("address", ()), "address"))
        """Those of the aircraft to judge, or None for all."""
        times = options.get("start"), options.get("from_"), options.get("to")
        self._window = TimeWindow(*(None if each is None else str(each) for each in times))

    @property
    def live_feed(self) -> FrameLog | None:
        return self.logs[0] if self.logs[0].is_live else None

    @contextmanager
    def recordings(self, executor: Executor | None = None) -> Iterator[list[Recording]]:
        """With an `executor`, they are ready to be read in its workers."""
        with refusing_unreadable_files(), ExitStack() as stack:
            if executor or len(self.logs) > 1:
                for log in self.logs:
                    log.make_rereadable(stack, from_any_folder=executor is not None)
            yield recordings_of(self.logs, self._window, partial(results_of, executor) if executor else map)

    def heard_in(self, recordings: Sequence[Recording], *, quiet: bool = True) -> Iterator[Heard]:
        with ProgressBar(sum(each.size for each in recordings), "judging", quiet=quiet) as bar:
            for recording in recordings:
                yield from recording.read(bar.advance)

    def refuse_unused_clock(self, remarks: Iterable[Remarks]) -> None:
        if self._counter and not any(each.has_counter for each in remarks):
            raise InputError(
                "--clock names the counter of Beast or AVR; for a table, give --column time=HEADING:UNIT"
            )


@contextmanager
def refusing_unreadable_files() -> Iterator[None]:
    """A file that is missing or cannot be opened is bad input like any other."""
    try:
        yield
    except OSError as error:
        if error.filename is None:
            raise
        raise InputError(printable(f"{error.filename}: {error.strerror}")) from error


def _counter(given: str | None) -> str | None:
    if given is None:
        return None
    counter = {name.lower(): name for name in COUNTERS}.get(text_of(given, "clock").lower())
    if counter is None:
        raise InputError(f"--clock: {quoted(given)} is not a counter; use {one_of(COUNTERS)}")
    return counter


def _addresses(texts: list[str]) -> list[int] | None:
    with about("--address"):
        addresses = [parse_address(each.strip()) for text in texts for each in text.split(",")]
    return list(dict.fromkeys(addresses)) or None
