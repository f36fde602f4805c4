"""The root's side of the polish: the method of multipliers, by Newton steps on the team's sums.

ADMM brings a team near its optimum, but cannot tell how near: a badly scaled problem also moves
slowly far from it. Newton's step can, and so the same steps both finish the work and prove it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from moma_ros.arrays import EPSILON, Matrix, Vector, largest
from moma_ros.laws.exact.layout import Format
from moma_ros.laws.exact.survey import Ask, Question
from moma_ros.solvers.line_search import narrowed
from moma_ros.solvers.newton import Derivatives, Newton, newton
from moma_ros.solvers.sampler import wobble

# Steps and errors must be this many times less than the tolerance. At the minimum of x^10,
# Newton's step is a tenth of the distance.
MARGIN = 10.0
_PROOFS = 2  # Short steps in a row that prove an optimum.
_NOISY_STEPS = 6  # Steps that are all rounding, and yet too long, before it gives up.
_STALLS = 5  # The same of line searches that find no way down.
# The multipliers are updated once the steps have this share of that update's effect left to gain.
_SOLVED = 1e-3


@dataclass
class Polish:
    """Each method takes the summed answers to `question`, and gives the next question."""

    format: Format
    tolerance: float
    escape_radius: float
    scale: Vector  # The diagonal of ADMM's penalty.
    base: Question  # Holds the last point that was accepted.
    reach: float  # How far to try along a direction with no curvature.
    sums: Derivatives | None = None  # At the base,
    found: Newton | None = None  # and the step from there.
    is_trial: bool = False  # The question's point is a whole step on, and not yet accepted.
    searched: float = 0.0  # The length of the last step, if a search chose it.
    steps: int = 0
    updated_at: int = 0
    damping: float = 0.0
    proofs: int = 0
    stalls: int = 0
    noises: tuple[float, ...] = ()
    parts: tuple[Vector, ...] = ()

    def next(self, question: Question, answer: Vector) -> Question:
        if question.ask is Ask.LINE:
            return self._after_line(question, self.format.slopes_in(answer))
        if question.ask is Ask.PROBE:
            return self._after_probe(question, self.format.slopes_in(answer))
        sums, part = self.format.derivatives_in(answer)
        if self.is_trial and (search := self._doubt(sums)):
            return search
        self.is_trial = False
        if sums.undefined:  # The first point may be, until ADMM has brought the agents together.
            return self._verdict(Ask.NO_PROGRESS if self.steps else Ask.BEGIN)
        self.parts = (*self.parts[: question.part], part)
        if len(self.parts) < self.format.parts:
            return question._replace(part=len(self.parts))
        self.base, self.sums = question._replace(part=0), sums
        return self._step(sums, self.format.hessian_from(list(self.parts)), question.token)

    def _doubt(self, trial: Derivatives) -> Question | None:
        """A whole step stands if it has used up most of the slope, and has not gone uphill."""
        assert self.sums is not None and self.found is not None
        step, decrement, before = self.found.step, self.found.decrement, self.sums.value
        left = trial.gradient.dot(step) / decrement
        if trial.undefined or left > 0.5 or trial.value > before + decrement + 1e-9 * abs(before):
            return self._line(step)
        return self._line(step, 1.0, 2.0**11) if left < -0.2 else None

    def _step(self, sums: Derivatives, hessian: Matrix, seed: float) -> Question:
        x = self.base.point
        self.found = found = newton(sums, hessian, self.scale, self.damping, wobble(len(x), seed))
        self.steps += 1
        if largest(x) >= self.escape_radius:
            return self._escaped(sums)
        if self.steps > 100 + 20 * len(x) or self.stalls >= _STALLS:
            return self._verdict(Ask.NO_PROGRESS)

        gain, slides = -sums.gradient.dot(found.damped), found.slide.any()
        if found.is_noise or (gain >= found.decrement / 2 and not slides):
            self.damping = 0
        if not (self.damping or slides or sums.violation):
            return self._judge(sums, found)
        self.proofs = 0
        is_solved = found.is_noise or gain <= _SOLVED * sums.energy
        if sums.violation and is_solved and (self.damping or not slides):
            return self._update(0 * x if self.damping else found.step)
        if self.damping:
            return self._line(found.damped)
        if slides:
            return self._line(found.step + found.slide * self.reach / largest(found.slide))
        return self._go(found.step, is_trial=True)

    def _escaped(self, sums: Derivatives) -> Question:
        if sums.violation < 1e9:
            return self._verdict(Ask.ESCAPED)
        # So far beyond a constraint, a concave sum has only outrun that constraint's penalty.
        stiffening = 1e4 * self.base.stiffening
        ask = Ask.BEGIN if stiffening <= 1e12 else Ask.NO_PROGRESS
        return self._verdict(ask)._replace(stiffening=stiffening)

    def _judge(self, sums: Derivatives, found: Newton) -> Question:
        """The constraints hold, and the multipliers fit them. Newton's step is what remains."""
        spacing = EPSILON * largest(self.base.point)
        length, self.searched = max(largest(found.step), self.searched), 0.0
        distance = MARGIN * max(length, found.error) + spacing / 2
        # A wall that has just let go may have hidden a slope.
        is_proof = distance <= self.tolerance and (found.is_noise or not sums.switches)
        self.proofs = self.proofs + 1 if is_proof else 0
        if self.proofs >= _PROOFS:
            self.base = self.base._replace(distance=distance)
            return self._probe() if found.doubtful.any() else self._verdict(Ask.OPTIMAL, distance)
        is_spent = found.is_noise or length <= spacing / 8
        if is_spent and not is_proof:
            self.noises += (distance,)
            if len(self.noises) >= _NOISY_STEPS:
                return self._verdict(Ask.FEW_DIGITS, max(self.noises[1:]))
        return self._go(found.step, is_trial=not is_spent)

    def _after_line(self, question: Question, slopes: Vector) -> Question:
        assert self.sums is not None and self.found is not None
        direction = question.direction
        slope, size = self.sums.gradient.dot(direction), largest(direction)
        near, far, length = narrowed(question.samples, slopes, slope)
        if length is None and (slopes < 0).all() and near * size > 4 * self.escape_radius:
            length = near
        if length is None:
            return self._line(direction, near, far)
        if length == np.inf:
            return self._verdict(Ask.NO_MINIMUM)
        self.searched, self.stalls = length * size, self.stalls + (length == 0)
        if self.found.slide.any():
            self.reach = max(4 * self.searched, self.reach / 100)
        # Steps that walls cut short would zigzag between them.
        if length < 0.03 and self.sums.switches:
            met = -slope / max(length, 1e-6) / self.scale.dot(direction**2)
            self.damping = 2 * self.damping or met / 100
        elif length > 0.7:
            self.damping /= 4 * max(1.0, length)
        return self._go(length * direction)

    def _probe(self) -> Question:
        """Second derivatives cannot tell a level floor from a valley too shallow to show in them,
        or a maximum from the foot of a wall. Slopes further out can."""
        assert self.found is not None
        far = 1e3 * max(1.0, self.tolerance, largest(self.base.point))
        return self.base._replace(
            ask=Ask.PROBE, direction=self.found.doubtful, near=self.tolerance, far=far
        )

    def _after_probe(self, question: Question, answer: Vector) -> Question:
        assert self.found is not None
        lengths, (changes, errors) = question.samples, answer.reshape(2, -1)
        noise = MARGIN * errors + self.found.level + self.found.tilt * lengths + 1e-300
        first = int(np.argmax(abs(changes) > noise))
        if changes[first] < -noise[first]:
            self.proofs = 0
            return self._go(lengths[first] * question.direction)
        # A wall would rise at once. This slope only creeps out of the noise, so that the
        # minimum may be anywhere this side of it.
        if first and changes[first] * lengths[0] / lengths[1] < 10 * noise[first - 1]:
            return self._verdict(Ask.FEW_DIGITS, lengths[first] * noise[first] / changes[first])
        if question.direction.dot(self.found.doubtful) > 0:
            return question._replace(direction=-question.direction)
        return self._verdict(Ask.OPTIMAL, question.distance)

    def _update(self, step: Vector) -> Question:
        """Stiff penalties take few updates of many steps: they grow while the steps are few."""
        taken, self.updated_at = self.steps - self.updated_at, self.steps
        growth, self.damping = 100 if taken <= 2 else 5 if taken <= 10 else 2, self.damping / 3
        return self._go(step, Ask.UPDATE)._replace(growth=growth)

    def _go(self, step: Vector, ask: Ask = Ask.DERIVATIVES, is_trial: bool = False) -> Question:
        origin, offset, self.is_trial = self.base.origin, self.base.offset + step, is_trial
        if largest(offset) > 1e-9 * largest(origin):
            origin, offset = origin + offset, origin - (origin + offset) + offset
        assert self.found is not None
        nudge = self.found.softest * self.tolerance / 4
        return self.base._replace(ask=ask, origin=origin, offset=offset, direction=nudge)

    def _line(self, direction: Vector, near: float = 4.0**-8, far: float = 4.0**3) -> Question:
        self.is_trial = False
        return self.base._replace(ask=Ask.LINE, direction=direction, near=near, far=far)

    def _verdict(self, ask: Ask, distance: float = 0.0) -> Question:
        return self.base._replace(ask=ask, distance=distance)
