"""What the bridge shows while it runs: its notes, a table of the labels that come, and a line of counts.

On a terminal the table stays below the notes, and is drawn again twice a second. Anywhere else everything is
plain lines, each with the time of day.
"""

import asyncio
import logging
import os
import shutil
from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from textwrap import wrap
from time import monotonic_ns
from typing import NamedTuple, NoReturn, TextIO

from xpdr.errors import printable
from xpdr.formats.buses.channels import LabelCount, RoutedChannel, WordRejection
from xpdr.formats.buses.routing import SourceRouter, label_collisions
from xpdr.formats.terminal import aligned, log
from xpdr.wire.arinc429 import ssm_of
from xpdr.wire.exact import SECOND
from xpdr.wire.notation import label_text, word_text
from xpdr_bridge.adapter import Adapter
from xpdr_bridge.connections import ReopeningConnection
from xpdr_bridge.forwarder import Forwarder

_TICK = 0.5
_PAUSE_BETWEEN_REVIEWS = 0.002
"""Words are forwarded between the reviews of two sources, so that none waits for them all."""
_PLAIN_TABLE_PERIOD = SECOND
_PLAIN_COUNTS_PERIOD = 5 * SECOND
_RATE_WINDOW = 3 * SECOND
_LINES_KEPT_FOR_NOTES = 5


class LabelCells(NamedTuple):
    """One line of the table."""

    label: str
    rate: str
    word: str
    value: str
    ssm: str
    name: str


LabelTables = Mapping[RoutedChannel, list[LabelCells]]


class BridgeScreen(logging.Handler):
    """Writes the bridge's output. As the handler of the `xpdr` logger, it gets the notes.

    Notes are held back until `start`, so that a refusal at the outset is the only line that the user sees.
    """

    def __init__(self, out: TextIO) -> None:
        super().__init__()
        self.is_terminal = out.isatty() and os.environ.get("TERM") != "dumb"
        self._out = out
        self._held: list[str] | None = []
        self._table: list[str] = []
        """The lines at the foot of the terminal, which the next write replaces."""

    def start(self, *first_lines: str) -> None:
        held, self._held = self._held or [], None
        for text in (*first_lines, *held):
            self.write_line(text)

    def emit(self, record: logging.LogRecord) -> None:
        self.write_line(record.getMessage())

    def write_line(self, text: str) -> None:
        if self._held is None:
            self._write([f"{datetime.now():%H:%M:%S} {text}"], self._table)
        else:
            self._held.append(text)

    def show_tables(self, tables: LabelTables, counts: str, *, final: bool = False) -> None:
        if not self.is_terminal:
            for channel, rows in tables.items():
                for line in aligned(rows, right=(1, 3)):
                    self.write_line(f"{channel.name}: {line}")
            self.write_line(counts)
        elif final:
            self._write([*_table_lines(tables), counts], table=[])
        else:
            self._write([], table=_cut_to_terminal(list(_table_lines(tables)), counts))

    def _write(self, lines: Sequence[str], table: list[str]) -> None:
        # The escape codes move the cursor up to the old table's first line, and erase from there down.
        erase = f"\r\x1b[{len(self._table)}A\x1b[J" if self._table else ""
        self._out.write(erase + "".join(f"{printable(line)}\n" for line in (*lines, *table)))
        self._out.flush()
        self._table = table


def _table_lines(tables: LabelTables) -> Iterator[str]:
    titles = ("  Label", "Rate", "Word", "Value", "SSM", "Name")
    for channel, rows in tables.items():
        yield f"{channel.name} -> {channel.bus.name}"
        # Labels that the profile knows come first, because a small window cuts off the rest.
        known_first = sorted(rows, key=lambda row: row.name == f"({WordRejection.UNKNOWN})")
        yield from aligned([titles, *known_first], right=(0, 1, 3))


def _cut_to_terminal(lines: list[str], counts: str) -> list[str]:
    """A line that wrapped or scrolled away could not be erased."""
    width, height = shutil.get_terminal_size()
    foot = wrap(counts, max(width - 1, 1))
    room = max(height - _LINES_KEPT_FOR_NOTES - len(foot), 1)
    if len(lines) > room:
        lines = [*lines[: room - 1], f"... and {len(lines) - room + 1} more lines"]
    return [printable(line)[: width - 1] for line in (*lines, *foot)]


class _LabelRates:
    """Each label's words a second on one channel, by its source's own time."""

    def __init__(self) -> None:
        self._snapshots: deque[tuple[int, dict[int, int]]] = deque([(0, {})])
        """Recent times, each with every label's count of words at that time."""

    def measure(self, counts: Sequence[LabelCount], time: int, *, whole_run: bool) -> dict[int, float]:
        """Over the last few seconds, or the whole run. Empty if no time has passed."""
        snapshots = self._snapshots
        if time > snapshots[-1][0]:
            snapshots.append((time, {count.label: count.words for count in counts}))
        while len(snapshots) > 2 and time - snapshots[1][0] >= _RATE_WINDOW:
            snapshots.popleft()
        since, earlier = (0, {}) if whole_run else snapshots[0]
        if time == since:
            return {}
        seconds = (time - since) / SECOND
        return {count.label: (count.words - earlier.get(count.label, 0)) / seconds for count in counts}


