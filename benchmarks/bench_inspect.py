"""What an inspection costs beside pyModeS's PipeDecoder, and how well each names the register.

CPU and memory are those of whole processes, from the start of Python. The simulated sky has one radar.
"""

import csv
import gzip
import json
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import pyModeS
import pytest
import rs1090

from benchmarks.harness import SCALE, Row, interleaved, python_usage, xpdr_usage
from tests.support import real
from xpdr.formats.frame_logs.clocks.recording_clock import RecordingClock
from xpdr.formats.frame_logs.heard import Frame
from xpdr.judges.inspection.inspector import Inspector

PIPE_DECODER = """
import csv, sys, pyModeS
decoder = pyModeS.PipeDecoder()
for time, frame in list(csv.reader(open(sys.argv[1])))[1:]:
    decoder.decode(frame, timestamp=float(time))
"""
Names = list[str | None]


def truth_set(path: Path, *command: str) -> list[dict[str, str]]:
    xpdr_usage(*command, "--quiet", "--force", "--out", path)
    with path.open(newline="") as file:
        return [{key: row[key] for key in ("time", "frame", "bds")} for row in csv.DictReader(file)]


def write_frames(path: Path, rows: Sequence[dict[str, str]]) -> Path:
    path.write_text("time,frame\n" + "".join(f"{row['time']},{row['frame']}\n" for row in rows))
    return path


def by_inspection(frames: Sequence[tuple[float, str]]) -> Names:
    heard = [Frame(time, bytes.fromhex(frame)) for time, frame in frames]
    named = {}

    def keep_register(_, frame: Frame, bds: int | None) -> None:
        named[frame] = bds and f"{bds:02X}"

    clock = RecordingClock((0,))
    Inspector(on_believed=keep_register).take_all(("", clock, frame) for frame in heard)
    return [named.get(frame) for frame in heard]


def by_pymodes(frames: Sequence[tuple[float, str]]) -> Names:
    decoder = pyModeS.PipeDecoder()
    decoded = [decoder.decode(frame, timestamp=time) for time, frame in frames]
    return [(message.get("bds") or "").replace(",", "") or None for message in decoded]


def by_rs1090(frames: Sequence[tuple[float, str]]) -> Names:
    """rs1090 offers every register that fits, and several offers count as none."""
    names: Names = []
    for _, frame in frames:
        decoded = rs1090.decode(frame) or {}
        # It offers register 21 for most replies, which is not held against it.
        offers = [key[3:] for key in decoded if key.startswith("bds") and decoded[key]]
        offers = [bds for bds in offers if bds not in ("", "21")]
        names.append(offers[0] if len(offers) == 1 else None)
    return names


NAMERS: dict[str, Callable[[Sequence[tuple[float, str]]], Names]] = {
    "xpdr": by_inspection,
    "pyModeS": by_pymodes,
    "rs1090": by_rs1090,
}


def score(rows: Sequence[dict[str, str]]) -> dict[str, Counter[str]]:
    """How many Comm-B replies that hold anything each decoder names rightly, wrongly or not at all."""
    frames = [(float(row["time"]), row["frame"]) for row in rows]
    return {
        name: Counter(
            "unnamed" if named is None else "right" if named == row["bds"] else "wrong"
            for row, named in zip(rows, namer(frames), strict=True)
            if row["frame"][0] == "A" and row["bds"] != "00" and int(row["frame"][8:22], 16)
        )
        for name, namer in NAMERS.items()
    }


def real_flight() -> list[dict[str, str]]:
    """Empty if the recording is absent."""
    try:
        path = real("air/flight-frames.csv.gz")
    except pytest.skip.Exception as absence:
        print(f"Skipped: {absence}", file=sys.stderr)
        return []
    with gzip.open(path, "rt", newline="") as file:
        return [{"time": row["timestamp"], "frame": row["frame"]} for row in csv.DictReader(file)]


def against_pipe_decoder(title: str, rows: Sequence[dict[str, str]], folder: Path, target: float) -> Row:
    path = write_frames(folder / "frames.csv", rows)
    ours, theirs = interleaved(
        5,
        lambda: xpdr_usage("inspect", path).cpu_seconds,
        lambda: python_usage("-c", PIPE_DECODER, path).cpu_seconds,
    )
    work = f"CPU to inspect {len(rows):,} frames of {title}, against PipeDecoder"
    return Row(work, ours, theirs, "s", target)


def two_jobs_against_one(title: str, paths: Sequence[Path], folder: Path) -> Row:
    def seconds_with(jobs: int) -> float:
        return xpdr_usage("inspect", *paths, "--jobs", jobs, "--json", folder / f"{jobs}.json").seconds

    two, one = interleaved(3, lambda: seconds_with(2), lambda: seconds_with(1))
    if (folder / "2.json").read_bytes() != (folder / "1.json").read_bytes():
        raise AssertionError("two jobs gave another report than one")
    frames = json.loads((folder / "1.json").read_bytes())["frames"]
    return Row(f"Time to inspect {frames:,} frames in {title} with two jobs, against one", two, one, "s", 0.6)


def busy_sky(path: Path, seconds: int, seed: int) -> Path:
    sky = ("--traffic", 100, "--radar", "52,4", "--duration", seconds * SCALE, "--seed", seed)
    xpdr_usage("simulate", *sky, "--quiet", "--out", path)
    return path


def run() -> Iterator[Row]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        sky = truth_set(
            folder / "sky.csv",
            "simulate",
            "--traffic",
            "30",
            "--radar",
            "52,4",
            "--duration",
            str(900 * SCALE),
        )
        fleet = truth_set(folder / "fleet.csv", "fly", "--aircraft", str(150 * SCALE))
        for title, rows, target in (
            ("a real flight", real_flight(), 1),
            ("a sky with ADS-B", sky[: len(sky) // 3], 2),
            ("Comm-B replies alone", fleet, 2),
        ):
            if rows:
                yield against_pipe_decoder(title, rows, folder, target)
        yield two_jobs_against_one("one Beast file", [busy_sky(folder / "whole.beast", 600, 1)], folder)
        halves = [busy_sky(folder / f"{seed}.beast", 300, seed) for seed in (1, 2)]
        yield two_jobs_against_one("two Beast files", halves, folder)
        short, long = (
            xpdr_usage("inspect", write_frames(folder / "frames.csv", rows)).megabytes
            for rows in (sky[: len(sky) // 10], sky)
        )
        yield Row("Peak memory to inspect ten times the recording", long, short, "MB", at_most=1.05)
    scores = score(fleet)
    for peer in ("pyModeS", "rs1090"):
        right = (100 * scores[name]["right"] / scores[name].total() for name in ("xpdr", peer))
        yield Row(f"Registers named rightly in a truth set, against {peer}", *right, "%", at_least=1)
