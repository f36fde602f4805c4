"""How far one agent is from the conditions for an optimum."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from moma_ros.arrays import EPSILON, Matrix, Vector, diagonal, inverse, largest, times
from moma_ros.laws.exact.copies import Copies
from moma_ros.laws.exact.scales import Scales
from moma_ros.laws.exact.statement import (
    LINKS,
    TEAM,
    TOTALS,
    WHOLE,
    AuditFormat,
    Peaks,
    Penalties,
    Sums,
)
from moma_ros.model.objectives import Cost
from moma_ros.solvers.sampler import wobble
from moma_ros.team.problem import Problem

_NOISE = 4 * EPSILON


class Step(NamedTuple):
    """What the last local problem left over."""

    violation: float
    imbalance: float
    drag: Vector  # The force of its proximal term.


class Iterate(NamedTuple):
    x: Vector
    common: Vector
    duals: Matrix  # A row for each link.
    copies: Copies
    step: Step | None


def _is_free(x: Vector, cost: Cost) -> np.ndarray:
    """Not on a bound."""
    if (region := cost.constraints.region) is None:
        return np.ones(len(x), bool)
    return np.minimum(x - region.lower, region.upper - x) > 1e-10 * largest(x)


class Residuals:
    def __init__(
        self, problem: Problem, format: AuditFormat, is_binary: np.ndarray, damping: float
    ):
        self._format, self._is_binary, self._damping = format, is_binary, damping
        rows = [total.rows.stop - total.rows.start for total in problem.totals]
        groups = [TEAM, *range(TOTALS, format.groups)]
        self._groups = np.repeat(groups, [format.size, *rows])  # For the common vector.

    def statement(
        self,
        now: Iterate,
        before: Iterate,
        centre: Vector,
        cost: Cost,
        weight: float,
        scales: Scales,
        penalties: Penalties,
    ) -> tuple[Sums, Peaks]:
        (x, common, duals, copies, step), team, binary = now, self._format.size, self._is_binary
        stiffness, slopes = weight * scales.stiffness, weight * scales.slopes
        matrix, factors = self._format.common_penalty(penalties), penalties.factors
        penalty = diagonal(matrix)
        shares, proposed, jacobian, typical = self._shares(x, cost)
        squares, magnitude = typical**2, abs(shares) + abs(jacobian).dot(abs(x))
        is_whole = binary & (abs(x - np.round(x)) <= WHOLE)
        sums = Sums(
            force=duals.sum(axis=0)[:team],
            slopes=(slopes / scales.lengths)[:team],
            hessian=self._format.pack(weight * scales.of_the_first(team)),
            shares=shares,
            proposed=proposed,
            magnitude=magnitude,
            leverage=squares.sum(axis=1),
            resistance=squares.dot(stiffness),
            **self._moves(now, before, matrix, factors, magnitude),
            stiffness=np.array([stiffness.sum(), np.count_nonzero(stiffness)]),
            cost=weight
            * np.array(
                [
                    cost.value(np.where(is_whole, np.round(x), x)),
                    scales.binary_slopes(binary).dot(x),
                ]
            ),
        )
        astray, prices = abs(common - centre), abs(common[team:])
        apart = max(largest(astray[:team]), largest(copies.gaps))
        is_free, mispriced = _is_free(x, cost) & ~is_whole, astray[team:].dot(abs(jacobian))
        imbalance = max(largest(mispriced[is_free]), largest(copies.imbalances))
        if step is None or not copies.plan.is_whole:
            step = Step(np.inf, 0.0, 0 * x)
        apart, imbalance = max(apart, step.violation), max(imbalance, step.imbalance)
        is_shared_binary = np.append(binary, np.zeros(len(copies.relayed), bool))[copies.plan.slots]
        fractions = [
            (x - np.round(x))[binary],
            astray[:team][binary[:team]],
            copies.gaps[is_shared_binary],
        ]
        springs = [stiffness, penalty[:team], copies.penalties]
        if penalty[team:].all():
            springs.append((1 / penalty[team:]).dot(jacobian**2))
        forces = [slopes, duals[:, :team].ravel(), copies.duals, prices.dot(abs(jacobian))]
        peaks = Peaks(
            apart=apart,
            imbalance=imbalance,
            pinned=largest(mispriced),
            drag=largest(step.drag),
            doubt=weight * scales.noise,
            moved=largest(np.where(is_whole, np.round(x) - np.round(before.x), x - before.x)),
            fraction=largest(np.concatenate(fractions)),
            size=max(largest(x), largest(slopes[stiffness > 0] / stiffness[stiffness > 0])),
            force=largest(np.concatenate(forces)),
            slope=largest(slopes + stiffness * scales.lengths),
            stiffness=largest(np.concatenate(springs)),
            compliance=scales.compliance(x, cost, is_free) / weight,
        )
        return sums, peaks

    def _shares(self, x: Vector, cost: Cost) -> tuple[Vector, Vector, Matrix, Matrix]:
        """Its terms of the totals, the same when rounded, and their slopes here and nearby."""
        if (rows := cost.constraints.shares) is None:
            return np.empty(0), np.empty(0), np.empty((0, len(x))), np.empty((0, len(x)))
        shares, jacobian = rows.exact(x)
        proposed = rows.exact(np.where(self._is_binary, np.round(x), x))[0]
        beside = jacobian if rows.is_linear else rows.exact(x + wobble(len(x), 1))[1]
        return shares, proposed, jacobian, np.fmax(abs(jacobian), abs(beside))

    def _moves(
        self, now: Iterate, before: Iterate, matrix: Matrix, factors: Vector, magnitude: Vector
    ) -> dict[str, Vector]:
        moves, links = np.zeros((3, self._format.groups)), len(now.duals) + self._damping
        if diagonal(matrix).all():
            give, factor = inverse(matrix), factors[self._groups]
            primal, dual = now.common - before.common, now.duals - before.duals
            forces = (now.duals**2).sum(axis=0) + times(abs(now.common), abs(matrix) / factor) ** 2
            forces[self._format.size :] += magnitude**2
            each = (
                links * primal * times(primal, matrix),
                (dual * times(dual, give)).sum(axis=0),
                _NOISE**2 * links * forces * diagonal(give) * factor,
            )
            moves[:] = [np.bincount(self._groups, part, self._format.groups) for part in each]
        copies, earlier = now.copies, before.copies
        if copies.plan.pairs == earlier.plan.pairs and (is_live := copies.penalties > 0).any():
            values, springs = copies.values(now.x), copies.penalties[is_live]
            bases = springs / factors[LINKS]
            moves[:, LINKS] = (
                springs.dot((values - earlier.values(before.x))[is_live] ** 2),
                (1 / springs).dot((copies.duals - earlier.duals)[is_live] ** 2),
                _NOISE**2
                * (bases.dot(values[is_live] ** 2) + (1 / bases).dot(copies.duals[is_live] ** 2)),
            )
        return dict(zip(("primal_move", "dual_move", "rounding"), moves, strict=True))
