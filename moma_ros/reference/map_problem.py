"""A place on the map, as a central planner would find it: by trying every cell."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from moma_ros.arrays import Vector
from moma_ros.model.objectives import Cost
from moma_ros.reference.joint_problem import JointProblem
from moma_ros.reference.optimum import Optimum, ReferenceSolution
from moma_ros.solvers.ipopt import Status
from moma_ros.team.problem import Problem

# Of the best cell's cost above the sum of the least that each agent could have alone.
_AS_GOOD = 1e-4
_PRIORITY_ERROR = 1e-10


class MapProblem(JointProblem):
    def __init__(self, problem: Problem, costs: Mapping[int, Cost], weights: Vector):
        super().__init__(problem, costs, weights)
        assert problem.cells
        self._cells = problem.cells

    def objectives(self, x: Vector) -> Vector:
        """NaN also for an agent that may not go there."""
        cell = self._cells.at(x)
        if cell is None:  # Until the first result, and while the news of another spreads.
            return super().objectives(x)
        values = np.full(len(self._problem.agents), np.nan)
        for index, table in self._tables().items():
            values[index] = table[cell] if np.isfinite(table[cell]) else np.nan
        return values

    def solve(self, starts: Sequence[Vector]) -> ReferenceSolution:
        sums = np.zeros(len(self._cells.places))
        for index, table in self._tables().items():
            sums += self._weights[index] * table
        if not np.isfinite(sums).any():
            return ReferenceSolution(Status.INFEASIBLE)
        x = self._cells.centre(int(sums.argmin()))
        return ReferenceSolution(Status.OPTIMAL, Optimum(x, self.objective(x)))

    def is_beyond(self, x: Vector, reach: float, best: Optimum) -> bool:
        if self._cells.at(x) is None:
            return True
        ideal = sum(self._weights[index] * table.min() for index, table in self._tables().items())
        size = np.nansum(self._weights * abs(self.objectives(best.x)))
        allowed = _AS_GOOD * max(0.0, best.objective - ideal) + _PRIORITY_ERROR * size
        return not self.gap(x, best) <= allowed

    def _tables(self) -> dict[int, Vector]:
        return {index: cost.at_cells() for index, cost in self._costs.items() if cost.at_cells}
