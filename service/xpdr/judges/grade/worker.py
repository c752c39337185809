"""A worker's process. For each trial it starts a new service on a new port, and runs the tool against it.

The fault is known only in this process's memory. The tool's command line and environment are the same for
every unit, but for the port.
"""

import asyncio
import gc
import pickle
import sys
import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from hashlib import blake2b

from xpdr.errors import InputError
from xpdr.judges.grade.episodes import MOST_ENTRIES, Episode, Request
from xpdr.judges.grade.recorded_service import RecordedService
from xpdr.judges.grade.replay import RightRun
from xpdr.judges.grade.scope import GradedFault
from xpdr.judges.grade.tool import run_tool
from xpdr.judges.grade.trials import DefaultRun, Setup, ToolRun, Trial, TrialOutcome
from xpdr.server.process import LoopbackServer, configure_log


class TrialRunner:
    def __init__(self, setup: Setup) -> None:
        self.default_run = RightRun([])
        self._command, self._profiles = setup
        self._stopping: set[asyncio.Task[None]] = set()

    async def outcome(self, trial: Trial) -> TrialOutcome:
        would_show = self.default_run.would_show(str(trial.unit)) if trial.screens else None
        is_run = trial.runs and (would_show or not trial.screens)
        return TrialOutcome(would_show, await self._run(trial) if is_run else None)

    async def _run(self, trial: Trial) -> ToolRun:
        faults = [str(trial.unit)] if isinstance(trial.unit, GradedFault) else []
        service = RecordedService(trial.settings, faults, self._profiles)
        server = LoopbackServer(service)
        try:
            exit = await run_tool(self._command, server.url, trial.timeout)
        finally:
            service.close()
            server.stop()
            self._stopping.add(server.task)
            server.task.add_done_callback(self._stopping.discard)
        is_judged = exit.status in (0, 1) and service.entries <= MOST_ENTRIES
        episodes = service.episodes() if is_judged else []
        all_sent, words_sent = (b"", b"") if faults else _digests(episodes)
        return ToolRun(
            exit=exit,
            is_too_long=service.entries > MOST_ENTRIES,
            requests=service.entries + sum(len(each.listening) for each in episodes),
            has_waited=any(each.end > each.start for each in episodes),
            overruled=service.overruled,
            all_sent=all_sent,
            words_sent=words_sent,
            has_default_answers=not faults and exit.status == 1 and self.default_run.has_answers_of(episodes),
            wrong_answer=self.default_run.first_wrong_answer(episodes, faults[0]) if faults else None,
            episodes=pickle.dumps(episodes) if trial.keeps_episodes else None,
        )


def _digests(episodes: Sequence[Episode]) -> tuple[bytes, bytes]:
    """Of all requests, and of the words. Order and repeats do not count: jobs may run side by side."""
    requests: set[tuple[int, Request]] = set()
    for episode in episodes:
        is_manual = episode.settings.clock == "manual"
        for wait, request, _ in episode.requests():
            # What a reset keeps depends on which job had the transponder before.
            requests.add((wait if is_manual else 0, request[:1] if request[0] == "reset" else request))
        requests.update((span.end - span.start, ("listen",)) for span in episode.listening if is_manual)
    words = {request for _, request in requests if request[0] == "words"}
    return _digest(requests), _digest(words)


def _digest(items: Iterable[object]) -> bytes:
    return blake2b("\n".join(sorted(map(repr, items))).encode()).digest()


def _read_messages(put: Callable[[object], object], on_end: Callable[[], object]) -> None:
    # It has a file of its own, because Python's exit would wait for the lock of `sys.stdin`.
    with open(sys.stdin.fileno(), "rb", closefd=False) as stdin, suppress(EOFError, pickle.UnpicklingError):
        while True:
            put(pickle.load(stdin))
    on_end()


async def _serve_parent() -> None:
    loop, task, messages = asyncio.get_running_loop(), asyncio.current_task(), asyncio.Queue[object]()
    assert task
    threading.Thread(
        target=_read_messages,
        args=(
            lambda message: loop.call_soon_threadsafe(messages.put_nowait, message),
            lambda: loop.call_soon_threadsafe(task.cancel),
        ),
        daemon=True,
    ).start()
    setup = await messages.get()
    assert isinstance(setup, Setup)
    runner = TrialRunner(setup)
    while True:
        message = await messages.get()
        if isinstance(message, DefaultRun):
            runner.default_run = RightRun(pickle.loads(message.episodes))
            continue
        assert isinstance(message, Trial)
        try:
            answer: object = await runner.outcome(message)
        except InputError as error:
            answer = InputError(str(error))
        sys.stdout.buffer.write(pickle.dumps(answer))
        sys.stdout.buffer.flush()


def main() -> None:
    configure_log("error", as_json=False)
    gc.freeze()
    gc.enable()
    with suppress(asyncio.CancelledError, BrokenPipeError):
        asyncio.run(_serve_parent())
