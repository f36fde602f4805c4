"""How much of the totals' limits a decision uses."""

from typing import NamedTuple

import numpy as np

from moma_ros.arrays import EMPTY, Matrix, Vector
from moma_ros.model.constraints import NoPointError, Region, intersection
from moma_ros.model.objectives import Cost
from moma_ros.model.relations import SHARE
from moma_ros.solvers.constants import LOCAL_STEPS, ROUNDING, TIE
from moma_ros.team.problem import Problem


class Shares(NamedTuple):
    """An agent's terms of the totals under one snapshot, each less its part of the limit.

    A row is turned so that less is safer. An equality is then safe below its limit.
    """

    problem: Problem
    cost: Cost

    def at(self, x: Vector) -> tuple[Vector, Matrix]:
        """With their Jacobian."""
        if not (rows := self.cost.constraints.shares):
            return EMPTY, np.empty((0, len(x)))
        values, jacobian = rows.exact(x)
        signs = self._signs()
        return signs * values, signs[:, None] * jacobian

    def when_idle(self, x: Vector) -> Vector:
        """If its robot uses nothing."""
        if not (rows := self.cost.constraints.shares):
            return EMPTY
        own = rows.formulas.bind({**rows.parameters, SHARE: 0.0})
        return self._signs() * (rows.exact(x)[0] - own.exact(x)[0])

    def allowance(self, x: Vector, agents: float) -> Vector:
        """What rounding and the tolerance may add to them."""
        values, jacobian = self.at(x)
        rounding = ROUNDING * (abs(values) + abs(jacobian) @ abs(x))
        return rounding + self.problem.tolerance * abs(jacobian).max(axis=1) / agents

    def is_within(self, x: Vector, other: Vector) -> bool:
        """Whether x uses no more than the other point, of any total."""
        if x is other:
            return True
        values, jacobian = self.at(other)
        slack = TIE * (abs(values) + abs(jacobian) @ abs(other))
        return bool((self.at(x)[0] <= values + slack).all())

    def within_both(self, old: Vector, new: Vector) -> Vector | None:
        """A point near the new one that uses no more than either, if its constraints allow one."""
        limits = np.minimum(self.at(old)[0], self.at(new)[0])
        is_binary = self.problem.is_binary.any()
        x, everywhere = new, np.full(len(new), np.inf)
        for _ in range(0 if is_binary else LOCAL_STEPS):  # One is enough for linear totals.
            values, jacobian = self.at(x)
            lengths = np.linalg.norm(jacobian, axis=1)
            rows = lengths > 0
            offsets = (limits - values + jacobian @ x)[rows] / lengths[rows]
            planes = Region(-everywhere, everywhere, jacobian[rows] / lengths[rows, None], offsets)
            region = intersection([planes, self.cost.constraints.region])
            assert region
            try:
                x = region.project(x)
            except NoPointError:
                return None
            if self.is_within(x, old) and self.is_within(x, new):
                return x
        return None

    def _signs(self) -> Vector:
        return np.where(self.problem.is_equality & ~self.problem.rises, -1.0, 1.0)
