"""Running a scenario to its end."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from moma_ros.analysis.snapshot import Snapshot, next_sample
from moma_ros.analysis.trace import Trace
from moma_ros.scenario import Scenario
from moma_ros.simulation.network import SimulatedTeam
from moma_ros.simulation.stacked_exact import ExactTeams
from moma_ros.simulation.stacked_paper import PaperTeams

_CAP = 20_000
_PAPER_CAP = 1_000_000
_STACKED_NUMBERS = 4_000_000  # The most that one array of a matrix form may hold.
_MATRIX_FORMS: dict[object, type[PaperTeams | ExactTeams]] = {
    "paper": PaperTeams,
    "exact": ExactTeams,
}


class Team(Protocol):
    @property
    def round(self) -> int: ...
    @property
    def finished(self) -> bool: ...
    def advance_to(self, k: int) -> None: ...
    def snapshot(self) -> Snapshot: ...


def with_an_end(scenario: Scenario) -> Scenario:
    """Nodes may run until they are stopped, but a simulation must end by itself."""
    settings = scenario.algorithm
    if settings.iterations:
        return scenario
    events = scenario.network.events if scenario.network else ()
    cap = _PAPER_CAP if settings.law == "paper" else _CAP
    cap += round(events[-1].at / settings.period) if events else 0
    return scenario.with_algorithm(iterations=cap, tolerance=scenario.tolerance)


def start(scenario: Scenario, trace: Trace | None = None) -> Team:
    scenario = with_an_end(scenario)
    if _stack_height(scenario):
        return _MATRIX_FORMS[scenario.algorithm.law]([scenario], trace)
    return SimulatedTeam(scenario, trace=trace)


def run(
    team: Team,
    observe: Callable[[Team], None] | None = None,
    stop: Callable[[Team], bool] | None = None,
) -> Snapshot:
    """Shows `observe` the rounds that a results folder keeps, and the last. `stop` sees all."""
    due = 0
    with np.errstate(all="ignore"):
        while not ((stop and stop(team)) or team.finished):
            if observe and team.round >= due:
                observe(team)
                due = next_sample(team.round)
            team.advance_to(team.round + 1 if stop else due if observe else 2**62)
        if observe:
            observe(team)
    return team.snapshot()


def run_all(scenarios: Sequence[Scenario]) -> list[Snapshot]:
    """Scenarios that differ only in their priorities."""
    if not scenarios or not (height := _stack_height(scenarios[0])):
        return [run(start(scenario)) for scenario in scenarios]
    snapshots = []
    for first in range(0, len(scenarios), height):
        batch = [with_an_end(scenario) for scenario in scenarios[first : first + height]]
        teams = _MATRIX_FORMS[batch[0].algorithm.law](batch)
        run(teams)
        snapshots += [teams.snapshot(team) for team in range(len(batch))]
    return snapshots


def _stack_height(scenario: Scenario) -> int:
    """How many such teams a matrix form takes at once; 0 if it needs the nodes' protocol."""
    settings = scenario.algorithm
    agents = len(scenario.agents)
    size = len(scenario.variables)
    if settings.mode != "lockstep" or scenario.network or settings.law not in ("paper", "exact"):
        return 0
    if settings.law == "exact" and not (scenario.is_consensus and settings.compromise == "sum"):
        return 0
    if scenario.cells or settings.method == "admm":
        return 0
    if settings.law == "paper":
        return max(1, _STACKED_NUMBERS // (agents * (agents + size**2)))
    links = 2 * len(scenario.topology.edges)
    return _STACKED_NUMBERS // (agents * agents + (agents + links) * size**2)
