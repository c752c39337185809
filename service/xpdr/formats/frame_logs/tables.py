"""Tables of times and frames, such as truth sets and what jet1090 writes."""

import re
from collections.abc import Iterator, Sequence

from xpdr.errors import InputError, one_of
from xpdr.formats.frame_logs.heard import Frame, Remarks
from xpdr.formats.tables.cells import is_missing, most
from xpdr.formats.tables.columns import Choice, ColumnSpec, TableKind
from xpdr.formats.tables.containers import PeekedInput, containers_of
from xpdr.formats.tables.order import SortedRows, TimeRules, check_live_times, long_gap
from xpdr.formats.tables.rows import BadRow, CellError
from xpdr.formats.tables.stamps import DAY, MINUTE
from xpdr.formats.tables.table import NamedCells, RowLayout, Table
from xpdr.formats.tables.time_columns import TIME_COLUMNS, find_time_columns
from xpdr.formats.tables.timed import RowClock, TimedRow, converted_rows
from xpdr.wire import frames
from xpdr.wire.exact import SECOND
from xpdr.wire.notation import parse_frame

FRAME_LOGS = TableKind(
    specs=[
        *TIME_COLUMNS,
        ColumnSpec(
            "frame",
            "frame, raw msg, message, msg, frame hex, message hex, msg hex",
            is_needed=True,
            is_code=True,
        ),
    ],
    is_complete=lambda names: "time" in names and "frame" in names,
)

_RULES = TimeRules(step_back="warn", shortest_step=20_000, longest_step=MINUTE)
_FRAME = re.compile(r"(?:\*|0x)?((?:[0-9A-F]{14}){1,2});?", re.IGNORECASE)
_PADDING = bytes(7)
_LATEST = 10**11 * SECOND


class FrameTable:
    """It gives its frames once, as they come. After `sort` it gives them in order, any number of times."""

    def __init__(self, content: PeekedInput, choices: Sequence[Choice], remarks: Remarks) -> None:
        self._table = table = Table(containers_of(content), FRAME_LOGS, choices)
        _find_frames(table)
        find_time_columns(table)
        self._clock = RowClock(table)
        self._rows = converted_rows(table, self._clock.time_of, _frame)
        self._sorted: SortedRows[bytes] | None = None
        self._remarks = remarks
        remarks.kind = "table" if table.container.separator else table.container.name.removeprefix("a ")

    def __iter__(self) -> Iterator[Frame]:
        rows = self._sorted.good_rows() if self._sorted else self._as_they_come()
        return (Frame(time / SECOND, data) for time, _, data in rows)

    def sort(self) -> None:
        """Reads the table to its end. Call `close` afterwards."""
        self._sorted = rows = SortedRows(self._rows, _RULES, self._clock, on_bad_row=self._name)
        self._remarks.records = rows.survey.count
        for row in rows.wild_rows():
            self._remarks.records -= 1
            self._name(row)
        if rows.survey.last - rows.survey.first > DAY and (gap := long_gap(rows.good_rows())):
            self._table.warnings["gap"] = str(self._table.refusal(gap))
        self._note_how_it_was_read()

    def close(self) -> None:
        if self._sorted:
            self._sorted.close()

    def _as_they_come(self) -> Iterator[TimedRow[bytes]]:
        check_live_times(self._clock)
        for row in self._rows:
            if isinstance(row, BadRow):
                self._name(row)
            elif row:
                self._remarks.records += 1
                yield row
        self._note_how_it_was_read()

    def _name(self, row: BadRow) -> None:
        self._remarks.damaged(self._table.position(row.number), row.cause)

    def _note_how_it_was_read(self) -> None:
        table, clock, note = self._table, self._clock, self._remarks.note
        time, frame = clock.column, table.columns["frame"]
        if not (time.heading or frame.heading):
            places = f"the time is {table.described(time)} and the frame {table.described(frame)}"
            note(f"with no headings, {places}")
        elif not table.is_named("time") and not re.search("time|^t$", time.heading, re.IGNORECASE):
            note(f"the times are those of {table.described(time)}")
        if self._remarks.records and clock.remarks not in (["time in s"], ["Unix time in s"]):
            note(f"the times were read as {'; '.join(clock.remarks)}")
        for warning in table.warnings.values():
            note(warning)


def _find_frames(table: Table) -> None:
    """If no heading names them, they are in the one column whose cells are frames."""
    if "frame" in table.columns:
        return
    places = [place for place in table.free_places() if _are_frames(table.cells_at(place))]
    columns = [table.column_at("frame", place) for place in places]
    if len(columns) > 1:
        raise InputError(
            f"several columns could hold the frames; choose {one_of(map(table.option, columns))}"
        )
    if not columns:
        lack = table.lack("frame column", "name one with --column frame=HEADING")
        raise InputError(f"this is not Beast, AVR, ASTERIX or pcap, nor a table of frames: {lack}")
    table.assign(columns[0])


def _are_frames(cells: Sequence[str]) -> bool:
    """A time such as 20240606093458 has 14 digits too, but never a letter."""
    return most(map(_FRAME.fullmatch, cells)) and not all(map(str.isdecimal, cells))


def _frame(time: int, number: int, layout: RowLayout, cells: NamedCells) -> bytes:
    if not -_LATEST <= time <= _LATEST:
        raise CellError("time", "its time is too large")
    text = cells.get("frame", "")
    try:
        data = bytes.fromhex(text)
    except ValueError:
        data = b""
    if len(data) not in (7, 14):
        if is_missing(text):
            raise CellError("frame", "the row has no frame")
        marked = _FRAME.fullmatch(text)
        data = parse_frame(marked[1] if marked else text)
    # jet1090 pads a short frame with zeros.
    return data[:7] if data[7:] == _PADDING and frames.format_of(data) < 16 else data
