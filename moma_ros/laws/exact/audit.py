"""The root's side of the audit: whether ADMM's residuals prove an optimum.

No census could hold the Hessian of every agent's own variables, and without one a small residual
says little. So the team goes on until its residuals are mere rounding, and then asks how far
even those could have moved it.
"""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from moma_ros.laws.exact.penalty import PenaltyRule
from moma_ros.laws.exact.polish import MARGIN
from moma_ros.laws.exact.root import Lead, Root, Tally
from moma_ros.laws.exact.statement import AuditFormat, Peaks, Sums
from moma_ros.laws.exact.survey import Ask
from moma_ros.laws.exact.ties import Ties
from moma_ros.laws.exact.tuning import Tuning
from moma_ros.problem.arrays import EPSILON, Vector, largest
from moma_ros.problem.team import Problem

_LEAST_ROUNDS = 8  # Between two audits, so that the moves in between mean something.
_ROUNDING = 256 * EPSILON
_NOISY = 1e5  # Solvers and differences may leave residuals of this many times that.
_NEARLY_WHOLE, _WHOLE = 1e-3, 1e-7
_BINARY_SLACK = 1e-9  # Of their cost. Any less is a tie.
_RUNAWAY = 1e8
_PATIENCE = 300  # Audits with no progress.


class Finding(NamedTuple):
    excess: float  # The greatest residual, in units of what rounding explains.
    distance: float  # How far such residuals could leave an agent from an optimum.
    violation: float  # The primal residual, in the first of those units.
    rounding: float  # Of a variable.
    is_dragged: bool  # The proximal term is what holds the team back.
    is_tied: bool  # If these residuals are all that is left.
    unmet: int  # See `Question`.


@dataclass
class Audit:
    """Since the team or its problem last changed."""

    tuning: Tuning
    ties: Ties
    rounds: int = 0  # Since the last question.
    moves: tuple[float, ...] = ()  # One for each audit,
    violations: tuple[float, ...] = ()  # and for the last few.
    best: float = np.inf
    best_at: int = 0


