"""A total as one constraint at each agent, joined by flows along the links of the census's tree.

Each agent's term, plus what flows in from its children, equals what flows out to its parent.
Nothing flows out of the root. Added up, these constraints are the total, and the multiplier of
each is the total's price.
"""

from __future__ import annotations

from typing import NamedTuple, cast

import numpy as np

from moma_ros.arrays import Matrix, Vector, dense
from moma_ros.expr.rows import Kinked, Rows
from moma_ros.solvers.multipliers import Terms, Walls
from moma_ros.solvers.smoothed import Smoothed
from moma_ros.team.problem import Problem


class Flows:
    """An agent's flows: for each of its links in the tree, one for each row of the totals."""

    def __init__(self, problem: Problem, index: int, parent: int, children: list[int]):
        self.index = index
        self.parent = parent
        self.children = children
        self._is_equality = problem.is_equality
        self._links = children + [parent] * (parent >= 0)
        rows = len(problem.is_equality)
        # A flow is numbered after the problem's variables, by the agent that it flows out of.
        sources = np.array(children + [index] * (parent >= 0), int)
        self.labels = (len(problem.variables) + rows * sources[:, None] + np.arange(rows)).ravel()
        self._signs = np.where(sources == index, -1.0, 1.0)
        # NumPy 1.21's kron fails for an agent with no links.
        self._incidence = np.tile(np.eye(rows), len(sources)) * np.repeat(self._signs, rows)

    def inflows(self, flows: Vector) -> dict[int, Vector]:
        """By neighbour."""
        by_link = flows.reshape(len(self._links), len(self._is_equality))
        return dict(zip(self._links, self._signs[:, None] * by_link, strict=True))

    def balance(self, shares: Rows, point: Vector) -> Terms:
        """`point` is the agent's decision, followed by its flows."""
        if not shares.is_linear:  # Only an upper limit on a convex term is convex.
            rows = cast(Rows, _WithFlows(shares, self._incidence))
            return Smoothed(rows, point, None, self._is_equality)
        values, jacobian = shares.exact(np.zeros(len(point) - len(self.labels)))
        # Any slack is left at the root, so that no other constraint comes and goes.
        is_equality = self._is_equality | (self.parent >= 0)
        low = np.where(is_equality, -values, -np.inf)
        return Walls(np.hstack([jacobian, self._incidence]), low, -values)


class _WithFlows(NamedTuple):
    """Rows of a decision, plus `incidence` times the flows that follow that decision."""

    rows: Rows
    incidence: Matrix

    @property
    def is_linear(self) -> bool:
        return False

    @property
    def length(self) -> int:
        return self.rows.length

    @property
    def kink_sizes(self) -> np.ndarray:
        return self.rows.kink_sizes

    def exact(self, point: Vector) -> tuple[Vector, Matrix]:
        x, flows = self._split(point)
        values, jacobian = self.rows.exact(x)
        return values + self.incidence @ flows, np.hstack([jacobian, self.incidence])

    def smoothed(self, point: Vector, y: Vector, s: Vector) -> tuple[Vector, Matrix, Vector]:
        x, flows = self._split(point)
        values, jacobian, next_y = self.rows.smoothed(x, y, s)
        return values + self.incidence @ flows, np.hstack([jacobian, self.incidence]), next_y

    def hessian(self, point: Vector, y: Vector, s: Vector, weights: Vector) -> Matrix:
        x, flows = self._split(point)
        return np.pad(dense(self.rows.hessian(x, y, s, weights)), (0, len(flows)))

    def kinked(self, point: Vector, y: Vector, s: Vector, weights: Vector) -> Kinked:
        x, flows = self._split(point)
        kinked = self.rows.kinked(x, y, s, weights)
        return kinked._replace(jacobian=np.pad(kinked.jacobian, ((0, 0), (0, len(flows)))))

    def _split(self, point: Vector) -> tuple[Vector, Vector]:
        size = len(point) - self.incidence.shape[1]
        return point[:size], point[size:]
