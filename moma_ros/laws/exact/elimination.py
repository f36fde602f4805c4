"""An agent's part in Newton's step.

On the way up the tree, each agent adds its children's derivatives to its own, eliminates the
variables that nobody outside its subtree holds, and passes on the Schur complement. On the way
down, it finds those variables from its parent's by back-substitution. Together that is the central
Newton step. The root eliminates all that is left, such as the team's variables.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import (
    EMPTY,
    Matrix,
    Vector,
    add,
    dense,
    diagonal,
    finite,
    from_triangle,
    largest,
    pseudo_random_signs,
    split_sum,
    triangle,
)
from moma_ros.laws.exact.admm import Admm
from moma_ros.laws.exact.copies import Copies
from moma_ros.laws.exact.front import Front
from moma_ros.laws.exact.lagrangian import Lagrangian, Point
from moma_ros.laws.exact.messages import Answer, Phase, Query, Request, Status
from moma_ros.laws.exact.method import Context, Leader, Snapshot
from moma_ros.laws.exact.polish import Peaks, Sums
from moma_ros.laws.exact.tracking import Tracking
from moma_ros.model.constraints import NoPointError
from moma_ros.model.objectives import NO_COST
from moma_ros.solvers import constants
from moma_ros.solvers.multipliers import region_terms
from moma_ros.solvers.newton import Factor, Gradient, Newton, newton
from moma_ros.solvers.smoothed import nonlinear_terms, total_terms

_ROWS = len(Gradient._fields)


class Eliminated(NamedTuple):
    """At one point."""

    token: float
    point: Point  # Over the whole front.
    newton: Newton
    step: Vector  # Damped, if the query asks for that.
    coupling: Matrix  # How the eliminated variables follow each kept one, in its row.

    def move(self, query: Query) -> Vector:
        """While the kept variables stay."""
        found = self.newton
        probe = found.probe * (found.is_concave or not query.is_concave)
        return query.step * self.step + query.flat * found.flat + query.probe * probe


class AdmmWithNewton(Admm):
    _front: Front
    _parts: list[Lagrangian]  # That of its cost and constraints, and that of its totals.
    _base: Eliminated | None  # At the last point that the root accepted,
    _latest: Eliminated | None = None  # and at the last that it asked about.
    _solved: Snapshot  # Which the parts are of.
    _x_then: Vector  # Its decision as that solve began.
    _result: Vector | None = None
    _has_taken = False  # The last result became its decision.
    _has_finished = False

    @property
    def result(self) -> Vector:
        return self.x if self._result is None else self._result

    def leader(self) -> Leader:
        return Tracking(self.problem)

    def take(self, query: Query, from_parent: Vector, context: Context) -> None:
        self.for_children = EMPTY
        if query.request == Request.BEGIN or context.is_interrupted:
            self._base = self._latest = self._result = None
        elif query.status == Status.RUNNING:
            self._substitute(query, from_parent, context)
        elif self._latest and not self._has_finished:
            self._finish(query)
        self._has_finished = query.status != Status.RUNNING

    def answer(self, query: Query, below: Mapping[int, Answer], context: Context) -> Answer:
        answer = Answer(statistics=self.measure(context)[0] if query.measures else EMPTY)
        if context.is_interrupted or query.status != Status.RUNNING:
            return answer
        if query.request == Request.BEGIN:
            payloads = {child: theirs.payload for child, theirs in below.items()}
            stiffness = context.priorities[self.index] * self.curvature.stiffness
            self._front = Front(
                self.problem, self.index, context.parent, self.x, stiffness, payloads
            )
            return answer._replace(payload=self._front.payload)
        if query.request in (Request.LINE, Request.PROBE):
            return self._along(query)
        self._parts = [part.at(query, self._own_point(part)) for part in self._parts]
        if query.request == Request.TRACK:
            return self._track(query, below)
        return self._eliminate(query, below)

    def _track(self, query: Query, below: Mapping[int, Answer]) -> Answer:
        """Judges the step that ended the last snapshot, and works out the first of the new one."""
        last, team = self._parts, self.problem.common
        slope = self._slope()
        missed = sum(
            part.sums.switches or part.sums.violation > constants.TRACKING_VIOLATION
            for part in last
        )
        gradient = np.sum([part.gradient.values[:team] for part in last], axis=0)
        if self._has_taken and not any(part.sums.undefined for part in last):
            below_sums = {child: theirs.statistics for child, theirs in below.items()}
            self._rest_admm(self._point, below_sums, gradient + sum(below_sums.values()))

        self._x_then = self.x
        cost, priorities = self.snapshot
        weight = priorities[self.index] / self._solved.priorities[self.index]
        changed = cost is not self._solved.cost or abs(weight - 1) > constants.SAME_PRIORITIES
        if changed or missed:
            pairs = zip(self._first_parts(query), last, strict=True)
            self._parts = [new.after(old, query, self._own_point(new)) for new, old in pairs]
        else:
            self._parts = [part.updated(query, self._own_point(part)) for part in last]
        answer = self._eliminate(query, below)
        sums = Sums(*answer.sums)._replace(slope=slope, changed=changed, missed=missed)
        return answer._replace(statistics=gradient, sums=np.array(sums))

    def _substitute(self, query: Query, from_parent: Vector, context: Context) -> None:
        """Finds the query's point, its direction, and a sample of the last step's error.

        The first query has the variables' scales in the place of those last two.
        """
        front = self._front
        table = from_parent.reshape(5, -1)
        vectors = table[1:, table[0].searchsorted(front.labels[: front.kept])]
        if self._latest and self._latest.token == query.base:
            self._base = self._latest
        if front.kept < len(front.labels):
            found = finite(self._eliminated(query, vectors, context))
            vectors = np.hstack([vectors, found.clip(-constants.HUGE, constants.HUGE)])
        self.for_children = np.concatenate([[front.labels], vectors])[:, front.shown].ravel()
        self._point = Point(*vectors[:3])
        self._error = vectors[3] * bool(self._base)
        self._has_taken = False
        if query.is_held:
            self._hold(vectors[:2].sum(axis=0)[front.own[: len(self.x)]], query)
        if not self._base:
            self._x_then = self.x
            self._scale = vectors[3]
            self._parts = self._first_parts(query)

    def _hold(self, point: Vector, query: Query) -> None:
        """The result is within the snapshot's constraints, and the decision within the latest."""
        cost = self._solved.cost
        x = cost.constraints.clip(point)
        if query.request == Request.TRACK and (region := cost.constraints.region):
            with suppress(NoPointError):
                x = region.project(x)  # No later query has checked this point.
        if not np.isfinite(cost.value(x)):
            return
        # After a long solve, ADMM may have followed the problem further than it was ever off.
        is_outrun = largest(self.x - self._x_then) > largest(x - self._x_then)
        if is_outrun and query.request == Request.TRACK and not query.is_quick:
            self._result = x
        else:
            self._take_result(x)

    def _take_result(self, x: Vector) -> None:
        self._has_taken = True
        self.local = None
        self.x = self._result = x
        if self.cost.constraints.region is not self._solved.cost.constraints.region:
            self.move_to(x)

    def _eliminated(self, query: Query, given: Matrix, context: Context) -> Matrix:
        """Those four vectors in the eliminated variables, from the same in the kept ones."""
        base, kept = self._base, self._front.kept
        if not base:
            start = self._front.start
            return np.array([start, 0 * start, 0 * start, self._first_scale(context)])[:, kept:]
        origin, offset, _ = base.point
        shift = given[0] - origin[:kept] + (given[1] - offset[:kept])
        origin, offset = origin[kept:], offset[kept:]
        direction = given[2] @ base.coupling
        if query.request in (Request.LINE, Request.PROBE):
            direction += base.move(query)
        else:
            origin, offset = split_sum(origin, offset + base.move(query) + shift @ base.coupling)
            direction += base.newton.softest * self.problem.tolerance / 4
        error = base.newton.errors.sum(axis=0) + given[3] @ base.coupling
        return np.array([origin, offset, direction, error])

    def _first_scale(self, context: Context) -> Vector:
        """What stands in for each variable's curvature."""
        front, penalties = self._front, self.rule.read(context.penalties)
        has_own = front.stiffness > constants.FLAT * penalties.typical
        scale = np.where(has_own, front.stiffness, penalties.typical)
        rows = front.labels[front.is_flow] - len(self.problem.variables)
        scale[front.is_flow] = 1 / penalties.prices[rows % max(1, len(penalties.prices))]
        return scale

    def _first_parts(self, query: Query) -> list[Lagrangian]:
        self._solved = cost, priorities = self.snapshot
        front, tolerance = self._front, self.problem.tolerance
        size, weight = len(self.x), priorities.item(self.index)
        start = self._point.origin[front.own]
        factor = constants.EPIGRAPH_STIFFNESS if cost.proxy else constants.FIRST_STIFFNESS
        stiffness = factor * query.stiffening * self._scale[front.own]
        if query.phase == Phase.INFEASIBILITY:
            cost = NO_COST._replace(constraints=cost.constraints)
        terms = region_terms(cost.constraints.region) + nonlinear_terms(cost, weight, start[:size])
        parts = [Lagrangian(cost, weight, terms, stiffness[:size], tolerance)]
        if shares := cost.constraints.shares:
            # Any slack is left at the root, so that no other constraint comes and goes.
            is_equality = self.problem.is_equality | (shares.is_linear and not front.is_root)
            balance = total_terms(shares._replace(is_equality=is_equality), start, front.signs)
            parts.append(Lagrangian(NO_COST, 1.0, [balance], stiffness, tolerance))
        return parts

    def _own_point(self, part: Lagrangian) -> Point:
        return Point(*(vector[self._front.own[: part.size]] for vector in self._point))

    def _moved(self) -> Vector:
        """From the last point that the root accepted."""
        point = self._point
        start = self._base.point if self._base else point
        return point.origin - start.origin + (point.offset - start.offset)

    def _slope(self) -> float:
        moved = self._moved()[self._front.own]
        return float(sum(part.gradient.values @ moved[: part.size] for part in self._parts))

    def _along(self, query: Query) -> Answer:
        """The direction's square in the damping's metric, and the slopes; and its length."""
        kept = self._front.kept
        direction = self._point.direction[kept:]
        square = self._scale[kept:] @ direction**2
        slopes = np.sum([part.along(query, self._own_point(part)) for part in self._parts], axis=0)
        length = largest(direction[~self._front.is_flow[kept:]])
        return Answer(sums=np.append(square, slopes), peaks=np.array([length]))

    def _assembled(self, below: Mapping[int, Answer]) -> tuple[Matrix, Matrix]:
        """The rows of a Gradient, and the Hessian, over the whole front."""
        front, size = self._front, len(self._front.labels)
        is_diagonal = self.problem.is_consensus and self.problem.is_separable
        pieces = [(front.own[: part.size], part.gradient, part.hessian) for part in self._parts]
        self._gradients_below = {}
        for child, places in front.below.items():
            payload, end = below[child].payload, _ROWS * len(places)
            rows, packed = payload[:end], payload[end:]
            theirs = packed if is_diagonal else from_triangle(packed)
            pieces.append((places, Gradient(*rows.reshape(_ROWS, -1)), theirs))
            self._gradients_below[child] = rows[: self.problem.common]
        rows = np.zeros((_ROWS, size))
        hessian = np.zeros(size if is_diagonal else (size, size))
        for places, gradient, curvature in pieces:
            rows[:, places] += gradient
            if is_diagonal:
                hessian[places] += diagonal(curvature)
            else:
                hessian[places[:, None], places] += dense(curvature)
        return rows, hessian

    def _eliminate(self, query: Query, below: Mapping[int, Answer]) -> Answer:
        front, kept, point = self._front, self._front.kept, self._point
        rows, hessian = self._assembled(below)
        sums = Sums(*np.sum([part.sums for part in self._parts], axis=0))
        sums = sums._replace(slope=self._slope())
        if kept == len(front.labels):
            self._latest = Eliminated(query.token, point, Newton(), EMPTY, EMPTY)
            return self._packed(sums, Peaks(), rows, hessian)

        inner = Gradient(*rows[:, kept:])
        block = hessian[(slice(kept, None),) * hessian.ndim]
        scale = self._scale[kept:]
        error = sums.hessian_error + sum(Sums(*each.sums).hessian_error for each in below.values())
        factor = Factor(block, inner.cancelled, scale, error)
        signs = pseudo_random_signs(len(scale), query.token + self.index)
        found = newton(inner, factor, signs)
        if query.damping:
            factor = Factor(add(block, query.damping * scale), inner.cancelled, scale, error)
        step = -factor.solve(inner.values)
        across = hessian[:kept, kept:] if kept else np.empty((0, len(scale)))
        coupling = -factor.solve(across)
        self._latest = Eliminated(query.token, point, found, step, coupling)

        # A product of like factors, so that rounding leaves it positive semidefinite.
        half = factor.to_axes(across) * np.sqrt(factor.inverses)
        taken = half @ half.T
        passed = Gradient(*rows[:, kept:] @ coupling.T)._replace(
            magnitude=abs(coupling) @ inner.magnitude,
            cancelled=taken.diagonal() + coupling**2 @ (abs(diagonal(block)) + inner.cancelled),
        )
        schur = hessian[:kept, :kept] - taken if kept else taken
        is_measured = ~front.is_flow[kept:]  # The tolerance does not apply to flows.
        sums = sums._replace(
            decrement=found.decrement,
            gain=-inner.values @ step,
            noise=found.noise,
            flat_slope=inner.values @ found.flat,
            probes=bool(found.probe.any()),
            concave=found.is_concave,
            slope_noise=found.slope_noise,
            curvature_noise=found.curvature_noise,
        )
        errors = np.maximum(abs(found.errors).sum(axis=0), abs(self._error[kept:]))
        vectors = [found.step, self._moved()[kept:], errors, (point.origin + point.offset)[kept:]]
        theirs = [Peaks(follows=1.0), *(Peaks(*each.peaks) for each in below.values())]
        *_, bound, follows = np.max(theirs, axis=0)
        bound += follows * largest(abs(found.step) + errors)
        follows *= max(1.0, largest(abs(coupling).sum(axis=0)))
        peaks = Peaks._make([*(largest(vector[is_measured]) for vector in vectors), bound, follows])
        return self._packed(sums, peaks, rows[:, :kept] + passed, schur)

    def _packed(self, sums: Sums, peaks: Peaks, rows: Matrix, hessian: Matrix) -> Answer:
        self._gradient_above = rows[0, : self.problem.common]
        payload = np.append(rows, hessian if hessian.ndim == 1 else triangle(hessian))
        return Answer(sums=np.array(sums), peaks=np.array(peaks), payload=payload)

    def _finish(self, query: Query) -> None:
        assert self._latest
        point = self._latest.point
        self._result = self.local = None
        if query.status == Status.NO_PROGRESS:
            return
        if query.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            # What has run away would be a poor start once the team has changed.
            self.duals = np.zeros(self.duals.shape)
            self.prices = 0 * self.prices
            self.copies = Copies(self.problem, self.index)
            if query.status == Status.UNBOUNDED:
                self.move_to(self.problem.agents[self.index].initial)
            return
        x = (point.origin + point.offset)[self._front.own[: len(self.x)]]
        self._take_result(self._solved.cost.constraints.clip(x))
        self._rest_admm(point, self._gradients_below, self._gradient_above)

    def _rest_admm(self, point: Point, below: Mapping[int, Vector], above: Vector) -> None:
        """Takes the prices and the dual variables at which ADMM would rest at a result.

        The gradients are in the team's variables: of each child's subtree, and of its own.
        """
        front, team = self._front, self.problem.common
        if count := len(self.prices):
            floors = np.where(self.problem.is_equality, -np.inf, 0.0)
            self.prices = np.maximum(self._parts[-1].duals[-1][-count:], floors)
        # Each link of the tree carries its flows, and the gradient of all that hangs from it.
        flows = (point.origin + point.offset)[front.own[len(self.x) :]]
        flows = flows.reshape(len(front.links), count)
        self.duals = np.zeros(self.duals.shape)
        for link, sign, flow in zip(front.links, front.signs, flows, strict=True):
            gradient = below.get(link, above)
            self.duals[self.neighbours.index(link)] = sign * np.append(-gradient[:team], flow)
