"""A survey: the root's question goes down the census's tree, and the answers come up, summed.

Both travel in every message until the next survey, so loss and delay only cost time.
"""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from moma_ros.problem.arrays import Vector

SAMPLES = 12  # Of a line.
# Stands for a slope outside the domain. Its square, summed over a message, must stay finite.
STEEP = 1e140


class Ask(IntEnum):
    NOTHING = 0
    BEGIN = 1  # Forget the last polish, and give the curvature where you are.
    CURVATURE = 2  # Give it again.
    DERIVATIVES = 3  # Give your term's gradient and Hessian at the point.
    UPDATE = 4  # The same, once you have updated your multipliers there.
    LINE = 5  # Give its slopes along a line from the point.
    PROBE = 6  # The same with their errors, along a direction that looks flat or concave.
    # The verdicts.
    OPTIMAL = 7
    FEW_DIGITS = 8
    ESCAPED = 9
    NO_MINIMUM = 10
    NO_PROGRESS = 11


class Question(NamedTuple):
    """Its point is origin + offset. Kept apart, they resolve steps that their sum would lose."""

    origin: Vector
    offset: Vector
    direction: Vector  # Of a line. For derivatives, a short step along the least curvature.
    ask: Ask = Ask.NOTHING
    token: float = 0.0  # Answers carry it, and so the root knows when it has them all.
    polish: float = 0.0  # The token of the BEGIN that it follows.
    part: int = 0  # Which part of the Hessian, if a message does not hold it whole.
    near: float = 0.0  # The ends of a line's samples, in multiples of the direction.
    far: float = 0.0
    stiffening: float = 1.0  # Of the constraints' penalties, from BEGIN on.
    growth: float = 1.0  # Of the penalties whose residuals stay, under UPDATE.
    distance: float = 0.0  # Of a verdict: how far from its point an optimum may be.

    @property
    def point(self) -> Vector:
        return self.origin + self.offset

    @property
    def samples(self) -> Vector:
        count = SAMPLES // 2 if self.ask is Ask.PROBE else SAMPLES
        return self.near * (self.far / self.near) ** (np.arange(count) / (count - 1))


class Derivatives(NamedTuple):
    """Of the augmented Lagrangian. A part of its Hessian follows them in an answer."""

    gradient: Vector
    magnitude: Vector  # Of the forces that cancel in the gradient.
    noise: Vector  # A sample of the gradient's rounding error.
    wall_noise: Vector  # The force by which rounding the constraints and kinks could shift them.
    value: float = 0.0
    hessian_error: float = 0.0  # Relative to its diagonal.
    violation: float = 0.0  # The primal residual, in units of what rounding explains.
    energy: float = 0.0  # The multipliers' change, squared, over their penalties.
    switches: float = 0.0  # Constraints and kinks that have become active, or ceased to be.
    undefined: float = 0.0  # Agents outside their objectives' domains.


class Curvature(NamedTuple):
    """What ADMM's penalty is chosen from."""

    slopes: Vector  # Over a length, so that they can stand in for curvature.
    pushes: Vector  # The same of the forces that move the agents.
    refusals: float  # Agents for which the penalty is too soft to take a step under.
    hessian: Vector  # Packed.


def why_not(verdict: Question, tolerance: float) -> str:
    """Why a verdict is not that the team has settled, and what to try."""
    if verdict.ask is Ask.FEW_DIGITS:
        return (
            f"too few digits: rounding fixes the optimum only to about {verdict.distance:.0e}, and "
            f"the tolerance is {tolerance:g}; measure the variables and the data from a nearer "
            "origin, in units of like size, or raise the tolerance"
        )
    if verdict.ask is Ask.NO_MINIMUM:
        return (
            "no minimum: the prioritised sum of the agents present goes on falling for ever; add a "
            "constraint or a quadratic term"
        )
    if verdict.ask is Ask.NO_PROGRESS:
        return (
            "no progress: Newton's steps do not come to an end; check that the objectives are "
            "convex and smooth, write a kink as hypot(a, b) or sqrt(a^2), or start from another "
            "`initial`"
        )
    return ""
