"""How good a team's decisions are."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from moma_ros.analysis.bounds import Bound, paper_bound
from moma_ros.analysis.parts import split
from moma_ros.analysis.price_ranges import OptimalPrices
from moma_ros.analysis.snapshot import Snapshot
from moma_ros.arrays import EMPTY, Vector, largest
from moma_ros.model.objectives import Cost
from moma_ros.reference.joint_problem import JointProblem, gathered
from moma_ros.reference.optimum import Optimum, ReferenceSolution
from moma_ros.reference.worst_problem import central_problem
from moma_ros.solvers.ipopt import Status
from moma_ros.team.problem import Problem

_NEAR = 1e-6  # Stands for the tolerance of a run that has none.
_ROUNDING = 1e-13  # Of an objective.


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
    status: Status  # Of the central solver.
    tolerance: float | None  # That the team ran under.
    is_contradicted: bool  # The team has stopped further from any optimum than its tolerance.
    prices: Vector  # For each row of the totals, in the cost of an agent of mean priority.
    broken_total: str  # Which total x misses, and by how much.
    misses: Vector  # For each row of the totals.
    parts: tuple[tuple[Snapshot, Assessment], ...]  # Of a split team.
    optimal_prices: OptimalPrices | None  # Once a team that is not split has stopped.


class Assessor:
    """Solves the central problem again only when the team, priorities or parameters change.

    A `given` point takes the place of that optimum. An empty one leaves the reference out.
    """

    def __init__(self, problem: Problem, given: Vector | None = None, may_evaluate: bool = True):
        self._problem = problem
        self._given = given
        self._may_evaluate = may_evaluate  # The objectives.
        self._costs: dict[int, tuple[tuple[float, ...], Cost]] = {}
        self._solved_for: object = None
        self._reference = ReferenceSolution(Status.GAVE_UP)
        self._prices: OptimalPrices | None = None
        self._judged: tuple[object, bool] = (None, False)
        self._of_parts: dict[tuple[int, ...], Assessor] = {}

    def __call__(self, snapshot: Snapshot) -> Assessment:
        problem = self._problem
        present = list(snapshot.reports)
        priorities = snapshot.mean_priorities
        decisions = {index: report.decision for index, report in snapshot.reports.items()}
        x = gathered(problem, decisions)
        costs = {index: self._cost(index, snapshot) for index in present}
        joint = central_problem(problem, costs, priorities)
        key = (
            priorities.tobytes(),
            [(i, report.parameters) for i, report in snapshot.reports.items()],
        )
        # A sum that is not convex has many minima, and the one to compare with is the team's.
        has_stopped = snapshot.settled or snapshot.finished
        reach = self._reach(x)
        if self._given is not None:
            self._take_given(self._given, joint, key)
            is_far = has_stopped and self._is_judged(snapshot) and self._is_worse(joint, x, reach)
            self._judged = None, is_far
        elif snapshot.membership and snapshot.membership.unknown.intersection(present):
            self._reference = ReferenceSolution(Status.GAVE_UP)
            self._solved_for = self._prices = None
            self._judged = (None, False)
        elif key != self._solved_for or (has_stopped and self._judged[0] != (key, x.tobytes())):
            known = self._reference.optimum
            is_known = known and largest(np.nan_to_num(known.x - x)) <= reach
            if key != self._solved_for or not is_known:
                starts = [x, *decisions.values()] if problem.is_consensus else [x]
                self._reference = joint.solve(starts)
                self._solved_for = key
                found = self._reference.optimum
                self._prices = found and OptimalPrices(problem, costs, priorities, found)
            if has_stopped:
                best = self._reference.optimum
                is_far = self._is_judged(snapshot) and bool(
                    best and joint.is_beyond(x, reach, best)
                )
                self._judged = (key, x.tobytes()), is_far

        objectives = np.full(len(problem.agents), math.nan)
        objective = gap = math.nan
        if self._may_evaluate:
            objectives = joint.objectives(x)
            with np.errstate(all="ignore"):
                objective = joint.objective(x)
                gap = joint.gap(x, best) if (best := self._reference.optimum) else np.nan
        multipliers = np.mean([report.prices for report in snapshot.reports.values()], axis=0)
        optimum = self._reference.optimum
        bound = None
        note = self._why_no_bound(snapshot) if optimum else self._reference.why_none
        if optimum and not note:
            bound = paper_bound(problem, optimum.x, snapshot.round, self._gradient_norm(snapshot))
        return Assessment(
            priorities=priorities,
            x=x,
            objectives=objectives,
            objective=objective,
            disagreement=max(
                math.dist(decision, x[problem.agents[i].holds]) for i, decision in decisions.items()
            ),
            optimum=optimum,
            gap=gap,
            bound=bound,
            note=note,
            status=self._reference.status,
            tolerance=problem.algorithm.tolerance,
            is_contradicted=has_stopped and self._judged[1],
            prices=multipliers / priorities[present].mean(),
            broken_total=joint.broken_total(misses := joint.misses(x, reach)),
            misses=misses,
            parts=(parts := self._parts(snapshot)),
            optimal_prices=self._prices if has_stopped and not parts else None,
        )

    def _take_given(self, given: Vector, joint: JointProblem, key: object) -> None:
        if not len(given):
            self._reference = ReferenceSolution(Status.SKIPPED)
        elif key != self._solved_for:
            self._solved_for = key
            value = joint.objective(given) if self._may_evaluate else math.nan
            self._reference = ReferenceSolution(Status.GIVEN, Optimum(given, value))

    def _is_worse(self, joint: JointProblem, x: Vector, reach: float) -> bool:
        """Than a reference that was given."""
        best = self._reference.optimum
        if not (best and self._may_evaluate) or largest(np.nan_to_num(x - best.x)) <= reach:
            return False
        return joint.gap(x, best) > _ROUNDING * abs(best.objective)

    def _parts(self, snapshot: Snapshot) -> tuple[tuple[Snapshot, Assessment], ...]:
        membership = snapshot.membership and snapshot.membership._replace(former={}, warnings=())
        parts = {
            tuple(part.reports): part._replace(membership=membership)
            for part in split(self._problem, snapshot)
        }
        given = None if self._given is None else EMPTY  # A point for the whole fits no part.
        self._of_parts = {
            key: self._of_parts.get(key) or Assessor(self._problem, given, self._may_evaluate)
            for key in parts
        }
        return tuple((part, self._of_parts[key](part)) for key, part in parts.items())

    def _reach(self, x: Vector) -> float:
        """The tolerance, and what the central solver's own error may add."""
        return (
            (self._problem.algorithm.tolerance or _NEAR) + 1e-9 + 1e-14 * largest(np.nan_to_num(x))
        )

    def _is_judged(self, snapshot: Snapshot) -> bool:
        """A set number of rounds under any other law makes no claim to the optimum."""
        settings = self._problem.algorithm
        return snapshot.settled or (settings.law == "exact" and not settings.tolerance)

    def _cost(self, index: int, snapshot: Snapshot) -> Cost:
        values = snapshot.reports[index].parameters
        if index not in self._costs or self._costs[index][0] != values:
            self._costs[index] = values, self._problem.agents[index].cost_for(values)
        return self._costs[index][1]

    def _gradient_norm(self, snapshot: Snapshot) -> float:
        seen = max(report.gradient_norm for report in snapshot.reports.values())
        return self._problem.algorithm.gradient_bound or seen

    def _why_no_bound(self, snapshot: Snapshot) -> str:
        problem = self._problem
        settings = self._problem.algorithm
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
