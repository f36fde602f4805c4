"""Running a scenario to its end."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from moma_ros.analysis.snapshot import Snapshot, next_sample
from moma_ros.scenario import Scenario
from moma_ros.simulation.network import SimulatedTeam
from moma_ros.simulation.stacked import StackedTeams

DEFAULT_TOLERANCE = 1e-8
_CAP = 20_000
_PAPER_CAP = 1_000_000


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
    return scenario.with_algorithm(
        iterations=cap, tolerance=settings.tolerance or DEFAULT_TOLERANCE
    )


def start(scenario: Scenario) -> Team:
    scenario = with_an_end(scenario)
    return StackedTeams([scenario]) if _can_stack(scenario) else SimulatedTeam(scenario)


def run(team: Team, observe: Callable[[Team], None] | None = None) -> Snapshot:
    """Shows `observe` the rounds that a history keeps, and the last."""
    with np.errstate(all="ignore"):
        while not team.finished:
            if observe:
                observe(team)
            team.advance_to(next_sample(team.round) if observe else 2**62)
        if observe:
            observe(team)
    return team.snapshot()


def run_all(scenarios: Sequence[Scenario]) -> list[Snapshot]:
    """Scenarios that differ only in their priorities."""
    if not scenarios or not _can_stack(scenarios[0]):
        return [run(start(scenario)) for scenario in scenarios]
    teams = StackedTeams([with_an_end(scenario) for scenario in scenarios])
    run(teams)
    return [teams.snapshot(team) for team in range(len(scenarios))]


def _can_stack(scenario: Scenario) -> bool:
    settings = scenario.algorithm
    return settings.law == "paper" and settings.mode == "lockstep" and scenario.network is None
