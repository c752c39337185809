"""One run of the tool's command, which leaves none of its processes behind."""

import asyncio
import os
import signal
import sys
from asyncio.subprocess import DEVNULL, PIPE, STDOUT
from collections.abc import Sequence
from contextlib import suppress
from time import monotonic

import psutil

from xpdr.errors import InputError, quoted
from xpdr.judges.grade.trials import ToolExit

_OUTPUT_BYTES = 2000
_OUTPUT_LINES = 12
_TIDYING_TIME = 1.0
"""Seconds that a tool gets to end by itself, once it is told to."""
_DRAINING_TIME = 0.2


class _ToolProtocol(asyncio.SubprocessProtocol):
    """The exit is told apart from the end of the output, which a process that the tool left may hold open."""

    def __init__(self) -> None:
        self.output = b""
        self.exited, self.drained = asyncio.Future[None](), asyncio.Future[None]()

    def pipe_data_received(self, fd: int, data: bytes) -> None:
        self.output = (self.output + data)[-_OUTPUT_BYTES:]

    def pipe_connection_lost(self, fd: int, exc: Exception | None) -> None:
        self.drained.set_result(None)

    def process_exited(self) -> None:
        self.exited.set_result(None)


async def run_tool(command: Sequence[str], url: str, timeout: float) -> ToolExit:
    started = monotonic()
    try:
        transport, tool = await asyncio.get_running_loop().subprocess_exec(
            _ToolProtocol,
            *(argument.replace("{url}", url) for argument in command),
            stdin=DEVNULL,
            stdout=PIPE,
            stderr=STDOUT,
            env=os.environ | {"XPDR_URL": url},
            start_new_session=True,
        )
    except OSError as error:
        raise InputError(f"cannot run {quoted(command[0])}: {error.strerror}") from None
    try:
        await asyncio.wait([tool.exited], timeout=timeout)
        status, seconds = transport.get_returncode(), monotonic() - started
    finally:
        await _end_processes(transport.get_pid(), tool.exited)
        await asyncio.wait([tool.drained], timeout=_DRAINING_TIME)
        transport.close()
    lines = tool.output.decode(errors="replace").strip().splitlines()
    return ToolExit(status, seconds, "\n".join(lines[-_OUTPUT_LINES:]))


async def _end_processes(pid: int, exited: asyncio.Future[None]) -> None:
    """The tool's process group holds what it left behind. Its children may have groups of their own."""
    family = []
    if not exited.done():
        with suppress(psutil.Error):
            family = [tool := psutil.Process(pid), *tool.children(recursive=True)]
    for process in family:
        with suppress(psutil.Error):
            process.terminate()
    await asyncio.wait([exited], timeout=_TIDYING_TIME)
    for process in family:
        with suppress(psutil.Error):
            process.kill()
    if sys.platform != "win32":
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(pid, signal.SIGKILL)
    await asyncio.wait([exited], timeout=_TIDYING_TIME)
