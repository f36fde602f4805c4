"""The exact law's penalty matrix, chosen from the team's mean curvature."""

import math
from typing import NamedTuple

import numpy as np

from moma_ros.laws.proximal import Model
from moma_ros.problem.arrays import Matrix, Vector, add, dense, diagonal, largest
from moma_ros.problem.team import Problem

# Measured best over lines, rings, stars and grids, with one stiff agent and with none.
_GAIN = 2.0
# The penalty stays while within this factor of the ideal, so that it stops changing.
_SLACK = 2.0
# Relative to the diagonal, curvature below this counts as none.
_FLAT = 1e-9
# A team is stuck when its forces change this many times more than its decisions.
_STUCK = 20.0
# The share of the moving force that counts as curvature.
_CAUTION = 0.5
# Across a wall that holds an agent, its force counts as curvature this many times over.
_WALL = 10.0
# One change multiplies or divides the penalty by at most this.
_STRIDE = 4.0
_SHORTEST_HOLD = 4  # Rounds.
_LONGEST_HOLD = 16  # Round trips.
# Forces this many times the whole team's need only run in circles.
_OVERLOAD = 100.0
_FIGURES = 7  # The single numbers that end a share.

SERIAL, ERA = -2, -1  # Their places in a packed penalty.


class Progress(NamedTuple):
    """An agent since its last review. Beyond the first two, forces count as lengths."""

    push: Vector  # The force that went into moving it.
    held: float = 0.0  # The force with which its constraints hold it.
    motion: float = 0.0
    strain: float = 0.0  # The change in its links' forces.
    load: float = 0.0  # Their size.
    need: float = 1.0  # The size that their sum and its decision would explain.
    serial: float = -1.0  # Of the penalty that it worked under.
    refused: bool = False  # The penalty was too soft to take a step under.


class Pace(NamedTuple):
    """What the root remembers of the penalty's last change."""

    age: int = 0  # Rounds since.
    rose: bool | None = None
    hold: int = 0  # Rounds for which it stands.
    excess: float = 1.0  # How many times too stiff the penalty is now.


