"""What the bridge shows: a live table on a terminal, and plain lines anywhere else."""

import os
import shutil
from collections import deque
from collections.abc import Iterator, Sequence
from datetime import datetime
from textwrap import wrap
from typing import NamedTuple, TextIO

from xpdr.errors import printable
from xpdr.formats.buses.routing import Router
from xpdr.formats.buses.wires import WITHHELD, Heard, Wire
from xpdr.formats.terminal import aligned
from xpdr.wire.arinc429 import ssm_of
from xpdr.wire.exact import SECOND
from xpdr.wire.notation import label_text, word_text

_RATE_WINDOW = 3 * SECOND
_LINES_FOR_ERRORS = 5


class LabelRow(NamedTuple):
    label: str
    rate: str
    word: str
    value: str
    ssm: str
    name: str


class Rates:
    """Each label's words per second, over the last few seconds of its source's own time."""

    def __init__(self) -> None:
        self._history: dict[Wire, deque[tuple[int, dict[int, int]]]] = {}

    def rows(self, wire: Wire, time: int, whole_run: bool) -> list[LabelRow]:
        heard = wire.heard()
        history = self._history.setdefault(wire, deque([(0, {})]))
        if time > history[-1][0]:
            history.append((time, {each.label: each.words for each in heard}))
        while len(history) > 2 and time - history[1][0] >= _RATE_WINDOW:
            history.popleft()
        since, before = (0, {}) if whole_run else history[0]
        seconds = (time - since) / SECOND
        return [
            _row(wire, each, (each.words - before.get(each.label, 0)) / seconds if seconds else None)
            for each in heard
        ]


def _row(wire: Wire, heard: Heard, rate: float | None) -> LabelRow:
    word, hindrance = heard.last, wire.hindrance(heard.last)
    value, ssm, name = "-", f"{ssm_of(word):02b}", f"({hindrance})"
    if (port := wire.bus.ports.get(heard.label)) and hindrance != WITHHELD:
        label, decoded = port.label, port.label.decode(word)
        if decoded and heard.label in wire.target.bearings:
            decoded %= 360
        value = "bad digit" if decoded is None else f"{float(decoded):g} {label.unit}".rstrip()
        ssm, name = label.status(word), f"{label.name} {name}" if hindrance else label.name
    return LabelRow(
        label_text(heard.label), "-" if rate is None else f"{rate:.1f}/s", word_text(word), value, ssm, name
    )


class Display:
    """Holds back what is said until `start`, so that a refusal at the outset stands alone."""

    def __init__(self, out: TextIO) -> None:
        self.is_live = out.isatty() and os.environ.get("TERM") != "dumb"
        self._out = out
        self._rates = Rates()
        self._held: list[str] | None = []
        self._table: list[str] = []

    def start(self, *first: str) -> None:
        held, self._held = self._held or [], None
        for text in (*first, *held):
            self.say(text)

    def say(self, text: str) -> None:
        if self._held is not None:
            self._held.append(text)
        else:
            self._write([f"{datetime.now():%H:%M:%S} {text}"], self._table)

    def show(self, routers: Sequence[Router], status: str, *, final: bool = False) -> None:
        wires = [
            (wire, self._rates.rows(wire, router.time, final))
            for router in routers
            for wire in router.all_wires
        ]
        if not self.is_live:
            for wire, rows in wires:
                for line in aligned(rows, right=(1, 3)):
                    self.say(f"{wire.name}: {line}")
            self.say(status)
        elif final:
            self._write([*_table(wires), status], [])
        else:
            self._write([], _fitted(list(_table(wires)), status))

    def _write(self, lines: Sequence[str], table: list[str]) -> None:
        """The table stays below all else: it is rubbed out and drawn again."""
        rub_out = f"\r\x1b[{len(self._table)}A\x1b[J" if self._table else ""
        self._out.write(rub_out + "".join(f"{printable(line)}\n" for line in (*lines, *table)))
        self._out.flush()
        self._table = table


def _table(wires: Sequence[tuple[Wire, list[LabelRow]]]) -> Iterator[str]:
    for wire, rows in wires:
        yield f"{wire.name} -> {wire.bus.name}"
        # Labels that the profile knows come first, because a small window cuts off the rest.
        rows = sorted(rows, key=lambda row: row.name == "(unknown)")
        yield from aligned([("  Label", "Rate", "Word", "Value", "SSM", "Name"), *rows], right=(0, 1, 3))


def _fitted(lines: list[str], status: str) -> list[str]:
    width, height = shutil.get_terminal_size()
    foot = wrap(status, max(width - 1, 1))
    if len(lines) > (room := max(height - _LINES_FOR_ERRORS - len(foot), 1)):
        lines = [*lines[: room - 1], f"... and {len(lines) - room + 1} more lines"]
    return [printable(line)[: width - 1] for line in (*lines, *foot)]
