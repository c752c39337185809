"""A flight, a bus log and a frame log behind one interface, so that a test can hold all three to one rule."""

import io
import re
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import xlsxwriter

from xpdr.formats.bus_logs.source import Flaw
from xpdr.formats.bus_map import BusEndpoint
from xpdr.formats.frame_logs.opening import FrameLog
from xpdr_client.flight import FlightFile


class Reading(NamedTuple):
    rows: list[tuple[float, str]]
    """Seconds from the first row, and the row's own cell as `Kind.cell` writes it."""
    said: str
    """All notes, warnings and bad rows."""

    @property
    def times(self):
        return [time for time, _ in self.rows]


class Kind(NamedTuple):
    column: str
    """The name and heading of its own column."""
    cell: Callable[[int], str]
    """A different cell of that column for each number."""
    reader: Callable[[Path, list[str], str | None], Reading]

    def read(self, path, options=""):
        """`options` are as on a command line."""
        words = shlex.split(options)
        pairs = list(zip(words[::2], words[1::2], strict=True))
        choices = [value for flag, value in pairs if flag == "--column"]
        rows, said = self.reader(path, choices, dict(pairs).get("--columns"))
        return Reading([(round(time - rows[0][0], 6), cell) for time, cell in rows], said)


def _flight(path, choices, _):
    with FlightFile(path, columns=choices) as flight:
        rows = [(sample.time / 1e9, f"{float(sample.values['altitude']):.0f}") for sample in flight]
        return Reading(rows, "\n".join([flight.note, *flight.warnings.values()]))


def _bus_log(path, choices, listed):
    log = BusEndpoint.model_validate({"at": str(path), "column": choices, "columns": listed}).open_log()
    entries = list(log.entries())
    rows = [
        (each.time / 1e9, each.data[::-1].hex().upper()) for each in entries if not isinstance(each, Flaw)
    ]
    flaws = [f"{each.position}: {each.cause}" for each in entries if isinstance(each, Flaw)]
    return Reading(rows, "\n".join([*log.remarks, *flaws]))


def _frame_log(path, choices, _):
    log = FrameLog(str(path), choices)
    rows = [(frame.time, frame.data.hex().upper()) for frame in log.read()]
    return Reading(rows, "\n".join([*log.remarks.notes, *log.remarks.damage]))


KINDS = {
    "flight": Kind("altitude", lambda n: str(35_000 + 25 * (n % 40)), _flight),
    "bus log": Kind("word", lambda n: f"6C4{n % 256:02X}0{(0x83, 0xD0)[n % 2]:X}", _bus_log),
    "frame log": Kind("frame", lambda n: f"5D4840D6F874{n % 256:02X}", _frame_log),
}


def options_in(message):
    """Each option that a message offers, as it would be pasted."""
    return [option.rstrip(",;") for option in re.findall(r"--columns? (?:'[^']*'|\S+)", str(message))]


def workbook(**sheets):
    """Each sheet is a list of rows. Dates and times are stored as a spreadsheet stores them."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        formats = {
            "datetime": "yyyy-mm-dd hh:mm:ss",
            "date": "dd.mm.yy",
            "time": "mm:ss.0",
            "timedelta": "[h]:mm",
        }
        styles = {kind: book.add_format({"num_format": text}) for kind, text in formats.items()}
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, values in enumerate(rows):
                for place, value in enumerate(values):
                    if isinstance(value, tuple):
                        formula, result = value
                        sheet.write_formula(row, place, formula, None, result)
                    else:
                        sheet.write(row, place, value, styles.get(type(value).__name__))
    return file.getvalue()


def parquet(columns):
    import pyarrow.parquet

    file = io.BytesIO()
    pyarrow.parquet.write_table(pyarrow.table(columns), file)
    return file.getvalue()