def _label_cells(channel: RoutedChannel, count: LabelCount, rate: float | None) -> LabelCells:
    word = count.last_word
    port, rejection = channel.bus.ports.get(count.label), channel.rejection_of(word)
    if port is None or rejection is WordRejection.WITHHELD:
        value, ssm, name = "-", f"{ssm_of(word):02b}", f"({rejection})"
    else:
        decoded = port.label.decode(word)
        if decoded and count.label in channel.labels.bearings:
            decoded %= 360
        value = "bad digit" if decoded is None else f"{float(decoded):g} {port.label.unit}".rstrip()
        ssm = port.label.status(word)
        name = f"{port.label.name} ({rejection})" if rejection else port.label.name
    rate_text = "-" if rate is None else f"{rate:.1f}/s"
    return LabelCells(label_text(count.label), rate_text, word_text(word), value, ssm, name)


class StatusReporter:
    """Reviews the sources now and then, and keeps the screen up to date."""

    def __init__(
        self,
        screen: BridgeScreen,
        routers: Sequence[SourceRouter],
        connections: Sequence[ReopeningConnection],
        forwarder: Forwarder | None,
    ) -> None:
        self._screen = screen
        self._routers = routers
        self._connections = connections
        self._forwarder = forwarder
        self._rates: defaultdict[RoutedChannel, _LabelRates] = defaultdict(_LabelRates)
        self._collisions_noted: set[str] = set()
        self._started_at: int | None = None

    def start(self, first_line: str) -> None:
        self._started_at = monotonic_ns()
        self._screen.start(first_line)

    async def run(self) -> NoReturn:
        shown_at, shown_counts = monotonic_ns(), ""
        is_monitor = self._routers and not self._forwarder
        while True:
            await asyncio.sleep(_TICK)
            if self._started_at is None:
                continue
            await self.review()
            for router in self._routers:
                router.check_orders()
            now, counts = monotonic_ns(), self._counts_line()
            if self._screen.is_terminal or (is_monitor and now - shown_at >= _PLAIN_TABLE_PERIOD):
                self._screen.show_tables(self._tables(whole_run=False), counts)
                shown_at = now
            elif now - shown_at >= _PLAIN_COUNTS_PERIOD and counts != shown_counts:
                self._screen.write_line(counts)
                shown_at, shown_counts = now, counts

    async def review(self, *, final: bool = False) -> None:
        for router in self._routers:
            if isinstance(router.source, Adapter) and self._started_at is not None:
                router.time = monotonic_ns() - self._started_at
            router.allow_another_flaw()
            router.review(final=final)
            self.show_source_notes()
            await asyncio.sleep(_PAUSE_BETWEEN_REVIEWS)
        if self._forwarder:  # The monitor sends nothing to a bus, so nothing can collide there.
            for collision in label_collisions(self._routers):
                if collision not in self._collisions_noted:
                    self._collisions_noted.add(collision)
                    log.warning(collision)

    def show_source_notes(self) -> None:
        for router in self._routers:
            for note in router.take_notes():
                log.info(note)

    async def sum_up(self) -> None:
        if self._started_at is None:
            return
        if self._forwarder:
            await self._forwarder.settle()
        await self.review(final=True)
        self._screen.show_tables(self._tables(whole_run=True), self._counts_line(), final=True)

    def _tables(self, *, whole_run: bool) -> LabelTables:
        tables = {}
        for router in self._routers:
            for channel in router.channels:
                counts = channel.label_counts()
                rates = self._rates[channel].measure(counts, router.time, whole_run=whole_run)
                tables[channel] = [_label_cells(channel, each, rates.get(each.label)) for each in counts]
        return tables

    def _counts_line(self) -> str:
        counts: Counter[str] = Counter()
        if routers := self._routers:
            counts["read"] = sum(router.words_read for router in routers)
            if self._forwarder:
                counts["forwarded"] = self._forwarder.delivery.forwarded
                counts["dropped"] = self._forwarder.delivery.dropped
            counts["held back"] = sum(channel.held_back for router in routers for channel in router.channels)
            counts["bad parity"] = sum(router.bad_parity for router in routers)
            counts["bad input"] = sum(router.flaw_count for router in routers)
        for connection in self._connections:
            counts.update(connection.counts())
        if outages := sum(connection.outages for connection in self._connections):
            counts["outages"] = outages
        waiting = [f"waiting for {each.name}" for each in self._connections if not each.is_up]
        return "; ".join([", ".join(f"{name} {count}" for name, count in counts.items()), *waiting])
