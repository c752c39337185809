"""`xpdr simulate` with no service, as a whole process, against pyModeS's PipeDecoder. In CPU time."""

import csv
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

from pyModeS import PipeDecoder

from benchmarks.harness import SCALE, Row, Usage, interleaved, xpdr_usage

AIRCRAFT, SECONDS = 300, 60 * SCALE


def simulate(out: Path, aircraft: int, seconds: int) -> Usage:
    return xpdr_usage(
        "simulate",
        "-q",
        "--force",
        "--traffic",
        aircraft,
        "--radar",
        "52,4",
        "--duration",
        seconds,
        "--out",
        out,
    )


def read(frames: list[tuple[str, float]]) -> float:
    decoder, start = PipeDecoder(), process_time()
    for frame, time in frames:
        decoder.decode(frame, timestamp=time)
    return process_time() - start


def run() -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        beast, truth = Path(folder, "sky.beast"), Path(folder, "sky.csv")
        simulate(truth, AIRCRAFT, SECONDS)
        with truth.open(newline="") as file:
            frames = [(row["frame"], float(row["time"])) for row in csv.DictReader(file)]

        def cpu(aircraft: int, seconds: int) -> float:
            return simulate(beast, aircraft, seconds).cpu_seconds

        ours, reading, tenth = interleaved(
            3, partial(cpu, AIRCRAFT, SECONDS), partial(read, frames), partial(cpu, AIRCRAFT // 10, SECONDS)
        )
        each = 1e6 / len(frames)
        yield Row(
            "A frame of 300 aircraft and a radar, against reading it", ours * each, reading * each, "µs", 2.5
        )
        yield Row("300 aircraft, against 30", ours, tenth, "s", 11)
        short, long = simulate(beast, 20, 2 * SECONDS), simulate(beast, 20, 20 * SECONDS)
        yield Row("Ten times the duration", long.cpu_seconds, short.cpu_seconds, "s", 11)
        yield Row("The same, in memory", long.megabytes, short.megabytes, "MB", 1.05)
