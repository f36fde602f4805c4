"""Runs jobs side by side, each in a fork of this process.

A fork needs no pickling, so a job may use a lambda. Each starts from the same state, whatever
the jobs before it did, and one that crashes takes no other with it.
"""

import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Callable, Generator, Sequence
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

T = TypeVar("T")
_STOPS = {signal.SIGINT, signal.SIGTERM}


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def outcomes(
    jobs: Sequence[Callable[[], T]], processes: int
) -> Generator[tuple[int, T | str], None, None]:
    """As they end: a job's position, and its value or else how its process died."""
    context = multiprocessing.get_context("fork")
    waiting = deque(enumerate(jobs))
    running: dict[Any, tuple[int, Any]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < processes:
                position, job = waiting.popleft()
                reader, writer = context.Pipe(duplex=False)
                process = context.Process(target=_serve, args=(job, writer), daemon=True)
                # A Ctrl-C between these lines would leave a process that nobody ends.
                mask = signal.pthread_sigmask(signal.SIG_BLOCK, _STOPS)
                try:
                    process.start()
                    running[reader] = position, process
                finally:
                    writer.close()
                    signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            for ready in wait(list(running)):
                position, process = running[ready]
                outcome = _received(ready, process)
                del running[ready]
                yield position, outcome
    finally:
        for _, process in running.values():
            process.kill()
            process.join()


def _serve(job: Callable[[], object], writer: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOPS)
    writer.send(job())


def _received(reader: Any, process: Any) -> Any:
    with reader:
        try:
            value = reader.recv()
        except (EOFError, OSError):
            process.join()
            code = process.exitcode
            cause = f"signal {signal.Signals(-code).name}" if code < 0 else f"status {code}"
            return f"its process ended with {cause}"
    process.join()
    return value
