"""The root's work: it asks the next question when all have answered the last."""

from __future__ import annotations

from abc import ABC, abstractmethod
from copy import copy
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import Vector, diagonal, largest
from moma_ros.laws.exact.layout import Format
from moma_ros.laws.exact.penalty import PenaltyRule
from moma_ros.laws.exact.polish import Polish
from moma_ros.laws.exact.survey import Ask, Phase, Question
from moma_ros.team.problem import Problem

# During a long polish, ADMM's penalty is revised after this many of its surveys.
_REVISE_EVERY = 8


class Tally(NamedTuple):
    """The census at the root."""

    agents: int
    roll: float
    decision: Vector  # The mean, as of the priorities.
    priorities: Vector
    answer: Vector  # The sum.


@dataclass(frozen=True, eq=False)
class Lead:
    """What the root remembers from one round to the next."""

    question: Question
    penalty: Vector  # Packed.
    roll: float  # Of the team for which this polish began,
    priorities: Vector  # and its priorities.
    serial: int = 0
    is_new_team: bool = True  # The penalty is from another team, or there is none.
    polish: Polish | None = None
    audit: object = None
    postponed: Question | None = None  # While CURVATURE is asked.
    is_revised: bool = False  # The penalty fits the verdict's point.


class Root(ABC):
    def __init__(
        self, problem: Problem, index: int, format: Format, rule: PenaltyRule, tolerance: float
    ):
        self._problem, self._index, self._format, self._rule = problem, index, format, rule
        self._tolerance = tolerance

    def lead(self, lead: Lead | None, tally: Tally, penalty: Vector, is_disturbed: bool) -> Lead:
        """Returns `lead` itself while there is nothing new."""
        if lead is None or lead.roll != tally.roll:
            blank = Lead(self._format.blank_question(), penalty, tally.roll, tally.priorities)
            return self._begin(replace(blank, serial=lead.serial) if lead else blank, tally)
        question = lead.question
        is_disturbed = is_disturbed or largest(tally.priorities / lead.priorities - 1) > 1e-11
        if is_disturbed and question.ask is not Ask.BEGIN:
            return self._begin(lead, tally)
        if lead.is_revised or tally.answer[0] != tally.agents * question.token:
            return lead
        return self._answered(lead, tally, is_disturbed)

    @abstractmethod
    def _answered(self, lead: Lead, tally: Tally, is_disturbed: bool) -> Lead: ...

    def _begin(
        self, lead: Lead, tally: Tally, stiffening: float = 1.0, phase: float = Phase.COST
    ) -> Lead:
        question = lead.question._replace(
            ask=Ask.BEGIN,
            offset=0 * lead.question.offset,
            direction=0 * lead.question.offset,
            part=0,
            stiffening=stiffening,
            phase=phase,
            target=0.0,
            agents=tally.agents,
        )
        return self._ask(replace(lead, priorities=tally.priorities), question)

    def _ask(self, lead: Lead, question: Question, postponed: Question | None = None) -> Lead:
        serial = lead.serial + 1
        # Scattered, so that no mix of other tokens sums to a team's worth of this one.
        token = 1.0 + pow(16_807, serial * len(self._problem.agents) + self._index, 2**31 - 1)
        polish = token if question.ask is Ask.BEGIN else question.polish
        question = question._replace(token=token, polish=polish)
        return replace(
            lead, question=question, serial=serial, postponed=postponed, is_revised=False
        )


class PolishRoot(Root):
    def _answered(self, lead: Lead, tally: Tally, is_disturbed: bool) -> Lead:
        question = lead.question
        if question.ask.is_for_polish:
            return self._polish(lead, tally)
        is_verdict = question.ask >= Ask.OPTIMAL
        mean = self._format.curvature_in(tally.answer / tally.agents)
        at_once = lead.is_new_team or question.ask in (Ask.OPTIMAL, Ask.FEW_DIGITS)
        penalty = self._rule.revise(lead.penalty, mean, at_once)
        lead = replace(lead, penalty=penalty, is_new_team=False, is_revised=is_verdict)
        if is_verdict:
            return lead
        if is_disturbed:
            return self._begin(lead, tally)
        if lead.postponed:
            return self._ask(lead, lead.postponed)
        return self._start_polish(lead, tally, diagonal(self._format.unpack(penalty)))

    def _start_polish(self, lead: Lead, tally: Tally, scale: Vector) -> Lead:
        """From the mean of the agents' decisions."""
        origin = tally.decision[: self._format.size]
        first = lead.question._replace(ask=Ask.DERIVATIVES, origin=origin, base=0.0, damping=0.0)
        polish = Polish(self._format, self._tolerance, self._problem, scale, first)
        return self._ask(replace(lead, polish=polish), first)

    def _polish(self, lead: Lead, tally: Tally) -> Lead:
        assert lead.polish
        polish = copy(lead.polish)
        with np.errstate(all="ignore"):
            question = polish.next(lead.question, tally.answer)
        if question.ask is Ask.BEGIN:
            return self._begin(lead, tally, question.stiffening, question.phase)
        is_whole_team = tally.agents == len(self._problem.agents)
        if question.ask is Ask.ESCAPED and not (is_whole_team and self._problem.is_consensus):
            question = question._replace(ask=Ask.NO_MINIMUM)  # The rest may yet return.
        lead = replace(lead, polish=polish)
        if lead.serial % _REVISE_EVERY == 0 and question.ask < Ask.OPTIMAL:
            return self._ask(lead, question._replace(ask=Ask.CURVATURE), postponed=question)
        return self._ask(lead, question)
