"""Opens a recording or a live feed, and finds its kind from its content."""

import re
import socket
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from io import BufferedReader
from itertools import islice
from operator import itemgetter
from typing import Any, Self

from xpdr.errors import InputError, about
from xpdr.formats.address import Address, is_url
from xpdr.formats.frame_logs import captures, radars, receivers, tables
from xpdr.formats.frame_logs.heard import Frame, Reception, RecordedPlot, Remarks
from xpdr.formats.inputs import Input, OnRead, name_of, open_input
from xpdr.formats.spool import Spool
from xpdr.formats.text import text_lines

_CHUNK = 65_536
_START = 4096
_CONNECT_TIMEOUT = 10
_BINARY = re.compile(rb"[\x01-\x08\x0e-\x19]")
_AVR_START = re.compile(r"\s*[*@%<]?[0-9A-Fa-f]{4,};\s*")
_DATED = 10**8
"""A later time is Unix time, which all recorders share."""


class FrameLog:
    def __init__(self, name: str, columns: Iterable[str] = ()) -> None:
        """Each of `columns` is `NAME=HEADING[:UNIT]`, for the `time` or the `frame` of a table."""
        self._columns = tuple(columns)
        self.name, self.is_live = name_of(name), is_url(name)
        self.remarks = Remarks()
        self._given = name
        self._socket: socket.socket | None = None
        if self.is_live and Address.parse(name).scheme != "tcp":
            raise InputError(f"{self.name}: a live feed is tcp://HOST:PORT; capture UDP with tcpdump -w")

    def read(self, on_read: OnRead | None = None) -> Iterator[Reception]:
        with about(self.name), self._opened() as source, open_input(source, on_read) as file:
            yield from read_frame_log(file, self.remarks)

    def stop(self) -> None:
        """Ends a live feed as if its other end had. A signal handler may call it."""
        if self._socket is None:
            raise KeyboardInterrupt
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)

    @contextmanager
    def _opened(self) -> Iterator[Input]:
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


def read_frame_log(file: BufferedReader, remarks: Remarks) -> Iterator[Reception]:
    start = file.read(64)
    start += file.read1(_START) if start else b""
    chunks = _chunks(start, file, remarks)
    if not start:
        raise InputError("it is empty")
    if start[:4] in captures.PCAP_MAGICS or start.startswith(captures.PCAPNG_MAGIC):
        read = captures.read_pcap if start[:4] in captures.PCAP_MAGICS else captures.read_pcapng
        remarks.kind = "ASTERIX in a capture"
        return radars.Radars(remarks).read_datagrams(read(chunks, remarks))
    if receivers.BEAST.match(start) or len(receivers.BEAST.findall(start)) > len(start) / 100:
        remarks.kind, remarks.is_in_order = "Beast", True
        return receivers.read_beast(chunks, remarks)
    if _BINARY.search(start) and radars.starts_with_a_block(start, _START // 2):
        remarks.kind = "ASTERIX"
        return radars.Radars(remarks).read_blocks(chunks)
    return _read_text(chunks, list(islice(filter(str.strip, text_lines([start])), 3)), remarks)


def _chunks(start: bytes, file: BufferedReader, remarks: Remarks) -> Iterator[bytes]:
    """A recorder that was killed leaves a compressed file cut off. What it holds is still worth judging."""
    chunk, offset = start, 0
    try:
        while chunk:
            yield chunk
            chunk, offset = file.read1(_CHUNK), offset + len(chunk)
    except (InputError, ConnectionError) as error:
        remarks.damaged(f"after byte {offset + len(chunk):,}", error)


def _read_text(chunks: Iterator[bytes], first: list[str], remarks: Remarks) -> Iterator[Reception]:
    if first and re.match(r'\s*\{.*"kind":\s*"recording"', first[0]):
        remarks.kind, remarks.is_in_order = "journal", True
        return tables.read_journal(chunks, remarks)
    if first and re.match(r"\s*\[\s*(\{|$)", first[0]):
        raise InputError("this is one JSON document; write JSON Lines, with one object on each line")
    if any(line.lstrip().startswith("{") for line in first):
        remarks.kind = "JSON Lines"
        return tables.read_json_lines(text_lines(chunks), remarks)
    if any(_AVR_START.fullmatch(line) or receivers.AVR.fullmatch(line) for line in first):
        remarks.kind, remarks.is_in_order = "AVR", True
        return receivers.read_avr(text_lines(chunks), remarks)
    remarks.kind = "table"
    return tables.read_csv(text_lines(chunks), remarks)


class InOrder:
    """All that the sources hold, on disk, to be read any number of times.

    Those with Unix times are merged. Each other one has a clock of its own, and follows by itself.
    """

    def __init__(self, sources: Sequence[FrameLog], on_read: OnRead | None = None) -> None:
        rows = (row for place, source in enumerate(sources) for row in self._rows(place, source, on_read))
        self._spool = Spool(rows, itemgetter(0))

    @staticmethod
    def _rows(place: int, source: FrameLog, on_read: OnRead | None) -> Iterator[tuple[Any, ...]]:
        for heard in source.read(on_read):
            time = heard.time or 0
            order = (-1, time) if time > _DATED else (place, 0 if source.remarks.is_in_order else time)
            yield order, place, type(heard) is RecordedPlot, *heard

    def __iter__(self) -> Iterator[Reception]:
        return (reception for _, reception in self.with_sources())

    def with_sources(self) -> Iterator[tuple[int, Reception]]:
        """Each reception after the index of the source that it came from."""
        for row in self._spool:
            yield row[1], RecordedPlot._make(row[3:]) if row[2] else Frame._make(row[3:])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._spool.close()
