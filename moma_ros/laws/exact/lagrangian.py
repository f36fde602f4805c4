"""An agent's term of the team's augmented Lagrangian, from which it answers the root."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from moma_ros.arrays import EPSILON, Matrix, Vector, add, largest, times
from moma_ros.laws.exact.survey import Ask, Phase, Question
from moma_ros.model.objectives import Cost
from moma_ros.solvers.barrier import Barrier
from moma_ros.solvers.line_search import STEEP
from moma_ros.solvers.multipliers import Multipliers, Terms, Walls, constraint_terms
from moma_ros.solvers.newton import Derivatives
from moma_ros.solvers.sampler import Sampler, wobble
from moma_ros.solvers.smoothed import soft_terms

# A constraint counts as met within rounding, or this share of the tolerance.
_NEGLIGIBLE = 1e-6
_FIRST_STIFFNESS = 10.0  # Of a constraint's penalty, in multiples of ADMM's.
# Constraints that stand for objectives need not be convex. Softer, x would stray to other minima.
_STIFFNESS_OF_OBJECTIVES = 300.0
NO_COST = Cost(lambda x: 0.0, np.zeros_like, np.zeros_like, is_quadratic=True)


@dataclass(frozen=True, eq=False)
class Lagrangian:
    """weight * cost(x), with its kinks and the agent's constraints as smooth terms."""

    smooth: Sampler
    weight: float
    tolerance: float
    terms: list[Terms]
    first_multipliers: list[Multipliers]
    multipliers: list[Multipliers]
    # At the last point that was asked about.
    activity: list[np.ndarray]
    cost_hessian: Matrix
    hessian: Matrix
    derivatives: Derivatives
    forces: Sequence[Vector] = ()  # The multipliers that fit that point.
    barriers: list[Barrier] | None = None  # In the place of the multipliers, under BARRIER.

    @classmethod
    def first(
        cls,
        question: Question,
        cost: Cost,
        weight: float,
        compliance: Matrix,
        tolerance: float,
        more_terms: Sequence[Terms] = (),
    ) -> Lagrangian:
        """`compliance` is the inverse of ADMM's penalty."""
        stiffness = _STIFFNESS_OF_OBJECTIVES if cost.proxy else _FIRST_STIFFNESS
        compliance = compliance / question.stiffening
        if question.phase == Phase.INFEASIBILITY:
            cost = NO_COST._replace(constraints=cost.constraints)
        region = cost.constraints.region
        terms = [*constraint_terms(region), *soft_terms(cost, weight, question.point), *more_terms]
        multipliers = [Multipliers.first(each, compliance, stiffness) for each in terms]
        activity = [np.zeros(len(each.values), bool) for each in multipliers]
        smooth, flat = Sampler(cost.smooth, region), np.zeros(len(compliance))
        return cls(
            smooth,
            weight,
            tolerance,
            terms,
            multipliers,
            multipliers,
            activity,
            flat,
            flat,
            _nowhere(flat),
        )

    def at(self, question: Question) -> Lagrangian:
        """With its derivatives at the question's point."""
        term = self._updated(question)
        found = term._at(question) if term.barriers is None else term._at_barriers(question)
        if largest(np.hstack([*found.derivatives, found.hessian.ravel()])) < STEEP:
            return found
        flat = np.zeros(len(question.origin))  # Outside the domain, or as good as.
        return replace(term, hessian=flat, derivatives=_nowhere(flat))

    def along(self, question: Question) -> Vector:
        """The answer to LINE or PROBE."""
        return self._slopes(question) if question.ask is Ask.LINE else self._probe(question)

    def _updated(self, question: Question) -> Lagrangian:
        """With the multipliers that the question asks for."""
        point = question.origin, question.offset
        if question.ask is Ask.BARRIER:
            return replace(self, barriers=self._next_barriers(question))
        if self.barriers is not None:
            handed_over = [barrier.multipliers(*point) for barrier in self.barriers]
            return replace(self, multipliers=handed_over, barriers=None)
        if question.ask is not Ask.UPDATE:
            return self
        multipliers = []
        for terms, old in zip(self.terms, self.multipliers, strict=True):
            forces = terms.respond(question.origin, question.offset, old).forces
            allowed = self._allowed(terms.near(question.point, old), question)
            multipliers.append(old.updated(terms, forces, allowed, question.growth))
        return replace(self, multipliers=multipliers)

    def _next_barriers(self, question: Question) -> list[Barrier]:
        point = question.origin, question.offset
        if self.barriers is not None:
            return [barrier.stepped(*point, question.target) for barrier in self.barriers]
        pairs = zip(self._walls, self.first_multipliers, strict=True)
        return [Barrier.first(walls, held, *point) for walls, held in pairs]

    @property
    def _walls(self) -> list[Walls]:
        return [terms for terms in self.terms if isinstance(terms, Walls)]

    def _at_barriers(self, question: Question) -> Lagrangian:
        own = self.smooth.at(question.origin, question.offset, question.token, 0 * question.offset)
        gradient, hessian = self.weight * own.gradient, self.weight * own.hessian
        magnitude, barriers = abs(gradient), self.barriers or []
        for barrier in barriers:
            force, curvature = barrier.derivatives(question.origin, question.offset)
            gradient, hessian = gradient + force, add(hessian, curvature)
            magnitude += abs(force)
        overshoot = max((barrier.overshoot for barrier in barriers), default=0.0)
        derivatives = self.derivatives._replace(
            gradient=gradient,
            magnitude=magnitude,
            value=sum(barrier.log_gaps for barrier in barriers),
            violation=max(0.0, overshoot - 1),
            gap=sum(barrier.gap for barrier in barriers),
            gap_scale=sum(barrier.gap_scale for barrier in barriers),
        )
        return replace(self, hessian=hessian, derivatives=derivatives)

    def _at(self, question: Question) -> Lagrangian:
        origin, offset, x, weight = question.origin, question.offset, question.point, self.weight
        own = self.smooth.at(origin, offset, question.token, question.direction)
        value, gradient, hessian = weight * own.value, weight * own.gradient, weight * own.hessian
        magnitude, noise, wall_noise = abs(gradient), weight * own.noise, np.zeros(len(x))
        violation, energy, switches, activity = 0.0, 0.0, 0, []
        all_forces = []
        for each, held, before in zip(self.terms, self.multipliers, self.activity, strict=True):
            terms = each.near(x, held)
            response = terms.respond(origin, offset, held)
            forces, is_active, change = (
                response.forces,
                response.is_active,
                response.forces - held.values,
            )
            value += response.value
            gradient = gradient + response.gradient
            hessian = add(hessian, terms.hessian(response, held))

            cancelled = abs(held.values) + held.penalties * terms.lengths * largest(offset)
            magnitude = magnitude + terms.magnitude(abs(forces) + is_active * cancelled)
            shifts = terms.rounding(x) * wobble(len(forces), question.token)
            jolt = terms.gradient(held.penalties * is_active * shifts)
            wall_noise += jolt
            if not terms.is_linear:  # It rounds anew at each point.
                noise = noise + 4 * jolt

            violation = max(
                violation, largest(held.residuals(terms, forces) / self._allowed(terms, question))
            )
            energy += change.dot(terms.importance * change / held.penalties)
            switches += int(np.sum(is_active != before))
            activity.append(is_active)
            all_forces.append(forces)
        derivatives = Derivatives(
            gradient=gradient,
            magnitude=magnitude,
            noise=noise,
            wall_noise=wall_noise,
            cancelled=np.zeros(len(x)),
            value=value,
            hessian_error=own.hessian_error,
            violation=min(violation, 1e100) if violation > 1 else 0.0,
            energy=energy,
            switches=switches,
            inequalities=sum(int(walls.inequalities.sum()) for walls in self._walls),
            nonlinear=len(self._walls) < len(self.terms) or not self.smooth.cost.is_quadratic,
        )
        return replace(
            self,
            activity=activity,
            forces=all_forces,
            cost_hessian=own.hessian,
            hessian=hessian,
            derivatives=derivatives,
        )

    def _slopes(self, question: Question) -> Vector:
        """Along the question's direction, at each of its samples."""
        origin, direction, slopes = question.origin, question.direction, []
        for length in question.samples.tolist():
            offset = question.offset + length * direction
            slope = self.weight * self.smooth.gradient(origin, offset, self.cost_hessian).dot(
                direction
            )
            for terms, held in zip(self.terms, self.multipliers, strict=True):
                slope += terms.respond(origin, offset, held).gradient.dot(direction)
            slopes.append(slope if abs(slope) < STEEP else STEEP)
        return np.array(slopes)

    def _probe(self, question: Question) -> Vector:
        """How much each slope differs from that at the point, and then what rounding explains."""
        direction, lengths, errors = question.direction, question.samples, []
        changes = self._slopes(question) - self.derivatives.gradient.dot(direction)
        for length in lengths.tolist():
            offset = question.offset + length * direction
            samples = [self.smooth.at(question.origin, offset, seed, 0 * offset) for seed in (1, 2)]
            error = max(abs(sample.noise.dot(direction)) for sample in samples)
            error += EPSILON * abs(samples[0].gradient).dot(abs(direction))
            errors.append(self.weight * error if error < STEEP else 0)
        if self.smooth.cost.is_multiplied_out:
            bend = times(abs(direction), abs(self.cost_hessian)).dot(abs(direction))
            changes[abs(changes) <= 4 * EPSILON * self.weight * bend * lengths] = 0
        return np.append(changes, abs(self.derivatives.noise.dot(direction)) + np.array(errors))

    def _allowed(self, terms: Terms, question: Question) -> Vector:
        size = max(largest(question.point), question.size)
        reach = 16 * EPSILON * size + _NEGLIGIBLE * self.tolerance
        return terms.pooled(reach * terms.lengths + 4 * EPSILON * abs(terms.shifts)) + 1e-300


def _nowhere(zeros: Vector) -> Derivatives:
    return Derivatives(zeros, zeros, zeros, zeros, zeros, undefined=1)
