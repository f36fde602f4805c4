"""An agent's term of the team's augmented Lagrangian, from which it answers the root."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from moma_ros.arrays import EPSILON, Matrix, Vector, add, largest, pseudo_random_signs, times
from moma_ros.laws.exact.messages import Query, Request
from moma_ros.laws.exact.polish import Sums, samples_of
from moma_ros.model.objectives import Cost
from moma_ros.shallow import copy
from moma_ros.solvers import constants
from moma_ros.solvers.barrier import Barrier
from moma_ros.solvers.multipliers import LinearTerms, Multipliers, Terms
from moma_ros.solvers.newton import Gradient
from moma_ros.solvers.sampler import Sampler


class Point(NamedTuple):
    """It is origin + offset. Kept apart, they resolve steps that their sum would lose."""

    origin: Vector
    offset: Vector
    direction: Vector  # Of a line. For derivatives, a short step along the least curvature.


class Lagrangian:
    """weight * the smooth part of a cost, plus terms with multipliers."""

    gradient: Gradient  # At the last point that was asked about, as are the next three.
    hessian: Matrix
    sums: Sums
    duals: list[Vector]
    _is_new: list[np.ndarray]  # Active there, and not at the point before.
    _excesses: list[Vector]  # The residuals there, in units of what counts as zero.

    def __init__(
        self, cost: Cost, weight: float, terms: list[Terms], stiffness: Vector, tolerance: float
    ):
        self.size = len(stiffness)
        self._smooth = Sampler(cost.smooth, cost.constraints.region)
        self._weight = weight
        self._tolerance = tolerance
        self._terms = terms
        self._linear = [each for each in terms if isinstance(each, LinearTerms)]
        self._first = self._held = [each.first_multipliers(stiffness) for each in terms]
        self._last_residuals = [0 * held.values for held in self._held]
        self._activity = [np.zeros(len(held.values), bool) for held in self._held]
        self._barriers: list[Barrier] | None = None

    def at(self, query: Query, point: Point) -> Lagrangian:
        """With the multipliers that the query asks for, and its derivatives at the point."""
        new = copy(self)
        origin, offset, _ = point
        if query.request == Request.BARRIER and self._barriers is not None:
            new._barriers = [each.stepped(origin, offset, query.target) for each in self._barriers]
        elif query.request == Request.BARRIER:
            pairs = zip(self._linear, self._first, strict=True)
            new._barriers = [Barrier(each, held.penalties, origin, offset) for each, held in pairs]
        elif self._barriers is not None:
            new._held = [barrier.multipliers(origin, offset) for barrier in self._barriers]
            new._barriers = None
        elif query.request == Request.UPDATE:
            new._update(query, point)
        new._differentiate(query, point)
        return new

    def updated(self, query: Query, point: Point) -> Lagrangian:
        """For a new snapshot that is the same as the last."""
        return self.at(query._replace(request=Request.UPDATE, growth=1.0), point)

    def after(self, last: Lagrangian, query: Query, point: Point) -> Lagrangian:
        """At the point where the last snapshot ended, with the multipliers that it had there.

        A change that moves a stiff constraint off the point would hide it from Newton's step. So
        those that bound are held as equalities for this step, as in a primal-dual active-set
        method. Where a term cannot be held so, it gets its first penalty.
        """
        if last.sums.undefined or self._form() != last._form():
            return self.at(query, point)
        new = copy(self)
        new._activity = last._activity
        new._terms, new._held = [], []
        for place, (terms, first) in enumerate(zip(self._terms, self._first, strict=True)):
            held = last._carried(place, query.growth * first.penalties)
            pinned = terms.pinned(last.duals[place])
            is_active = pinned.respond(point.origin, point.offset, held).is_active
            is_hidden = last._activity[place] & ~is_active
            penalties = np.where(is_hidden, first.penalties, held.penalties)
            new._terms.append(pinned)
            new._held.append(held._replace(penalties=penalties))
        new._differentiate(query, point)
        new._terms = self._terms
        return new

    def _carried(self, place: int, stiffest: Vector) -> Multipliers:
        """The next multipliers of one kind of term. A step that has run into a constraint says
        only that it binds, and not how hard."""
        old, duals = self._held[place], self.duals[place]
        is_loose = self._excesses[place] > constants.TRACKING_VIOLATION
        penalties = np.where(is_loose, constants.GROWTH[0][0], 1.0) * old.penalties
        values = np.where(self._is_new[place], old.values, duals)
        return Multipliers(values, np.minimum(penalties, stiffest))

    def along(self, query: Query, point: Point) -> Vector:
        """The slopes at the samples. For PROBE: their changes, and then what rounding explains."""
        origin, offset, direction = point
        lengths = samples_of(query)
        slopes = np.array([self._slope(origin, offset + t * direction, direction) for t in lengths])
        if query.request == Request.LINE:
            return slopes
        changes = slopes - self.gradient.values.dot(direction)
        errors = np.full(len(lengths), abs(self.gradient.noise.dot(direction)))
        for place, length in enumerate(lengths):
            there = offset + length * direction
            samples = [self._smooth.at(origin, there, seed, 0 * there) for seed in (1, 2)]
            error = max(abs(sample.noise.dot(direction)) for sample in samples)
            error += EPSILON * abs(samples[0].gradient).dot(abs(direction))
            errors[place] += self._weight * error if error < constants.HUGE else 0
        if self._smooth.cost.is_multiplied_out:
            bend = times(abs(direction), abs(self._cost_hessian)).dot(abs(direction))
            changes[abs(changes) <= 4 * EPSILON * self._weight * bend * lengths] = 0
        return np.append(changes, errors)

    def _form(self) -> list[tuple[type, int]]:
        """A parameter can change it, as when it turns a plane into a bound."""
        pairs = zip(self._terms, self._first, strict=True)
        return [(type(terms), len(first.values)) for terms, first in pairs]

    def _update(self, query: Query, point: Point) -> None:
        """A penalty grows where the residual has not fallen much since the last update."""
        states = zip(self._terms, self._held, self._first, self._last_residuals, strict=True)
        self._held, self._last_residuals = [], []
        for terms, held, first, last in states:
            response = terms.respond(point.origin, point.offset, held)
            residuals = terms.residuals(response, held)
            x = point.origin + point.offset
            allowed = self._allowed(terms.near(x, held), x, query)
            is_slow = residuals > np.maximum(allowed, constants.SLOW_RESIDUAL * last)
            penalties = np.where(is_slow, query.growth, 1) * held.penalties
            penalties = np.minimum(penalties, constants.MOST_GROWTH * first.penalties)
            self._held.append(Multipliers(response.duals, penalties))
            self._last_residuals.append(residuals)

    def _differentiate(self, query: Query, point: Point) -> None:
        own = self._smooth.at(point.origin, point.offset, query.token, point.direction)
        slopes, zeros = self._weight * own.gradient, np.zeros(self.size)
        self._cost_hessian = own.hessian
        self.hessian = self._weight * own.hessian
        self.gradient = Gradient(slopes, abs(slopes), self._weight * own.noise, zeros, zeros)
        self.sums = Sums(
            value=self._weight * own.value,
            hessian_error=own.hessian_error,
            constraints=len(self._terms),
            inequalities=sum(int(terms.inequalities.sum()) for terms in self._linear),
            nonlinear=len(self._linear) < len(self._terms) or not self._smooth.cost.is_quadratic,
        )
        if self._barriers is None:
            self._add_terms(query, point)
        else:
            self._add_barriers(self._barriers, point)
        numbers = np.concatenate([*self.gradient, self.hessian.ravel(), self.sums])
        if not largest(numbers) < constants.HUGE:  # Outside the domain, or as good as.
            self.gradient = Gradient(*np.zeros((len(Gradient._fields), self.size)))
            self.hessian = zeros
            self.sums = Sums(undefined=1)

    def _add_barriers(self, barriers: list[Barrier], point: Point) -> None:
        slopes, magnitude = self.gradient[:2]
        for barrier in barriers:
            gradient, hessian = barrier.derivatives(point.origin, point.offset)
            slopes = slopes + gradient
            magnitude = magnitude + abs(gradient)
            self.hessian = add(self.hessian, hessian)
        self.gradient = self.gradient._replace(values=slopes, magnitude=magnitude)
        gap, scale, logs, overshoot = sum((each.progress for each in barriers), np.zeros(4))
        self.sums = self.sums._replace(gap=gap, gap_scale=scale, log_gaps=logs, overshoot=overshoot)

    def _add_terms(self, query: Query, point: Point) -> None:
        origin, offset, _ = point
        x = origin + offset
        slopes, magnitude, noise, data_noise, cancelled = self.gradient
        value, violation, energy, switches = self.sums.value, 0.0, 0.0, 0
        states = zip(self._terms, self._held, self._activity, strict=True)
        self.duals, self._activity = [], []
        self._is_new, self._excesses = [], []
        for each, held, was_active in states:
            terms = each.near(x, held)
            response = terms.respond(origin, offset, held)
            duals, is_active = response.duals, response.is_active
            self.duals.append(duals)
            self._activity.append(is_active)
            self._is_new.append(is_active & ~was_active)
            value += response.value
            slopes = slopes + response.gradient
            self.hessian = add(self.hessian, terms.hessian(response, held))

            lost = abs(held.values) + held.penalties * terms.lengths * largest(offset)
            magnitude = magnitude + terms.magnitude(abs(duals) + is_active * lost)
            shifts = terms.rounding(x) * pseudo_random_signs(len(duals), query.token)
            sample = terms.gradient(held.penalties * is_active * shifts)
            data_noise = data_noise + sample
            if not terms.is_linear:  # It rounds anew at each point.
                noise = noise + 4 * sample

            excess = terms.residuals(response, held) / self._allowed(terms, x, query)
            self._excesses.append(excess)
            violation = max(violation, largest(excess))
            energy += np.sum(terms.importance * (duals - held.values) ** 2 / held.penalties)
            switches += int(np.sum(is_active != was_active))
        self.gradient = Gradient(slopes, magnitude, noise, data_noise, cancelled)
        violation = min(violation, constants.HUGE**0.5) if violation > 1 else 0.0
        self.sums = self.sums._replace(
            value=value, violation=violation, energy=energy, switches=switches
        )

    def _slope(self, origin: Vector, offset: Vector, direction: Vector) -> float:
        gradient = self._smooth.gradient(origin, offset, self._cost_hessian)
        slope = self._weight * gradient.dot(direction)
        for terms, held in zip(self._terms, self._held, strict=True):
            slope += terms.respond(origin, offset, held).gradient.dot(direction)
        return slope if abs(slope) < constants.HUGE else constants.HUGE

    def _allowed(self, terms: Terms, x: Vector, query: Query) -> Vector:
        """The residuals that count as zero."""
        reach = 16 * EPSILON * max(largest(x), query.size) + constants.NEGLIGIBLE * self._tolerance
        allowed = reach * terms.lengths + 4 * EPSILON * abs(terms.shifts)
        return terms.pooled(allowed) + constants.TINY**2
