"""The root's side of the audit: whether ADMM's residuals prove an optimum.

It always tunes ADMM and approves grants. It gives the verdict only for a model that cannot be
polished, which has binary variables or too large a separator. Without a Hessian a small residual
says little. So the team goes on until its residuals are mere rounding, and then asks how far
even those could have moved it.
"""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass, replace
from statistics import median
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import EPSILON, Vector, largest
from moma_ros.laws.exact.penalty import PenaltyRule
from moma_ros.laws.exact.polish import MARGIN
from moma_ros.laws.exact.root import Lead, PolishRoot, Tally
from moma_ros.laws.exact.statement import WHOLE, AuditFormat, Peaks, Sums
from moma_ros.laws.exact.survey import Ask, Question
from moma_ros.laws.exact.ties import Ties
from moma_ros.laws.exact.tuning import Tuning
from moma_ros.team.problem import Problem

_LEAST_ROUNDS = 8  # Between two audits, so that the moves in between mean something.
_ROUNDING = 256 * EPSILON
_NOISY = 1e5  # Solvers and differences may leave residuals of this many times that.
_NEARLY_WHOLE = 1e-3
_BINARY_SLACK = 1e-9  # Of their cost. Any less is a tie.
_RUNAWAY = 1e8
_BLURRED = 40  # Audits with no progress, before rounding is blamed and not a slow stretch.
_PATIENCE = 250  # Audits with no progress.


class Finding(NamedTuple):
    excess: float  # The greatest residual, in units of what rounding explains.
    distance: float  # How far such residuals could leave an agent from an optimum.
    violation: float  # The primal residual, in the first of those units.
    rounding: float  # Of a variable.
    is_dragged: bool  # The proximal term is what holds the team back.
    is_fractional: bool
    unmet: int  # See `Question`.


@dataclass
class Audit:
    """Since the team or its problem last changed."""

    tuning: Tuning
    ties: Ties
    rounds: int = 0  # Since the last question.
    # One for each audit.
    moves: tuple[float, ...] = ()
    excesses: tuple[float, ...] = ()
    violations: tuple[float, ...] = ()


def _has_stalled(history: tuple[float, ...], window: int) -> bool:
    """Whether the median of the last window is not half of that of the one before."""
    if len(history) < 2 * window:
        return False
    return median(history[-window:]) >= median(history[-2 * window : -window]) / 2


