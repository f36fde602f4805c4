"""Many simulations, on all cores."""

import random
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from moma_ros.analysis.sweep import FAILED, Run, Sweep, finished_run
from moma_ros.errors import InputError, RunError
from moma_ros.experiments.cases import Case, Source
from moma_ros.experiments.processes import outcomes
from moma_ros.experiments.reference import read_reference
from moma_ros.experiments.single import simulate
from moma_ros.expr.library import casadi
from moma_ros.results.sweep_files import SweepRecorder
from moma_ros.scenario import Scenario


def sweep(
    source: Source,
    cases: Sequence[Case],
    reference: Any,
    target: float,
    processes: int,
    out: Path | None = None,
    observe: Callable[[Run], object] | None = None,
) -> Sweep:
    """After Ctrl-C, it returns the runs that had ended."""
    scenario = _first_scenario(source, cases, reference)
    keys = tuple(cases[0].settings)
    recorder = out and SweepRecorder(out, scenario, keys)
    casadi().has_nlpsol("ipopt")  # Loaded once here, and not in each process.
    jobs = [partial(_run, source, case, reference, target) for case in cases]
    runs: dict[int, Run] = {}
    interrupted = False
    try:
        with closing(outcomes(jobs, processes)) as ended:
            for position, outcome in ended:
                run = _failed(cases[position], outcome) if isinstance(outcome, str) else outcome
                runs[position] = run
                if recorder:
                    recorder.add(run)
                if observe:
                    observe(run)
    except KeyboardInterrupt:
        interrupted = True
    finished = tuple(runs[position] for position in sorted(runs))
    found = Sweep(scenario.name, keys, target, finished, interrupted)
    if recorder:
        recorder.finish(found)
    return found


def _first_scenario(source: Source, cases: Sequence[Case], reference: Any) -> Scenario:
    """If no combination is valid, the mistake is in the sweep, and not in a run."""
    errors = []
    for case in (each for each in cases if each.seed == cases[0].seed):
        try:
            scenario = case.scenario(source)
            read_reference(reference, scenario)
        except InputError as error:
            errors.append(error)
        else:
            if scenario.workers:
                raise InputError("a shift has no history of errors, so it cannot be swept")
            return source if isinstance(source, Scenario) else scenario
    raise errors[0]


def _run(source: Source, case: Case, reference: Any, target: float) -> Run:
    random.seed(case.seed)
    np.random.seed(case.seed)
    try:
        scenario = case.scenario(source)
        result = simulate(scenario, read_reference(reference, scenario), has_history=True)
    except (InputError, RunError) as error:
        return _failed(case, str(error))
    except Exception as error:  # A user's law may raise anything.
        return _failed(case, f"{type(error).__name__}: {error}")
    assert result.history
    run = Run(case.labels, case.seed, result.status, "; ".join(result.warnings))
    return finished_run(run, result.history, target)


def _failed(case: Case, cause: str) -> Run:
    return Run(case.labels, case.seed, FAILED, " ".join(cause.split()))
