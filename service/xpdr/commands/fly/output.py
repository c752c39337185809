"""Where a truth set goes."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from xpdr.errors import InputError
from xpdr_client.flight.truth import WRITERS, Row

_JSON_LINES = (".jsonl", ".ndjson", ".json")


@contextmanager
def truth_set(
    out: str, format: str | None, flight: str | None, say: Callable[[str], None]
) -> Iterator[Callable[[Row], None]]:
    """Gives what writes a row."""
    path, count = Path(out), 0
    if out != "-" and flight not in (None, "-") and path.exists() and path.samefile(str(flight)):
        raise InputError("--out: that is the flight itself; choose another name")
    with _whole_or_nothing(out) as file:
        write = WRITERS[format or ("jsonl" if path.suffix.lower() in _JSON_LINES else "csv")](file)

        def on_row(row: Row) -> None:
            nonlocal count
            count += 1
            write(row)

        yield on_row
    say(f"wrote {count:,} replies to {'stdout' if out == '-' else out}")


@contextmanager
def _whole_or_nothing(out: str) -> Iterator[TextIO]:
    path = Path(out)
    if out == "-":
        yield sys.stdout
        sys.stdout.flush()
    elif path.exists() and not path.is_file():  # a pipe or a device is not ours to replace
        with path.open("w", encoding="utf-8", newline="") as file:
            yield file
    else:
        path = path.resolve()
        draft = path.with_name(f".xpdr-{os.urandom(4).hex()}.part")
        try:
            with draft.open("x", encoding="utf-8", newline="") as file:
                yield file
            draft.replace(path)
        except OSError as error:
            if error.filename == str(draft):
                error.filename = out
            raise
        finally:
            draft.unlink(missing_ok=True)
