"""Progress of work whose length is not known beforehand."""

from __future__ import annotations

import sys
import time
from threading import Event, Thread

from moma_ros.cli.output import progress_bar
from moma_ros.errors import counted

LINE_EVERY = 5.0  # Seconds, where standard error is no terminal.


class Progress:
    """Counts runs on standard error. Its clock goes on during a long one."""

    def __init__(self) -> None:
        self._bar = progress_bar(None, "run")
        self._runs = 0
        self._ended = Event()
        self._clock = Thread(target=self._keep_time, daemon=True)

    def __enter__(self) -> Progress:
        self._clock.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        self._clock.join()
        self._bar.close()

    def count(self) -> None:
        self._runs += 1
        self._bar.update()

    def _keep_time(self) -> None:
        began = time.monotonic()
        is_drawn = not self._bar.disable
        while not self._ended.wait(0.5 if is_drawn else LINE_EVERY):
            if is_drawn:
                self._bar.refresh()
            else:
                seconds = time.monotonic() - began
                print(f"moma: {counted(self._runs, 'run')} in {seconds:.0f} s", file=sys.stderr)
