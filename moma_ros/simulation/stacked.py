"""The paper's law on a perfect network, for whole teams at once, as matrix products.

This is a second form of laws/paper.py, kept for speed; a property test holds the two equal.
Several teams that differ only in their priorities are stacked as one graph of many parts.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from moma_ros.analysis.snapshot import Snapshot
from moma_ros.errors import RunError
from moma_ros.laws.paper import residual
from moma_ros.problem.arrays import Matrix, dense
from moma_ros.problem.objectives import Cost
from moma_ros.problem.team import Problem
from moma_ros.protocol.member import LENIENCE, calm_needed, divergence
from moma_ros.protocol.message import FINISHED, RUNNING, Report

_DENSE_UP_TO = 64  # Rows. Past this a sparse product is the faster.
_BLOCK_NUMBERS = 32_768  # Rounds are kept in blocks of this size, and examined in bulk.
_AT_REST = 1e-16  # Priorities that change by less only trade rounding errors.


class _State(NamedTuple):
    round: int
    w: Matrix
    w_at_rest: bool
    x: Matrix
    x_sum: Matrix
    squared_norms: np.ndarray
    calm: np.ndarray


class StackedTeams:
    def __init__(self, teams: Sequence[Problem]):
        self._teams, self._problem = teams, teams[0]
        problem, agents = teams[0], [agent for team in teams for agent in team.agents]
        self._size, rows = len(problem.agents), len(agents)
        self._regions = [(row, agent.region) for row, agent in enumerate(agents) if agent.region]
        self._gradients = _gradient_writer([agent.cost for agent in agents])

        # Each row's own entry, then its neighbours'.
        local = [(index, *around) for index, around in enumerate(problem.topology.neighbours)]
        lengths = np.array([len(entries) for entries in local] * len(teams))
        self._starts = np.cumsum(lengths) - lengths
        self._rows = np.repeat(np.arange(rows), lengths)
        self._objectives = np.tile(np.concatenate(local), len(teams))
        self._columns = self._objectives + self._rows // self._size * self._size
        self._consensus = self._stochastic(
            np.full(len(self._rows), problem.algorithm.consensus_gain)
        )

        w, x = (np.array([getattr(a, key) for a in agents]) for key in ("priorities", "initial"))
        self._state = _State(0, w, False, x, np.zeros_like(x), np.zeros(rows), np.zeros(rows, int))
        self._block = max(1, _BLOCK_NUMBERS // x.size)
        self._calm_needed = calm_needed(problem) if problem.algorithm.tolerance else 1
        self._last_round = problem.algorithm.iterations or np.inf

    @property
    def round(self) -> int:
        return self._state.round

    @property
    def finished(self) -> bool:
        return self.round >= self._last_round

    def snapshot(self, team: int = 0) -> Snapshot:
        state, problem, reports = self._state, self._teams[team], {}
        average = state.x_sum / state.round if state.round else state.x
        for index, agent in enumerate(problem.agents):
            row = team * self._size + index
            reports[index] = Report(
                round=state.round,
                phase=FINISHED if self.finished else RUNNING,
                settled=bool(state.calm[row] >= self._calm_needed),
                priorities=state.w[row],
                decision=state.x[row],
                average=average[row],
                preference=agent.priorities,
                parameters=tuple(agent.parameters.values()),
                gradient_norm=float(np.sqrt(state.squared_norms[row])),
                changed=False,
                heard=tuple(problem.names[other] for other in problem.topology.neighbours[index]),
                failure="",
            )
        return Snapshot(reports)

    def advance_to(self, k: int) -> None:
        while (count := int(min(k, self._last_round) - self.round)) > 0:
            state = self._after(min(count, self._block))
            if state.round <= self._last_round:  # Or else the team settled within the block.
                self._state = state

    def _stochastic(self, weights: np.ndarray) -> Any:
        """Takes a weight for each entry, and gives each row's own entry what the rest leave."""
        weights[self._starts] = 0
        weights[self._starts] = 1 - np.add.reduceat(weights, self._starts)
        shape = (len(self._starts),) * 2
        if shape[0] <= _DENSE_UP_TO:
            matrix = np.zeros(shape)
            matrix[self._rows, self._columns] = weights
            return matrix
        from scipy.sparse import csr_matrix

        return csr_matrix((weights, self._columns, np.append(self._starts, len(weights))), shape)

    def _after(self, count: int) -> _State:
        k, w, at_rest, x, x_sum, squared_norms, calm = self._state
        settings, gradients, regions = self._problem.algorithm, self._gradients, self._regions
        xs, slopes = np.empty((count + 1, *x.shape)), np.empty((count, *x.shape))
        xs[0], w_changes, mix = x, np.zeros((count, len(x), 1)), None
        alphas = np.broadcast_to(settings.step_at(np.arange(k, k + count)), count)
        for step, (alpha, slope, new_x) in enumerate(zip(alphas, slopes, xs[1:], strict=True)):
            if mix is None or not at_rest:
                mix = self._stochastic(w[self._rows, self._objectives]).dot
            if not at_rest:
                old_w, w = w, self._consensus.dot(w)
                if settings.tolerance:
                    w_changes[step, :, 0] = abs(w - old_w).max(axis=1)
                at_rest = (k + step) % 64 == 0 and abs(w - old_w).max() < _AT_REST
            gradients(x, slope)
            x = np.subtract(mix(x), alpha * slope, new_x)
            for row, region in regions:
                x[row] = region.project(x[row])

        self._check(xs[1:], k)
        if settings.tolerance:
            rounds = np.arange(k, k + count)[:, None]
            residuals = residual(self._problem, rounds, xs[:-1], xs[1:], w_changes)
            calm = self._count_calm(calm, residuals, settings.tolerance, k)
        squared_norms = np.maximum(squared_norms, np.einsum("kij,kij->ki", slopes, slopes).max(0))
        return _State(k + count, w, at_rest, x.copy(), x_sum + xs[1:].sum(0), squared_norms, calm)

    def _check(self, xs: np.ndarray, k: int) -> None:
        within = np.einsum("kij,kij->ki", xs, xs) < self._problem.escape_radius**2
        if not within.all():
            step, row = np.argwhere(~within)[0]
            name = self._problem.names[row % self._size]
            raise RunError(divergence(self._problem, name, k + step + 1))

    def _count_calm(
        self, calm: np.ndarray, residuals: Matrix, tolerance: float, k: int
    ) -> np.ndarray:
        """The agents' own counters; the last round is fixed once each team has one full."""
        if not calm.any() and residuals.min() > tolerance:
            return calm
        for step, moved in enumerate(residuals):
            if k + step >= self._last_round:
                break
            least = np.minimum.reduceat(calm[self._columns], self._starts)
            allowed = np.where(2 * calm > self._calm_needed, tolerance * LENIENCE, tolerance)
            calm = np.minimum(least + 1, self._calm_needed) * (moved <= allowed)
            if calm.reshape(-1, self._size).max(axis=1).min() >= self._calm_needed:
                proposal = k + step + 1 + self._problem.topology.diameter
                self._last_round = min(self._last_round, proposal)
        return calm


def _gradient_writer(costs: Sequence[Cost]) -> Callable[[Matrix, Matrix], None]:
    """A function that writes each agent's gradient at its own row of x."""
    slopes = np.array([cost.slope for cost in costs])
    remainders = [(row, cost.remainder) for row, cost in enumerate(costs) if cost.remainder]
    separable = all(cost.curvature.ndim == 1 for cost in costs)
    curvatures = np.array([c.curvature if separable else dense(c.curvature) for c in costs])

    def write(x: Matrix, out: Matrix) -> None:
        if separable:
            np.multiply(curvatures, x, out)
        else:
            np.matmul(curvatures, x[:, :, None], out[:, :, None])
        out += slopes
        for row, remainder in remainders:
            out[row] += remainder(x[row])

    return write