class PenaltyRule:
    """Every agent adds its `share` to a census, and the root `revise`s from the mean.

    A penalty in proportion to the Hessian makes the number of rounds independent of the
    objectives' scale and the variables' units. Two things raise it where the Hessian misleads:

    - Curvature may vanish here and return further on, as a distance's does. So the force that
      moves the team counts as curvature, over the length that it has come so far: a trust region.
    - A constraint that holds an agent is stiffer than any Hessian. So its force counts as
      curvature too, and the penalty rises while forces build up and nothing moves.

    ADMM converges under any fixed penalty, but one that chases a passing spike of curvature
    pumps energy in. So it moves in limited strides, stands twice as long after each reversal, and
    rises only on figures that were all taken under its present value. It leaps only when an agent
    that has just joined refuses to step under it.

    Forces that run round a cycle of the graph move nobody and never fade. Left from a violent
    start, they would drown the rest in rounding, and so the root begins a new era: all drop theirs.

    Packed for a message, a matrix is its upper triangle or, under `curvature: diagonal`, its
    diagonal. A packed penalty ends with its serial number and its era.
    """

    def __init__(self, problem: Problem, index: int):
        agent, topology = problem.agents[index], problem.topology
        size, team_size = len(problem.variables), len(problem.agents)
        self._size, self._full = size, problem.algorithm.curvature == "full"
        self._entries = size * (size + 1) // 2 if self._full else size
        self.packed_size, self.share_size = self._entries + 2, self._entries + 2 * size + _FIGURES
        if self._full:
            self._triangle = np.triu_indices(size)
            self._places = np.empty((size, size), int)
            self._places[self._triangle] = self._places.T[self._triangle] = range(self._entries)

        # Balances the graph's slowest and fastest modes.
        mean_degree = max(1.0, 2 * len(topology.edges) / team_size)
        self.gain = _GAIN / math.sqrt(mean_degree * topology.connectivity)
        # A concave agent needs links that outweigh its own curvature, not just the mean.
        self._concavity_weight = 1 + 3 * team_size / self.gain
        widths = agent.region.widths if agent.region else np.full(size, np.inf)
        self._per_width = np.divide(1, widths, out=np.zeros(size), where=widths > 0)
        has_walls = self._full and agent.region and len(agent.region.offsets)
        self._walls = agent.region if has_walls else None
        self._start, self._least_length = agent.initial, max(1.0, largest(agent.initial))
        self._degree = len(topology.neighbours[index])
        self._round_trip, self._overload = 2 * topology.diameter + 8, _OVERLOAD * team_size

    def unpack(self, packed: Vector) -> Matrix:
        return packed[self._places] if self._full else packed[: self._entries]

    def _pack(self, matrix: Matrix) -> Vector:
        return dense(matrix)[self._triangle] if self._full else diagonal(matrix)

    def share(
        self, x: Vector, gradient: Vector, model: Model, weight: float, degree: int, last: Progress
    ) -> Vector:
        slopes = weight * abs(gradient)
        lengths = np.maximum(abs(x - self._start), self._least_length)
        # A part that is cut off may have no optimum: let it drift until the rest return, not flee.
        flat_lengths = lengths if degree == self._degree else self._least_length
        curvature = model.hessian + model.concavity * (self._concavity_weight / max(1, degree) + 1)
        # Against a wall, a slope acts as curvature: it must be balanced within the width.
        curvature = add(weight * curvature, slopes * self._per_width)
        if self._walls is not None:
            touched = self._walls.touched(x)
            curvature = add(curvature, _WALL * last.held / lengths.max() * touched.T @ touched)
        figures = (*last[2:], model.cost.remainder is not None)
        return np.concatenate(
            [self._pack(curvature), slopes / flat_lengths, abs(last.push) / lengths, figures]
        )

    def revise(
        self, current: Vector, mean_share: Vector, pace: Pace, rounds: int
    ) -> tuple[Vector, Pace]:
        """Both penalties are packed; all zeros means none yet. `rounds` have passed since last."""
        slopes, pushes = mean_share[self._entries : -_FIGURES].reshape(2, self._size)
        motion, strain, load, need, serial, refused, not_quadratic = mean_share[-_FIGURES:].tolist()
        ideal = _fill_flat_directions(self.unpack(mean_share), slopes)
        ideal = self.gain * (add(ideal, _CAUTION * pushes) if not_quadratic or refused else ideal)
        if not current.any():
            return np.append(self._pack(ideal), [0, 0]), Pace()
        felt = serial == current[SERIAL]
        if felt and load > self._overload * need:
            return _successor(current, current[:SERIAL], new_era=True), pace
        ratios, axes = _compare(ideal, self.unpack(current))
        if refused and ratios.max() > _STRIDE:
            return _successor(current, current[:SERIAL] + self._pack(ideal)), Pace()

        pace = pace._replace(age=pace.age + rounds, excess=1 / min(1.0, ratios.min()))
        if strain > _STUCK * motion and pace.age >= self._round_trip:
            ratios = np.maximum(ratios, _STRIDE)
        elif strain * _STRIDE > _STUCK * motion:
            ratios = np.maximum(ratios, 1.0)
        ratios = np.clip(ratios, 1 / _STRIDE, _STRIDE if felt else 1.0)
        if pace.age < pace.hold or max(ratios.max(), 1 / ratios.min()) < _SLACK:
            return current, pace

        rose = bool(ratios.min() * ratios.max() > 1)
        hold = pace.hold // 2 if rose == pace.rose else pace.hold * 2
        hold = min(max(hold, _SHORTEST_HOLD), _LONGEST_HOLD * self._round_trip)
        revised = self._pack((axes * ratios) @ axes.T if self._full else axes**2 * ratios)
        return _successor(current, revised), Pace(0, rose, hold, pace.excess)


def _successor(packed: Vector, entries: Vector, new_era: bool = False) -> Vector:
    return np.append(entries, [packed[SERIAL] + 1, packed[ERA] + new_era])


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
