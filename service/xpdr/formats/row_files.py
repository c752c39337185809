"""Writes rows of values as CSV, JSON Lines or Parquet, with the mark of the command that wrote them."""

import csv
import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any, BinaryIO, TextIO

from xpdr.errors import InputError, one_of, quoted
from xpdr.formats import marks
from xpdr.formats.output import STDOUT, Output, OutputFiles

Row = dict[str, Any]
"""By column. An empty cell is absent."""
WriteRows = Callable[[Sequence[Row]], object]

_SUFFIXES = (".csv", ".jsonl", ".parquet")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
"""A spreadsheet would run a text that starts so."""
_ROWS_IN_BATCH = 2048
_BATCHES_IN_GROUP = 32
"""A Parquet writer keeps a note of each group until the end, so a long file needs large groups."""


def require_row_format(output: Output) -> None:
    """The name's suffix says the format. Stdout gets CSV."""
    suffix = _suffix_of(output)
    if suffix not in _SUFFIXES:
        raise InputError(f"{quoted(output.name)} must end in {one_of(_SUFFIXES)}, to say how it is written")
    if suffix == ".parquet" and not find_spec("pyarrow"):
        raise InputError("Parquet needs an extra: pip install 'xpdr-emulator[parquet]'")


@contextmanager
def row_file(
    files: OutputFiles, output: Output, columns: Mapping[str, type], mark: str
) -> Iterator[WriteRows]:
    """For an output that `require_row_format` has accepted. Each column's type is `str`, `int` or `float`."""
    match _suffix_of(output):
        case ".csv":
            write = csv_writer(files.text(output), columns, mark)
            texts = [column for column, kind in columns.items() if kind is str]
            yield lambda rows: write([_without_formulas(row, texts) for row in rows])
        case ".jsonl":
            yield json_lines_writer(files.text(output), mark)
        case _:
            with closing(_ParquetWriter(files.binary(output), columns, mark)) as writer:
                yield writer.write
                writer.flush()


def _suffix_of(output: Output) -> str:
    return ".csv" if output.name == STDOUT else Path(output.name).suffix.lower()


def _without_formulas(row: Row, text_columns: Iterable[str]) -> Row:
    for column in text_columns:
        if row.get(column, "").startswith(_FORMULA_STARTS):
            row = row | {column: f"'{row[column]}"}
    return row


def csv_writer(file: TextIO, columns: Iterable[str], mark: str) -> WriteRows:
    writer, headings = csv.writer(file, lineterminator="\n"), [*columns, marks.COLUMN]
    writer.writerow(headings)
    return _marking_first(mark, lambda rows: writer.writerows(map(row.get, headings) for row in rows))


def json_lines_writer(file: TextIO, mark: str) -> WriteRows:
    return _marking_first(mark, lambda rows: file.writelines(json.dumps(row) + "\n" for row in rows))


def _marking_first(mark: str, write_rows: WriteRows) -> WriteRows:
    is_marked = False

    def write(rows: Sequence[Row]) -> None:
        nonlocal is_marked
        if rows and not is_marked:
            rows, is_marked = [rows[0] | {marks.COLUMN: mark}, *rows[1:]], True
        write_rows(rows)

    return write


class _ParquetWriter:
    def __init__(self, file: BinaryIO, columns: Mapping[str, type], mark: str) -> None:
        import pyarrow.parquet

        types = {str: pyarrow.string(), int: pyarrow.int32(), float: pyarrow.float64()}
        self._arrow = pyarrow
        self._schema = pyarrow.schema({column: types[kind] for column, kind in columns.items()})
        self._writer = pyarrow.parquet.ParquetWriter(file, self._schema)
        # Outside the schema, the mark is not copied into a file that a user makes from this one.
        self._writer.add_key_value_metadata({marks.COLUMN: mark})
        self._rows: list[Row] = []
        self._batches: list[Any] = []

    def write(self, rows: Sequence[Row]) -> None:
        self._rows += rows
        if len(self._rows) >= _ROWS_IN_BATCH:
            self._end_batch()
            if len(self._batches) >= _BATCHES_IN_GROUP:
                self.flush()

    def _end_batch(self) -> None:
        if self._rows:
            cells = self._arrow.array(self._rows, self._arrow.struct(self._schema))
            self._batches.append(self._arrow.RecordBatch.from_struct_array(cells))
            self._rows = []

    def flush(self) -> None:
        self._end_batch()
        if self._batches:
            self._writer.write_table(self._arrow.Table.from_batches(self._batches))
            self._batches = []

    def close(self) -> None:
        self._writer.close()
