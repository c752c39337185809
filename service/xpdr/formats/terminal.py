"""What a command shows on a terminal: counts, tables, notes and a progress bar.

A note is `log.info`, and a warning `log.warning`. A program that uses the library sets up logging itself.
"""

import logging
import os
import shutil
import sys
from collections.abc import Container, Iterable, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Self, TextIO
from unicodedata import combining, east_asian_width

from click import echo, unstyle

from xpdr.errors import printable

_FIRST_DRAW = 0.5
"""Seconds. Work that ends sooner shows no bar, unless it is to show `at_once`."""

log = logging.getLogger("xpdr")


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def aligned(rows: Sequence[Sequence[str]], right: Container[int] = ()) -> list[str]:
    """The rows as lines, in columns two spaces apart. `right` has the places of the columns of numbers."""
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]

    def padded(place: int, cell: str) -> str:
        gap = " " * (widths[place] - _width(cell))
        return gap + cell if place in right else cell + gap

    return ["  ".join(padded(place, cell) for place, cell in enumerate(row)).rstrip() for row in rows]


def _width(cell: str) -> int:
    text = unstyle(cell)
    if text.isascii():
        return len(text)
    return sum(0 if combining(letter) else 2 if east_asian_width(letter) in "WF" else 1 for letter in text)


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        tqdm = sys.modules.get("tqdm")  # No bar can be in the way before it is loaded.
        with tqdm.tqdm.external_write_mode(sys.stderr) if tqdm else nullcontext():
            echo(prefix + printable(record.getMessage()), err=True)


def show_notes(quiet: bool = False) -> None:
    """Sends warnings to stderr, and notes too unless the command is to be quiet."""
    log.handlers = [_Notes()]
    log.setLevel(logging.WARNING if quiet else logging.INFO)


class ProgressBar:
    """A tqdm bar that is gone after `with`. Off a terminal it shows nothing, and tqdm is not loaded."""

    def __init__(
        self,
        total: float,
        text: str = "",
        *,
        quiet: bool = False,
        at_once: bool = False,
        out: TextIO | None = None,
    ) -> None:
        out = out or sys.stderr
        self.total = total
        self.hidden = quiet or not total or not out.isatty() or os.environ.get("TERM") == "dumb"
        if not self.hidden:
            from tqdm import tqdm

            # Left to itself, tqdm draws nothing on a terminal that does not state its size.
            columns, lines = shutil.get_terminal_size()
            self._bar = tqdm(
                desc=text,
                total=total,
                file=out,
                leave=False,
                ncols=columns - 1,
                nrows=lines,
                delay=0 if at_once else _FIRST_DRAW,
                miniters=0,
                bar_format="{percentage:3.0f}%|{bar:24}| {remaining} left  {desc}",
            )

    @classmethod
    def for_files(
        cls, paths: Iterable[str | os.PathLike[str]], text: str = "reading", *, quiet: bool = False
    ) -> Self:
        """Its `advance` is the `on_read` of `open_input`. A pipe has no size, and so no bar."""
        return cls(sum(path.stat().st_size for path in map(Path, paths) if path.is_file()), text, quiet=quiet)

    def advance(self, more: float) -> None:
        if not self.hidden:
            self.move_to(self._bar.n + more)

    def move_to(self, done: float, text: str | None = None) -> None:
        if not self.hidden:
            if text is not None:
                self._bar.set_description_str(text, refresh=False)
            self._bar.update(min(done, self.total) - self._bar.n)

    def clear(self) -> None:
        """Call it before a line is printed on stdout. The next move draws the bar again."""
        if not self.hidden:
            self._bar.clear()

    def close(self) -> None:
        if not self.hidden:
            self._bar.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
