"""laws/paper.py for whole teams at once, as matrix products."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from moma_ros.analysis.snapshot import Snapshot, Usage
from moma_ros.analysis.trace import Rounds, Trace
from moma_ros.arrays import Matrix, Vector, dense
from moma_ros.laws.base import NO_DATA
from moma_ros.laws.paper import residual
from moma_ros.model.constraints import Region
from moma_ros.model.objectives import Cost
from moma_ros.protocol.state_bytes import encode
from moma_ros.simulation.stack import Stack
from moma_ros.team.problem import Problem

_BLOCK_NUMBERS = 32_768  # Rounds are kept in blocks of this size, and examined in bulk.
_AT_REST = 1e-16  # Priorities that change by less only trade rounding errors.


class _State(NamedTuple):
    round: int
    w_at_rest: bool
    calm: np.ndarray
    w: Matrix
    x: Matrix
    x_sum: Matrix
    gradient_norms: Vector


class PaperTeams:
    """With a tolerance, all teams go on until the slowest has settled."""

    def __init__(self, teams: Sequence[Problem], trace: Trace | None = None):
        self._stack = stack = Stack(teams)
        self._problem = stack.problem
        agents = stack.agents
        settings = stack.problem.algorithm
        costs = [agent.cost for agent in agents]
        self._project = _projection([agent.region for agent in agents], len(agents[0].initial))
        self._gradients = _gradients(costs, len(agents[0].initial))
        self._consensus = self._stochastic(np.full(len(stack.rows), settings.consensus_gain))

        x = np.array([agent.initial for agent in agents])
        first = agents[0].priorities
        # A large team that agrees from the start need not hold n^2 numbers.
        agreed = all(agent.priorities is first for agent in agents)
        shape = len(agents), len(first)
        w = np.broadcast_to(first, shape) if agreed else np.array([a.priorities for a in agents])
        zeros = np.zeros(len(agents))
        self._state = _State(0, agreed, zeros.astype(int), w, x, np.zeros_like(x), zeros)
        # The last block is done twice, which a user's random objective would notice.
        self._block = 1 if stack.problem.has_python_objective else max(1, _BLOCK_NUMBERS // x.size)
        self._last_round = settings.iterations or np.inf
        links = 2 * len(stack.problem.topology.edges)
        size = len(encode(stack.message(w[0], x[0], NO_DATA)))
        self._first_usage = np.array([0.0, links, links * size])
        self._round_usage = np.array([settings.period, links, links * size])
        self._trace = trace
        self._trace_rounds(x[None], 0)

    @property
    def round(self) -> int:
        return self._state.round

    @property
    def finished(self) -> bool:
        return self.round >= self._last_round

    def snapshot(self, team: int = 0) -> Snapshot:
        snapshot = self._stack.snapshot(team, self.round, self.finished, *self._state[2:])
        seconds, messages, sent = (self._first_usage + self.round * self._round_usage).tolist()
        return snapshot._replace(usage=Usage(seconds, int(messages), int(sent)))

    def advance_to(self, k: int) -> None:
        while (count := int(min(k, self._last_round) - self.round)) > 0:
            self._advance(min(count, self._block))

    def _trace_rounds(self, xs: np.ndarray, first: int) -> None:
        if self._trace:
            rounds = np.arange(first, first + len(xs))
            usage = self._first_usage + rounds[:, None] * self._round_usage
            self._trace.add(Rounds(xs.reshape(len(xs), -1), usage), self.snapshot)

    def _stochastic(self, weights: Vector) -> Any:
        """Takes a weight for each entry, and gives each row's own entry what the rest leave."""
        own = self._stack.own_entries
        weights[own] = 0
        weights[own] = 1 - np.add.reduceat(weights, own)
        return self._stack.matrix(weights)

    def _advance(self, count: int) -> None:
        k, at_rest, calm, w, x, x_sum, norms = self._state
        stack = self._stack
        settings = self._problem.algorithm
        gradients = self._gradients
        project = self._project
        xs = np.empty((count + 1, *x.shape))
        slopes = np.empty((count, *x.shape))
        xs[0] = x
        w_changes = np.zeros((count, len(x), 1))
        is_mix_current = False
        alphas = np.broadcast_to(settings.step_at(np.arange(k, k + count)), count)
        for step, (alpha, slope, new_x) in enumerate(zip(alphas, slopes, xs[1:], strict=True)):
            if not is_mix_current:
                mix = self._stochastic(w[stack.rows, stack.indices]).dot
                is_mix_current = True
            if not at_rest:
                # Freeing the older matrix before the product makes a large team a fifth slower.
                old_w, w = w, self._consensus.dot(w)
                if settings.tolerance:
                    w_changes[step, :, 0] = abs(w - old_w).max(axis=1)
                at_rest = (k + step) % 64 == 63 and abs(w - old_w).max() < _AT_REST
                is_mix_current = False
            gradients(x, slope)
            x = np.subtract(mix(x), alpha * slope, new_x)
            if project:
                project(x)

        stack.check(xs[1:], k)
        if settings.tolerance:
            rounds = np.arange(k, k + count)[:, None]
            residuals = residual(self._problem, rounds, xs[:-1], xs[1:], w_changes)
            calm = self._count_calm(calm, residuals, settings.tolerance, k)
        if k + count <= self._last_round:  # Or else it settled within the block, which is redone.
            norms = np.maximum(norms, np.sqrt(np.einsum("kij,kij->ki", slopes, slopes).max(0)))
            xs[0] = x_sum  # So that the sum is taken in the same order for any length of block.
            self._state = _State(k + count, at_rest, calm, w, x.copy(), xs.sum(0), norms)
            self._trace_rounds(xs[1:], k + 1)

    def _count_calm(
        self, calm: np.ndarray, residuals: Matrix, tolerance: float, k: int
    ) -> np.ndarray:
        """Also fixes the last round, once each team has a full counter."""
        if not calm.any() and residuals.min() > tolerance:
            return calm
        for done, moved in enumerate(residuals, k + 1):
            if done > self._last_round:
                break
            calm = self._stack.next_calm(calm, moved, tolerance)
            if self._stack.settled_somewhere(calm).all():
                self._last_round = min(self._last_round, done + self._problem.topology.diameter)
        return calm


