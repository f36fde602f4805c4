"""One simulation, with all that a user may ask to have recorded."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from moma_ros.analysis.history import history_of
from moma_ros.analysis.result import Result, Results
from moma_ros.analysis.snapshot import Snapshot
from moma_ros.analysis.trace import Trace
from moma_ros.arrays import EMPTY, Vector
from moma_ros.experiments.progress import Callback, Watcher
from moma_ros.laws import BUILT_IN
from moma_ros.results.recorder import Recorder
from moma_ros.scenario import Scenario
from moma_ros.simulation import runner
from moma_ros.simulation.driven import DrivenTeam

_MOST_KEPT = 2_000_000  # Numbers, in the samples that a result keeps for its plots.


def simulate(
    scenario: Scenario,
    reference: Vector | None = None,
    has_history: bool = False,
    callback: Callback | None = None,
    out: Path | None = None,
) -> Result:
    """Users' objectives may be random, so none is evaluated for the record before the end."""
    ended = runner.with_an_end(scenario)
    result_of = Results(scenario, ended, reference)
    trace = Trace() if has_history else None
    team = runner.start(scenario, trace)
    watcher = callback and Watcher(callback, Results(scenario, ended, reference))
    samples: list[Snapshot] | None = [] if _has_users_code(scenario) else None
    with ExitStack() as stack:
        recorder = out and stack.enter_context(Recorder(out, scenario))

        def observe(now: runner.Team) -> None:
            if samples is not None:
                _keep(samples, now, scenario)
            if recorder:
                recorder.add(result_of.preview(now.snapshot()))

        is_observed = recorder or samples is not None
        stop = (lambda now: watcher.wants_to_stop(now.snapshot())) if watcher else None
        result = result_of(runner.run(team, observe if is_observed else None, stop))
        history = history_of(trace, result, result_of.rewound()) if trace else None
        if recorder:
            recorder.finish(result, assess=result_of.rewound())
    return replace(result, history=history, samples=tuple(samples or ()))


def work(scenario: Scenario, out: Path | None) -> Result:
    """A shift, until its tasks have ended."""
    team = DrivenTeam(scenario)
    if out is None:
        team.run(team.usual_seconds)
        return team.result()
    with Recorder(out, scenario) as recorder:
        team.run(team.usual_seconds, lambda: recorder.add(team.result(is_last=False), team.now))
        recorder.add(result := team.result(), team.now)
        recorder.finish(result)
    return result


def save(result: Result, folder: Path) -> None:
    """A run with none of a user's code is the same each time, so it is run again for this."""
    scenario = result.scenario
    if scenario.workers:
        work(scenario, folder)
        return
    reference = None
    if result.optimum_status in ("given", "skipped"):
        reference = result.optimum.x if result.optimum else EMPTY
    result_of = Results(scenario, runner.with_an_end(scenario), reference)
    with Recorder(folder, scenario) as recorder:
        for sample in result.samples:
            recorder.add(result_of(sample))
        if not result.samples:
            runner.run(
                runner.start(scenario),
                lambda team: recorder.add(result_of(team.snapshot())),
                None if result.snapshot.finished else lambda team: team.round >= result.iterations,
            )
        recorder.finish(result)


def _has_users_code(scenario: Scenario) -> bool:
    return scenario.has_python_objective or scenario.algorithm.law not in BUILT_IN


def _keep(samples: list[Snapshot], team: runner.Team, scenario: Scenario) -> None:
    """Once they are many, it keeps one for each doubling of the round."""
    size = len(scenario.agents) * (len(scenario.agents) + len(scenario.variables))
    if len(samples) * size < _MOST_KEPT or not samples or team.round >= 2 * samples[-1].round:
        samples.append(team.snapshot())
