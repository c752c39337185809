"""The files that a run writes: frames, ASTERIX and truth sets. Each kind of file is one row of `FORMATS`."""

import csv
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from enum import Enum
from typing import Any, NamedTuple

from xpdr.formats.output import TRUTH_SET, Kind, Output
from xpdr.formats.terminal import log
from xpdr.sim.flight.scenario import RunOutput
from xpdr.sim.flight.truth import ALL_COLUMNS, ReceivedFrame, TruthScans
from xpdr.wire import asterix, feeds, pcap


class Content(Enum):
    FRAMES = "frames"
    ASTERIX = "ASTERIX blocks"
    TRUTH = "rows"


_Write = Callable[[Sequence[Any]], object]
"""Takes a list of `ReceivedFrame`, or of ASTERIX blocks, each in a pair after its UTC."""
_Open = Callable[[Output, ExitStack, Sequence[str]], _Write]
"""Takes the output, the stack that closes it, and the columns of a truth set."""


class RunFormat(NamedTuple):
    content: Content
    kind: Kind
    open: _Open


def _binary(encode: Callable[[Any], bytes], header: bytes = b"") -> _Open:
    def open(output: Output, stack: ExitStack, columns: Sequence[str]) -> _Write:
        file = stack.enter_context(output.binary())
        file.write(header)
        return lambda items: file.write(b"".join(map(encode, items)))

    return open


def _open_csv(output: Output, stack: ExitStack, columns: Sequence[str]) -> _Write:
    writer = csv.writer(stack.enter_context(output.text()), lineterminator="\n")
    writer.writerow(columns)
    return lambda frames: writer.writerows(map(each.truth.get, columns) for each in frames)


def _open_json_lines(output: Output, stack: ExitStack, columns: Sequence[str]) -> _Write:
    file = stack.enter_context(output.text())
    return lambda frames: file.writelines(json.dumps(each.truth) + "\n" for each in frames)


# Each pattern matches a file of our own making, and so spares a real capture as far as its format allows.
FORMATS = {
    ".beast": RunFormat(
        Content.FRAMES,
        Kind("simulated Beast file", rb"(?s)\x1a[23]\0.{5,10}\xc8"),
        _binary(lambda heard: feeds.beast(heard.frame, feeds.ticks_at(heard.time))),
    ),
    ".avr": RunFormat(
        Content.FRAMES,
        Kind("AVR file", rb"\*[0-9A-F]{14,28};\n"),
        _binary(lambda heard: feeds.avr(heard.frame)),
    ),
    ".ast": RunFormat(
        Content.ASTERIX,
        Kind("simulated ASTERIX file", rb"\x22\0\x19\xed\x10"),
        _binary(lambda timed: timed[1]),
    ),
    ".pcap": RunFormat(
        Content.ASTERIX,
        Kind("simulated capture", rb"(?s)\x4d\x3c\xb2\xa1.{78}\x22\0\x19"),
        _binary(lambda timed: pcap.packet(timed[0], asterix.PORT, timed[1]), pcap.HEADER),
    ),
    ".csv": RunFormat(Content.TRUTH, TRUTH_SET, _open_csv),
    ".jsonl": RunFormat(Content.TRUTH, TRUTH_SET, _open_json_lines),
}


class _OpenFile:
    def __init__(self, content: Content, write: _Write) -> None:
        self.content, self._write = content, write
        self.count = 0

    def write(self, items: Sequence[Any]) -> None:
        self.count += len(items)
        self._write(items)


@contextmanager
def run_files(
    planned: Sequence[tuple[RunFormat, Output]], scans: TruthScans | None = None
) -> Iterator[RunOutput]:
    """Gives what a run writes to. The files appear once the block has ended well."""
    columns = scans.columns if scans else ALL_COLUMNS
    with ExitStack() as stack:
        files = [_OpenFile(format.content, format.open(output, stack, columns)) for format, output in planned]
        of_blocks = [file for file in files if file.content is Content.ASTERIX]
        of_frames = [file for file in files if file.content is not Content.ASTERIX]

        def write_frames(frames: list[ReceivedFrame]) -> None:
            for file in of_frames:
                file.write(frames)

        def write_block(utc: int, block: bytes) -> None:
            for file in of_blocks:
                file.write([(utc, block)])

        yield RunOutput(
            frames=write_frames if of_frames else None,
            with_truth=any(file.content is Content.TRUTH for file in files),
            block=write_block if of_blocks else None,
        )
    for file, (_, output) in zip(files, planned, strict=True):
        what = ("frames" if scans.with_squitters else "replies") if scans else file.content.value
        log.info("wrote %s %s to %s", f"{file.count:,}", what, output)
