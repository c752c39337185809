"""A log's numbered lines, from a file or from a pipe that may pause."""

from collections.abc import Iterator
from queue import Empty, Queue
from threading import Thread
from typing import NamedTuple

from xpdr.formats.inputs import OnRead, input_chunks
from xpdr.formats.text import text_lines

_PAUSE_SECONDS = 0.02
_MOST_WAITING = 4096


class LogLine(NamedTuple):
    number: int
    text: str
    is_ended: bool = True
    """False for a last line with no line break, which may have been cut off."""


def file_lines(path: str, on_read: OnRead | None = None) -> Iterator[LogLine]:
    has_more = True

    def chunks() -> Iterator[bytes]:
        nonlocal has_more
        yield from input_chunks(path, on_read)
        has_more = False

    # A line that has its line break comes before the end of the file is found.
    for number, text in enumerate(text_lines(chunks()), 1):
        yield LogLine(number, text, has_more)


def pipe_lines(path: str) -> Iterator[LogLine | None]:
    """None at each pause. The reading is done in a thread of its own, which never holds up an exit."""
    waiting: Queue[LogLine | Exception] = Queue(_MOST_WAITING)

    def read() -> None:
        try:
            for line in file_lines(path):
                waiting.put(line)
            waiting.put(EOFError())
        except (OSError, ValueError) as error:
            waiting.put(error)

    Thread(target=read, daemon=True).start()
    while True:
        try:
            line = waiting.get(timeout=_PAUSE_SECONDS)
        except Empty:
            yield None
            continue
        if isinstance(line, EOFError):
            return
        if isinstance(line, Exception):
            raise line
        yield line
