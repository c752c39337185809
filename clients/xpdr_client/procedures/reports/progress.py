"""Progress, for a terminal, for a log and for a program."""

import json
from time import monotonic
from typing import TextIO

import click

from xpdr.formats.terminal import ProgressBar
from xpdr_client.procedures.reports import wording
from xpdr_client.procedures.runner import Progress


class Silent:
    def __init__(self, out: TextIO) -> None:
        self._out = out

    def say(self, line: str) -> None:
        """A line of the report."""
        click.echo(line, self._out)

    def advance(self, progress: Progress) -> None:
        pass

    def clear(self) -> None:
        pass

    def end(self, passed: bool, checks: int, failed: int) -> None:
        pass


class Live(Silent):
    """A bar on a terminal. Elsewhere a line for each quarter, and one now and then in a long run."""

    def __init__(self, out: TextIO) -> None:
        super().__init__(out)
        self._bar: ProgressBar | None = None
        self._quarter: int | None = None
        self._said = monotonic()

    def advance(self, progress: Progress) -> None:
        done, total = progress.done, progress.total
        text = f"({progress.failed:,} failed)  {progress.title}" if progress.failed else progress.title
        self._bar = self._bar or ProgressBar(1, text, at_once=True, out=self._out)
        if not self._bar.hidden:
            self._bar.move_to(done / total, text)
        elif self._quarter is None:
            self._quarter = 4 * done // total
            self.say("")
        elif 4 * done // total > self._quarter or monotonic() - self._said > 15:
            self._quarter, self._said = 4 * done // total, monotonic()
            self.say(f"  {100 * done // total:3}%  {text}")

    def clear(self) -> None:
        if self._bar:
            self._bar.close()
            self._bar = None


class JsonLines(Silent):
    """One object a line, and nothing else."""

    def say(self, line: str) -> None:
        pass

    def advance(self, progress: Progress) -> None:
        event: dict[str, object] = {"event": "progress", **progress._asdict()}
        del event["failure"]
        if progress.failure:
            event["failure"] = wording.one_line(progress.failure)
        click.echo(json.dumps(event), self._out)

    def end(self, passed: bool, checks: int, failed: int) -> None:
        click.echo(
            json.dumps({"event": "end", "passed": passed, "checks": checks, "failed": failed}), self._out
        )
