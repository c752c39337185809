"""Tables of times and frames, in CSV or JSON Lines, and the journal that `xpdr record` saves."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import NamedTuple

from xpdr.errors import InputError, quoted
from xpdr.formats.frame_logs.heard import Frame, Remarks
from xpdr.formats.json_text import as_cell, line_object
from xpdr.formats.tables import cells as tables
from xpdr.formats.time_parts import parts_beside, whole_time
from xpdr.formats.times import LONGEST_GAP, TimeColumn, is_time, time_unit_in
from xpdr.wire import downlink, frames, uplink
from xpdr.wire.exact import SECOND
from xpdr.wire.notation import parse_frame

_TIME = re.compile(
    r"#?\s*(?:(?:date|utc|unix)?[ _]?time[ _]?(?:stamp)?(?:[mnu]s)?|utc|sec(?:ond)?s?)(?:[\W_].*)?",
    re.IGNORECASE,
)
_FRAME = re.compile(r"(?:frame|raw_?msg|message|msg)(?:[\W_]+hex\W*)?", re.IGNORECASE)
_DATE = re.compile(r"(?:utc[ _]?)?date(?:\W.*)?", re.IGNORECASE)
_HEX = re.compile(r"(?:\*|0x)?((?:[0-9A-F]{14}){1,2});?", re.IGNORECASE)
_SECONDS = re.compile(r"[0-9]{1,10}(?:\.[0-9]*)?")
_TITLE_ROWS = 50
_LONG_GAP = 60
_LATEST = 1e11


class _Layout(NamedTuple):
    """The places of a table's columns."""

    time: int
    frame: int
    unit: str = ""
    date: int | None = None
    parts: Mapping[str, int] = {}


def read_csv(lines: Iterable[str], remarks: Remarks) -> Iterator[Frame]:
    rows = tables.rows(lines)
    start = list(islice(rows, _TITLE_ROWS))
    first, layout = _columns(start, remarks)
    heads = [row.cells for row in start[:first]]
    mark = tables.decimal_mark(
        row.cells[layout.time] for row in start[first:] if len(row.cells) > layout.time
    )
    last = max(layout.time, layout.frame, layout.date or 0, *layout.parts.values())

    def cells() -> Iterator[tuple[int, Sequence[str]]]:
        for line, row, flaw in chain(start[first:], rows):
            if len(row) <= last:
                remarks.damaged(f"line {line}", flaw or "the row has too few cells")
            elif row not in heads:
                yield line, row

    return _frames(cells(), layout, mark, remarks)


def _place(pattern: re.Pattern[str], cells: Sequence[str]) -> int | None:
    """The shortest that fits, so that `time` wins over `time_of_arrival`; and both win over `sec`."""
    return min(
        (at for at, cell in enumerate(cells) if pattern.fullmatch(cell)),
        key=lambda at: (not cells[at].lower().startswith("time"), len(cells[at])),
        default=None,
    )


def _layout_of(headings: Sequence[str]) -> _Layout | None:
    time, frame = _place(_TIME, headings), _place(_FRAME, headings)
    if time is None or frame is None:
        return None
    return _Layout(
        time, frame, time_unit_in(headings[time]), _place(_DATE, headings), parts_beside(headings, time)
    )


def _columns(rows: Sequence[tables.Row], remarks: Remarks) -> tuple[int, _Layout]:
    """The first row of data, after the headings and any row of units."""
    for first, (_, cells, _) in enumerate(rows, 1):
        if layout := _layout_of(cells):
            below = "".join(rows[first].cells[layout.time : layout.time + 1]) if first < len(rows) else ""
            if not re.search(r"\d", below) and (unit := time_unit_in(below)):
                return first + 1, layout._replace(unit=unit)
            return first, layout
    cells = rows[0].cells if rows else []
    places = [at for at, cell in enumerate(cells) if at and _HEX.fullmatch(cell)]
    if len(places) == 1 and is_time(cells[0]):
        remarks.note(f"with no headings, the time is column 1 and the frame column {places[0] + 1}")
        return 0, _Layout(0, places[0])
    raise InputError(
        "this is not Beast, AVR, ASTERIX or pcap, nor a table with the columns time (or timestamp) and "
        f"frame: it starts with {quoted(', '.join(cells))}"
    )


