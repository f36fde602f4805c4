"""The functions that moma_ros exports. docs/python.md shows them in use."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from moma_ros.analysis.result import Result, Results
from moma_ros.errors import InputError
from moma_ros.pareto.front import Front, cases_from, point_count, sweep, visit
from moma_ros.pareto.priorities_file import read_priorities
from moma_ros.pareto.recorder import FrontRecorder
from moma_ros.results.recorder import Recorder
from moma_ros.scenario import Scenario
from moma_ros.scenario.table_report import TableReport
from moma_ros.simulation import runner
from moma_ros.simulation.driven import DrivenTeam


def simulate(scenario: Scenario, *, out: str | Path | None = None) -> Result:
    """Runs the whole team in memory. `out` is a new or empty folder for the history.

    Workers drive until their tasks have ended.
    """
    if _checked(scenario).workers:
        return _work(scenario, out)
    result_of = Results(scenario, runner.with_an_end(scenario))
    team = runner.start(scenario)
    if out is None:
        return result_of(runner.run(team))
    with Recorder(Path(out), scenario) as recorder:
        result = result_of(runner.run(team, lambda now: recorder.add(result_of(now.snapshot()))))
        recorder.finish(result)
    return result


def _work(scenario: Scenario, out: str | Path | None) -> Result:
    team = DrivenTeam(scenario)
    if out is None:
        team.run(team.usual_seconds)
        return team.result()
    with Recorder(Path(out), scenario) as recorder:
        team.run(team.usual_seconds, lambda: recorder.add(team.result(is_last=False), team.now))
        recorder.add(result := team.result(), team.now)
        recorder.finish(result)
    return result


def explore(
    scenario: Scenario,
    points: int | None = None,
    *,
    priorities: str | Path | Sequence[Any] | np.ndarray | None = None,
    out: str | Path | None = None,
) -> Front:
    """Runs the law for `points` evenly spread points, or for each row of `priorities`.

    That is a CSV file, or a sequence whose items `Scenario.with_priorities` takes.
    """
    count, cases = point_count(_checked(scenario), points), None
    if priorities is not None and points is not None:
        raise InputError("give points or priorities, not both")
    tables: list[TableReport] = []
    if isinstance(priorities, str | Path):
        cases = read_priorities(priorities, scenario.names, tables)
    elif priorities is not None:
        cases = cases_from(priorities, scenario)
    with FrontRecorder(None if out is None else Path(out), scenario) as recorder:
        observe = recorder.add
        front = (
            visit(scenario, cases, observe, tables) if cases else sweep(scenario, count, observe)
        )
        recorder.finish(front, front.to_json(), None)
    return front


def plot(
    folder: str | Path,
    *,
    out: str | Path | None = None,
    formats: Sequence[str] = ("png", "svg"),
    animate: bool = False,
) -> list[Path]:
    """Draws a saved result, beside it or in `out`, and returns the files written."""
    from moma_ros.viz import files  # matplotlib is slow to import.

    if not isinstance(folder, str | Path):
        raise InputError("plot takes a folder; save one with simulate or explore and out=...")
    formats = [formats] if isinstance(formats, str) else formats
    return files.plot(Path(folder), None if out is None else Path(out), formats, animate)


def _checked(scenario: Scenario) -> Scenario:
    if not isinstance(scenario, Scenario):
        raise InputError(f"a {type(scenario).__name__} is not a Scenario; use load or build first")
    return scenario
