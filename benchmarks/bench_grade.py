"""What `xpdr grade` adds to the tool's own runs, and what a second job saves."""

import json
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks import rig
from benchmarks.harness import Row, interleaved, timed

CLIENTS = Path(__file__).parent.parent / "clients"
BASH = ["bash", str(CLIENTS / "bash" / "procedure9.sh"), "{url}"]
CHECK = [sys.executable, "-m", "xpdr", "check", "--url", "{url}"]
TYPESCRIPT = ["node", "--experimental-websocket", str(CLIENTS / "typescript/build/procedures.js"), "{url}"]


class Graded(NamedTuple):
    seconds: float
    """Of the whole command, from the start of Python."""
    runs: int
    tool_seconds: float
    score: int


def grade(tool: Sequence[str], *options: str) -> Graded:
    reports = []
    command = [sys.executable, "-m", "xpdr", "grade", "--json=-", *options, "--", *tool]
    seconds = timed(lambda: reports.append(json.loads(subprocess.run(command, capture_output=True).stdout)))
    assert not (reports[0]["not_graded"] or reports[0]["varies"])
    return Graded(seconds, reports[0]["runs"], reports[0]["tool_seconds"], reports[0]["score"])


def against_plain_runs(rounds: int, tool: Sequence[str], *options: str) -> list[float]:
    """For a tool that always runs to its end: a grade, and as many runs against an ordinary service."""
    grades: list[Graded] = []

    def graded() -> float:
        grades.append(grade(tool, *options))
        return grades[-1].seconds

    def plain() -> float:
        with rig.service() as service:
            command = [each.replace("{url}", f"http://127.0.0.1:{service.port}") for each in tool]
            runs = range(grades[-1].runs)
            return timed(lambda: [subprocess.run(command, check=True, capture_output=True) for _ in runs])

    return interleaved(rounds, graded, plain)


def run() -> Iterator[Row]:
    for arguments in (["ci", "--no-audit", "--no-fund"], ["run", "build"]):
        subprocess.run(["npm", *arguments], cwd=CLIENTS / "typescript", check=True, capture_output=True)
    yield Row("Grading the bash example, against as many plain runs", *against_plain_runs(5, BASH), "s", 1.2)
    times = against_plain_runs(
        1, CHECK, "--fault=never_stale:mach", "--fault=truncate:mach", "--fault=no_toggle"
    )
    yield Row("Grading `xpdr check` on three faults, against as many plain runs", *times, "s", 1.2)
    one, two = grade(TYPESCRIPT), grade(TYPESCRIPT, "--jobs=2")
    assert one.score == two.score == 100
    yield Row(
        "Grading the TypeScript tool, against its own runs in it", one.seconds, one.tool_seconds, "s", 1.2
    )
    yield Row("The same with `--jobs 2`, against one job", two.seconds, one.seconds, "s", 0.6)
    times = interleaved(3, lambda: grade(BASH, "--jobs=2").seconds, lambda: grade(BASH).seconds)
    yield Row("Grading the bash example with `--jobs 2`, against one job", *times, "s", 0.6)
