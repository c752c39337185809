"""Opens any input: a path, stdin or a stream, compressed or not."""

import io
import re
import sys
import zlib
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib import import_module
from os import PathLike, fsdecode
from pathlib import Path
from typing import IO, Any

from xpdr.errors import InputError, errors_named, printable

STDIN = "-"
Input = str | PathLike[str] | IO[bytes]
OnRead = Callable[[int], object]
"""Called with the size of each piece that is read, before unpacking. It drives a progress bar."""

_CHUNK = 65_536
_COMPRESSIONS = {rb"\x1f\x8b\x08": "gzip", rb"BZh\d1AY&SY": "bz2", rb"\xfd7zXZ\x00": "lzma"}
_NOT_READ = {
    rb"PK\x03\x04.{26}[^\x00]*\.kml": "a KMZ file; export the track as CSV or GPX",
    rb"ARROW1\x00": "a Feather file; convert it with pandas: read_feather(...).to_csv(...)",
    rb"\x80[\x04\x05]\x95": "a Python pickle; write it as CSV with to_csv(...)",
    rb"Obj\x01": "an Avro file; use the CSV of the same data",
    rb"\x89HDF\r\n": "an HDF5 file; export the table as CSV",
    rb"SQLite format 3\x00": "an SQLite database; export the table as CSV",
    rb"%PDF-": "a PDF document; export the data as CSV",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it with zstd -d",
    rb"7z\xbc\xaf": "a 7z archive; unpack it",
    rb".{257}ustar[\x00 ]": "a tar archive; unpack it with tar -xf",
    rb"(\xef\xbb\xbf)?\s*(<[?!][^>]*>\s*)*<kml\b": "a KML file; export the track as CSV or GPX",
    rb"A[A-Z0-9]{3}[^\n]*\nH[FOP][A-Z]{3}": "an IGC file; convert it to GPX with gpsbabel -i igc -o gpx",
}
"""Formats that we know by their first bytes and do not read, each with what to do."""


def name_of(path: str | PathLike[str]) -> str:
    """What a message calls the input."""
    return "stdin" if path == STDIN else printable(fsdecode(path))


@contextmanager
def open_input(source: Input, on_read: OnRead | None = None) -> Iterator[io.BufferedReader]:
    """The input's bytes, unpacked. `read1` gives what a pipe has so far, without waiting for more."""
    with ExitStack() as stack:
        stored = _opened(source, stack)
        read = getattr(stored, "read1", stored.read)
        if isinstance(source, str | PathLike):
            read = errors_named(name_of(source))(read)
        file = _FunctionStream.over(read, on_read)
        if module := _recognised(file, _COMPRESSIONS):
            unpacked = stack.enter_context(import_module(module).open(file))
            file = _FunctionStream.over(partial(_unpack, unpacked))
        if known := _recognised(file, _NOT_READ):
            raise InputError(f"it is {known}")
        yield file


def input_chunks(source: Input, on_read: OnRead | None = None) -> Generator[bytes, None, None]:
    with open_input(source, on_read) as file:
        yield from iter(partial(file.read1, _CHUNK), b"")


def stored_chunks(source: Input) -> Iterator[bytes]:
    """The input's bytes, not unpacked."""
    with ExitStack() as stack:
        yield from iter(partial(_opened(source, stack).read, _CHUNK), b"")


class ByteStream:
    """The bytes of a binary file, for a reader that must look ahead to find sound data after damage."""

    def __init__(self, chunks: Iterable[bytes]) -> None:
        self.offset = 0
        self.is_lost = False
        """Whether the bytes before these were damaged, so that no block or packet need start here."""
        self.fell_short = False
        """Whether the last look ahead met the end of the file."""
        self._chunks, self._buffer, self._start = iter(chunks), b"", 0

    def ahead(self, size: int) -> bytes:
        """The next bytes, which are not used up. At the end of the file there are fewer."""
        while len(self._buffer) - self._start < size and (chunk := next(self._chunks, None)):
            self._buffer, self._start = self._buffer[self._start :] + chunk, 0
        self.fell_short = len(self._buffer) - self._start < size
        return self._buffer[self._start : self._start + size]

    def take(self, size: int) -> bytes:
        data = self.ahead(size)
        self._start += len(data)
        self.offset += len(data)
        return data


def _opened(source: Input, stack: ExitStack) -> IO[bytes]:
    if source == STDIN:
        # A thread that waits on the buffered stdin holds a lock that Python needs in order to exit.
        stdin: IO[bytes] = getattr(sys.stdin.buffer, "raw", sys.stdin.buffer)
        return stdin
    if isinstance(source, str | PathLike):
        return stack.enter_context(Path(source).open("rb", buffering=0))
    return source


def _recognised(file: io.BufferedReader, kinds: dict[bytes, str]) -> str | None:
    start = file.peek()[:1024]
    return next((kind for pattern, kind in kinds.items() if re.match(pattern, start, re.DOTALL)), None)


def _unpack(file: io.BufferedIOBase, size: int) -> bytes:
    from lzma import LZMAError

    try:
        return file.read1(size)
    except EOFError:
        raise InputError(
            "the compressed file is cut off; copy it again, or unpack what is left of it"
        ) from None
    except (OSError, zlib.error, LZMAError) as error:
        raise InputError(f"the compressed file is damaged: {error}") from None


class _FunctionStream(io.RawIOBase):
    """Makes a stream of a function that reads."""

    def __init__(self, read: Callable[[int], bytes], on_read: OnRead | None) -> None:
        self._read, self._on_read = read, on_read

    @classmethod
    def over(cls, read: Callable[[int], bytes], on_read: OnRead | None = None) -> io.BufferedReader:
        return io.BufferedReader(cls(read, on_read), _CHUNK)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._read(len(buffer))
        buffer[: len(data)] = data
        if self._on_read:
            self._on_read(len(data))
        return len(data)
