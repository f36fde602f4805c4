"""An agent's term of the augmented Lagrangian, over its decision and then its flows."""

from __future__ import annotations

from copy import copy

import numpy as np

from moma_ros.arrays import Vector
from moma_ros.laws.exact.flows import Flows
from moma_ros.laws.exact.lagrangian import NO_COST, Lagrangian
from moma_ros.laws.exact.survey import Question
from moma_ros.model.objectives import Cost


class Term:
    """Its `parts` are the Lagrangian of its cost and constraints, and that of its totals."""

    def __init__(
        self,
        cost: Cost,
        weight: float,
        tolerance: float,
        flows: Flows,
        x: Vector,
        scale: Vector,
        flow_scale: Vector,
    ):
        self._cost = cost
        self._weight = weight
        self._tolerance = tolerance
        self.flows = flows
        self.start = np.append(x, np.zeros(len(flows.labels)))
        # It stands in for curvature.
        self.scale = np.append(scale, np.resize(flow_scale, len(flows.labels)))
        self._sizes = [len(x)] + [len(self.start)] * bool(cost.constraints.shares)
        self.parts: list[Lagrangian] = []

    @property
    def prices(self) -> Vector:
        if not (shares := self._cost.constraints.shares):
            return np.empty(0)
        return self.parts[-1].forces[-1][-shares.length :]

    def at(self, question: Question) -> Term:
        """With its derivatives at the question's point."""
        parts = self.parts or self._first_parts(question)
        term = copy(self)
        term.parts = [part.at(own) for part, own in zip(parts, self._cut(question), strict=True)]
        return term

    def along(self, question: Question) -> Vector:
        pairs = zip(self.parts, self._cut(question), strict=True)
        return np.sum([part.along(own) for part, own in pairs], axis=0)

    def _first_parts(self, question: Question) -> list[Lagrangian]:
        own, size = self._cut(question)[0], self._sizes[0]
        compliance = 1 / self.scale
        parts = [
            Lagrangian.first(own, self._cost, self._weight, compliance[:size], self._tolerance)
        ]
        if shares := self._cost.constraints.shares:
            balance = [self.flows.balance(shares, question.point)]
            parts.append(
                Lagrangian.first(question, NO_COST, 1.0, compliance, self._tolerance, balance)
            )
        return parts

    def _cut(self, question: Question) -> list[Question]:
        return [question.of(slice(size)) for size in self._sizes]
