"""The root's side of the polish: the method of multipliers, by Newton steps on the team's sums.

ADMM brings a team near its optimum, but cannot tell how near: a badly scaled problem also moves
slowly far from it. Newton's step can, and so the same steps both finish the work and prove it.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import EPSILON, Matrix, Vector, largest, split_sum
from moma_ros.laws.exact.layout import Format
from moma_ros.laws.exact.survey import Ask, Eliminated, Phase, Question
from moma_ros.solvers.central_path import CentralPath
from moma_ros.solvers.line_search import narrowed
from moma_ros.solvers.newton import Derivatives, Newton, newton
from moma_ros.solvers.sampler import wobble
from moma_ros.team.problem import Problem

# Steps and errors must be this many times less than the tolerance. At the minimum of x^10,
# Newton's step is a tenth of the distance.
MARGIN = 10.0
_PROOFS = 2  # Short steps in a row that prove an optimum.
_NOISY_STEPS = 6  # Steps that are all rounding, and yet too long, before it gives up.
_STALLS = 5  # The same of line searches that find no way down.
# The multipliers are updated once the steps have this share of that update's effect left to gain.
_SOLVED = 1e-3
# After the interior-point method. More mean that its point was a bad start.
_STEPS_AFTER_BARRIER = 100
_STALLED_UPDATES = 8  # That do not halve the residual, before the constraints are suspected.
_STATIONARY = 1e-12  # The share of the squared residuals that a step could still remove.


class Move(NamedTuple):
    """Of the team's variables, and the multiples of their own vectors that the agents add."""

    team: Vector
    step: float = 0.0
    slide: float = 0.0
    doubtful: float = 0.0

    @classmethod
    def of(cls, question: Question) -> Move:
        return cls(question.direction, question.step, question.slide, question.doubtful)

    def times(self, factor: float) -> Move:
        return Move._make(factor * part for part in self)


