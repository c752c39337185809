"""Steady input with the journal on: a long advance against a minute's."""

from collections.abc import Iterator
from functools import partial

from benchmarks import rig
from benchmarks.harness import SCALE, Row, interleaved

DAY = 86_400


def run() -> Iterator[Row]:
    with rig.service() as service:
        http = rig.Http(service)

        def advance(seconds: int) -> float:
            """The first advance of a fresh transponder, which is the dearest."""
            rig.make_live(service, http, "steady", clock="manual")
            with rig.Socket(service, "steady") as stream:
                stream.ask(op="sync")
                return rig.durations(lambda: stream.ask(op="advance", seconds=seconds)["result"], 1)[0]

        spans = 60, DAY * SCALE, 365 * DAY * SCALE
        minute, *longer = interleaved(101, *(partial(advance, seconds) for seconds in spans))
        for seconds, cost in zip(spans[1:], longer, strict=True):
            yield Row(f"Advancing {seconds // DAY:,} d, against a minute", cost, minute, "µs", 2)
