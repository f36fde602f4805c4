"""Linear constraints in a primal-dual interior-point method that needs no common step length.

Each inequality has a slack s and a multiplier z, and the method aims at s z = target. The variables
take Newton's whole step. Of s and z, the one that grows takes it too, and the other follows from
the next target, so both stay positive. Equalities keep their multipliers and penalties, and no
inequality is stiffer than they are: with no interior, its multiplier would grow without end.
"""

from __future__ import annotations

import numpy as np

from moma_ros.arrays import Matrix, Vector
from moma_ros.shallow import copy
from moma_ros.solvers import constants
from moma_ros.solvers.multipliers import LinearTerms, Multipliers


class Barrier:
    """Matrices have a row for the upper limits and one for the lower."""

    def __init__(self, terms: LinearTerms, penalties: Vector, origin: Vector, offset: Vector):
        """The first `penalties` give the size of a multiplier."""
        sides = terms.inequalities
        slacks = np.where(sides, np.maximum(np.abs(terms.slacks(origin, offset)), terms.lengths), 1)
        usual = np.median(slacks[sides]) if sides.any() else 1.0
        self._terms = terms
        self._stiffness = constants.EQUALITY_STIFFNESS * penalties
        self._equality_duals = np.zeros(len(penalties))
        self._first_slacks = self._slacks = slacks
        self._duals = sides * penalties * np.minimum(slacks, usual) / constants.FIRST_STIFFNESS
        self._soft = slacks + self._duals / self._stiffness  # The slacks, regularised.
        self._target: Matrix | float = slacks * self._duals
        self._overshoot = 0.0  # How far below zero the last step aimed an s or a z, as its share.

    @property
    def progress(self) -> Vector:
        """The gap, its scale, the sum of its terms' logarithms, and the overshoot."""
        gaps = (self._slacks * self._duals)[self._terms.inequalities]
        scale = np.sum(self._first_slacks * self._duals)  # It stays if some constraint binds.
        return np.array([gaps.sum(), scale, np.log(gaps).sum(), self._overshoot])

    def stepped(self, origin: Vector, offset: Vector, target: float) -> Barrier:
        """After Newton's step to this point."""
        sides = self._terms.inequalities
        slacks, duals, row_duals = self._newton(origin, offset)
        slack, dual = slacks[sides], duals[sides]
        slack_ratios = slack / self._slacks[sides]
        dual_ratios = dual / self._duals[sides]

        dual_grows = dual_ratios > slack_ratios
        grown = np.where(dual_grows, dual, slack)
        other = np.maximum(np.where(dual_grows, slack, dual), target / grown)
        before = np.log(self._duals[sides] / self._slacks[sides])
        stride = np.where(dual_grows, 1, -1) * np.log(grown / other) - before
        ratio = np.exp(before + stride.clip(-constants.LONGEST_STRIDE, constants.LONGEST_STRIDE))
        slacks[sides] = np.sqrt(grown * other / ratio)
        duals[sides] = np.sqrt(grown * other * ratio)

        new = copy(self)
        new._slacks, new._duals = slacks, duals
        new._soft = slacks + duals / self._stiffness
        new._equality_duals = self._terms.equalities * row_duals
        new._target = target
        new._overshoot = -np.minimum(slack_ratios, dual_ratios).min(initial=0.0)
        return new

    def derivatives(self, origin: Vector, offset: Vector) -> tuple[Vector, Matrix]:
        """The gradient and the Hessian that it adds to Newton's equations."""
        pulls = constants.SLACK_PULL * self._terms.inequalities * self._target / self._first_slacks
        row_duals = self._newton(origin, offset)[2] - pulls[0] + pulls[1]
        weights = (self._duals / self._soft).sum(axis=0) + self._stiffness * self._terms.equalities
        return self._terms.gradient(row_duals), self._terms.curvature(weights)

    def multipliers(self, origin: Vector, offset: Vector) -> Multipliers:
        """For the method of multipliers to go on with, after Newton's step to this point."""
        penalties = constants.FINAL_STIFFNESS / constants.EQUALITY_STIFFNESS * self._stiffness
        return Multipliers(self._newton(origin, offset)[2], penalties)

    def _newton(self, origin: Vector, offset: Vector) -> tuple[Matrix, Matrix, Vector]:
        """The slacks and multipliers that Newton's equations give there, and each row's net one."""
        sides = self._terms.inequalities
        upper, lower = self._terms.slacks(origin, offset)
        margins = np.where(sides, [upper, lower], 1.0)
        rise = sides * (self._target - self._duals * margins) / self._soft
        slacks, duals = margins + rise / self._stiffness, self._duals + rise
        excess = -np.where(self._terms.equalities, upper, 0.0)
        equality_duals = self._equality_duals + self._stiffness * excess
        return slacks, duals, equality_duals + duals[0] - duals[1]
