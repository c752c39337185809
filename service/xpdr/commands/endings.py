"""How a command ends cleanly: with no half-written file, and tidily on a signal."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO


@contextmanager
def whole_or_nothing(out: str) -> Iterator[TextIO]:
    """The file appears, or replaces an older one, only once it is complete. `-` is stdout."""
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


@contextmanager
def stopped_by_signals() -> Iterator[None]:
    """SIGTERM and SIGHUP unwind as Ctrl-C does, which asyncio turns into a cancellation."""
    heard = []

    def interrupt(number: int, _: object) -> None:
        heard.append(number)
        signal.raise_signal(signal.SIGINT)

    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job starts deaf to it
    for number in (signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)):
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, interrupt)
    try:
        yield
    except KeyboardInterrupt:
        if heard:
            sys.exit(128 + heard[0])
        raise
