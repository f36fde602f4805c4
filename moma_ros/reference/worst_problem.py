"""`compromise: worst`, as a central planner would see it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from moma_ros.arrays import Vector
from moma_ros.model.objectives import Cost
from moma_ros.reference.joint_problem import JointProblem
from moma_ros.reference.map_problem import MapProblem
from moma_ros.reference.optimum import Optimum, ReferenceSolution
from moma_ros.team.problem import Problem
from moma_ros.team.worst import as_a_sum, cost_in


class WorstProblem(JointProblem):
    def __init__(self, problem: Problem, costs: Mapping[int, Cost], weights: Vector):
        super().__init__(problem, costs, weights)
        self._is_plain = False

    def objective(self, x: Vector) -> float:
        ideals = [agent.ideal for agent in self._problem.agents]
        return float((self._weights * (self.objectives(x) - ideals))[list(self._costs)].max())

    def solve(self, starts: Sequence[Vector]) -> ReferenceSolution:
        sum_form = as_a_sum(self._problem)
        weights = self._weights
        costs = {
            i: cost_in(sum_form.agents[i], cost, weights[i]) for i, cost in self._costs.items()
        }
        start = np.append(self.objective(starts[0]), starts[0])
        status, found = JointProblem(sum_form, costs, weights).solve([start])
        return ReferenceSolution(
            status, found and Optimum(found.x[1:], self.objective(found.x[1:]))
        )


def central_problem(problem: Problem, costs: Mapping[int, Cost], weights: Vector) -> JointProblem:
    if problem.cells:
        return MapProblem(problem, costs, weights)
    is_sum = problem.algorithm.compromise == "sum"
    return (JointProblem if is_sum else WorstProblem)(problem, costs, weights)
