"""ADMM's penalty matrix, chosen from the team's mean curvature. It decides only the speed."""

import math

import numpy as np

from moma_ros.arrays import Matrix, Vector, add, diagonal, largest, negative_part
from moma_ros.laws.exact.layout import Format
from moma_ros.laws.exact.survey import Curvature
from moma_ros.model.constraints import Region
from moma_ros.model.objectives import Cost
from moma_ros.team.problem import Problem

# Measured best over lines, rings, stars and grids, with one stiff agent and with none.
_GAIN = 2.0
# The penalty stays while within this factor of the ideal, so that it stops changing.
_SLACK = 2.0
# One that chased a passing spike of curvature would pump energy in, so this is the most it moves.
_STRIDE = 4.0
# Relative to the diagonal, curvature below this counts as none.
_FLAT = 1e-9
# Across a wall that holds an agent, its force counts as curvature this many times over.
_WALL = 10.0


class PenaltyRule:
    """Every agent gives its `curvature`, and the root `revise`s the penalty from their mean.

    A penalty in proportion to the Hessian makes the number of rounds independent of the
    objectives' scale and the variables' units.
    """

    def __init__(self, problem: Problem, index: int, format: Format):
        agent, topology, team_size = problem.agents[index], problem.topology, len(problem.agents)
        self._format = format
        # Balances the graph's slowest and fastest modes.
        mean_degree = max(1.0, 2 * len(topology.edges) / team_size)
        self.gain = _GAIN / math.sqrt(mean_degree * topology.connectivity)
        # A concave agent needs links that outweigh its own curvature, not just the mean.
        degree = max(1, len(topology.neighbours[index]))
        self._concavity_weight = 1 + (1 + 3 * team_size / self.gain) / degree
        self._start, self._least_length = agent.initial, max(1.0, largest(agent.initial))

    def curvature(
        self,
        x: Vector,
        gradient: Vector,
        hessian: Matrix,
        imbalance: Vector,
        cost: Cost,
        refused: bool,
    ) -> Curvature:
        """Of the weighted cost. `imbalance` is the part of its gradient that no link takes up.

        A Hessian may not hold further on, as a distance's does not. The force that moves the
        agent then counts as curvature too: a trust region.
        """
        region, is_rough = cost.constraints.region, not cost.is_quadratic
        lengths, slopes = self.lengths(x), abs(gradient)
        curvature = hessian + self._concavity_weight * negative_part(hessian)
        # Against a wall, a slope acts as curvature: it must be balanced within the width.
        curvature = add(curvature, slopes * per_width(region))
        if region is not None and self._format.is_full and len(walls := region.touched(x)):
            curvature = add(curvature, _WALL * largest(imbalance) / lengths.max() * walls.T @ walls)
        pushes = abs(imbalance) / lengths * (is_rough or refused) / 2
        return Curvature(slopes / lengths, pushes, float(refused), self._format.pack(curvature))

    def lengths(self, x: Vector) -> Vector:
        """About how far each variable may have to go."""
        return np.maximum(abs(x - self._start), self._least_length)

    def ideal(self, mean: Curvature) -> Matrix:
        curvature = _fill_flat_directions(self._format.unpack(mean.hessian), mean.slopes)
        return self.gain * add(curvature, mean.pushes)

    def revise(self, current: Vector, mean: Curvature, at_once: bool) -> Vector:
        """Both penalties are packed. All zeros means none yet."""
        ideal = self.ideal(mean)
        if at_once or mean.refusals or not current.any():
            return self._format.pack(ideal)
        ratios, axes = _compare(ideal, self._format.unpack(current))
        if max(ratios.max(), 1 / ratios.min()) < _SLACK:
            return current
        ratios = np.clip(ratios, 1 / _STRIDE, _STRIDE)
        if axes.ndim == 1:
            return axes**2 * ratios
        # Many strides along different axes could otherwise leave it singular.
        revised = (axes * ratios) @ axes.T
        return self._format.pack(add(revised, _FLAT / 100 * diagonal(revised)))


def per_width(region: Region | None) -> Vector | float:
    """Zero for a variable that is free, or fixed."""
    if region is None:
        return 0.0
    return np.divide(1, region.widths, out=np.zeros(len(region.widths)), where=region.widths > 0)


def _compare(wanted: Matrix, now: Matrix) -> tuple[Vector, Matrix]:
    """Ratios and axes such that now = axes axes' and wanted = axes diag(ratios) axes'."""
    if now.ndim == 1:
        return wanted / now, np.sqrt(now)
    root = np.linalg.cholesky(now)
    whiten = np.linalg.inv(root)
    ratios, vectors = np.linalg.eigh(whiten @ wanted @ whiten.T)
    return np.maximum(ratios, 1e-30), root @ vectors


def _fill_flat_directions(curvature: Matrix, slopes: Vector) -> Matrix:
    """Makes it positive definite: where the team has no curvature, its slopes set the scale."""
    own = diagonal(curvature)
    scales = np.where(own > 1e-12 * slopes, own, slopes)
    scales = np.where(scales > 1e-30 * scales.max(), scales, scales.max() or 1.0)
    scales = np.maximum(scales, 1e-140)  # Its inverse must have a square.
    if curvature.ndim == 1:
        return scales
    units = np.outer(np.sqrt(scales), np.sqrt(scales))
    values, vectors = np.linalg.eigh(curvature / units)
    values = np.where(values > _FLAT, values, 1.0)
    return (vectors * values) @ vectors.T * units
