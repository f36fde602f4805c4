"""How good a team's decisions are."""

from typing import NamedTuple

import numpy as np

from moma_ros.analysis.bounds import Bound, paper_bound
from moma_ros.analysis.optimum import Optimum, solve, weighted_sum
from moma_ros.analysis.snapshot import Snapshot
from moma_ros.errors import InputError
from moma_ros.problem.arrays import Vector
from moma_ros.problem.constraints import intersection
from moma_ros.problem.objectives import Cost
from moma_ros.problem.team import Problem

NO_OPTIMUM = "the prioritised sum has no finite optimum; add a constraint or a quadratic term"


class Assessment(NamedTuple):
    """Taken at the mean decision of the agents present. NaN where a figure does not exist."""

    priorities: Vector
    x: Vector
    objectives: Vector
    objective: float
    disagreement: float
    optimum: Optimum | None
    gap: float
    bound: Bound | None
    note: str  # Why there is no optimum, or no bound.


class Assessor:
    """Solves the central problem again only when the team, priorities or parameters change."""

    def __init__(self, problem: Problem):
        self._problem = problem
        self._costs: dict[int, tuple[tuple[float, ...], Cost]] = {}
        self._solved_for: object = None
        self._optimum: Optimum | None = None

    def __call__(self, snapshot: Snapshot) -> Assessment:
        problem, present = self._problem, list(snapshot.reports)
        decisions, priorities = snapshot.decisions, snapshot.mean_priorities
        x = decisions.mean(axis=0)
        costs = [self._cost(index, snapshot) for index in present]
        key = (
            priorities.tobytes(),
            [(i, report.parameters) for i, report in snapshot.reports.items()],
        )
        if key != self._solved_for:
            agents = [problem.agents[index] for index in present]
            starts = [x, *decisions] if self._optimum is None else [self._optimum.x, x, *decisions]
            region = intersection(agent.region for agent in agents)
            total = weighted_sum(costs, priorities[present])
            self._solved_for, self._optimum = key, solve(total, region, starts)

        objectives = np.full(len(problem.agents), np.nan)
        with np.errstate(all="ignore"):
            objectives[present] = [cost.value(x) for cost in costs]
            objective = float(priorities[present] @ objectives[present])
        optimum, bound = self._optimum, None
        note = self._why_no_bound(snapshot) if optimum else NO_OPTIMUM
        if optimum and not note:
            bound = paper_bound(problem, optimum.x, snapshot.round, self._gradient_norm(snapshot))
        return Assessment(
            priorities=priorities,
            x=x,
            objectives=objectives,
            objective=objective,
            disagreement=float(np.linalg.norm(decisions - x, axis=1).max()),
            optimum=optimum,
            gap=objective - optimum.objective if optimum else np.nan,
            bound=bound,
            note=note,
        )

    def _cost(self, index: int, snapshot: Snapshot) -> Cost:
        agent, report = self._problem.agents[index], snapshot.reports[index]
        if report.parameters == tuple(agent.parameters.values()):
            return agent.cost
        if index not in self._costs or self._costs[index][0] != report.parameters:
            parameters = dict(zip(agent.parameters, report.parameters, strict=True))
            try:
                cost = agent.objective.bind(parameters)
            except (ArithmeticError, ValueError) as error:
                raise InputError(f"{agent.name} reports unusable parameters: {error}") from error
            self._costs[index] = (report.parameters, cost)
        return self._costs[index][1]

    def _gradient_norm(self, snapshot: Snapshot) -> float:
        seen = max(report.gradient_norm for report in snapshot.reports.values())
        return self._problem.algorithm.gradient_bound or seen

    def _why_no_bound(self, snapshot: Snapshot) -> str:
        problem, settings = self._problem, self._problem.algorithm
        # Robots' own files may give them other priorities than this one does.
        as_written = all(
            not report.changed and _same(report.preference, problem.agents[index].priorities)
            for index, report in snapshot.reports.items()
        )
        for broken, assumption in (
            (settings.law != "paper", "its own law"),
            (settings.mode != "lockstep", "lock-step rounds"),
            (settings.step_decay > 0, "a constant step"),
            (any(agent.region for agent in problem.agents), "no constraints"),
            (len(snapshot.reports) < max(2, len(problem.agents)), "a whole team of two or more"),
            (not as_written, "the scenario's priorities and parameters throughout"),
            (not snapshot.round or not self._gradient_norm(snapshot), "a step to have been taken"),
        ):
            if broken:
                return f"the paper's bound assumes {assumption}"
        return ""


def _same(first: Vector, second: Vector) -> bool:
    return first is second or bool(abs(first - second).max() < 1e-12)
