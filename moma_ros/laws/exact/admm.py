"""Relaxed ADMM, link by link, which moves the team between the root's results.

Each link has a dual variable u_j at each end. With relaxation r and penalty matrix R:

    v_j = (1 - r) u_j + r (R (x_j - x) - u_j as neighbour j has it)
    d   = argmin  weight f(x + d) + sum_j (d' R d / 2 - v_j' d) + damping(x + d)
    x  <- x + d,    u_j <- v_j - R d

with x + d within the agent's constraints. Every link carries the *common* vector: the team's
variables and the totals' prices. copies.py does the same for agents' own variables.
"""

from collections.abc import Mapping

import numpy as np

from moma_ros.arrays import Matrix, Vector, add, beside, block_diagonal, corner, diagonal, times
from moma_ros.laws.exact.copies import COLUMN, Copies, relaxed
from moma_ros.laws.exact.curvature import Curvature
from moma_ros.laws.exact.messages import Answer, Query, Request
from moma_ros.laws.exact.method import Context, Leader, Method, Neighbour
from moma_ros.laws.exact.penalty import PenaltyRule, Statistics
from moma_ros.laws.exact.termination import ResidualCheck, residuals_of
from moma_ros.model.objectives import Cost
from moma_ros.solvers import constants
from moma_ros.solvers.multipliers import Multipliers
from moma_ros.solvers.proximal import LocalProblem
from moma_ros.team.problem import Problem


