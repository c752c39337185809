"""Opens a recording or a live feed, and finds its kind from its content."""

import re
import socket
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from io import BufferedReader
from itertools import islice, repeat
from operator import itemgetter
from typing import Any, Self

from xpdr.errors import InputError, about
from xpdr.formats.address import Address, is_url
from xpdr.formats.frame_logs import asterix, avr, beast, blocks, network, pcap
from xpdr.formats.frame_logs.heard import Frame, Reception, RecordedPlot, Remarks
from xpdr.formats.frame_logs.tables import FRAME_LOGS, FrameTable
from xpdr.formats.inputs import Input, OnRead, name_of, open_input
from xpdr.formats.spool import Spool
from xpdr.formats.tables.columns import Choice, match_heading, parse_choices
from xpdr.formats.tables.containers import PeekedInput, is_packed
from xpdr.formats.text import text_lines

_CHUNK = 65_536
_START = 16_384
_FIRST_LINES = 20
_CONNECT_TIMEOUT = 10
_BINARY = re.compile(rb"[\x01-\x08\x0e-\x19]")
_JOURNAL = re.compile(r'\s*\{.*"kind":\s*"recording"')
_DATED = 10**8
"""A later time is Unix time, which all recorders share."""


class FrameLog:
    """A file, stdin or `tcp://HOST:PORT` that holds frames or plots."""

    def __init__(self, name: str, columns: Iterable[str] = ()) -> None:
        """Each of `columns` is `NAME=HEADING[:UNIT]`, for a table's `time`, `frame` or `receiver`."""
        self._choices = parse_choices(FRAME_LOGS, columns)
        self.name, self.is_live = name_of(name), is_url(name)
        self.remarks = Remarks()
        self._given = name
        self._socket: socket.socket | None = None
        if self.is_live and Address.parse(name).scheme != "tcp":
            raise InputError(f"{self.name}: a live feed is tcp://HOST:PORT; capture UDP with tcpdump -w")

    def read(self, on_read: OnRead | None = None) -> Iterator[Reception]:
        with self.opened(on_read) as receptions:
            yield from _closed_afterwards(receptions)

    @contextmanager
    def opened(self, on_read: OnRead | None = None) -> Iterator[Iterable[Reception]]:
        """A table that is not live comes sorted, and is the caller's to close."""
        with about(self.name), self._input() as source, open_input(source, on_read) as file:
            receptions = read_frame_log(file, self.remarks, self._choices)
            if isinstance(receptions, FrameTable) and not self.is_live:
                receptions.sort()
            yield receptions

    def stop(self) -> None:
        """Ends a live feed as if its other end had. A signal handler may call it."""
        if self._socket is None:
            raise KeyboardInterrupt
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)

    @contextmanager
    def _input(self) -> Iterator[Input]:
        if not self.is_live:
            yield self._given
            return
        try:
            connection = socket.create_connection(
                Address.parse(self._given).host_and_port(), _CONNECT_TIMEOUT
            )
        except (OSError, UnicodeError) as error:
            raise InputError(f"cannot connect: {getattr(error, 'strerror', None) or error}") from None
        connection.settimeout(None)
        with connection, connection.makefile("rb") as stream:
            self._socket = connection
            yield stream


def read_frame_log(
    file: BufferedReader, remarks: Remarks, choices: Sequence[Choice] = ()
) -> Iterable[Reception]:
    start = file.read(64)
    if not start:
        raise InputError("it is empty")
    start += file.read1(_START)
    chunks = _chunks(start, file, remarks)
    if is_packed(start):
        return FrameTable(PeekedInput(chunks), choices, remarks)
    if pcap.is_capture(start):
        remarks.kind = "ASTERIX in a capture"
        payloads = network.payloads(pcap.read_capture(start, chunks, remarks))
        return asterix.PlotReader(remarks).read(blocks.read_payloads(payloads, remarks))
    if beast.is_beast(start):
        remarks.kind, remarks.is_in_order = "Beast", True
        return beast.read_beast(chunks, remarks)
    if _BINARY.search(start) and (wrapper := blocks.find_wrapper(start)):
        remarks.kind = wrapper.name
        return asterix.PlotReader(remarks).read(blocks.read_file(chunks, wrapper, remarks))

    first_lines = list(islice(filter(str.strip, text_lines([start])), _FIRST_LINES))
    if first_lines and _JOURNAL.match(first_lines[0]):
        from xpdr.formats.frame_logs.journal import read_journal  # It loads the API's models.

        remarks.kind, remarks.is_in_order = "journal", True
        return read_journal(chunks, remarks)
    if _is_avr(first_lines):
        remarks.kind, remarks.is_in_order = "AVR", True
        return avr.read_avr(text_lines(chunks), remarks)
    return FrameTable(PeekedInput(chunks), choices, remarks)


def _is_avr(lines: Sequence[str]) -> bool:
    """Frames with no counts under a heading are a table. A feed may start with damage, or telnet's words."""
    if not lines or (match_heading(FRAME_LOGS, lines[0]) and not lines[-1].startswith("@")):
        return False
    is_marked = [avr.is_avr(line) and not line.lstrip()[0].isalnum() for line in lines]
    if len(lines) > 3 and all(is_marked[1::2]) and all(map(str.isdecimal, lines[::2])):
        raise InputError(
            "each frame has its time on the line before it; join them with: tr -d '\\r' | paste - -"
        )
    return avr.is_avr(lines[0]) or any(is_marked)


def _chunks(start: bytes, file: BufferedReader, remarks: Remarks) -> Iterator[bytes]:
    """A recorder that was killed leaves a compressed file cut off. What it holds is still worth judging."""
    chunk, offset = start, 0
    try:
        while chunk:
            yield chunk
            chunk, offset = file.read1(_CHUNK), offset + len(chunk)
    except (InputError, ConnectionError) as error:
        remarks.damaged(f"after byte {offset + len(chunk):,}", error)
        remarks.cut_off = True


class InOrder:
    """All that the sources hold, on disk, to be read any number of times.

    Sources with Unix times are merged. Any other has a clock of its own, and follows the one before.
    """

    def __init__(self, sources: Sequence[FrameLog], on_read: OnRead | None = None) -> None:
        self._only_table: FrameTable | None = None
        self._spool = Spool(self._rows(sources, on_read), itemgetter(0))

    def _rows(self, sources: Sequence[FrameLog], on_read: OnRead | None) -> Iterator[tuple[Any, ...]]:
        for index, source in enumerate(sources):
            with source.opened(on_read) as receptions:
                if isinstance(receptions, FrameTable) and len(sources) == 1:
                    self._only_table = receptions  # It is on disk and in order already.
                    return
                for heard in _closed_afterwards(receptions):
                    time = heard.time or 0
                    own_order = 0 if source.remarks.is_in_order else time
                    order = (-1, time) if time > _DATED else (index, own_order)
                    yield order, index, type(heard) is RecordedPlot, *heard

    def __iter__(self) -> Iterator[Reception]:
        return (reception for _, reception in self.with_sources())

    def with_sources(self) -> Iterator[tuple[int, Reception]]:
        """Each reception after the index of the source that it came from."""
        if self._only_table:
            return zip(repeat(0), self._only_table)
        return (
            (row[1], RecordedPlot._make(row[3:]) if row[2] else Frame._make(row[3:])) for row in self._spool
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._spool.close()
        if self._only_table:
            self._only_table.close()


def _closed_afterwards(receptions: Iterable[Reception]) -> Iterator[Reception]:
    try:
        yield from receptions
    finally:
        if isinstance(receptions, FrameTable):
            receptions.close()
