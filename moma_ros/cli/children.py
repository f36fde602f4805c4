"""Child processes that never outlive their `with` block."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from time import monotonic

from moma_ros.errors import RunError
from moma_ros.plan import Command, environment

_GRACE = 10.0
_STANDARD_ERROR = 2


class Children:
    def __init__(self, commands: Sequence[Command], extra_arguments: Sequence[str]):
        self._running: dict[subprocess.Popen[bytes], Command] = {}
        try:
            for command in commands:
                child = subprocess.Popen(
                    [sys.executable, *command.arguments, *extra_arguments],
                    env=os.environ | environment(),
                    stdin=subprocess.DEVNULL,
                    stdout=_STANDARD_ERROR,
                    # Out of reach of Ctrl-C, which would catch them in the middle of an import.
                    start_new_session=True,
                )
                self._running[child] = command
        except OSError as error:
            self._stop()
            raise RunError(f"cannot start a process ({error}); try fewer --processes") from error

    def __enter__(self) -> Children:
        return self

    def __exit__(self, *exception: object) -> None:
        self._stop()

    def any_running(self) -> bool:
        return any(child.poll() is None for child in self._running)

    def newly_ended(self) -> Iterator[tuple[Command, str]]:
        for child in [child for child in self._running if child.poll() is not None]:
            status = child.returncode
            cause = (
                f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
            )
            yield self._running.pop(child), cause

    def _stop(self) -> None:
        for child in self._running:
            child.terminate()
        deadline = monotonic() + _GRACE
        for child in self._running:
            try:
                child.wait(max(0.0, deadline - monotonic()))
            except subprocess.TimeoutExpired:
                child.kill()
                child.wait()
