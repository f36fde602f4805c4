"""The exact law's penalty matrix, chosen from the team's mean curvature."""

import math

import numpy as np

from moma_ros.problem.arrays import Matrix, Vector, add, dense, diagonal, largest
from moma_ros.problem.team import Problem

# Measured best over lines, rings, stars and grids, with one stiff agent and with none.
_GAIN = 2.0
# The penalty stays while within this factor of the ideal, so that it stops changing.
_SLACK = 2.0
# Relative to the diagonal, curvature below this counts as none.
_FLAT = 1e-7


class PenaltyRule:
    """Every agent adds its `share` to a census, and the root `revise`s from the mean.

    A penalty in proportion to the Hessian makes the number of rounds independent of the
    objectives' scale and the variables' units. Packed for a message, a matrix is its upper
    triangle or, under `curvature: diagonal`, its diagonal.
    """

    def __init__(self, problem: Problem, index: int):
        agent, topology = problem.agents[index], problem.topology
        size, team_size = len(problem.variables), len(problem.agents)
        self._size, self._full = size, problem.algorithm.curvature == "full"
        self.packed_size = size * (size + 1) // 2 if self._full else size
        self.share_size = self.packed_size + size
        if self._full:
            self._triangle = np.triu_indices(size)
            self._places = np.empty((size, size), int)
            self._places[self._triangle] = self._places.T[self._triangle] = range(self.packed_size)

        # Balances the graph's slowest and fastest modes.
        mean_degree = max(1.0, 2 * len(topology.edges) / team_size)
        self.gain = _GAIN / math.sqrt(mean_degree * topology.connectivity)
        # A concave agent needs links that outweigh its own curvature, not just the mean.
        self._concavity_weight = 1 + 3 * team_size / self.gain
        widths = agent.region.widths if agent.region else np.full(size, np.inf)
        self._per_width = np.divide(1, widths, out=np.zeros(size), where=widths > 0)
        self._length = max(1.0, largest(agent.initial))

    def unpack(self, packed: Vector) -> Matrix:
        return packed[self._places] if self._full else packed

    def _pack(self, matrix: Matrix) -> Vector:
        return dense(matrix)[self._triangle] if self._full else diagonal(matrix)

    def share(self, gradient: Vector, hessian: Matrix, concavity: Matrix, degree: int) -> Vector:
        slopes = abs(gradient)
        curvature = hessian + concavity * (self._concavity_weight / degree + 1)
        # Against a wall, a slope acts as curvature: it must be balanced within the width.
        return np.concatenate(
            [self._pack(add(curvature, slopes * self._per_width)), slopes / self._length]
        )

    def revise(self, current: Vector, mean_share: Vector) -> Vector:
        """Both penalties are packed. All zeros means that there is none yet."""
        curvature, slopes = self.unpack(mean_share[: -self._size]), mean_share[-self._size :]
        ideal = self.gain * _fill_flat_directions(curvature, slopes)
        if current.any():
            now = self.unpack(current)
            ratios = np.linalg.eigvals(np.linalg.solve(now, ideal)) if self._full else ideal / now
            if 1 / _SLACK < ratios.real.min() and ratios.real.max() < _SLACK:
                return current
        return self._pack(ideal)


def _fill_flat_directions(curvature: Matrix, slopes: Vector) -> Matrix:
    """Makes it positive definite: where the team has no curvature, its slopes set the scale."""
    own = diagonal(curvature)
    scales = np.where(own > 1e-12 * slopes, own, slopes)
    scales = np.where(scales > 1e-30 * scales.max(), scales, scales.max() or 1.0)
    if curvature.ndim == 1:
        return scales
    units = np.sqrt(np.outer(scales, scales))
    values, vectors = np.linalg.eigh(curvature / units)
    values = np.where(values > _FLAT, values, 1.0)
    return (vectors * values) @ vectors.T * units
