"""`xpdr record`."""

import asyncio
import signal
import sys
from contextlib import ExitStack
from functools import cached_property
from typing import IO

import click

from xpdr.commands.options import force_option, token_option, transponder_option, url_option
from xpdr.formats.output import Output, plan_outputs
from xpdr.formats.recording import Coverage
from xpdr.formats.terminal import counted, log
from xpdr_client import AsyncClient
from xpdr_client.recorder import Recorder

_HAS_HOLES = 1


@click.command("record")
@click.argument("file", type=click.Path(dir_okay=False, allow_dash=True))
@url_option
@transponder_option
@token_option
@click.option("--no-follow", is_flag=True, help="Save what the journal holds now, and end.")
@force_option
def command(file: str, url: str, transponder: str, token: str | None, no_follow: bool, force: bool) -> None:
    """Save a transponder's journal to FILE, and all that follows until Ctrl-C. FILE may be - for stdout.

    Exit 0: saved; 1: saved, but entries that a replay needs are missing; 2: could not record.
    """
    # A recording cannot be made again, so not even an earlier one is replaced.
    outputs = plan_outputs({"FILE": file}, inputs={}, replaces=[], force=force)
    with _LazyFile(outputs["FILE"]) as output:
        coverage = asyncio.run(_record(AsyncClient(url, token=token), transponder, output, not no_follow))
    for warning in coverage.warnings():
        log.warning("%s", warning)
    entries = counted(coverage.entries, "entry", "entries")
    log.info("saved %s, with %s to compare", entries, counted(coverage.replies, "reply", "replies"))
    sys.exit(_HAS_HOLES if coverage.has_holes else 0)


class _LazyFile(ExitStack):
    """Opened by the first line, so that a refusal leaves no file. A kill loses no line that was written."""

    def __init__(self, output: Output) -> None:
        super().__init__()
        self._output = output

    @cached_property
    def _file(self) -> IO[bytes]:
        return self.enter_context(self._output.in_place())

    def write(self, text: str) -> None:
        self._file.write(text.encode())
        self._file.flush()


async def _record(client: AsyncClient, id: str, output: _LazyFile, follow: bool) -> Coverage:
    stop = asyncio.Event()

    def started() -> None:
        if follow:
            _stop_on_signal(stop)
            log.info("recording transponder %s; Ctrl-C ends it", id)
        else:
            stop.set()

    recorder = Recorder(client.transponder(id), output.write, started, stop)
    async with client:
        if reason := await recorder.run():
            log.info("%s", reason)
    return recorder.coverage


def _stop_on_signal(stop: asyncio.Event) -> None:
    """The first signal lets the recorder catch up. A second one does not wait for that."""
    loop = asyncio.get_running_loop()

    def handle(*_: object) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        if not loop.is_closed():
            loop.call_soon_threadsafe(stop.set)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, handle)