def _gradients(costs: Sequence[Cost], size: int) -> Callable[[Matrix, Matrix], None]:
    """A function that writes each cost's gradient at its row of x, quadratic ones at once."""
    origin = np.zeros(size)
    slopes = np.array([cost.gradient(origin) if cost.is_quadratic else origin for cost in costs])
    hessians = [cost.hessian(origin) if cost.is_quadratic else origin for cost in costs]
    separable = all(hessian.ndim == 1 for hessian in hessians)
    curvatures = np.array([hessian if separable else dense(hessian) for hessian in hessians])
    others = [(row, cost.gradient) for row, cost in enumerate(costs) if not cost.is_quadratic]

    def write(x: Matrix, out: Matrix) -> None:
        if separable:
            np.multiply(curvatures, x, out)
        else:
            np.matmul(curvatures, x[:, :, None], out[:, :, None])
        out += slopes
        for row, gradient in others:
            out[row] = gradient(x[row])

    return write


def _projection(regions: Sequence[Region | None], size: int) -> Callable[[Matrix], None] | None:
    """A function that moves each row into its region, in place; None if all are free."""
    if not any(regions):
        return None
    free = np.full(size, np.inf)
    lower = np.array([region.lower if region and region.is_box else -free for region in regions])
    upper = np.array([region.upper if region and region.is_box else free for region in regions])
    others = [(row, region) for row, region in enumerate(regions) if region and not region.is_box]

    def project(x: Matrix) -> None:
        np.minimum(np.maximum(x, lower), upper, out=x)
        for row, region in others:
            x[row] = region.project(x[row])

    return project
