"""Binary words, against a handler that stores each in a dict."""

from collections.abc import Iterator
from functools import partial
from time import perf_counter

from benchmarks import rig
from benchmarks.harness import SCALE, Row, interleaved
from xpdr.wire.arinc429 import pack


def millions_a_second(stream: rig.Socket, size: int) -> float:
    messages = 4000 * 32 // (size + 32) + 100
    flood = rig.framed(pack(rig.words(size))) * messages
    start = perf_counter()
    stream.send(flood)
    stream.ask(op="sync")
    return size * messages / (perf_counter() - start) / 1e6


def run() -> Iterator[Row]:
    with (
        rig.service() as service,
        rig.baseline() as baseline,
        rig.Socket(service, "default") as ours,
        rig.Socket(baseline) as theirs,
    ):
        for size in (32 * SCALE, 1024 * SCALE):
            figures = interleaved(
                41, *(partial(millions_a_second, stream, size) for stream in (ours, theirs))
            )
            yield Row(f"Binary words in messages of {size:,}", *figures, "million/s", at_least=0.8)
