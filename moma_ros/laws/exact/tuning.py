"""The penalties of an audited team. They decide only the speed.

Each is a base, from the team's stiffness, times a factor. The factor follows the ratio of how far
the dual and the primal variables have moved, so that neither has much the longer way to go. That
is the rule of Applegate and others' PDLP (2021), and needs no curvature.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from moma_ros.arrays import Vector
from moma_ros.laws.exact.penalty import PenaltyRule
from moma_ros.laws.exact.statement import TEAM, TOTALS, AuditFormat, Penalties, Sums
from moma_ros.laws.exact.survey import Curvature
from moma_ros.team.problem import Problem

# Measured best over dispatch, assignment and formations.
_BIAS, _GAIN, _STRIDE = 0.7, 0.4, 10.0
_RETURN = 0.12  # In a wave both move alike, whatever the penalty. The bias alone would never end.
_RANGE = 1e12
# While the problem keeps changing, the moves tell more of that than of the penalty.
_RANGE_WHEN_NEW = 30.0
_SLACK = 1.3  # Links rest for a round after each change.
# A factor that follows a wave also pumps it. So, as by Kesten's rule, one that keeps turning back
# is revised more rarely: after this many turns, it waits one audit more.
_TURNS = 4


@dataclass(frozen=True, eq=False)
class Tuning:
    rule: PenaltyRule
    rows: list[int]  # Of each total.
    base: Penalties
    wanted: Vector  # A factor for each group,
    factors: Vector  # and those in use.
    trend: Vector | float = 0.0  # Which way each last went,
    turns: Vector | float = 0.0  # and how often that has changed.
    moves: tuple[Vector, ...] = ()  # Dual and primal, at each audit since the last revision.

    @classmethod
    def first(cls, problem: Problem, format: AuditFormat, rule: PenaltyRule) -> Tuning:
        rows = [total.rows.stop - total.rows.start for total in problem.totals]
        base = format.read_penalties(np.zeros(format.penalty_size))
        return cls(rule, rows, base, np.ones(format.groups), np.ones(format.groups))

    @property
    def penalties(self) -> Penalties:
        base, factors = self.base, self.factors
        # A price's penalty is a compliance, and so softens as it grows.
        softest = min(1.0, *factors[:TOTALS], *(1 / factors[TOTALS:]))
        return Penalties(
            typical=base.typical,
            drag=base.drag * softest,
            factors=factors,
            team=base.team * factors[TEAM],
            prices=base.prices * np.repeat(factors[TOTALS:], self.rows),
        )

    def reset(self) -> Tuning:
        ones = np.ones(len(self.factors))
        return replace(self, base=self.base._replace(drag=1.0), wanted=ones, factors=ones)

    def after(self, sums: Sums, agents: int, is_dragged: bool, is_new: bool) -> Tuning:
        drag = 1.0 if is_new else np.clip(self.base.drag * (0.1 if is_dragged else 2), 1e-9, 1)
        # Moves that are all rounding take the factor back toward 1.
        dual = sums.dual_move + sums.rounding / self.factors
        primal = sums.primal_move + sums.rounding * self.factors
        tuning = replace(
            self,
            base=self._base(sums, agents)._replace(drag=drag),
            turns=0.0 if is_new else self.turns,
            moves=(*self.moves * (not is_new), np.array([dual, primal])),
        )
        if len(tuning.moves) <= np.max(tuning.turns) // _TURNS:
            return tuning
        return tuning._revised(_RANGE_WHEN_NEW if is_new else _RANGE)

    def _revised(self, reach: float) -> Tuning:
        dual, primal = np.sum(self.moves, axis=0)
        ratios = np.nan_to_num(_BIAS * np.sqrt(dual / primal) / self.factors**_RETURN, nan=1.0)
        strides = np.clip(ratios**_GAIN, 1 / _STRIDE, _STRIDE)
        wanted = np.clip(self.wanted * strides, 1 / reach, reach)
        changes = np.log(wanted / self.factors)
        if not (is_off := abs(changes) > np.log(_SLACK)).any():
            return replace(self, wanted=wanted, moves=())
        turns = self.turns + (is_off & (changes * self.trend < 0))
        trend = np.where(is_off, changes, self.trend)
        return replace(self, wanted=wanted, factors=wanted, trend=trend, turns=turns, moves=())

    def _base(self, sums: Sums, agents: int) -> Penalties:
        old, (stiffness, count) = self.base, sums.stiffness
        typical, team = stiffness / count if count else 1 / agents, old.team
        if len(team):
            slopes = np.where(sums.slopes > 0, sums.slopes / agents, typical)
            team = self.rule.revise(
                team, Curvature(slopes, 0 * slopes, 0, sums.hessian / agents), False
            )
        # How far a share moves with its price.
        resistance = np.where(sums.resistance > 0, sums.resistance / sums.leverage, typical)
        prices = (
            self.rule.gain * np.where(sums.leverage > 0, sums.leverage / agents, 1) / resistance
        )
        return old._replace(
            typical=float(_unless_near(typical, old.typical)),
            team=team,
            prices=_unless_near(prices, old.prices),
        )


def _unless_near(new: Vector | float, old: Vector | float) -> Vector:
    return np.where((new < 2 * old) & (old < 2 * new), old, new)