class AuditRoot(PolishRoot):
    _format: AuditFormat

    def __init__(
        self, problem: Problem, index: int, format: AuditFormat, rule: PenaltyRule, tolerance: float
    ):
        super().__init__(problem, index, format, rule, tolerance)
        self._far = 1e-3 * problem.escape_radius

    def lead(self, lead: Lead | None, tally: Tally, penalty: Vector, is_disturbed: bool) -> Lead:
        if lead and isinstance(lead.audit, Audit) and not lead.is_revised:
            lead = replace(lead, audit=replace(lead.audit, rounds=lead.audit.rounds + 1))
        return super().lead(lead, tally, penalty, is_disturbed)

    def _answered(self, lead: Lead, tally: Tally, is_disturbed: bool) -> Lead:
        question, format = lead.question, self._format
        if question.ask is Ask.STRUCTURE:
            penalties = format.read_penalties(lead.penalty)
            return self._start_polish(lead, tally, format.team_scale(penalties))
        if question.ask.is_for_polish:
            return self._with_grants(self._polish(lead, tally), question)
        if isinstance(lead.audit, Audit) and question.ask is not Ask.BEGIN:
            if lead.audit.rounds < _LEAST_ROUNDS:
                return lead
            audit = copy(lead.audit)
        elif isinstance(lead.audit, Audit):
            audit = Audit(lead.audit.tuning, lead.audit.ties)
        else:
            audit = Audit(Tuning.first(self._problem, format, self._rule), Ties())
        sums, peaks = format.read_statement(tally.answer)
        with np.errstate(all="ignore"):
            found = self._finding(sums, peaks, tally)
            if question.ask is Ask.BEGIN:
                audit.ties = audit.ties.disturbed(peaks.fraction <= _NEARLY_WHOLE)
            is_judge = not (is_disturbed or format.is_polished)
            ask = self._verdict(audit, found, peaks) if is_judge else Ask.CURVATURE
            if ask is Ask.OPTIMAL:
                is_whole = peaks.fraction <= WHOLE and not found.unmet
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
        lead = replace(lead, question=question, penalty=penalty, audit=audit)
        if is_disturbed:
            return self._begin(lead, tally)
        if format.is_polished:
            following = lead.postponed or question._replace(ask=Ask.STRUCTURE)
            return self._with_grants(self._ask(lead, following), question)
        return replace(self._ask(lead, question), is_revised=ask is not Ask.CURVATURE)

    def _with_grants(self, lead: Lead, last: Question) -> Lead:
        """The polish's questions pass on what the last audit found of the totals."""
        ask = lead.question.ask
        unmet = 0 if ask in (Ask.OPTIMAL, Ask.FEW_DIGITS) else last.unmet
        question = lead.question._replace(approved=last.approved, unmet=unmet)
        return replace(lead, question=question, is_revised=ask >= Ask.OPTIMAL)

    def _finding(self, sums: Sums, peaks: Peaks, tally: Tally) -> Finding:
        is_equality, prices = self._problem.is_equality, tally.decision[self._format.size :]
        rounding = _ROUNDING * max(peaks.size, self._tolerance)
        force_rounding = _ROUNDING * peaks.force + peaks.stiffness * rounding
        lightest = tally.priorities.min() / tally.priorities.mean()
        force_rounding += _BINARY_SLACK * lightest * sums.cost[1] / tally.agents
        is_fractional = peaks.fraction > _NEARLY_WHOLE
        if is_fractional:  # Then only the least cost is needed, to judge whole answers by.
            rounding += _BINARY_SLACK

        # A total that is slack must have no price. Of the two, the one nearer to zero is at fault.
        slopes = np.sqrt(sums.leverage / tally.agents)
        slopes = np.where(slopes > 0, slopes, 1.0)
        allowed = _ROUNDING * sums.magnitude + rounding * slopes
        shares = sums.proposed if peaks.fraction <= WHOLE else sums.shares
        is_slack = ~is_equality & (prices * slopes / force_rounding < -shares / allowed)
        misses = np.where(is_slack, 0.0, abs(shares))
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
            is_fractional=is_fractional,
            unmet=unmet or -is_fractional,
        )

    def _verdict(self, audit: Audit, found: Finding, peaks: Peaks) -> Ask:
        """CURVATURE, if there is none yet. OPTIMAL may still have fractions."""
        audit.moves += (peaks.moved,)
        audit.excesses += (found.excess,)
        audit.violations += (found.violation * found.rounding,)
        count = len(audit.moves)
        if count <= 2:  # These may be from before a change.
            return Ask.CURVATURE
        # Had ADMM been slow, it would have moved further in the last eighth of its time.
        is_still = sum(audit.moves[-max(2, count // 8) :]) <= self._tolerance
        is_near = found.distance <= self._tolerance
        is_spent = found.excess <= _NOISY and _has_stalled(audit.excesses, max(8, count // 6))
        if found.excess <= 1 and found.is_fractional:  # It may wander among tied answers.
            return Ask.OPTIMAL
        if (found.excess <= 1 or is_spent) and is_still and (is_near or found.is_fractional):
            return Ask.OPTIMAL
        is_blurred = is_spent and not is_near and peaks.moved <= _NOISY * found.rounding
        if is_blurred and _has_stalled(audit.excesses, max(_BLURRED, count // 3)):
            return Ask.FEW_DIGITS
        is_stuck = found.violation > _NOISY and _has_stalled(audit.violations, 3)
        if is_stuck and peaks.force > _RUNAWAY * (peaks.slope or 1.0):
            return Ask.INFEASIBLE
        if peaks.moved > self._far and sorted(last := audit.moves[-4:]) == list(last):
            return Ask.NO_MINIMUM
        is_lost = count % 10 == 0 and _has_stalled(audit.excesses, max(_PATIENCE, count // 3))
        return Ask.NO_PROGRESS if is_lost else Ask.CURVATURE