def read_json_lines(lines: Iterable[str], remarks: Remarks) -> Iterator[Frame]:
    """The first line that has a time and a frame names their keys."""

    def objects() -> Iterator[tuple[int, dict[str, object]]]:
        for number, line in enumerate(lines, 1):
            try:
                if line.strip():
                    yield number, {key.lower(): value for key, value in line_object(line)}
            except InputError as error:
                remarks.damaged(f"line {number}", error)

    rest = objects()
    for number, row in rest:
        if layout := _layout_of(keys := list(row)):
            time, frame = keys[layout.time], keys[layout.frame]
            cells = (
                (at, (as_cell(each.get(time)), as_cell(each.get(frame))))
                for at, each in chain([(number, row)], rest)
            )
            yield from _frames(cells, _Layout(0, 1, layout.unit), None, remarks)
        else:
            remarks.damaged(f"line {number}", "it needs the keys time (or timestamp) and frame")


def _frames(
    rows: Iterable[tuple[int, Sequence[str]]], layout: _Layout, mark: str | None, remarks: Remarks
) -> Iterator[Frame]:
    times, is_plain = TimeColumn(layout.unit, mark), False
    last, has_leapt, long_gaps = None, False, 0
    for line, row in rows:
        try:
            time = whole_time(row, layout.time, layout.parts)
            # Most tables have plain seconds, which a float holds well enough, and reads far faster.
            if is_plain and _SECONDS.fullmatch(time):
                seconds = float(time)
            else:
                seconds = times.read(time, "" if layout.date is None else row[layout.date]) / SECOND
            if abs(seconds) > _LATEST:
                raise InputError(f"{quoted(time)} is too large for a time")
            data = _frame(row[layout.frame])
        except InputError as error:
            remarks.damaged(f"line {line}", error)
            continue
        if not remarks.records:
            is_plain = times.form.endswith("time in s") and times.mark != ","
            if not times.form.endswith("time in s"):
                remarks.note(f"the times were read as {times.form}")
        remarks.records += 1
        yield Frame(seconds, data)
        if last is not None and abs(seconds - last) > _LONG_GAP:
            long_gaps += 1
            if abs(seconds - last) > LONGEST_GAP / SECOND and not has_leapt:
                remarks.note(f"line {line}: the time moves by more than a day")
                has_leapt = True
        last = seconds
    if times.form == "time in s" and not layout.unit and long_gaps > max(remarks.records / 10, 2):
        remarks.note("as seconds, the times are minutes apart; if they are in ms, head the column time_ms")


def _frame(text: str) -> bytes:
    match = _HEX.fullmatch(text)
    data = bytes.fromhex(match[1]) if match else parse_frame(text)
    # jet1090 pads a short frame with zeros.
    return data[:7] if frames.format_of(data) < 16 and not any(data[7:]) else data


def read_journal(chunks: Iterable[bytes], remarks: Remarks) -> Iterator[Frame]:
    """A journal has the interrogations too, so the register of each reply is known."""
    from xpdr.formats.recording import Reader
    from xpdr.schemas.events import InterrogationEvent

    reader = Reader(chunks)
    for number, entry in reader:
        if isinstance(entry, InterrogationEvent) and entry.frame and entry.reply:
            try:
                frame = _answer(entry.time_ns / SECOND, parse_frame(entry.reply), parse_frame(entry.frame))
            except InputError as error:
                remarks.damaged(f"line {number}", error)
            else:
                remarks.records += 1
                yield frame
    if reader.cut_off:
        remarks.note(reader.cut_off)


def _answer(time: float, reply: bytes, interrogation: bytes) -> Frame:
    asked = uplink.decode(interrogation)
    if asked.uf == 11 or not downlink.answers(reply, interrogation):
        return Frame(time, reply)
    return Frame(time, reply, asked.address, asked.register)
