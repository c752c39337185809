"""A flight from a file, checked whole before any of it can be flown."""

from collections.abc import Iterable, Iterator
from operator import itemgetter
from typing import Self

from xpdr.errors import InputError, quoted
from xpdr.formats.flights.cells import read_address
from xpdr.formats.flights.gaps import (
    check_bare_numbers,
    check_clock,
    check_clock_change,
    check_gaps,
    check_overlap,
    is_clock_change,
)
from xpdr.formats.flights.plausibility import unit_warnings
from xpdr.formats.flights.reader import FlightReader, TimedRow, as_samples
from xpdr.formats.inputs import Input, OnRead, seekable
from xpdr.formats.spool import Spool
from xpdr.formats.stamps import HOUR, NUMBER
from xpdr.sim.flight.cues import Sample


class FlightFile:
    """Reads a flight in any dialect, from a path or a binary stream. Close it, or use it in `with`.

    The samples wait in a temporary file, so a flight of any length takes the same memory. In a file of
    several aircraft, `address` chooses one. Each of `columns` is `NAME=HEADING[:UNIT]`.
    """

    def __init__(
        self,
        source: Input,
        address: str | None = None,
        *,
        columns: Iterable[str] = (),
        on_read: OnRead | None = None,
    ) -> None:
        self.address = self._wanted = None if address is None else read_address(address)
        """The aircraft's, if it is known."""
        self.used: set[str] = set()
        """The parameters and controls that have a value in some row."""
        self._start = self._end = 0
        self._is_in_order = True
        self._falls = 0
        self._hour_step: tuple[int, int] | None = None
        """A row, and its step from the row before."""
        with seekable(source) as file:
            reader = FlightReader(file, columns)
            self._spool = Spool(self._ours(reader, on_read), itemgetter(0))
        self.duration = self._end - self._start
        self.unused = reader.unused
        """The headings that mean nothing here."""
        self.note = reader.note + ("" if self._is_in_order else "; rows put in order of time")
        """How the file was read, in one line."""
        self.warnings = reader.warnings
        """What was left out or looks wrong, by the column or the matter that it is about."""
        try:
            self._check(reader)
        except BaseException:
            self.close()
            raise

    def __iter__(self) -> Iterator[Sample]:
        return as_samples(self._spool, self._start)

    def close(self) -> None:
        self._spool.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _ours(self, reader: FlightReader, on_read: OnRead | None) -> Iterator[TimedRow]:
        last = None
        for row in reader.read(on_read):
            time, number, address, values, controls = row
            self.address = self.address or address
            if address and address != self.address:
                if self._wanted:
                    continue
                raise InputError(
                    f"row {number}, column {quoted(reader.columns['address'].heading)}: {address} is another "
                    f"aircraft than {self.address}; choose one with --address, or use xpdr simulate --traffic"
                )
            if last is None:
                self._start = self._end = last = time
            elif time >= self._end:
                self._end = time
            else:
                self._start, self._is_in_order = min(self._start, time), False
            self._falls += time < last
            if is_clock_change(time - last):
                self._hour_step = number, time - last
            last = time
            self.used.update(values, controls)
            yield row

    def _check(self, reader: FlightReader) -> None:
        if not self.used:
            if "time" in reader.warnings:
                raise InputError(reader.warnings["time"].partition(";")[0])
            whose = f" for {self._wanted}" if self._wanted else ""
            raise InputError(f"no row has a value{whose}, such as an altitude or a roll")
        check_clock(reader, self._start, self._end, self._is_in_order)
        check_bare_numbers(reader, (row[0] for row in self._spool))
        found: dict[str, str | None] = {}
        if self._hour_step and reader.clock.kind != NUMBER and self._falls == (self._hour_step[1] < 0):
            found["clock"] = check_clock_change(*self._hour_step)
        if self.duration >= HOUR or not self._is_in_order:
            found["gap"] = check_gaps((row[:2] for row in self._spool), self.duration, self._is_in_order)
        if not self._is_in_order:
            found["overlap"] = check_overlap(self._spool)
        for subject, warning in (*found.items(), *unit_warnings(self, reader.columns_to_doubt)):
            if warning:
                self.warnings.setdefault(subject, warning)
