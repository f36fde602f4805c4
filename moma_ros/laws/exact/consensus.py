"""The exact law where all variables are the team's, so that the root can polish them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from moma_ros.arrays import Matrix, Vector, inverse, largest
from moma_ros.laws.base import Heard, Own
from moma_ros.laws.exact.agent import ExactAgent, Memory, Penalty
from moma_ros.laws.exact.lagrangian import Lagrangian
from moma_ros.laws.exact.layout import Format
from moma_ros.laws.exact.root import PolishRoot
from moma_ros.laws.exact.survey import Ask, Question
from moma_ros.solvers.line_search import STEEP
from moma_ros.solvers.proximal import LocalProblem, Model
from moma_ros.team.problem import Problem

# A step this many times the decision's size comes from a penalty that was made for another team.
_LEAP = 1e7
_ADOPTED = (Ask.OPTIMAL, Ask.FEW_DIGITS, Ask.ESCAPED)


@dataclass(kw_only=True)
class ConsensusMemory(Memory):
    model: Model
    refused: bool = False
    lagrangian: Lagrangian | None = None
    # The penalty, weight and number of neighbours, and what follows from them.
    prepared: tuple[tuple[bytes, float, int], Penalty, LocalProblem] | None = None


class ConsensusAgent(ExactAgent[ConsensusMemory]):
    def __init__(self, problem: Problem, index: int):
        super().__init__(problem, index, Format(problem))
        self._root = PolishRoot(problem, index, self.format, self._rule, self.tolerance)

    def prepare(
        self, memory: ConsensusMemory, packed: Vector, weight: float, degree: int
    ) -> tuple[Penalty, LocalProblem]:
        """Inverts matrices again only when they have changed."""
        key, model = (packed.tobytes(), weight, degree), memory.model
        if memory.prepared:
            known, penalty, local = memory.prepared
            if known == key and local.hessian is model.hessian and local.cost is model.cost:
                return penalty, local
        if not memory.prepared or known[0] != key[0]:
            penalty = Penalty(key[0], self.format.unpack(packed.copy()))
        local = LocalProblem(model, (degree + self.damping) / weight * penalty.matrix)
        memory.prepared = key, penalty, local
        return penalty, local

    def _first_memory(self, question: Question, answer: Vector, own: Own) -> ConsensusMemory:
        return ConsensusMemory(question, answer, own, model=Model.at(self.agent.initial, own.cost))

    def _take_cost(self, memory: ConsensusMemory, x: Vector, own: Own) -> Vector:
        if (region := own.cost.constraints.region) is not self.agent.relations.fixed and region:
            x = region.project(x)
        memory.model = Model.at(x, own.cost, memory.model.augmented)
        return x

    def _admm(
        self,
        memory: ConsensusMemory,
        data: Vector,
        x: Vector,
        weight: float,
        duals: Matrix,
        heard: Heard,
    ) -> Vector:
        penalty, local = self.prepare(memory, data[self.layout.penalty], weight, len(heard))
        pull = self._exchange(x, data, duals, heard, penalty) / weight
        new_x, model = local.solve(x, memory.model, pull)
        if self.problem.algorithm.mode == "async":
            memory.refused = not largest(new_x - x) < _LEAP * (1 + largest(x))
            if memory.refused:
                return x
        memory.model = model
        self._follow(new_x - x, duals, heard, penalty)
        return new_x

    def _answer(
        self,
        memory: ConsensusMemory,
        data: Vector,
        x: Vector,
        weight: float,
        duals: Matrix,
        others: Mapping[int, Vector],
    ) -> Vector:
        question, format = memory.question, self.format
        if question.ask is Ask.BEGIN:
            memory.lagrangian = None
        gradient = format.gradient_in(memory.answer)
        if question.ask in _ADOPTED and not memory.is_disturbed:
            self._rest_duals(gradient, data, duals, others)
            x, region = question.point, memory.own.cost.constraints.region
            x = np.clip(x, region.lower, region.upper) if region else x
        if not question.ask.is_for_polish:
            rest = self._curvature(memory, x, weight, duals)
            memory.answer = format.write_answer(question.token, gradient, *rest)
        elif not memory.is_disturbed:
            with np.errstate(all="ignore"):  # The root's points may lie outside the domain.
                self._answer_polish(memory, data, weight, gradient)
        return x

    def _answer_polish(
        self, memory: ConsensusMemory, data: Vector, weight: float, gradient: Vector
    ) -> None:
        question, format, term = memory.question, self.format, memory.lagrangian
        if term is None:
            compliance = inverse(format.unpack(data[self.layout.penalty]))
            term = Lagrangian.first(question, memory.own.cost, weight, compliance, self.tolerance)
        if question.ask in (Ask.LINE, Ask.PROBE):
            memory.answer = format.write_answer(question.token, gradient, term.along(question))
            return
        memory.lagrangian = term = term if question.part else term.at(question)
        memory.answer = format.write_derivatives(
            question.token, term.derivatives, term.hessian, question.part
        )

    def _curvature(
        self, memory: ConsensusMemory, x: Vector, weight: float, duals: Matrix
    ) -> list[Vector]:
        cost, _, _, augmented = old = memory.model
        memory.model = model = Model.at(x, cost, augmented)
        # Near a kink the Hessian is unbounded, and the gradient may be any of many.
        gradient = weight * (model.gradient if augmented is None else old.gradient)
        hessian = weight * (Model.at(x, cost.smooth).hessian if cost.kinks else model.hessian)
        imbalance = gradient - self._ones.dot(duals)
        if cost.proxy:
            gradient = weight * cost.proxy.gradient(x)
            hessian = weight * Model.at(x, cost.proxy.smooth).hessian
        found = self._rule.curvature(x, gradient, hessian, imbalance, cost, memory.refused)
        return [np.clip(part, -STEEP, STEEP).ravel() for part in map(np.asarray, found)]
