"""The files that a run writes, one row for each suffix."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from types import TracebackType
from typing import Any, NamedTuple, Self

from xpdr.errors import InputError, one_of, quoted
from xpdr.formats.output import TRUTH_SET, Kind, Output, plan_outputs
from xpdr.sim.flight import squitter_truth
from xpdr.sim.flight.truth import WRITERS
from xpdr.sim.receiver import Sent
from xpdr.wire import asterix, feeds, pcap

FRAMES, ASTERIX, TRUTH = "frames", "ASTERIX blocks", "rows"

Write = Callable[[Sequence[Any]], object]
"""Takes frames as they were `Sent`, or blocks, each after its UTC in nanoseconds."""
Opener = Callable[[Output, ExitStack], Write]


class Format(NamedTuple):
    holds: str
    kind: Kind
    open: Opener


def _binary(encode: Callable[[Sequence[Any]], list[bytes]], header: bytes = b"") -> Opener:
    def open(output: Output, stack: ExitStack) -> Write:
        file = stack.enter_context(output.binary())
        file.write(header)
        return lambda items: file.write(b"".join(encode(items)))

    return open


def _truth(format: str) -> Format:
    def open(output: Output, stack: ExitStack) -> Write:
        write = WRITERS[format](stack.enter_context(output.text()), squitter_truth.COLUMNS)
        return lambda sent: [write(row) for *_, row in sent]

    return Format(TRUTH, TRUTH_SET, open)


# Each pattern knows a file of our own making, and so spares a real capture as far as its format allows.
# fmt: off
FORMATS = {
    ".beast": Format(FRAMES, Kind("simulated Beast file", rb"(?s)\x1a[23]\0.{5,10}\xc8"), _binary(
        lambda sent: [feeds.beast(frame, feeds.ticks_at(time)) for time, _, frame, _ in sent])),
    ".avr": Format(FRAMES, Kind("AVR file", rb"\*[0-9A-F]{14,28};\n"), _binary(
        lambda sent: [feeds.avr(frame) for _, _, frame, _ in sent])),
    ".ast": Format(ASTERIX, Kind("simulated ASTERIX file", rb"\x22\0\x19\xed\x10"), _binary(
        lambda blocks: [block for _, block in blocks])),
    ".pcap": Format(ASTERIX, Kind("simulated capture", rb"(?s)\x4d\x3c\xb2\xa1.{78}\x22\0\x19"), _binary(
        lambda blocks: [pcap.packet(utc, asterix.PORT, block) for utc, block in blocks], pcap.HEADER)),
    ".csv": _truth("csv"),
    ".jsonl": _truth("jsonl"),
}
# fmt: on


def plan(
    names: Sequence[str], inputs: Mapping[str, Iterable[str | Path | None]], force: bool
) -> list[tuple[Format, Output]]:
    formats = []
    for name in names:
        if (format := FORMATS.get(Path(name).suffix.lower())) is None:
            raise InputError(
                f"--out: {quoted(name)} must end in {one_of(FORMATS)}, to say what it is to hold"
            )
        formats.append(format)
    options = ["--out"] if len(names) == 1 else [f"--out (number {place + 1})" for place in range(len(names))]
    wanted = {
        option: (name, format.kind) for option, name, format in zip(options, names, formats, strict=True)
    }
    return list(zip(formats, plan_outputs(wanted, inputs=inputs, force=force).values(), strict=True))


class Outputs:
    """The files appear when the `with` ends well."""

    def __init__(self, planned: list[tuple[Format, Output]], say: Callable[[str], None]) -> None:
        self.wanted = {format.holds for format, _ in planned}
        self._planned, self._say = planned, say
        self._counts = dict.fromkeys((FRAMES, ASTERIX, TRUTH), 0)

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._writers = [(format.holds, format.open(output, stack)) for format, output in self._planned]
            self._files = stack.pop_all()
        return self

    def write_frames(self, sent: Sequence[Sent]) -> None:
        """Where a truth set is wanted, each comes with its row."""
        self._write(FRAMES, sent)
        self._write(TRUTH, sent)

    def write_blocks(self, blocks: Sequence[tuple[int, bytes]]) -> None:
        self._write(ASTERIX, blocks)

    def _write(self, what: str, items: Sequence[Any]) -> None:
        self._counts[what] += len(items)
        for holds, write in self._writers:
            if holds is what:
                write(items)

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._files.__exit__(kind, error, trace)
        for format, output in self._planned if error is None else ():
            self._say(f"wrote {self._counts[format.holds]:,} {format.holds} to {output}")
