"""The functions that moma_ros exports. docs/python.md shows them in use."""

import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from moma_ros.analysis.result import Result
from moma_ros.analysis.sweep import Run, Sweep
from moma_ros.errors import InputError
from moma_ros.experiments import single
from moma_ros.experiments import sweep as sweeps
from moma_ros.experiments.cases import cases_of
from moma_ros.experiments.processes import usable_cores
from moma_ros.experiments.progress import Progress
from moma_ros.experiments.reference import read_reference
from moma_ros.pareto import front as fronts
from moma_ros.pareto.front import Front
from moma_ros.pareto.priorities_file import read_priorities
from moma_ros.pareto.recorder import FrontRecorder
from moma_ros.scenario import Scenario
from moma_ros.scenario.fields import Field
from moma_ros.scenario.notebook import is_data_frame
from moma_ros.scenario.table_report import TableReport


def simulate(
    scenario: Scenario,
    *,
    out: str | Path | None = None,
    history: bool = False,
    callback: Callable[[Progress], object] | None = None,
    reference: Any = True,
) -> Result:
    """Runs the whole team in memory. Workers drive until their tasks have ended.

    `out` is a new or empty folder for the results. A `callback` ends the run by returning True.
    `reference` is True for a central solver's optimum, False for none, or a point.
    """
    folder = None if out is None else Path(out)
    if callback is not None and not callable(callback):
        raise InputError("the callback must be a function, which takes a Progress")
    if _checked(scenario).workers:
        if history or callback:
            raise InputError("a shift has no history of errors; read `tasks` of its result")
        return single.work(scenario, folder)
    return single.simulate(scenario, read_reference(reference, scenario), history, callback, folder)


def sweep(
    scenario: Scenario | Callable[[int], Scenario],
    values: Mapping[str, Any],
    *,
    seeds: int | Iterable[int] = 1,
    target: float = 1e-6,
    reference: Any = True,
    processes: int | None = None,
    out: str | Path | None = None,
) -> Sweep:
    """Simulates every combination of the values, for each seed, on all cores.

    `values` has a list for each path, such as network.loss. `scenario` may be a function of a seed.
    """
    from tqdm import tqdm

    source = scenario if callable(scenario) else _checked(scenario)
    cases = cases_of(values, seeds)
    target = Field(target, "target").number(above=0)
    count = Field(processes, "processes").whole(usable_cores(), least=1)
    folder = None if out is None else Path(out)
    with tqdm(total=len(cases), unit=" runs", disable=None, leave=False) as bar:
        return sweeps.sweep(source, cases, reference, target, count, folder, lambda _: bar.update())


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
    count, cases = fronts.point_count(_checked(scenario), points), None
    if priorities is not None and points is not None:
        raise InputError("give points or priorities, not both")
    tables: list[TableReport] = []
    if isinstance(priorities, str | Path):
        cases = read_priorities(priorities, scenario.names, tables)
    elif priorities is not None:
        cases = fronts.cases_from(_by_agent(priorities, scenario.names), scenario)
    with FrontRecorder(None if out is None else Path(out), scenario) as recorder:
        if cases:
            front = fronts.visit(scenario, cases, recorder.add, tables)
        else:
            front = fronts.sweep(scenario, count, recorder.add)
        recorder.finish(front, front.to_json(), None)
    return front


def plot(
    folder: str | Path | Result | Front | Sweep,
    *,
    out: str | Path | None = None,
    formats: Sequence[str] = ("png", "svg"),
    animate: bool = False,
) -> list[Path]:
    """Draws a result, or a folder that holds one, and returns the files written.

    They are in `out`. By default they are in that folder, or else in a new temporary one.
    """
    from moma_ros.viz import files  # matplotlib is slow to import.

    formats = files.checked_formats([formats] if isinstance(formats, str) else formats)
    if isinstance(folder, str | Path):
        return files.plot(Path(folder), None if out is None else Path(out), formats, animate)
    if not isinstance(folder, Result | Front | Sweep):
        raise InputError("plot takes a folder, or what simulate, explore or sweep has returned")
    place = Path(tempfile.mkdtemp(prefix="moma_") if out is None else out)
    if isinstance(folder, Sweep):
        return files.draw(folder, place, formats, animate)
    with tempfile.TemporaryDirectory() as saved:
        if isinstance(folder, Front):
            FrontRecorder(Path(saved), folder.scenario).finish(folder, folder.to_json(), None)
        else:
            single.save(folder, Path(saved))
        pictures = files.plot(Path(saved), place, formats, animate)
    if isinstance(folder, Result) and folder.history:
        run = Run((), 0, folder.status, curve=folder.history)
        pictures += files.draw(Sweep(folder.scenario.name, (), 0.0, (run,)), place, formats)
    return pictures


def _by_agent(rows: Any, names: Sequence[str]) -> Any:
    """A DataFrame's columns are taken by name, if they have the agents' names."""
    if not is_data_frame(rows):
        return rows
    return (rows[list(names)] if set(names) <= set(rows.columns) else rows).to_numpy()


def _checked(scenario: Scenario) -> Scenario:
    if not isinstance(scenario, Scenario):
        raise InputError(f"a {type(scenario).__name__} is not a Scenario; use load or build first")
    return scenario
