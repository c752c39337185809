"""The worker processes, each of which serves one run of the tool at a time.

A service keeps one core busy, so runs side by side need a process each. This module imports little: the
workers are started first, and load the server while the command loads the rest. A message is one pickle, on
the worker's stdin or stdout.
"""

import pickle
import subprocess
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, Self, TypeVar

from xpdr.errors import InputError

_PROGRAM = "import gc; gc.disable(); from xpdr.judges.grade.worker import main; main()"
"""Imports make many objects and no garbage, so collecting waits until they are done."""
_TIDYING_TIME = 10
"""Seconds that a worker gets to end the tool's processes, and then itself."""

T = TypeVar("T")


class _WorkerProcess:
    def __init__(self) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for the parent to handle.
        )

    def send(self, message: object) -> None:
        assert self.process.stdin
        with suppress(OSError, ValueError):  # It has ended, which the next `receive` reports.
            pickle.dump(message, self.process.stdin)
            self.process.stdin.flush()

    def receive(self) -> Any:
        assert self.process.stdout
        try:
            answer = pickle.load(self.process.stdout)
        except (EOFError, pickle.UnpicklingError):
            raise InputError(f"the process of a run's service ended, with {self.process.wait()}") from None
        if isinstance(answer, InputError):
            raise answer
        return answer


class WorkerPool:
    """A worker ends when its stdin closes, and ends the tool's processes first. So it outlives no parent."""

    def __init__(self, jobs: int) -> None:
        self._workers = [_WorkerProcess() for _ in range(jobs)]
        self._idle: SimpleQueue[_WorkerProcess] = SimpleQueue()
        for worker in self._workers:
            self._idle.put(worker)
        self._threads = ThreadPoolExecutor(jobs)
        self._has_begun = False

    def tell_all(self, message: object) -> None:
        """For a message that has no answer. No other may be under way."""
        for worker in self._workers:
            worker.send(message)

    def answers(self, messages: Sequence[T]) -> Iterator[tuple[T, Any]]:
        """Gives each message with its answer, as they come."""
        self._has_begun = True
        futures = {self._threads.submit(self._ask, message): message for message in messages}
        for future in as_completed(futures):
            yield futures[future], future.result()

    def _ask(self, message: object) -> Any:
        worker = self._idle.get()
        try:
            worker.send(message)
            return worker.receive()
        finally:
            self._idle.put(worker)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        processes = [worker.process for worker in self._workers]
        for process in processes:
            assert process.stdin
            with suppress(OSError):
                process.stdin.close()
        for process in processes:
            try:
                process.wait(_TIDYING_TIME if self._has_begun else 0)
            except subprocess.TimeoutExpired:
                process.kill()
        self._threads.shutdown()
        for process in processes:
            assert process.stdout
            process.stdout.close()
            process.wait()
