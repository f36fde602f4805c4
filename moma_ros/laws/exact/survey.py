"""A survey: the root's question goes down the census's tree, and the answers come up, summed.

Both travel in every message until the next survey, so loss and delay only cost time.
"""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import Vector
from moma_ros.expr.symbols import scalar_names
from moma_ros.laws.status import RunStatus, impasse_sentence
from moma_ros.team.problem import Problem

SAMPLES = 12  # Of a line.


class Ask(IntEnum):
    NOTHING = 0
    BEGIN = 1  # Forget the last polish, and give the curvature where you are.
    CURVATURE = 2  # Give it again.
    STRUCTURE = 3  # Tell your parent which variables your subtree shares with the rest.
    DERIVATIVES = 4  # Give your term's gradient and Hessian at the point.
    UPDATE = 5  # The same, once you have updated your multipliers there.
    BARRIER = 6  # The same for a step of the interior-point method.
    LINE = 7  # Give its slopes along a line from the point.
    PROBE = 8  # The same with their errors, along a direction that looks flat or concave.
    # The verdicts.
    OPTIMAL = 9
    FEW_DIGITS = 10
    ESCAPED = 11
    NOT_WHOLE = 12
    INFEASIBLE = 13
    NO_MINIMUM = 14
    NO_PROGRESS = 15

    @property
    def is_for_polish(self) -> bool:
        return Ask.CURVATURE < self < Ask.OPTIMAL


class Phase(IntEnum):
    """What a polish minimises."""

    COST = 0
    INFEASIBILITY = 1  # The constraints' squared residuals alone.
    COST_AGAIN = 2  # They were not proved infeasible. The interior-point method is left out.


class Question(NamedTuple):
    """Its point is origin + offset. Kept apart, they resolve steps that their sum would lose."""

    origin: Vector
    offset: Vector
    direction: Vector  # Of a line. For derivatives, a short step along the least curvature.
    error: Vector  # How far rounding may have moved the last Newton step.
    ask: Ask = Ask.NOTHING
    token: float = 0.0  # Answers carry it, and so the root knows when it has them all.
    polish: float = 0.0  # The token of the BEGIN that it follows.
    part: int = 0  # Which part of the Hessian, if a message does not hold it whole.
    near: float = 0.0  # The ends of a line's samples, in multiples of the direction.
    far: float = 0.0
    stiffening: float = 1.0  # Of the constraints' penalties, from BEGIN on.
    growth: float = 1.0  # Of the penalties whose residuals stay, under UPDATE.
    distance: float = 0.0  # Of a verdict: how far from its point an optimum may be.
    phase: float = Phase.COST
    target: float = 0.0  # Of each slack times its multiplier, under BARRIER.
    # For an audit.
    agents: float = 0.0  # The living, who share the limits of the totals.
    approved: float = 0.0  # The token of the last survey whose decisions met every total.
    # One more than the row that the last survey missed most; or -1, for a fractional binary.
    unmet: float = 0.0
    tilt: float = 0.0  # Of the costs of binary variables, to break ties.
    # For the variables that agents eliminate.
    base: float = 0.0  # The token of the last point that was accepted.
    # The direction, or else the move from that point, in multiples of these fields of a Newton.
    step: float = 0.0
    slide: float = 0.0
    doubtful: float = 0.0
    is_concave: float = 0.0  # Then only concave directions count as doubtful.
    damping: float = 0.0
    size: float = 0.0  # The largest variable in the team.

    @property
    def point(self) -> Vector:
        return self.origin + self.offset

    def of(self, places: np.ndarray | slice) -> Question:
        """The same about some of its variables."""
        return self._replace(
            origin=self.origin[places],
            offset=self.offset[places],
            direction=self.direction[places],
            error=self.error[places],
        )

    @property
    def samples(self) -> Vector:
        count = SAMPLES // 2 if self.ask is Ask.PROBE else SAMPLES
        return self.near * (self.far / self.near) ** (np.arange(count) / (count - 1))


class Eliminated(NamedTuple):
    """What the root must know of the variables that it never sees. All zero if there are none."""

    # Summed over the agents. Most are the fields of a Newton.
    decrement: float = 0.0
    gain: float = 0.0  # The same of the step that they take, which may be damped.
    noise: float = 0.0
    slides: float = 0.0  # The number of agents that have one,
    slide_slope: float = 0.0  # and the slope along these.
    doubtful: float = 0.0  # The number of agents that have such a direction,
    concave: float = 0.0  # and of those for which it is concave.
    level: float = 0.0
    tilt: float = 0.0
    slope: float = 0.0  # Along the last move, beyond what the team's gradient accounts for.
    damped_square: float = 0.0  # Of a line's direction, in the metric of the damping.
    # The greatest in the team.
    length: float = 0.0  # Of the last move and the next step, or of a line's direction.
    error: float = 0.0
    size: float = 0.0


ELIMINATED_PEAKS = 3


class Curvature(NamedTuple):
    """What ADMM's penalty is chosen from."""

    slopes: Vector  # Over a length, so that they can stand in for curvature.
    pushes: Vector  # The same of the forces that move the agents.
    refusals: float  # Agents for which the penalty is too soft to take a step under.
    hessian: Vector  # Packed.


def unmet_total(question: Question, problem: Problem) -> str:
    row = int(question.unmet) - 1
    for total in problem.totals:
        if total.rows.start <= row < total.rows.stop:
            entry = scalar_names("", total.shape)[row - total.rows.start]
            return f"{total.text}, at {entry}" if entry else total.text
    return ""


def why_not(verdict: Question, tolerance: float, problem: Problem) -> str:
    """Why a verdict is not that the team has settled, and what to try."""
    if verdict.ask is Ask.INFEASIBLE:
        return impasse_sentence(
            RunStatus.INFEASIBLE,
            f"the {verdict.agents:.0f} agents present cannot meet "
            f"{unmet_total(verdict, problem) or 'all of the constraints at once'}; relax a limit, "
            "or bring in more agents",
        )
    if verdict.ask is Ask.NOT_WHOLE:
        return impasse_sentence(
            RunStatus.NOT_WHOLE,
            "the optimum with binary variables anywhere from 0 to 1 is fractional, and "
            "rounding it could not be trusted; keep their costs linear and their constraints to "
            "counts, as in an assignment, or use a mixed-integer solver",
        )
    if verdict.ask is Ask.FEW_DIGITS:
        return impasse_sentence(
            RunStatus.INACCURATE,
            f"rounding fixes the optimum only to about {verdict.distance:.0e}, and "
            f"the tolerance is {tolerance:g}; measure the variables and the data from a nearer "
            "origin, in units of like size, or raise the tolerance",
        )
    if verdict.ask is Ask.NO_MINIMUM:
        return impasse_sentence(
            RunStatus.UNBOUNDED,
            "the prioritised sum of the agents present goes on falling for ever; add a "
            "constraint or a quadratic term",
        )
    if verdict.ask is Ask.NO_PROGRESS:
        return impasse_sentence(
            RunStatus.NO_PROGRESS,
            "the steps do not come to an end; check that the problem is convex and "
            "well scaled, write a kink with norm, abs, max or min, or start from another `initial`",
        )
    return ""
