"""ADMM's penalties, which the root chooses from the team's statistics. They decide only the speed.

A penalty in proportion to the curvature makes the number of rounds independent of the objectives'
scale and the variables' units. Those of links and prices are also tuned, so that the primal and
the dual variables have about as far to go. That rule needs no curvature.
"""

import math
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import Matrix, Vector, dense, diagonal, from_triangle, triangle
from moma_ros.laws.exact.messages import Query, split
from moma_ros.solvers import constants
from moma_ros.team.problem import Problem


class Statistics(NamedTuple):
    """Summed over the team. Each has the agent's weight in it."""

    hessian: Vector  # In the team's variables, and packed.
    # For each row of the totals:
    leverage: Vector  # its gradient squared,
    resistance: Vector  # and the same weighted by the variables' stiffness.
    stiffness: Vector  # The sum over the variables that have any, and their number.
    # For the links and for the prices, squared and in their penalties' metric:
    primal_moves: Vector
    dual_moves: Vector


class Penalties(NamedTuple):
    typical: Vector  # The stiffness of a variable with none of its own. Zero before the first.
    factors: Vector  # The tuned ones, for the links and for the prices.
    team: Vector  # Packed.
    prices: Vector  # How far a share moves with its price, without the factor.


class PenaltyRule:
    def __init__(self, problem: Problem):
        size, rows = problem.common, len(problem.is_equality)
        self.is_full = problem.algorithm.curvature == "full" and not problem.is_separable
        packed_size = size * (size + 1) // 2 if self.is_full else size
        self.penalty_sizes = [1, 2, packed_size, rows]
        self._statistics_sizes = [packed_size, rows, rows, 2, 2, 2]
        # This balances the graph's slowest and fastest modes.
        mean_degree = max(1.0, 2 * len(problem.topology.edges) / len(problem.agents))
        self.gain = constants.PENALTY_GAIN / math.sqrt(mean_degree * problem.topology.connectivity)

    def read(self, numbers: Vector) -> Penalties:
        return Penalties(*split(numbers, self.penalty_sizes))

    def pack(self, matrix: Matrix) -> Vector:
        return triangle(dense(matrix)) if self.is_full else diagonal(matrix)

    def unpack(self, packed: Vector) -> Matrix:
        return from_triangle(packed) if self.is_full else packed

    def revised(
        self, numbers: Vector, sums: Vector, query: Query, is_new_team: bool, is_moving: bool
    ) -> Vector:
        old = self.read(numbers)
        mean = Statistics(*split(sums / query.agents, self._statistics_sizes))
        stiffness, count = mean.stiffness
        typical = np.array([stiffness / count if count else 1 / query.agents])
        resistance = np.where(mean.resistance > 0, mean.resistance / mean.leverage, typical)
        prices = self.gain * np.where(mean.leverage > 0, mean.leverage, 1) / resistance
        new = Penalties(
            typical=_unless_near(typical, old.typical) if len(prices) or count else typical,
            factors=np.ones(2) if is_new_team else _tuned(old.factors, mean, query, is_moving),
            team=self._team(old.team, mean.hessian, is_new_team) if len(old.team) else old.team,
            prices=_unless_near(prices, old.prices),
        )
        return np.concatenate(new)

    def _team(self, old: Vector, hessian: Vector, at_once: bool) -> Vector:
        ideal = self.gain * _positive_definite(self.unpack(hessian))
        if at_once:
            return self.pack(ideal)
        ratios = diagonal(ideal) / diagonal(self.unpack(old))
        if max(ratios.max(), 1 / ratios.min()) < constants.PENALTY_SLACK:
            return old
        scales = np.sqrt(_within(ratios, constants.PENALTY_STRIDE) / ratios)
        return self.pack(ideal) * self.pack(np.outer(scales, scales) if self.is_full else scales**2)


def _tuned(factors: Vector, mean: Statistics, query: Query, is_moving: bool) -> Vector:
    ratios = np.nan_to_num(np.sqrt(mean.dual_moves / mean.primal_moves), nan=1.0)
    gain = constants.TUNING_GAIN / (1 + query.number / constants.TUNING_HALF_LIFE)
    strides = _within(ratios**gain, constants.PENALTY_STRIDE)
    strides[abs(np.log(strides)) < math.log(constants.TUNING_SLACK)] = 1
    reach = constants.TUNING_RANGE_IF_MOVING if is_moving else constants.TUNING_RANGE
    return _within(factors * strides, reach)


def _unless_near(new: Vector, old: Vector) -> Vector:
    slack = constants.PENALTY_SLACK
    return np.where((new < slack * old) & (old < slack * new), old, new)


def _within(ratios: Vector, factor: float) -> Vector:
    return np.clip(ratios, 1 / factor, factor)


def _positive_definite(curvature: Matrix) -> Matrix:
    """A direction with no curvature gets that of the variables, or else of the stiffest."""
    own = diagonal(curvature)
    own = np.where(own > constants.ROUNDING**2 * own.max() + constants.TINY, own, own.max() or 1.0)
    if curvature.ndim == 1:
        return own
    units = np.outer(np.sqrt(own), np.sqrt(own))
    values, vectors = np.linalg.eigh(curvature / units)
    return (vectors * np.where(values > constants.FLAT, values, 1.0)) @ vectors.T * units
