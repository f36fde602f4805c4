"""An agent's answer to an audit, and the penalties that the root hands back."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from moma_ros.arrays import Matrix, Vector, dense, diagonal
from moma_ros.laws.exact.layout import Format
from moma_ros.laws.exact.survey import ELIMINATED_PEAKS, Eliminated
from moma_ros.team.problem import Problem

# Each has a penalty that the root tunes. One for each total follows these.
TEAM, LINKS, TOTALS = range(3)
WHOLE = 1e-6  # A binary variable this near to 0 or 1 counts as being there.
_HUGE = 1e100  # Sums of its squares stay finite.


class Sums(NamedTuple):
    """Added over the team. Forces and stiffness carry the agent's weight."""

    # For each of the team's variables:
    force: Vector  # the links' net force, which is zero in sum at an optimum;
    slopes: Vector  # and the cost's, over a length, and its Hessian, packed.
    hessian: Vector
    # For each row of the totals:
    shares: Vector  # its term,
    proposed: Vector  # the same with binary variables rounded,
    magnitude: Vector  # the size of what cancels in that,
    leverage: Vector  # its gradient squared,
    resistance: Vector  # and the same weighted by the variables' stiffness.
    # For each tuned penalty, squared and in the metric of that penalty:
    primal_move: Vector  # since the last audit,
    dual_move: Vector
    rounding: Vector  # and how much of either is rounding.
    stiffness: Vector  # The sum over its variables that have any, and their number.
    cost: Vector  # Its value, and the size of the binary variables' part of that.


class Peaks(NamedTuple):
    """The greatest in the team."""

    apart: float  # The primal residual: a copy's distance from another, or from a constraint.
    imbalance: float  # The dual residual: a force that nothing balances,
    pinned: float  # apart from that on variables at their bounds,
    drag: float  # and that which the proximal term takes up.
    doubt: float  # The error of a gradient from differences.
    moved: float  # Since the last audit.
    fraction: float  # A binary variable's distance from 0 or 1.
    # The problem's scales.
    size: float
    force: float
    slope: float  # Of the cost alone.
    stiffness: float
    compliance: float  # One over the least curvature, of those that are not zero.


class Penalties(NamedTuple):
    typical: float  # The stiffness of a variable with none of its own.
    drag: float  # A factor on the proximal term.
    factors: Vector  # The tuned ones. Those of the team and the totals are in these already:
    team: Vector  # Packed.
    prices: Vector


class AuditFormat(Format):
    peaks = len(Peaks._fields)

    def __init__(self, problem: Problem):
        super().__init__(problem, is_polished=problem.can_eliminate)
        self.prices, self.groups = len(problem.is_equality), TOTALS + len(problem.totals)
        self.penalty_size = 2 + self.groups + self.matrix_size + self.prices
        sizes = [
            1,
            *[self.size] * 2,
            self.matrix_size,
            *[self.prices] * 5,
            *[self.groups] * 3,
            2,
            2,
        ]
        self._ends = np.cumsum(sizes)
        polish = self.answer_size + len(Eliminated._fields) - ELIMINATED_PEAKS
        self.answer_size = max(sum(sizes), polish * self.is_polished) + self.peaks
        start = self.answer_size - self.peaks + ELIMINATED_PEAKS - len(Eliminated._fields)
        self._eliminated = slice(start, start + len(Eliminated._fields))

    def write_eliminated(self, answer: Vector, eliminated: Eliminated) -> Vector:
        """Into the end of the answer's sums, and the start of its peaks."""
        answer[self._eliminated] = _bounded(np.array(eliminated))
        return answer

    def eliminated_in(self, answer: Vector) -> Eliminated:
        return Eliminated(*answer[self._eliminated].tolist())

    def write_statement(self, token: float, sums: Sums, peaks: Peaks) -> Vector:
        answer = self.write_answer(token, *sums)
        answer[-self.peaks :] = peaks
        return _bounded(answer)

    def read_statement(self, answer: Vector) -> tuple[Sums, Peaks]:
        _, *sums, _ = np.split(answer, self._ends)
        return Sums(*sums), Peaks(*answer[-self.peaks :].tolist())

    def write_penalties(self, penalties: Penalties) -> Vector:
        return np.concatenate([penalties[:2], *penalties[2:]])

    def read_penalties(self, numbers: Vector) -> Penalties:
        """Before the root has sent any, the factors are 1."""
        (typical, drag), ends = numbers[:2].tolist(), [self.groups, self.groups + self.matrix_size]
        factors, team, prices = np.split(numbers[2:].copy(), ends)
        return Penalties(typical, drag or 1.0, np.where(factors > 0, factors, 1.0), team, prices)

    def team_scale(self, penalties: Penalties) -> Vector:
        """The diagonal of the team's penalty, as its curvature alone would set it."""
        return diagonal(self.unpack(penalties.team)) / penalties.factors[TEAM]

    def common_penalty(self, penalties: Penalties) -> Matrix:
        """Of the team's variables, and then of the prices."""
        if not self.is_full:
            return np.append(penalties.team, penalties.prices)
        matrix = dense(np.append(np.zeros(self.size), penalties.prices))
        matrix[: self.size, : self.size] = self.unpack(penalties.team)
        return matrix


def _bounded(numbers: Vector) -> Vector:
    return np.clip(np.nan_to_num(numbers, nan=_HUGE), -_HUGE, _HUGE)