class AuditRoot(Root):
    _format: AuditFormat

    def __init__(
        self, problem: Problem, index: int, format: AuditFormat, rule: PenaltyRule, tolerance: float
    ):
        super().__init__(problem, index, format, rule, tolerance)
        self._far = 1e-5 * problem.escape_radius

    def lead(self, lead: Lead | None, tally: Tally, penalty: Vector, is_disturbed: bool) -> Lead:
        if lead and isinstance(lead.work, Audit) and not lead.is_revised:
            lead = replace(lead, work=replace(lead.work, rounds=lead.work.rounds + 1))
        return super().lead(lead, tally, penalty, is_disturbed)

    def _answered(self, lead: Lead, tally: Tally, is_disturbed: bool) -> Lead:
        question, format = lead.question, self._format
        if isinstance(lead.work, Audit) and question.ask is not Ask.BEGIN:
            if lead.work.rounds < _LEAST_ROUNDS:
                return lead
            audit = copy(lead.work)
        elif isinstance(lead.work, Audit):
            audit = Audit(lead.work.tuning, lead.work.ties)
        else:
            audit = Audit(Tuning.first(self._problem, format, self._rule), Ties())
        sums, peaks = format.read_statement(tally.answer)
        with np.errstate(all="ignore"):
            found = self._finding(sums, peaks, tally, bool(audit.ties.tilt))
            if question.ask is Ask.BEGIN:
                audit.ties = audit.ties.disturbed(peaks.fraction <= _NEARLY_WHOLE)
            ask = Ask.CURVATURE if is_disturbed else self._verdict(audit, found, peaks)
            if ask is Ask.OPTIMAL:
                is_whole = peaks.fraction <= _WHOLE and not found.unmet
                ask, ties = audit.ties.at_rest(is_whole, *sums.cost)
                audit = Audit(audit.tuning, ties)
            if ask in (Ask.INFEASIBLE, Ask.NO_MINIMUM):
                audit.tuning = audit.tuning.reset()
            elif ask is Ask.CURVATURE:
                is_new = question.ask is Ask.BEGIN
                audit.tuning = audit.tuning.after(sums, tally.agents, found.is_dragged, is_new)
        audit.rounds, penalty = 0, format.write_penalties(audit.tuning.penalties)
        question = question._replace(
            ask=ask,
            distance=found.distance,
            unmet=found.unmet,
            tilt=audit.ties.tilt,
            approved=question.approved if found.unmet else question.token,
        )
        lead = replace(lead, question=question, penalty=penalty, work=audit)
        if is_disturbed:
            return self._begin(lead, tally)
        return replace(self._ask(lead, question), is_revised=ask is not Ask.CURVATURE)

    def _finding(self, sums: Sums, peaks: Peaks, tally: Tally, is_tilted: bool) -> Finding:
        is_equality, prices = self._problem.is_equality, tally.decision[self._format.size :]
        rounding = _ROUNDING * max(peaks.size, self._tolerance)
        force_rounding = _ROUNDING * peaks.force + peaks.stiffness * rounding
        lightest = tally.priorities.min() / tally.priorities.mean()
        force_rounding += _BINARY_SLACK * lightest * sums.cost[1] / tally.agents
        is_tied = peaks.fraction > _NEARLY_WHOLE and not is_tilted
        if is_tied:  # All that is needed yet is the least cost.
            rounding += _BINARY_SLACK

        # A total that is slack must have no price. Of the two, the one nearer to zero is at fault.
        slopes = np.sqrt(sums.leverage / tally.agents)
        slopes = np.where(slopes > 0, slopes, 1.0)
        allowed = _ROUNDING * sums.magnitude + rounding * slopes
        is_priced = prices * slopes / force_rounding < -sums.shares / allowed
        is_slack = ~is_equality & is_priced
        misses = np.where(is_slack, 0.0, abs(sums.shares))
        idle = largest(prices[is_slack] * slopes[is_slack])

        others = max(peaks.imbalance, largest(sums.force) / tally.agents**0.5)
        force, apart = max(others, peaks.drag), max(peaks.apart, largest(misses / slopes))
        violation = max(peaks.apart / rounding, largest(misses / allowed))
        beyond = np.where(is_equality, abs(sums.proposed), sums.proposed)
        beyond = beyond / (allowed + self._tolerance * slopes)
        unmet = 1 + int(beyond.argmax()) if beyond.max(initial=0) > 1 else 0
        return Finding(
            excess=max(
                violation, max(force, peaks.pinned, idle) / (force_rounding + peaks.doubt + 1e-300)
            ),
            distance=MARGIN * (apart + (force + peaks.doubt) * peaks.compliance)
            + EPSILON * peaks.size,
            violation=violation,
            rounding=rounding,
            is_dragged=peaks.drag > max(others, peaks.pinned, force_rounding),
            is_tied=is_tied,
            unmet=unmet or -(peaks.fraction > _NEARLY_WHOLE),
        )

    def _verdict(self, audit: Audit, found: Finding, peaks: Peaks) -> Ask:
        """CURVATURE, if there is none yet. OPTIMAL may still have fractions."""
        audit.moves += (peaks.moved,)
        audit.violations = (*audit.violations[-4:], found.violation * found.rounding)
        count, tolerance = len(audit.moves), self._tolerance
        if (badness := max(found.excess, found.distance / tolerance)) < audit.best / 2:
            audit.best, audit.best_at = badness, count
        # Had ADMM been slow, it would have moved further in the last eighth of its time.
        lately, stalled = sum(audit.moves[-max(2, count // 8) :]), count - audit.best_at
        is_near = found.distance <= tolerance and lately <= tolerance
        is_spent = found.excess <= _NOISY and stalled >= max(12, count / 4)
        if count > 2 and (is_near or found.is_tied) and (found.excess <= 1 or is_spent):
            return Ask.OPTIMAL
        if is_spent and peaks.moved <= _NOISY * found.rounding:
            return Ask.FEW_DIGITS
        is_stuck = found.violation > _NOISY and audit.violations[-1] > audit.violations[0] / 2
        if count > 5 and is_stuck and peaks.force > _RUNAWAY * (peaks.slope or 1.0):
            return Ask.INFEASIBLE
        if peaks.moved > self._far and count > 5:
            return Ask.NO_MINIMUM
        return Ask.NO_PROGRESS if stalled > max(_PATIENCE, count / 2) else Ask.CURVATURE
