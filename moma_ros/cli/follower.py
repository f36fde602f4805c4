"""A run as its user follows it: a progress line, the saved history, and the summary."""

import math
import shutil
import textwrap
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from time import monotonic
from typing import Any

from moma_ros.analysis.result import Result, Results
from moma_ros.cli.output import progress_bar
from moma_ros.cli.summary import print_result
from moma_ros.results.recorder import Recorder
from moma_ros.scenario import Scenario
from moma_ros.wording import gist, status_text

_REDRAW_EVERY = 0.1


@dataclass
class Follower:
    bar: Any
    recorder: Recorder | None
    as_json: bool
    _due: float = -math.inf

    def show(self, result: Result, seconds: float | None = None) -> None:
        if self.recorder:
            self.recorder.add(result, seconds)
        self._draw(lambda: result)

    def glance(self, assess: Callable[[], Result]) -> None:
        """For a simulation, in which an assessment can cost more than the rounds between two."""
        if self.recorder:
            self.show(assess())
        else:
            self._draw(assess)

    def conclude(
        self, result: Result, interrupted: bool = False, assess: Results | None = None
    ) -> None:
        self.bar.close()
        if self.recorder:
            self.recorder.finish(result, "interrupted" if interrupted else "finished", assess)
        print_result(result, self.as_json)
        if interrupted:
            raise KeyboardInterrupt

    def _draw(self, assess: Callable[[], Result]) -> None:
        if not self.bar.disable and (began := monotonic()) >= self._due:
            self.bar.set_description_str(progress_line(assess(), self.bar.total))
            self._due = began + max(_REDRAW_EVERY, 10 * (monotonic() - began))


def progress_line(result: Result, total: int | None) -> str:
    """As much of the decision as the terminal has room for."""
    parts = [f"round {result.iterations:,}" + (f"/{total:,}" if total else ""), status_text(result)]
    parts += [f"{len(result.lost)} lost"] if result.lost else []
    parts += [f"gap {result.gap:.2g}"] if result.optimum else []
    head = "".join(f"{part}  " for part in parts if part)
    room = max(shutil.get_terminal_size().columns - 1 - len(head), len("..."))
    shown = textwrap.shorten(gist(result, result.assessment.tolerance), room, placeholder=" ...")
    return head + shown


@contextmanager
def following(scenario: Scenario, options: Namespace) -> Iterator[Follower]:
    with ExitStack() as stack:
        recorder = options.out and stack.enter_context(Recorder(options.out, scenario))
        bar = progress_bar(scenario.algorithm.iterations, desc="starting", bar_format="{desc}")
        yield Follower(stack.enter_context(bar), recorder, options.json)
