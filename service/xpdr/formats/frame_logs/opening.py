"""Opens a recording or a live feed, and finds its kind from its content."""

import re
import socket
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from io import BufferedReader
from itertools import islice
from pathlib import Path
from tempfile import NamedTemporaryFile

from xpdr.errors import InputError, about
from xpdr.formats.address import Address, is_url
from xpdr.formats.frame_logs import asterix, avr, beast, blocks, network, pcap
from xpdr.formats.frame_logs.heard import Reception, Remarks
from xpdr.formats.frame_logs.tables import FRAME_LOGS, FrameTable
from xpdr.formats.inputs import STDIN, Input, OnRead, name_of, open_input, stored_chunks
from xpdr.formats.spool import write_temporary
from xpdr.formats.tables.columns import Choice, match_heading, parse_choices
from xpdr.formats.tables.containers import PeekedInput, is_packed
from xpdr.formats.text import text_lines

_CHUNK = 65_536
_START = 16_384
_FIRST_LINES = 20
_CONNECT_TIMEOUT = 10
_BINARY = re.compile(rb"[\x01-\x08\x0e-\x19]")
_JOURNAL = re.compile(r'\s*\{.*"kind":\s*"recording"')


class FrameLog:
    """A file, stdin or `tcp://HOST:PORT` that holds frames or plots."""

    def __init__(self, name: str, columns: Iterable[str] = (), counter: str | None = None) -> None:
        """Each of `columns` is `NAME=HEADING[:UNIT]`, for a table's `time`, `frame` or `receiver`.

        `counter` is what a Beast or AVR source counts, if the user has said so.
        """
        self._columns, self._counter = list(columns), counter
        parse_choices(FRAME_LOGS, self._columns)
        self.name, self.is_live = name_of(name), is_url(name)
        self.remarks = Remarks()
        self._given = name
        self._socket: socket.socket | None = None
        self._is_stopped = False
        if self.is_live and Address.parse(name).scheme != "tcp":
            raise InputError(f"{self.name}: a live feed is tcp://HOST:PORT; capture UDP with tcpdump -w")

    @property
    def size(self) -> int:
        """In bytes as it is stored, or 0 if it is no file."""
        return Path(self._given).stat().st_size if self._is_file else 0

    @property
    def _is_file(self) -> bool:
        return self._given != STDIN and Path(self._given).is_file()

    def make_rereadable(self, stack: ExitStack, *, from_any_folder: bool) -> None:
        """A pipe is copied to a temporary file, which `stack` removes."""
        if self._is_file:
            if from_any_folder:
                self._given = str(Path(self._given).absolute())
            return
        copy = stack.enter_context(NamedTemporaryFile())  # noqa: SIM115 - the stack closes it
        for chunk in stored_chunks(self._given):
            write_temporary(copy, chunk)
        self._given = copy.name

    def forget_remarks(self) -> None:
        """Before it is read again."""
        self.remarks = Remarks()

    def read(self, on_read: OnRead | None = None) -> Generator[Reception, None, None]:
        """A table that is not live comes in order of time."""
        choices = parse_choices(FRAME_LOGS, self._columns)
        with about(self.name), self._input() as source, open_input(source, on_read) as file:
            receptions = read_frame_log(file, self.remarks, choices, self._counter)
            if isinstance(receptions, FrameTable) and not self.is_live:
                with closing(receptions):
                    receptions.sort()
                    yield from receptions
            else:
                yield from receptions
        if self._is_stopped:
            self.remarks.cut_off = False  # The user chose where it ends.

    def stop(self) -> None:
        """Ends a live feed as if its other end had. A signal handler may call it."""
        if self._socket is None:
            raise KeyboardInterrupt
        self._is_stopped = True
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
    file: BufferedReader, remarks: Remarks, choices: Sequence[Choice] = (), counter: str | None = None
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
        remarks.kind = "Beast"
        return beast.read_beast(chunks, remarks, counter)
    if _BINARY.search(start) and (wrapper := blocks.find_wrapper(start)):
        remarks.kind = wrapper.name
        return asterix.PlotReader(remarks).read(blocks.read_file(chunks, wrapper, remarks))

    first_lines = list(islice(filter(str.strip, text_lines([start])), _FIRST_LINES))
    if first_lines and _JOURNAL.match(first_lines[0]):
        from xpdr.formats.frame_logs.journal import read_journal  # It loads the API's models.

        remarks.kind = "journal"
        return read_journal(chunks, remarks)
    if _is_avr(first_lines):
        remarks.kind = "AVR"
        return avr.read_avr(text_lines(chunks), remarks, counter)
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
