"""The problem of the agents present, as a central planner would see it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from moma_ros.arrays import Vector, largest, times
from moma_ros.expr.symbols import scalar_names
from moma_ros.model.constraints import Region, intersection
from moma_ros.model.objectives import Cost
from moma_ros.reference.comparison import extra_cost
from moma_ros.reference.joint import Part, minimise_jointly
from moma_ros.reference.optimum import Optimum, ReferenceSolution, is_beyond, solve, weighted_sum
from moma_ros.solvers.ipopt import Solution, Status
from moma_ros.team.problem import Problem

_WHOLE = 1e-6


def gathered(problem: Problem, decisions: Mapping[int, Vector]) -> Vector:
    """One vector over all variables: the owner's value, or else the mean of the holders'.

    NaN for a lost agent's variable that nobody else names.
    """
    if problem.common == len(problem.variables):
        return np.mean(list(decisions.values()), axis=0)
    sums, counts = np.zeros((2, len(problem.variables)))
    for index, decision in decisions.items():
        sums[problem.agents[index].holds] += decision
        counts[problem.agents[index].holds] += 1
    x = np.divide(sums, counts, out=np.full(len(sums), np.nan), where=counts > 0)
    for index, decision in decisions.items():
        holds = problem.agents[index].holds
        is_own = problem.owners[holds] == index
        x[holds[is_own]] = decision[is_own]
    return x


class JointProblem:
    """`costs` are by agent, and `weights` has an entry for each agent of the scenario."""

    def __init__(self, problem: Problem, costs: Mapping[int, Cost], weights: Vector):
        self._problem = problem
        self._costs = costs
        self._weights = weights
        # Then it is one dense problem in a region, for which solvers/ipopt.py is the surer.
        self._is_plain = problem.is_consensus and not any(
            cost.constraints.curves or (cost.kinks and cost.kinks.nested) for cost in costs.values()
        )

    def objectives(self, x: Vector) -> Vector:
        """NaN for an agent that is not present."""
        agents = self._problem.agents
        values = np.full(len(self._problem.agents), np.nan)
        with np.errstate(all="ignore"):
            for index, cost in self._costs.items():
                values[index] = cost.value(x[agents[index].holds])
        return values

    def objective(self, x: Vector) -> float:
        present = list(self._costs)
        return float(self._weights[present] @ self.objectives(x)[present])

    def solve(self, starts: Sequence[Vector]) -> ReferenceSolution:
        """With binary variables, the optimum is that with them anywhere from 0 to 1."""
        if self._is_plain:
            return solve(*self._plain, starts)
        start = np.nan_to_num(starts[0])
        is_binary = self._problem.is_binary
        with np.errstate(all="ignore"):
            status, x = self._minimise(start)
        if status is not Status.OPTIMAL:
            return ReferenceSolution(status)
        if not self.is_fractional(x):
            x = np.where(is_binary, np.round(x) + 0.0, x)
        x[np.isnan(starts[0])] = np.nan
        return ReferenceSolution(status, Optimum(x, self.objective(x)))

    def is_fractional(self, x: Vector) -> bool:
        return bool((abs(x - np.round(x))[self._problem.is_binary] > _WHOLE).any())

    def is_beyond(self, x: Vector, reach: float, best: Optimum) -> bool:
        """Whether no point within `reach` of x is as good as `best`, which may be one of many."""
        if self._is_plain:
            return is_beyond(*self._plain, x, reach, best)
        is_far = largest(np.nan_to_num(x - best.x)) > reach
        is_binary = self._problem.is_binary
        if not (is_far and is_binary.any()) or self.is_fractional(x):
            return is_far and self.objective(x) - best.objective > self._gain(x, reach)
        x = np.where(is_binary, np.round(x), x)
        extra, rounding = extra_cost(self._parts, x, best.x)
        if self.is_fractional(best.x):  # It only bounds the cost of whole answers.
            rounding += self._gain(x, 1e-9)
        return extra > rounding + self._continuous_gain(x, reach)

    def gap(self, x: Vector, best: Optimum) -> float:
        """By how much the objective at x is the higher."""
        if self._problem.is_binary.any():
            return extra_cost(self._parts, x, best.x)[0]
        return self.objective(x) - best.objective

    def misses(self, x: Vector, reach: float) -> Vector:
        """By how much x misses each row of the totals; 0 where `reach` would mend it."""
        if not self._problem.totals:
            return np.empty(0)
        found = [
            part.cost.constraints.shares.exact(x[part.holds])
            for part in self._parts
            if part.cost.constraints.shares
        ]
        sums = np.sum([values for values, _ in found], axis=0)
        slopes = np.sum([abs(jacobian).sum(axis=1) for _, jacobian in found], axis=0)
        misses = np.where(self._problem.is_equality, abs(sums), sums)
        misses[misses <= reach * slopes + 1e-13 * largest(np.array([v for v, _ in found]))] = 0
        return misses

    def broken_total(self, misses: Vector) -> str:
        """The one that is missed most, and by how much; empty if none is."""
        if not len(misses):
            return ""
        row = int(np.nan_to_num(misses).argmax())
        total = next(each for each in self._problem.totals if row < each.rows.stop)
        entry = scalar_names("", total.shape)[row - total.rows.start]
        where = f" at {entry}" if entry else ""
        return f"{total.text} is missed by {misses[row]:.3g}{where}" if misses[row] > 0 else ""

    def _minimise(self, start: Vector) -> Solution:
        parts, is_equality = self._parts, self._problem.is_equality
        is_binary, nothing = self._problem.is_binary, np.zeros(len(start), bool)
        if not is_binary.any():
            return minimise_jointly(parts, is_equality, start, 0 * start)
        from moma_ros.reference import linear  # SciPy's optimisers are slow to import.

        has_vertices = all(map(linear.has_linear_constraints, parts))
        vertex = linear.best_vertex(parts, is_equality, start, nothing) if has_vertices else None
        if vertex is not None and all(map(linear.has_linear_cost, parts)):
            return Solution(Status.OPTIMAL, vertex)
        status, x = minimise_jointly(parts, is_equality, start, 0 * start)
        if status is not Status.OPTIMAL:
            return Solution(status, x)
        x = self._untied(x) if self.is_fractional(x) else x
        x = x if self.is_fractional(x) else np.where(is_binary, np.round(x), x)
        if has_vertices:  # IPOPT loses small costs beside large ones, so a vertex may be better.
            for rival in (vertex, linear.best_vertex(parts, is_equality, start, ~is_binary)):
                if rival is not None and not self.is_fractional(rival):
                    extra, rounding = extra_cost(parts, x, rival)
                    x = rival if extra > rounding else x
        return Solution(status, x)

    def _untied(self, x: Vector) -> Vector:
        """An interior-point method ends between tied answers. A cost perturbation picks one."""
        perturbation = np.zeros(len(x))
        rng = np.random.default_rng(0)
        for part in self._parts:
            perturbation[part.holds] += part.weight * abs(part.cost.gradient(x[part.holds]))
        perturbation = (
            self._problem.is_binary * rng.uniform(0, 1e-4, len(x)) * (largest(perturbation) or 1.0)
        )
        status, point = minimise_jointly(self._parts, self._problem.is_equality, x, perturbation)
        point = (
            np.where(self._problem.is_binary, np.round(point), point)
            if largest((point - np.round(point))[self._problem.is_binary]) < 1e-3
            else x
        )
        is_as_good = self.objective(point) <= self.objective(x) + self._gain(x, 1e-9)
        return point if status is Status.OPTIMAL and is_as_good else x

    def _gain(self, x: Vector, reach: float) -> float:
        """The most by which a move of `reach`, or rounding, could lower the objective."""
        gain = 0.0
        for part in self._parts:
            cost = part.cost
            own = x[part.holds]
            beside = own + reach * np.random.default_rng(0).choice([-1, 1], len(own))
            slopes = np.fmax(abs(cost.gradient(own)), abs(cost.gradient(beside))).sum()
            bends = abs(np.nan_to_num(cost.smooth.hessian(own))).sum()
            gain += part.weight * (1e-9 * abs(cost.value(own)) + reach * (slopes + reach * bends))
        return gain

    def _continuous_gain(self, x: Vector, reach: float) -> float:
        """The same while the binary variables stay, since none of them can move by so little."""
        gain = 0.0
        for places, weight, cost in self._parts:
            own, moves = x[places], reach * ~self._problem.is_binary[places]
            beside = own + moves * np.random.default_rng(0).choice([-1, 1], len(own))
            slopes = np.fmax(abs(cost.gradient(own)), abs(cost.gradient(beside)))
            bends = times(moves, abs(np.nan_to_num(cost.smooth.hessian(own))))
            gain += weight * (slopes + bends) @ (moves * (1 + 1e-9 * abs(own) / reach))
        return gain

    @cached_property
    def _plain(self) -> tuple[Cost, Region | None]:
        costs = list(self._costs.values())
        region = intersection(cost.constraints.region for cost in costs)
        return weighted_sum(costs, self._weights[list(self._costs)]), region

    @cached_property
    def _parts(self) -> list[Part]:
        agents = self._problem.agents
        count = len(self._costs)
        return [
            Part(
                agents[index].holds,
                self._weights[index],
                cost._replace(constraints=cost.constraints.shared_among(count)),
            )
            for index, cost in self._costs.items()
        ]
