"""Where a truth set goes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from operator import itemgetter
from pathlib import Path

from xpdr.formats.output import Output
from xpdr.sim.flight import squitter_truth
from xpdr.sim.flight.truth import COLUMNS, WRITERS, TruthRow
from xpdr.wire.exact import SECOND

_JSON_LINES = (".jsonl", ".ndjson", ".json")


@contextmanager
def truth_set(
    out: Output, format: str | None, say: Callable[[str], None], with_squitters: bool
) -> Iterator[Callable[[TruthRow], None]]:
    """Gives what writes a row."""
    path, count = Path(out.name), 0
    with out.text() as file:
        writer = WRITERS[format or ("jsonl" if path.suffix.lower() in _JSON_LINES else "csv")]
        write = writer(file, squitter_truth.COLUMNS if with_squitters else COLUMNS)

        def on_row(row: TruthRow) -> None:
            nonlocal count
            count += 1
            write(row)

        yield on_row
    say(f"wrote {count:,} {'frames' if with_squitters else 'replies'} to {out}")


@contextmanager
def in_order(write: Callable[[TruthRow], None], period: int) -> Iterator[Callable[[TruthRow], None]]:
    """Several aircraft's squitters come an aircraft at a time, but all have come by the next scan."""
    held: list[TruthRow] = []
    scan = 0

    def flush() -> None:
        for row in sorted(held, key=itemgetter("time")):
            write(row)
        held.clear()

    def on_row(row: TruthRow) -> None:
        nonlocal scan
        if (time := round(float(row["time"]) * SECOND)) > scan:
            flush()
            scan = time + -time % period
        held.append(row)

    yield on_row
    flush()
