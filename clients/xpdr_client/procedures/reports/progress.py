"""Progress, for a terminal, for a log and for a program."""

import json
import shutil
from time import monotonic

import click

from xpdr_client.procedures.reports import wording
from xpdr_client.procedures.runner import Progress

_BAR = 24


class Silent:
    def say(self, line: str) -> None:
        """A line of the report."""
        click.echo(line)

    def advance(self, progress: Progress) -> None:
        pass

    def clear(self) -> None:
        pass

    def end(self, passed: bool, checks: int, failed: int) -> None:
        pass


class Bar(Silent):
    """One line that rewrites itself, and is gone at the end."""

    _drawn = 0.0

    def advance(self, progress: Progress) -> None:
        if monotonic() - self._drawn < 0.05:
            return
        self._drawn = monotonic()
        filled = _BAR * progress.done // progress.total
        line = f"  [{'#' * filled:-<{_BAR}}] {_state(progress)}"
        click.echo(f"\r\x1b[K{line[: shutil.get_terminal_size().columns - 1]}", nl=False, color=True)

    def clear(self) -> None:
        click.echo("\r\x1b[K", nl=False, color=True)


class Lines(Silent):
    """A line for each quarter, and one now and then in a long run."""

    def __init__(self) -> None:
        self._quarter, self._said = 0, monotonic()

    def advance(self, progress: Progress) -> None:
        quarter = 4 * progress.done // progress.total
        if progress.done == 0:
            self.say("")
        elif quarter > self._quarter or monotonic() - self._said > 15:
            self._quarter, self._said = quarter, monotonic()
            self.say(f"  {_state(progress)}")


class JsonLines(Silent):
    """One object a line, and nothing else."""

    def say(self, line: str) -> None:
        pass

    def advance(self, progress: Progress) -> None:
        event: dict[str, object] = {"event": "progress", **progress._asdict()}
        del event["failure"]
        if progress.failure:
            event["failure"] = wording.one_line(progress.failure)
        click.echo(json.dumps(event))

    def end(self, passed: bool, checks: int, failed: int) -> None:
        click.echo(json.dumps({"event": "end", "passed": passed, "checks": checks, "failed": failed}))


def _state(progress: Progress) -> str:
    failed = f"  ({progress.failed:,} failed)" if progress.failed else ""
    return f"{100 * progress.done // progress.total:3}%{failed}  {progress.title}"
