"""ADMM's penalties, which the root chooses from the team's statistics. They decide only the speed.

A penalty in proportion to the curvature makes the number of rounds independent of the objectives'
scale and the variables' units. Those of links and prices are also tuned, so that the primal and
the dual variables have about as far to go. That rule needs no curvature.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import Matrix, Vector, add, dense, diagonal, from_triangle, triangle
from moma_ros.laws.exact.messages import Query, split
from moma_ros.solvers import constants
from moma_ros.team.problem import Problem


class Statistics(NamedTuple):
    """Summed over the team. Each has the agent's weight in it."""

    # For the team's variables:
    slopes: Vector  # the cost's, over a length, so that they can stand in for curvature;
    pushes: Vector  # the same of the gradient that no link takes up;
    hessian: Vector  # and the Hessian, packed.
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
        self._statistics_sizes = [size, size, packed_size, rows, rows, 2, 2, 2]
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
            team=self._team(old.team, mean, is_new_team) if len(old.team) else old.team,
            prices=_unless_near(prices, old.prices),
        )
        return np.concatenate(new)

    def _team(self, old: Vector, mean: Statistics, at_once: bool) -> Vector:
        curvature = _fill_flat_directions(self.unpack(mean.hessian), mean.slopes)
        ideal = self.gain * add(curvature, mean.pushes)
        if at_once:
            return self.pack(ideal)
        ratios, axes = _compare(ideal, self.unpack(old))
        if max(ratios.max(), 1 / ratios.min()) < constants.PENALTY_SLACK:
            return old
        ratios = np.clip(ratios, 1 / constants.PENALTY_STRIDE, constants.PENALTY_STRIDE)
        if axes.ndim == 1:
            return axes**2 * ratios
        # Many strides along different axes could otherwise leave it singular.
        revised = (axes * ratios) @ axes.T
        return self.pack(add(revised, constants.FLAT / 100 * diagonal(revised)))


def _tuned(factors: Vector, mean: Statistics, query: Query, is_moving: bool) -> Vector:
    ratios = np.nan_to_num(np.sqrt(mean.dual_moves / mean.primal_moves), nan=1.0)
    gain = constants.TUNING_GAIN / (1 + query.number / constants.TUNING_HALF_LIFE)
    strides = np.clip(ratios**gain, 1 / constants.PENALTY_STRIDE, constants.PENALTY_STRIDE)
    strides[abs(np.log(strides)) < math.log(constants.TUNING_SLACK)] = 1
    reach = constants.TUNING_RANGE_IF_MOVING if is_moving else constants.TUNING_RANGE
    return np.clip(factors * strides, 1 / reach, reach)


def _unless_near(new: Vector, old: Vector) -> Vector:
    slack = constants.PENALTY_SLACK
    return np.where((new < slack * old) & (old < slack * new), old, new)


def _compare(wanted: Matrix, now: Matrix) -> tuple[Vector, Matrix]:
    """Ratios and axes such that now = axes axes' and wanted = axes diag(ratios) axes'."""
    if now.ndim == 1:
        return wanted / now, np.sqrt(now)
    root = np.linalg.cholesky(now)
    whiten = np.linalg.inv(root)
    ratios, vectors = np.linalg.eigh(whiten @ wanted @ whiten.T)
    return np.maximum(ratios, constants.TINY), root @ vectors


def _fill_flat_directions(curvature: Matrix, slopes: Vector) -> Matrix:
    """Makes it positive definite: where the team has no curvature, its slopes set the scale."""
    own = diagonal(curvature)
    scales = np.where(own > constants.FLAT * slopes, own, slopes)
    scales = np.where(scales > constants.ROUNDING**2 * scales.max(), scales, scales.max() or 1.0)
    scales = np.maximum(scales, constants.TINY)
    if curvature.ndim == 1:
        return scales
    units = np.outer(np.sqrt(scales), np.sqrt(scales))
    values, vectors = np.linalg.eigh(curvature / units)
    values = np.where(values > constants.FLAT, values, 1.0)
    return (vectors * values) @ vectors.T * units
