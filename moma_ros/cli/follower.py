"""A run as its user follows it: a progress bar, the saved history, and the summary."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from moma_ros.analysis.result import Result
from moma_ros.cli.output import progress_bar
from moma_ros.cli.summary import print_result
from moma_ros.results.recorder import Recorder
from moma_ros.scenario import Scenario


class Follower(NamedTuple):
    bar: Any
    recorder: Recorder | None
    as_json: bool

    def show(self, result: Result, seconds: float | None = None) -> None:
        if self.recorder:
            self.recorder.add(result, seconds)
        self.bar.set_postfix_str(f"gap {result.gap:.3g}" if result.optimum else "", refresh=False)
        self.bar.update(result.iterations - self.bar.n)

    def conclude(self, result: Result, interrupted: bool = False) -> None:
        self.bar.close()
        if self.recorder:
            self.recorder.finish(result, "interrupted" if interrupted else "finished")
        print_result(result, self.as_json)
        if interrupted:
            raise KeyboardInterrupt


@contextmanager
def following(scenario: Scenario, options: Namespace) -> Iterator[Follower]:
    with ExitStack() as stack:
        recorder = options.out and stack.enter_context(Recorder(options.out, scenario))
        bar = stack.enter_context(progress_bar(scenario.algorithm.iterations))
        yield Follower(bar, recorder, options.json)
