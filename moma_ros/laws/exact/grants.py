"""Which decision a robot may act on, while ADMM's own may still break a total.

With each answer an agent proposes its decision, with binary variables rounded. If the proposals
to one question meet every total, the root's next question approves them. An agent gives up a
grant before it proposes other binary values. So by the time that a task is granted to one agent,
every other that the root counts has let go of it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from moma_ros.arrays import Vector
from moma_ros.laws.base import Standing
from moma_ros.laws.exact.survey import Ask, Question, unmet_total
from moma_ros.team.problem import Problem


class Grants(NamedTuple):
    granted: Vector | None = None
    proposal: Vector | None = None
    token: float = -1.0  # Of the question that the proposal answered.

    def after(self, question: Question, whole: Vector, is_binary: np.ndarray, team: int) -> Grants:
        if is_binary.any() and 2 * question.agents < team:
            return Grants()  # Or it would rejoin the rest with a task that they have given away.
        granted = self.proposal if question.approved == self.token else self.granted
        if granted is not None and (granted != whole)[is_binary].any():
            granted = None
        return Grants(granted, whole, question.token)

    def standing(self, question: Question, prices: Vector, problem: Problem) -> Standing:
        granted, caution, team = self.granted, "", len(problem.agents)
        if question.ask is Ask.NOTHING:
            caution = "the team has not yet checked its shares"
        elif 2 * question.agents < team or (2 * question.agents == team and not question.unmet):
            caution = (
                f"only {question.agents:.0f} of {team} agents are in reach, and the rest may be "
                "using the same shares"
            )
            # Half may go on, or the survivor of a pair could never take over.
            if problem.is_binary.any() and 2 * question.agents < team:
                granted, caution = None, f"{caution}, so no task is taken"
        elif question.unmet:
            caution = (
                f"not met yet: {unmet_total(question, problem) or 'binary variables are whole'}"
            )
        return Standing(granted, prices, caution)
