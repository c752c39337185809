"""A file of many aircraft, such as a day of `traffic` or OpenSky, as tracks in the order that they begin."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple, Self

from xpdr.errors import InputError
from xpdr.formats.flights.gaps import check_clock, check_gaps
from xpdr.formats.flights.plausibility import unit_warnings
from xpdr.formats.flights.reader import FlightReader, TimedRow, as_samples
from xpdr.formats.inputs import Input, OnRead, seekable
from xpdr.formats.spool import RowStore, Spool
from xpdr.formats.stamps import MINUTE
from xpdr.sim.flight.cues import Flight, Sample
from xpdr.sim.flight.derived import NOTE, CompletedFlight

ABSENCE = MINUTE
"""An aircraft leaves after so long with no row. If it comes back, that is another track."""

_SAMPLES_IN_A_BATCH = 8


class TrafficFlight(NamedTuple):
    address: str | None
    """None in a file that has no addresses, and so one aircraft."""
    enters: int
    """Nanoseconds from the file's first row."""
    flight: Flight
    """Its times count from `enters`, and its values are floats. It can be read until the file is closed."""


class _Entry(NamedTuple):
    start: int
    end: int
    row: int
    address: str | None
    run: range


@dataclass(frozen=True)
class _StoredFlight:
    store: RowStore[tuple[Any, ...]]
    run: range
    duration: int

    def __iter__(self) -> Iterator[Sample]:
        return map(Sample._make, self.store.read(self.run))


class TrafficFile:
    """Reads any flight file, with its rows in any order. Close it, or use it in `with`.

    The samples wait in a temporary file, so only a track that is being read takes memory, for a few of them.
    With `derive`, what a track lacks is worked out. The other arguments are those of `FlightFile`.
    """

    def __init__(
        self,
        source: Input,
        *,
        derive: bool = True,
        columns: Iterable[str] = (),
        on_read: OnRead | None = None,
    ) -> None:
        self._derive = derive
        self.aircraft = 0
        """How many addresses it has."""
        with ExitStack() as stack:
            self._store: RowStore[tuple[Any, ...]] = stack.enter_context(
                closing(RowStore(_SAMPLES_IN_A_BATCH))
            )
            with seekable(source) as file:
                reader = FlightReader(file, columns, is_traffic=True)
                with Spool(_with_values(reader, on_read), lambda row: (row[2] or "", row[0])) as by_aircraft:
                    self._entries = stack.enter_context(
                        Spool(self._stored(by_aircraft, reader), itemgetter(0))
                    )
            if not self.aircraft:
                raise InputError("no row has a value, such as a position or an altitude")
            self._first = next(iter(self._entries)).start
            self.duration = max(entry.end for entry in self._entries) - self._first
            """Nanoseconds from the first row to the last."""
            self.start = self._first if reader.clock.is_dated else None
            """The first row's time in nanoseconds from 1970, if the times have a date."""
            self._check(reader)
            self._resources = stack.pop_all()
        self.notes = [reader.note, *[NOTE] * derive]
        self.warnings = list(reader.warnings.values())

    def __iter__(self) -> Iterator[TrafficFlight]:
        for entry in self._entries:
            flight = self._flight(entry)
            yield TrafficFlight(
                entry.address, entry.start - self._first, CompletedFlight(flight) if self._derive else flight
            )

    def close(self) -> None:
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _flight(self, entry: _Entry) -> Flight:
        return _StoredFlight(self._store, entry.run, entry.end - entry.start)

    def _stored(self, rows: Iterable[TimedRow], reader: FlightReader) -> Iterator[_Entry]:
        latest: str | None = ""
        for address, own in groupby(rows, itemgetter(2)):
            spans = _Spans()
            for (start, number), track in groupby(own, spans.start_of):
                run = self._store.write(map(tuple, as_samples(spans.passed(track), start)))
                end, last_number, _, values, _ = spans.last
                # A damaged reply decodes to an address that no aircraft has.
                if last_number == number and "latitude" not in values and "downlink_format" in reader.columns:
                    warning = (
                        f"row {number}: {address} is heard once, with no position; such rows are left out"
                    )
                    reader.warnings.setdefault("once", warning)
                    continue
                self.aircraft += address != latest
                latest = address
                yield _Entry(start, end, number, address, run)

    def _check(self, reader: FlightReader) -> None:
        check_clock(reader, self._first, self._first + self.duration, is_in_order=self.aircraft == 1)
        if warning := check_gaps(self._busy_times(), self.duration, is_in_order=True):
            reader.warnings["gap"] = warning
        longest = max(self._entries, key=lambda entry: len(entry.run))
        for subject, warning in unit_warnings(self._flight(longest), reader.columns_to_doubt):
            reader.warnings.setdefault(subject, warning)

    def _busy_times(self) -> Iterator[tuple[int, int]]:
        """Times that have a gap only where no aircraft is present, each with the first row of a track."""
        latest = self._first
        for entry in self._entries:
            for time in range(max(entry.start, latest), entry.end + 1, ABSENCE):
                yield (latest := time), entry.row


class _Spans:
    """Parts one aircraft's rows where it was absent."""

    def __init__(self) -> None:
        self._start: tuple[int, int] | None = None
        self._latest = 0
        self.last: TimedRow
        """The last row that `passed` gave."""

    def start_of(self, row: TimedRow) -> tuple[int, int]:
        """The time and number of the first row of this row's track."""
        if self._start is None or row[0] - self._latest > ABSENCE:
            self._start = row[:2]
        self._latest = row[0]
        return self._start

    def passed(self, rows: Iterable[TimedRow]) -> Iterator[TimedRow]:
        for row in rows:
            self.last = row
            yield row


def _with_values(reader: FlightReader, on_read: OnRead | None) -> Iterator[TimedRow]:
    for row in reader.read(on_read):
        _, number, address, values, controls = row
        if not (values or controls):
            continue
        if address or "address" not in reader.columns:
            yield row
        else:
            reader.warnings.setdefault("address", f"row {number} has no address; such rows are left out")
