"""A flight, a bus log and a frame log, written in the same random forms, all read alike."""

import bz2
import csv
import gzip
import io
import json
import lzma
from collections.abc import Callable
from datetime import UTC, datetime, timedelta, timezone
from random import Random
from typing import Any, NamedTuple

import pytest

from tests.formats.tables.kinds import KINDS, parquet, workbook

START = datetime(2024, 12, 31, 23, 59, 55, tzinfo=UTC)
SECONDS = [0.25 * n + 4 * (n > 24) for n in range(36)]
"""They run through midnight at the end of a leap year, and have a silence of 4 s."""

HEADINGS = ["time", "t", "Timestamp", "time stamp", "UTC", "ts", "elapsed", "Zeit", "TimeTag", "epoch"]


class Spelling(NamedTuple):
    cell: Callable[[datetime], Any]
    unit: str = ""
    beside: Callable[[datetime], dict[str, Any]] = lambda at: {}
    """Further columns, which follow the time."""


def elapsed(at):
    return (at - START).total_seconds()


def with_offset(at):
    """The offset changes on the way, as it does with summer time."""
    return at.astimezone(timezone(timedelta(hours=2 if at.year == 2025 else 1))).isoformat()


SPELLINGS = [
    Spelling(elapsed),
    Spelling(lambda at: round(elapsed(at) * 1000), "ms"),
    Spelling(lambda at: round(elapsed(at) * 10**6), "µs"),
    Spelling(lambda at: elapsed(at) / 60, "min"),
    Spelling(lambda at: at.timestamp()),
    Spelling(lambda at: round(at.timestamp() * 1000)),
    Spelling(lambda at: f"{round(at.timestamp() * 1000)}000000"),
    Spelling(lambda at: int(at.timestamp()), beside=lambda at: {"usec": at.microsecond}),
    Spelling(lambda at: at.replace(tzinfo=None)),
    Spelling(with_offset),
    Spelling(lambda at: at.time()),
    Spelling(lambda at: f"{at:%H:%M:%S.%f}", "hh:mm:ss"),
    Spelling(lambda at: at.time(), beside=lambda at: {"Date": at.date()}),
    Spelling(lambda at: f"{at:%I:%M:%S.%f %p}", beside=lambda at: {"Date": f"{at:%m/%d/%y}"}),
    Spelling(lambda at: f"{at:%d.%m.%Y %H:%M:%S.%f}"),
    Spelling(lambda at: f"{at:%j:%H:%M:%S.%f}"),
    Spelling(lambda at: f"{at:%jd:%Hh:%Mm:%S.%fs}"),
]


class Form:
    """One random way to save a table."""

    def __init__(self, chance):
        pick = chance.choice
        self.container = pick(
            [self.as_text] * 4 + [self.as_json_lines, self.as_json, self.as_workbook, self.as_parquet]
        )
        self.spelling, self.case = pick(SPELLINGS), pick([str, str.lower, str.title])
        self.heading = pick([*HEADINGS, "Kanal 7"])
        self.separator, self.mark = pick(",;\t|"), pick(".,")
        self.encoding = pick(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
        self.line_break = pick(["\n", "\r\n"])
        self.titles = pick(
            [[], [["Flug 12, Köln"], []], [["# saved 2024-05-01"]], [["Export", "", ""], ["", "", ""]]]
        )
        self.has_units_row = self.container in (self.as_text, self.as_workbook) and pick([True, False])
        self.has_empty_rows, self.has_own_column_first = pick([True, False]), pick([True, False])
        self.missing = pick(["", "NaN", "n/a", "null"])
        self.compress = pick(
            [bytes, bytes, gzip.compress, bz2.compress, lambda data: lzma.compress(data, preset=0)]
        )
        numbers = list(range(len(SECONDS)))
        self.order = pick(
            [numbers, numbers[::-1], numbers[::2] + numbers[1::2], chance.sample(numbers, len(numbers))]
        )

    @property
    def options(self):
        return "--column 'time=Kanal 7'" if self.heading == "Kanal 7" else ""

    def file(self, kind):
        unit = self.spelling.unit
        heading = self.case(self.heading) + (f" [{unit}]" if unit and not self.has_units_row else "")
        rows = []
        for number in self.order:
            at = START + timedelta(seconds=SECONDS[number])
            times = {heading: self.spelling.cell(at), **self.spelling.beside(at), "Note °": self.missing}
            own = {self.case(kind.column): kind.cell(number)}
            rows.append(own | times if self.has_own_column_first else times | own)
        units = [unit if each == heading else "" for each in rows[0]]
        return self.compress(self.container(rows, [units] if self.has_units_row else []))

    def grid(self, rows, units):
        grid = [*self.titles, list(rows[0]), *units, *(list(row.values()) for row in rows)]
        return [*grid[:-9], [], [""] * len(rows[0]), *grid[-9:], []] if self.has_empty_rows else grid

    def as_text(self, rows, units):
        writer = csv.writer(file := io.StringIO(), delimiter=self.separator, lineterminator=self.line_break)
        for row in self.grid(rows, units):
            writer.writerow(
                str(cell).replace(".", self.mark) if type(cell) is float else cell for cell in row
            )
        return file.getvalue().encode(self.encoding)

    def as_json_lines(self, rows, _):
        lines = (json.dumps(row, default=str, ensure_ascii=False) + self.line_break for row in rows)
        return "".join(lines).encode(self.encoding)

    def as_json(self, rows, _):
        indent = 1 if self.has_empty_rows else None
        return json.dumps(rows, default=str, ensure_ascii=False, indent=indent).encode(self.encoding)

    def as_workbook(self, rows, units):
        return workbook(Notes=[["Made by", "Zoë"]], Data=self.grid(rows, units))

    def as_parquet(self, rows, _):
        return parquet({heading: [row[heading] for row in rows] for heading in rows[0]})


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.long) for seed in range(2, 8))]
)
def test_all_three_kinds_read_alike_in_any_form(seed, saved):
    chance = Random(seed)
    for _ in range(60):
        form = Form(chance)
        for name, kind in KINDS.items():
            rows, said = kind.read(saved(form.file(kind)), form.options)
            assert rows == [(time, kind.cell(n)) for n, time in enumerate(SECONDS)], (name, vars(form))
            assert not any(word in said for word in ("warning", "line ", "row ", "--column ")), (
                name,
                vars(form),
            )