@dataclass
class Polish:
    """Each method takes the summed answers to `question`, and gives the next question."""

    format: Format
    tolerance: float
    problem: Problem
    scale: Vector  # The diagonal of ADMM's penalty.
    base: Question  # Holds the last point that was accepted.
    reach: float = 0.0  # How far to try along a direction with no curvature.
    sums: Derivatives | None = None  # At the base,
    found: Newton | None = None  # the step from there,
    rest: Eliminated = field(default_factory=Eliminated)  # and the agents' steps.
    move: Move | None = None  # From the base to the question's point.
    is_trial: bool = False  # The question's point is a whole step on, and not yet accepted.
    searched: float = 0.0  # The length of the last step, if a search chose it.
    steps: int = 0
    updated_at: int = 0
    damping: float = 0.0
    proofs: int = 0
    stalls: int = 0
    noises: tuple[float, ...] = ()
    violations: tuple[float, ...] = ()  # At each update of the multipliers.
    parts: tuple[Vector, ...] = ()
    path: CentralPath = field(default_factory=CentralPath)

    @property
    def size(self) -> float:
        return max(largest(self.base.point), self.rest.size)

    def next(self, question: Question, answer: Vector) -> Question:
        rest = self.format.eliminated_in(answer)
        if question.ask is Ask.LINE:
            return self._after_line(question, self.format.slopes_in(answer), rest)
        if question.ask is Ask.PROBE:
            return self._after_probe(question, self.format.slopes_in(answer))
        sums, part = self.format.derivatives_in(answer)
        if self.is_trial and (search := self._doubt(sums, rest)):
            return search
        self.is_trial = False
        if sums.undefined:
            return self._retreat(question)
        self.parts = (*self.parts[: question.part], part)
        if len(self.parts) < self.format.parts:
            return question._replace(part=len(self.parts))
        self.sums, self.rest = sums, rest
        self.base = question._replace(part=0, base=question.token)
        self.base = self.base._replace(size=self.size)
        return self._step(sums, self.format.hessian_from(list(self.parts)), question.token)

    def _retreat(self, question: Question) -> Question:
        """The question's point is outside the domain of some agent's cost or constraints."""
        if question.ask is Ask.BARRIER:
            return self._begin(Phase.INFEASIBILITY)
        if not self.move:  # ADMM has yet to bring the agents together.
            return self._verdict(Ask.BEGIN)
        if question.ask is Ask.UPDATE or self.stalls >= _STALLS:
            return self._verdict(Ask.NO_PROGRESS)
        self.stalls += 1
        return self._go(self.move.times(0.5))

    def _doubt(self, trial: Derivatives, rest: Eliminated) -> Question | None:
        """A whole step stands if it has used up most of the slope, and has not gone uphill."""
        assert self.sums is not None and self.found is not None
        move, before = Move(self.found.step, 1.0), self.sums.value
        decrement = self.found.decrement + self.rest.gain
        left = (trial.gradient.dot(move.team) + rest.slope) / decrement
        is_uphill = trial.value > before + decrement / 100 + 1e-9 * abs(before)
        if trial.undefined or left > 0.5 or is_uphill:
            return self._line(move)
        return self._line(move, 1.0, 2.0**11) if left < -0.2 else None

    def _step(self, sums: Derivatives, hessian: Matrix, seed: float) -> Question:
        signs, rest = wobble(self.format.size, seed), self.rest
        self.found = found = newton(sums, hessian, self.scale, self.damping, signs)
        if self.base.ask is Ask.BARRIER:
            return self._follow_path(sums, found)
        self.steps += 1
        self.reach = self.reach or max(1.0, self.size)
        if self.size >= self.problem.escape_radius:
            return self._escaped(sums)
        if self.steps > 100 + 20 * len(self.problem.variables) or self.stalls >= _STALLS:
            return self._give_up(sums)
        if self.path.targets and self.steps > _STEPS_AFTER_BARRIER:
            return self._begin(Phase.COST_AGAIN)

        decrement = found.decrement + rest.decrement
        gain = rest.gain - sums.gradient.dot(found.damped)
        slides = found.slide.any() or rest.slides
        is_noise = not slides and decrement <= found.noise + rest.noise
        if is_noise or (gain >= decrement / 2 and not slides):
            self.damping = 0
        if self.base.phase == Phase.INFEASIBILITY:
            if verdict := self._judge_feasibility(sums, np.inf if slides else decrement, is_noise):
                return verdict
        elif not (self.damping or slides or sums.violation):
            return self._judge(sums, found, is_noise)
        else:
            self.proofs = 0
            is_solved = is_noise or gain <= _SOLVED * sums.energy
            if sums.violation and is_solved and (self.damping or not slides):
                return self._update(sums, Move(found.step, 1.0).times(not self.damping))
        if self.damping:
            return self._line(Move(found.damped, 1.0))
        if slides:
            slide = found.slide * self.reach / (largest(found.slide) or 1.0)
            return self._line(Move(found.step + slide, 1.0, self.reach))
        return self._go(Move(found.step, 1.0), is_trial=True)

    def _follow_path(self, sums: Derivatives, found: Newton) -> Question:
        step = Move(found.step, 1.0)
        if self.path.has_arrived(sums):
            return self._go(step)
        is_concave = found.is_concave or self.rest.concave
        if is_concave or self.path.is_lost or not self.size < 1e-3 * self.problem.escape_radius:
            return self._begin(Phase.INFEASIBILITY)
        self.path = self.path.advanced(sums)
        return self._go(step, Ask.BARRIER)._replace(target=self.path.targets[-1])

    def _escaped(self, sums: Derivatives) -> Question:
        if sums.violation < 1e9:
            return self._verdict(Ask.ESCAPED)
        # So far beyond a constraint, a concave sum has only outrun that constraint's penalty.
        stiffening = 1e4 * self.base.stiffening
        ask = Ask.BEGIN if stiffening <= 1e12 else Ask.NO_PROGRESS
        return self._verdict(ask)._replace(stiffening=stiffening)

    def _give_up(self, sums: Derivatives) -> Question:
        if self.base.phase == Phase.COST and sums.violation:
            return self._begin(Phase.INFEASIBILITY)
        if self.base.phase == Phase.INFEASIBILITY or self.path.targets:
            return self._begin(Phase.COST_AGAIN)
        return self._verdict(Ask.NO_PROGRESS)

    def _judge_feasibility(
        self, sums: Derivatives, decrement: float, is_noise: bool
    ) -> Question | None:
        """A minimum of the squared residuals that is above zero is a certificate of infeasibility.

        Its forces weigh the constraints so that their gradients cancel and their values do not,
        as in Farkas's lemma.
        """
        is_stationary = decrement <= _STATIONARY * sums.value and not sums.switches
        if sums.value and sums.violation and is_stationary:
            return self._verdict(Ask.INFEASIBLE)
        if not (sums.value and sums.violation) or (is_noise and not sums.switches):
            return self._begin(Phase.COST_AGAIN)
        return None

    def _judge(self, sums: Derivatives, found: Newton, is_noise: bool) -> Question:
        """The constraints hold, and the multipliers fit them. Newton's step is what remains."""
        spacing, rest = EPSILON * self.size, self.rest
        length, self.searched = max(largest(found.step), rest.length, self.searched), 0.0
        distance = MARGIN * max(length, found.error, rest.error) + spacing / 2
        # A wall that has just let go may have hidden a slope.
        is_proof = distance <= self.tolerance and (is_noise or not sums.switches)
        is_damped = self.format.eliminates and self.base.damping
        self.proofs = self.proofs + 1 if is_proof and not is_damped else 0
        if self.proofs >= _PROOFS:
            self.base = self.base._replace(distance=distance)
            is_doubtful = found.doubtful.any() or rest.doubtful
            return self._probe() if is_doubtful else self._verdict(Ask.OPTIMAL, distance)
        is_spent = is_noise or length <= spacing / 8
        if is_spent and not is_proof:
            self.noises += (distance,)
            if len(self.noises) >= _NOISY_STEPS:
                return self._verdict(Ask.FEW_DIGITS, max(self.noises[1:]))
        return self._go(Move(found.step, 1.0), is_trial=not is_spent)

    def _after_line(self, question: Question, slopes: Vector, rest: Eliminated) -> Question:
        assert self.sums is not None and self.found is not None
        move = Move.of(question)
        slope = self.sums.gradient.dot(move.team)
        slope += move.slide * self.rest.slide_slope - move.step * self.rest.gain
        size = max(largest(move.team), rest.length)
        near, far, length = narrowed(question.samples, slopes, slope)
        if length is None and (slopes < 0).all() and near * size > 4 * self.problem.escape_radius:
            length = near
        if length is None:
            return self._line(move, near, far)
        if length == np.inf:
            if self.base.phase != Phase.INFEASIBILITY:
                return self._verdict(Ask.NO_MINIMUM)
            length = question.samples[np.argmax(slopes >= 0)]
        self.searched, self.stalls = length * size, self.stalls + (length == 0)
        if self.found.slide.any() or self.rest.slides:
            self.reach = max(4 * self.searched, self.reach / 100)
        # Steps that walls cut short would zigzag between them.
        if length < 0.03 and self.sums.switches:
            square = self.scale.dot(move.team**2) + rest.damped_square
            self.damping = 2 * self.damping or -slope / max(length, 1e-6) / square / 100
        elif length > 0.7:
            self.damping /= 4 * max(1.0, length)
        return self._go(move.times(length))

    def _probe(self) -> Question:
        """Second derivatives cannot tell a level floor from a valley too shallow to show in them,
        or a maximum from the foot of a wall. Slopes further out can."""
        assert self.found is not None
        is_concave = self.found.is_concave or self.rest.concave > 0
        team = self.found.doubtful * (self.found.is_concave or not is_concave)
        far = 1e3 * max(1.0, self.tolerance, self.size)
        question = self._along(Move(team, doubtful=1.0), self.tolerance, far)
        return question._replace(ask=Ask.PROBE, is_concave=is_concave)

    def _after_probe(self, question: Question, answer: Vector) -> Question:
        assert self.found is not None
        lengths, (changes, errors) = question.samples, answer.reshape(2, -1)
        level, tilt = self.found.level + self.rest.level, self.found.tilt + self.rest.tilt
        noise = MARGIN * errors + level + tilt * lengths + 1e-300
        first, move = int(np.argmax(abs(changes) > noise)), Move.of(question)
        if changes[first] < -noise[first]:
            self.proofs = 0
            return self._go(move.times(lengths[first]))._replace(is_concave=question.is_concave)
        # A wall would rise at once. This slope only creeps out of the noise, so that the
        # minimum may be anywhere this side of it.
        if first and changes[first] * lengths[0] / lengths[1] < 10 * noise[first - 1]:
            return self._verdict(Ask.FEW_DIGITS, lengths[first] * noise[first] / changes[first])
        if move.team.dot(self.found.doubtful) > 0 or move.doubtful > 0:
            return question._replace(direction=-move.team, doubtful=-1.0)
        return self._verdict(Ask.OPTIMAL, question.distance)

    def _update(self, sums: Derivatives, move: Move) -> Question:
        """Stiff penalties take few updates of many steps: they grow while the steps are few."""
        self.violations += (sums.violation,)
        earlier = self.violations[:-_STALLED_UPDATES]
        if self.base.phase == Phase.COST and earlier and sums.violation > earlier[-1] / 2:
            return self._begin(Phase.INFEASIBILITY)
        taken, self.updated_at = self.steps - self.updated_at, self.steps
        growth, self.damping = 100 if taken <= 2 else 5 if taken <= 10 else 2, self.damping / 3
        return self._go(move, Ask.UPDATE)._replace(growth=growth)

    def _go(self, move: Move, ask: Ask = Ask.DERIVATIVES, is_trial: bool = False) -> Question:
        assert self.found is not None
        self.move = move
        self.is_trial = is_trial
        origin, offset = split_sum(self.base.origin, self.base.offset + move.team)
        return self.base._replace(
            ask=ask,
            origin=origin,
            offset=offset,
            direction=self.found.softest * self.tolerance / 4,
            error=self.found.error_sample,
            step=move.step,
            slide=move.slide,
            doubtful=move.doubtful,
            damping=self.damping,
        )

    def _line(self, move: Move, near: float = 4.0**-8, far: float = 4.0**3) -> Question:
        """A search finds only the next few constraints, so a quadratic program turns to the
        interior-point method instead, once."""
        assert self.sums is not None
        is_program = self.sums.inequalities and not self.sums.nonlinear
        if is_program and self.base.phase == Phase.COST and not self.path.targets:
            return self._go(move.times(0.0), Ask.BARRIER)
        self.is_trial = False
        return self._along(move, near, far)

    def _along(self, move: Move, near: float, far: float) -> Question:
        return self.base._replace(
            ask=Ask.LINE,
            direction=move.team,
            step=move.step,
            slide=move.slide,
            doubtful=move.doubtful,
            near=near,
            far=far,
        )

    def _begin(self, phase: Phase) -> Question:
        return self.base._replace(ask=Ask.BEGIN, phase=phase)

    def _verdict(self, ask: Ask, distance: float = 0.0) -> Question:
        return self.base._replace(ask=ask, distance=distance)
