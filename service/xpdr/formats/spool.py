"""Keeps and sorts any number of rows in bounded memory, by way of a temporary file.

Sorting is an external merge sort: a few thousand rows at a time are sorted and written as a run, and reading
merges the runs. Rows that come in order make one long run, and cost no merging.
"""

import pickle
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from heapq import merge
from itertools import chain, islice, takewhile
from tempfile import TemporaryFile, gettempdir
from typing import IO, Any, Generic, Self, TypeVar

from xpdr.errors import InputError

T = TypeVar("T")

_ROWS_IN_MEMORY = 4096
_ROWS_IN_A_BATCH = 256
_RUNS_IN_A_MERGE = 64
_ROWS_READ_OF_A_RUN = _ROWS_IN_MEMORY // _RUNS_IN_A_MERGE
_BYTES_IN_A_WRITE = 65_536


def write_temporary(file: IO[bytes], data: bytes | bytearray) -> int:
    """A full disk is blamed on the folder of temporary files, and not on the file that is being read."""
    try:
        file.write(data)
        file.flush()
    except OSError as error:
        with suppress(OSError):  # Closing tries the same write again.
            file.close()
        raise InputError(
            f"cannot write a temporary file in {gettempdir()}: {error.strerror}; set TMPDIR to another folder"
        ) from None
    return len(data)


class RowStore(Generic[T]):
    """Runs of rows. Any number can be read at once, and each reader holds one batch of rows in memory."""

    def __init__(self, batch_size: int = 16) -> None:
        self._batch_size = batch_size
        self._file = TemporaryFile()  # noqa: SIM115 - it lives as long as the store
        self._end = 0

    def write(self, rows: Iterable[T]) -> range:
        """Returns the run's range of bytes, for `read`. Runs that follow one another can be read as one."""
        start, rest, unwritten = self._end, iter(rows), bytearray()
        while batch := list(islice(rest, self._batch_size)):
            unwritten += pickle.dumps(batch, pickle.HIGHEST_PROTOCOL)
            if len(unwritten) >= _BYTES_IN_A_WRITE:
                self._append(unwritten)
        self._append(unwritten)
        return range(start, self._end)

    def _append(self, data: bytearray) -> None:
        self._file.seek(self._end)
        self._end += write_temporary(self._file, data)
        data.clear()

    def read(self, run: range) -> Iterator[T]:
        return chain.from_iterable(self._batches(run))

    def _batches(self, run: range) -> Iterator[list[T]]:
        offset = run.start
        while offset < run.stop:
            self._file.seek(offset)
            batch = pickle.load(self._file)
            offset = self._file.tell()
            yield batch

    def close(self) -> None:
        self._file.close()


class ReadAhead(Generic[T]):
    """A stream of rows that can be searched ahead of its reader, however far, without losing any."""

    def __init__(self, first: Iterable[T], rest: Iterable[T]) -> None:
        """`first` are rows that are in memory already."""
        self._next, self._rest = deque(first), iter(rest)
        self._later: deque[range] = deque()
        """Runs in the store. They come after `_next` and before `_rest`."""

    def __iter__(self) -> Iterator[T]:
        while True:
            while self._next:
                yield self._next.popleft()
            if self._later:
                self._next.extend(self._store.read(self._later.popleft()))
                continue
            for row in self._rest:
                yield row
                if self._later:
                    break
            else:
                return

    def take(self, count: int) -> list[T]:
        """The next rows, all at once. At the end there are fewer."""
        return list(islice(self if self._next or self._later else self._rest, count))

    def put_back(self, rows: list[T]) -> None:
        self._next.extendleft(reversed(rows))

    def ahead(self) -> Iterator[T]:
        """The rows that the reader has not come to yet. They end at a None, which is a pause in a pipe."""
        return takewhile(lambda row: row is not None, self._unread())

    def _unread(self) -> Iterator[T]:
        yield from self._next
        for run in self._later:
            yield from self._store.read(run)
        while batch := list(self._batch()):
            self._later.append(self._store.write(batch))
            yield from batch

    def _batch(self) -> Iterator[T]:
        for row in islice(self._rest, _ROWS_IN_A_BATCH):
            yield row
            if row is None:
                return

    @cached_property
    def _store(self) -> RowStore[T]:
        store: RowStore[T] = RowStore()
        weakref.finalize(self, store.close)
        return store


class Spool(Generic[T]):
    """The rows, sorted by `key`. Those with equal keys keep their order. Close it, or use it in `with`.

    It can be read any number of times, even by several readers at once.
    """

    def __init__(self, rows: Iterable[T], key: Callable[[T], Any]) -> None:
        self._key = key
        self._store: RowStore[T] = RowStore(_ROWS_READ_OF_A_RUN)
        self._runs: list[range] = []
        try:
            self._write_runs(iter(rows))
            while len(self._runs) > _RUNS_IN_A_MERGE:
                self._merge_runs()
        except BaseException:
            self.close()
            raise

    def __iter__(self) -> Iterator[T]:
        return self._merged(self._store, self._runs)

    def close(self) -> None:
        self._store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _write_runs(self, rows: Iterator[T]) -> None:
        last_key = None
        while held := sorted(islice(rows, _ROWS_IN_MEMORY), key=self._key):
            run = self._store.write(held)
            if self._runs and self._key(held[0]) >= last_key:
                run = range(self._runs.pop().start, run.stop)
            self._runs.append(run)
            last_key = self._key(held[-1])
            held.clear()

    def _merge_runs(self) -> None:
        old, self._store = self._store, RowStore(_ROWS_READ_OF_A_RUN)
        starts = range(0, len(self._runs), _RUNS_IN_A_MERGE)
        groups = [self._runs[start : start + _RUNS_IN_A_MERGE] for start in starts]
        try:
            self._runs = [self._store.write(self._merged(old, group)) for group in groups]
        finally:
            old.close()

    def _merged(self, store: RowStore[T], runs: list[range]) -> Iterator[T]:
        if len(runs) == 1:
            return store.read(runs[0])
        return iter(merge(*map(store.read, runs), key=self._key))
