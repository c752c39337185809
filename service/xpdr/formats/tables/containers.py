"""Tells from a file's first bytes which container it is, and gives its rows as text.

Delimited text and JSON are streamed. A workbook and a Parquet file have their index at the end, so they are
copied to a temporary file first. The library for each is loaded only when such a file comes.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, time, timedelta
from itertools import chain, islice
from tempfile import TemporaryFile
from typing import IO, Any, cast

from xpdr.errors import InputError, printable
from xpdr.formats.spool import write_temporary
from xpdr.formats.tables.cells import TypedDecimal, TypedInteger
from xpdr.formats.tables.delimited import delimited_rows, delimited_rows_in_batches, find_separator
from xpdr.formats.tables.json_rows import Flatten, ItemReader, document_rows, json_lines_rows, json_objects
from xpdr.formats.tables.rows import Container, RawRow, RawRows
from xpdr.formats.text import decoded, text_lines

PLAIN_TABLE = "a plain table"
SAMPLE_SIZE = 200
"""So many lines or rows show how a table is laid out."""

_START = 16_384
_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PARQUET = re.compile(rb"PAR1[\x00-\x1f]")
_JSON_DOCUMENT = re.compile(r"\[\s*[{\[\]]|\{\s*\n")
_PARQUET_BATCH = 2048


class PeekedInput:
    """An input whose start can be looked at before it is read. It can be read once."""

    def __init__(self, chunks: Iterable[bytes]) -> None:
        rest, start = iter(chunks), b""
        while len(start) < _START and (chunk := next(rest, b"")):
            start += chunk
        self.start = start
        self.chunks = chain([start], rest)
        self.is_packed = is_packed(start)
        self.first_text = "" if self.is_packed else "".join(decoded([start[:_START]])).lstrip()

    @property
    def has_lines(self) -> bool:
        """Whether it is text that can be read a line at a time."""
        return not (self.is_packed or _JSON_DOCUMENT.match(self.first_text))


def is_packed(start: bytes) -> bool:
    """Whether a file that starts so is a workbook or Parquet."""
    return start.startswith(_WORKBOOK) or bool(_PARQUET.match(start))


def containers_of(
    content: PeekedInput, flatten: Flatten | None = None, arrays: Mapping[str, ItemReader] | None = None
) -> list[Container]:
    """The file's one table, or each sheet of a workbook. The other arguments are those of `json_rows`."""
    if content.start.startswith(_WORKBOOK):
        return _sheets(content.chunks)
    if content.is_packed:
        return [Container("Parquet", _parquet_rows(content.chunks))]
    if not content.has_lines or any(_has_array(content.first_text, key) for key in arrays or ()):
        objects = json_objects(decoded(content.chunks), arrays or {})
        return [Container("JSON", document_rows(map(flatten, objects) if flatten else objects))]
    lines = text_lines(content.chunks)
    sample = list(islice(lines, SAMPLE_SIZE))
    return [container_of_lines(sample, lines, flatten, has_pauses=False)]


def container_of_lines(
    sample: Sequence[str],
    rest: Iterable[str | None],
    flatten: Flatten | None = None,
    *,
    has_pauses: bool = True,
) -> Container:
    """Delimited text or JSON Lines, as the first lines show. Among the rest, None is a pause."""
    lines = chain(sample, rest)
    if any(line.lstrip().startswith("{") for line in islice(filter(str.strip, sample), 3)):
        return Container("JSON Lines", json_lines_rows(lines, flatten), has_lines=True)
    separator = find_separator(sample)
    if has_pauses:
        rows = delimited_rows(lines, separator)
    else:
        rows = delimited_rows_in_batches(cast("Iterator[str]", lines), separator)
    return Container(PLAIN_TABLE, rows, separator, has_lines=True)


def _has_array(text: str, key: str) -> bool:
    return bool(re.match(rf'\{{[^{{}}]*"{key}"\s*:\s*(?:\[|null)', text))


def _copy(chunks: Iterable[bytes], file: IO[bytes]) -> IO[bytes]:
    for chunk in chunks:
        write_temporary(file, chunk)
    file.seek(0)
    return file


def _as_cell(value: Any) -> str:
    """A typed value as a CSV export would spell it, but with all its digits."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() and abs(value) < 1e19 else TypedDecimal.of(value)
    if isinstance(value, datetime | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return f"{value // timedelta(microseconds=1)}us"
    if isinstance(value, bytes):
        return value.hex()
    return "" if value is None else str(value)


def _sheets(chunks: Iterable[bytes]) -> list[Container]:
    import python_calamine as calamine

    try:
        with TemporaryFile() as file:
            workbook = calamine.CalamineWorkbook.from_filelike(_copy(chunks, file))
    except calamine.CalamineError:
        raise InputError(
            "it is a zip archive, or a damaged or locked workbook; unpack it, or save it as CSV"
        ) from None

    def rows(name: str) -> RawRows:
        """A formula gives the value that was saved with it, and an error such as #N/A is an empty cell."""
        try:
            sheet = workbook.get_sheet_by_name(name, load_merged_cells=False)
        except calamine.CalamineError as error:
            raise InputError(f"the workbook cannot be read: {printable(str(error))}") from None
        for number, values in enumerate(sheet.iter_rows() if sheet.start else (), 1):
            if any(cells := list(map(_as_cell, values))):
                yield RawRow(number, cells)

    visible = [each for each in workbook.sheets_metadata if each.visible == calamine.SheetVisibleEnum.Visible]
    return [Container("a workbook", rows(each.name), sheet=each.name) for each in visible]


def _parquet_rows(chunks: Iterable[bytes]) -> RawRows:
    try:
        import pyarrow.parquet
    except ImportError:
        raise InputError(
            "it is a Parquet file, which needs an extra: pip install 'xpdr-emulator[parquet]'"
        ) from None

    with TemporaryFile() as file:
        _copy(chunks, file)
        try:
            table = pyarrow.parquet.ParquetFile(file)
            keys = tuple(table.schema_arrow.names)
            batches = table.iter_batches(_PARQUET_BATCH, use_threads=False)
            rows = (row for batch in batches for row in zip(*map(_parquet_cells, batch.columns), strict=True))
            for number, cells in enumerate(rows, 1):
                yield RawRow(number, cells, keys)
        except (pyarrow.ArrowException, OSError, UnicodeError, OverflowError) as error:
            raise InputError(f"the Parquet file is damaged or cut off: {printable(str(error))}") from None


def _parquet_cells(column: Any) -> Iterator[str]:
    """Arrow spells some types itself, since Python's own would lose nanoseconds or add digits to a float."""
    import pyarrow
    from pyarrow import types

    kind = column.type
    if types.is_nested(kind):
        return iter(["[...]"] * len(column))
    if types.is_integer(kind):
        return ("" if value is None else TypedInteger(value) for value in column.to_pylist())
    if types.is_duration(kind):
        return ("" if count is None else f"{count}{kind.unit}" for count in column.cast("int64").to_pylist())
    if types.is_timestamp(kind):
        column = column.cast(pyarrow.timestamp(kind.unit)).cast("string")  # without its zone, it is in UTC
    elif types.is_time(kind) or types.is_float32(kind):
        column = column.cast("string")
    return map(_as_cell, column.to_pylist())
