"""Linear constraints in a primal-dual interior-point method that needs no common step length.

Each inequality has a slack s and a multiplier z, and the method aims at s z = target. The variables
take Newton's whole step. Of s and z, the one that grows takes it too, and the other follows from
the next target, so both stay positive. Equalities keep their multipliers and penalties.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from moma_ros.arrays import Matrix, Vector
from moma_ros.solvers.multipliers import Multipliers, Response, Walls

# These three were measured best on power flows and on the programs of Maros and Meszaros.
_EQUALITY_STIFFNESS = 1e5  # In multiples of the first penalty.
_FINAL_STIFFNESS = 1e4  # The same, for the method of multipliers that goes on from here.
_LONGEST_STRIDE = 5.0  # The most that log(z / s) changes in a step. Longer ones can cycle.
# A barrier would push a slack that costs nothing to infinity. As in IPOPT, a linear term pulls it
# back, here to its first value over this.
_PULL = 0.1


class Barrier(NamedTuple):
    """Matrices have a row for the upper limits and one for the lower."""

    walls: Walls
    held: Multipliers  # The values count only for equalities.
    first_slacks: Matrix
    slacks: Matrix
    duals: Matrix  # Zero where there is no inequality.
    target: Matrix | float
    overshoot: float = 0.0  # The greatest share by which the last step lowered an s or a z.

    @classmethod
    def first(cls, walls: Walls, held: Multipliers, origin: Vector, offset: Vector) -> Barrier:
        """`held` has the first penalties, which give the size of a force."""
        sides = walls.inequalities
        slacks = np.where(sides, np.maximum(abs(walls.margins(origin, offset)), walls.lengths), 1.0)
        usual = np.median(slacks[sides]) if sides.any() else 1.0
        duals = sides * held.penalties * np.minimum(slacks, usual) / 10
        return cls(walls, held, slacks, slacks, duals, slacks * duals)

    @property
    def gap(self) -> float:
        return float(np.sum(self.slacks * self.duals))

    @property
    def log_gaps(self) -> float:
        return float(np.log((self.slacks * self.duals)[self.walls.inequalities]).sum())

    @property
    def gap_scale(self) -> float:
        """It stays as the gap falls, once some constraint binds."""
        return float(np.sum(self.first_slacks * self.duals))

    def stepped(self, origin: Vector, offset: Vector, target: float) -> Barrier:
        """After Newton's step to this point."""
        sides = self.walls.inequalities
        slacks, duals, forces = self._newton(origin, offset)
        slack_ratios = (slacks / self.slacks)[sides]
        dual_ratios = duals[sides] / self.duals[sides]
        overshoot = 1 - np.minimum(slack_ratios, dual_ratios).min(initial=1.0)

        grows = dual_ratios > slack_ratios
        slack, dual = slacks[sides], duals[sides]
        grown = np.where(grows, dual, slack)
        other = np.maximum(np.where(grows, slack, dual), target / grown)
        before = np.log(self.duals[sides] / self.slacks[sides])
        stride = np.where(grows, 1, -1) * np.log(grown / other) - before
        ratio = np.exp(before + stride.clip(-_LONGEST_STRIDE, _LONGEST_STRIDE))
        slacks, duals = np.ones(sides.shape), np.zeros(sides.shape)
        slacks[sides] = np.sqrt(grown * other / ratio)
        duals[sides] = np.sqrt(grown * other * ratio)
        held = self.held._replace(values=forces)
        return Barrier(self.walls, held, self.first_slacks, slacks, duals, target, overshoot)

    def derivatives(self, origin: Vector, offset: Vector) -> tuple[Vector, Matrix]:
        """The gradient and the Hessian that it adds to Newton's equations."""
        pulls = _PULL * self.walls.inequalities * self.target / self.first_slacks
        forces = self._newton(origin, offset)[2] - pulls[0] + pulls[1]
        weights = (self.duals / self.slacks).sum(axis=0) + self._equality_penalties
        response = Response(forces, weights > 0, 0.0, self.walls.gradient(forces))
        return response.gradient, self.walls.hessian(
            response, self.held._replace(penalties=weights)
        )

    def multipliers(self, origin: Vector, offset: Vector) -> Multipliers:
        """For the method of multipliers to go on with, after Newton's step to this point."""
        forces = self._newton(origin, offset)[2]
        return self.held._replace(values=forces, penalties=_FINAL_STIFFNESS * self.held.penalties)

    @property
    def _equality_penalties(self) -> Vector:
        return _EQUALITY_STIFFNESS * self.held.penalties * self.walls.equalities

    def _newton(self, origin: Vector, offset: Vector) -> tuple[Matrix, Matrix, Vector]:
        """The slacks, the multipliers and the rows' forces that Newton's equations give there."""
        sides, equalities = self.walls.inequalities, self.walls.equalities
        margins = self.walls.margins(origin, offset)
        slacks = np.where(sides, margins, 1.0)
        duals = sides * (self.target + self.duals * (self.slacks - slacks)) / self.slacks
        excess = -np.where(equalities, margins[0], 0.0)
        forces = equalities * self.held.values + self._equality_penalties * excess
        return slacks, duals, forces + duals[0] - duals[1]