class Admm(Method):
    def __init__(self, problem: Problem, index: int):
        self.problem = problem
        self.index = index
        self.rule = PenaltyRule(problem)
        self.penalty_size = sum(self.rule.penalty_sizes)
        self.damping = constants.DAMPING / self.rule.gain
        self.neighbours = problem.topology.neighbours[index]
        self._rows_there = [problem.topology.neighbours[j].index(index) for j in self.neighbours]
        self.x = problem.agents[index].initial
        self.prices = np.zeros(len(problem.is_equality))
        self.duals = np.zeros((len(self.neighbours), len(self.common)))
        self.copies = Copies(problem, index)
        self.local: LocalProblem | None = None
        self.penalty = np.zeros(len(self.common))  # Of the common vector.
        self._prepared_for: object = None
        self._measured: tuple[Vector, Vector, Matrix, Copies] | None = None
        self.stiffness = 0 * self.x

    @property
    def common(self) -> Vector:  # type: ignore[override]
        team = self.x[: self.problem.common]
        return np.concatenate([team, self.prices]) if len(self.prices) else team

    def leader(self) -> Leader:
        return ResidualCheck(self.problem.tolerance)

    def change(self, cost: Cost) -> None:
        self.cost = cost
        self.move_to(self.x)

    def move_to(self, x: Vector) -> None:
        region = self.cost.constraints.region
        is_inside = x is self.x and region is self.problem.agents[self.index].relations.fixed
        self.x = x if region is None or is_inside else region.project(x)
        self._prepared_for = None

    def take(self, query: Query, from_parent: Vector, context: Context) -> None:
        if query.request == Request.BEGIN and self._measured is None:
            # A start on a maximum or a saddle would leave no residual.
            start = beside(self.x, constants.SADDLE_SHIFT, self.index)
            if np.isfinite(self.cost.gradient(start)).all():
                self.move_to(start)

    def answer(self, query: Query, below: Mapping[int, Answer], context: Context) -> Answer:
        if not query.measures:
            return Answer()
        statistics, moves = self.measure(context)
        stiffness = self.stiffness + self.copies.stiffness(len(self.x))
        stiffness[: self.problem.common] += diagonal(self.penalty)[: self.problem.common]
        local = self.local if self.copies.is_connected else None
        weight = context.priorities.item(self.index)
        peaks = residuals_of(local, moves.sum(), stiffness, self.curvature, weight)
        return Answer(statistics=statistics, peaks=peaks)

    def message(self) -> Vector:
        copies = self.copies.message(self.x, self.stiffness)
        return np.concatenate([self.prices, self.duals.ravel(), copies])

    def message_size(self, index: int) -> int:
        return self._copies_start(index) + COLUMN * len(self.problem.routes[index])

    def iterate(self, mean: Vector, heard: Mapping[int, Neighbour], context: Context) -> None:
        if not context.penalties[0]:
            return
        weight, team = context.priorities.item(self.index), self.problem.common
        copies = self.copies
        if len(self.x) > team:
            parts = {j: theirs.message[self._copies_start(j) :] for j, theirs in heard.items()}
            copies = copies.exchanged(self.x, self.stiffness, parts, context)
        local = self.prepare(context, len(heard), copies)
        common = self.common
        duals = self._exchanged(common, heard, context)
        pull = duals.sum(axis=0) + self.damping * times(mean - common, self.penalty)

        # The price's own step is in closed form, and leaves a term of an augmented Lagrangian.
        inverse_penalty = 1 / ((len(heard) + self.damping) * diagonal(self.penalty)[team:])
        prices = common[team:] + inverse_penalty * pull[team:]
        own_pull = copies.pull(len(self.x))
        own_pull[:team] = pull[:team]
        local = local.solved(
            own_pull / weight, Multipliers(prices / weight, inverse_penalty / weight)
        )
        if not (abs(local.x) < self.problem.far).all():
            return  # The penalties are too soft yet, or there is no minimum.
        self.copies = copies.moved(local.x - self.x)
        self.local = local
        self.x = local.x
        self.prices = weight * local.prices
        self.duals = duals - times(self.common - common, self.penalty)
        if len(heard) < len(duals):
            self.duals[[j not in heard for j in self.neighbours]] = 0

    def prepare(self, context: Context, degree: int, copies: Copies) -> LocalProblem:
        """Inverts matrices again only when they have changed."""
        weight, team = context.priorities.item(self.index), self.problem.common
        key = context.penalties.tobytes(), weight, degree, copies.penalties.tobytes()
        if self.local and key == self._prepared_for:
            return self.local
        self._prepared_for = key
        (typical,), factors, packed, prices = self.rule.read(context.penalties.copy())
        matrix = self.rule.unpack(packed)
        self.penalty = block_diagonal(matrix, factors[1] * prices)
        # A price's penalty is a compliance, and so softens as it grows.
        softest = min(1.0, factors[0], 1 / factors[1])
        scale = np.where(self.stiffness, self.stiffness, typical)
        own = constants.PROXIMAL_WEIGHT * softest * scale + copies.stiffness(len(self.x))
        proximal = block_diagonal((degree + self.damping) * matrix, own[team:])
        self.local = LocalProblem(
            self.cost, self.x, proximal / weight, self.stiffness / weight, self.local
        )
        return self.local

    def measure(self, context: Context) -> tuple[Vector, Vector]:
        """Its statistics; and the squares of its moves since the last, in the penalties' metric."""
        weight = context.priorities.item(self.index)
        x, cost = self.x, self.cost
        self.curvature = curvature = Curvature(x, cost, self.problem.agents[self.index].initial)
        stiffness = weight * curvature.stiffness
        old = self.stiffness
        if (abs(stiffness - old) > np.minimum(stiffness, old)).any():  # By a factor of two.
            self.stiffness = stiffness
            self._prepared_for = None

        squares = np.zeros((0, len(x)))
        if shares := cost.constraints.shares:  # x^2 has no slope at 0.
            squares = np.fmax(shares.exact(x)[1] ** 2, shares.exact(beside(x))[1] ** 2)
        moves = self._moves()
        statistics = Statistics(
            hessian=self.rule.pack(self._team_curvature(weight)),
            leverage=squares.sum(axis=1),
            resistance=squares.dot(stiffness),
            stiffness=np.array([stiffness.sum(), np.count_nonzero(stiffness)]),
            primal_moves=moves[:2, 0],
            dual_moves=moves[:2, 1],
        )
        return np.concatenate(statistics), moves

    def _team_curvature(self, weight: float) -> Matrix:
        """A Hessian may not hold further on, as a distance's does not. The gradient that no link
        takes up then counts as curvature too: a trust region."""
        curvature, cost, team = self.curvature, self.cost, self.problem.common
        gradient = self.local.gradient if self.local and self.local.terms else cost.gradient(self.x)
        untaken = abs(weight * gradient[:team] - self.duals[:, :team].sum(axis=0))
        trust = untaken / curvature.lengths[:team] / 2 * (not cost.is_quadratic)
        # A concave agent needs links that outweigh its own curvature, not just the mean.
        links = max(1, len(self.neighbours))
        concavity = 1 + (1 + 3 * len(self.problem.agents) / self.rule.gain) / links
        hessian = add(curvature.hessian + concavity * curvature.concave, curvature.flat)
        return add(weight * corner(hessian, team), trust)

    def _moves(self) -> Matrix:
        """Primal and dual, for the links, the prices, the team's variables and its own."""
        now = self.x, self.common, self.duals, self.copies
        x, common, duals, copies = self._measured or now
        self._measured = now
        team, links = self.problem.common, len(self.duals) + self.damping
        penalty = np.where(diagonal(self.penalty) > 0, diagonal(self.penalty), 1.0)
        primal = links * penalty * (self.common - common) ** 2
        dual = ((self.duals - duals) ** 2).sum(axis=0) / penalty
        return np.array(
            [
                self.copies.moves(self.x, copies, x),
                [primal[team:].sum(), dual[team:].sum()],
                [primal[:team].sum(), dual[:team].sum()],
                [self.stiffness @ (self.x - x) ** 2, 0.0],
            ]
        )

    def _exchanged(
        self, common: Vector, heard: Mapping[int, Neighbour], context: Context
    ) -> Matrix:
        """v_j, from each u_j."""
        duals, size, count = self.duals.copy(), len(common), len(self.prices)
        rows, gaps, their_duals = [], [], []
        penalties = context.penalties.tobytes()
        for row, neighbour in enumerate(self.neighbours if size else ()):
            theirs = heard.get(neighbour)
            if theirs is None:
                duals[row] = 0
            # Two ends with different penalties could excite each other: such a link rests.
            elif theirs.penalties.tobytes() == penalties:
                rows.append(row)
                their_team = theirs.decision[: size - count]
                gaps.append(np.concatenate([their_team, theirs.message[:count]]) - common)
                their_duals.append(theirs.message[count + size * self._rows_there[row] :][:size])
        if rows:
            pulls = times(np.array(gaps), self.penalty)
            duals[rows] = relaxed(duals[rows], np.array(their_duals), pulls)
        return duals

    def _copies_start(self, index: int) -> int:
        links = len(self.problem.topology.neighbours[index])
        return len(self.prices) + links * (self.problem.common + len(self.prices))
