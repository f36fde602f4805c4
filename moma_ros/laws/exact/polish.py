"""The root's side of Newton's method on the augmented Lagrangian.

ADMM brings a team near its optimum, but cannot tell how near: a badly scaled problem also moves
slowly far from it. Newton's step can, and so the same steps both finish the work and prove it.
"""

import math
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import EPSILON, Vector
from moma_ros.laws.exact.messages import Answer, Phase, Query, Request, Status
from moma_ros.solvers import constants
from moma_ros.solvers.line_search import narrowed
from moma_ros.team.problem import Problem


class Sums(NamedTuple):
    """Of the augmented Lagrangian at one point, summed over the agents."""

    value: float = 0.0
    slope: float = 0.0  # Along the move that led here.
    hessian_error: float = 0.0  # Relative to its diagonal.
    violation: float = 0.0  # The primal residual, in units of what rounding explains.
    energy: float = 0.0  # The multipliers' change, squared, over their penalties.
    switches: float = 0.0  # Constraints and norms that have become active, or ceased to be.
    undefined: float = 0.0  # Agents outside their domains.
    constraints: float = 0.0  # Their kinds, at each agent.
    inequalities: float = 0.0
    nonlinear: float = 0.0  # Agents whose problem is no quadratic program.
    # Under TRACK, where `slope` too is of the snapshot before.
    changed: float = 0.0  # Agents whose snapshot differs from the last,
    missed: float = 0.0  # and those whose constraints the last step had misjudged.
    # As in `Barrier.progress`.
    gap: float = 0.0
    gap_scale: float = 0.0
    log_gaps: float = 0.0
    overshoot: float = 0.0
    # As in a Newton.
    decrement: float = 0.0
    gain: float = 0.0  # The same of the step that is taken, which may be damped.
    noise: float = 0.0
    flat_slope: float = 0.0
    probes: float = 0.0  # The number of agents that have a direction to probe,
    concave: float = 0.0  # and of those for which it is concave.
    slope_noise: float = 0.0
    curvature_noise: float = 0.0


class Peaks(NamedTuple):
    """The greatest entries in the team."""

    step: float = 0.0  # Of the next step, before the agents above add theirs.
    moved: float = 0.0  # Of the whole move that led here.
    error: float = 0.0
    size: float = 0.0
    bound: float = 0.0  # On a subtree's whole step and its error, while its separator stays,
    follows: float = 0.0  # and on what a unit step of that separator adds.


def samples_of(query: Query) -> Vector:
    count = constants.SAMPLES // (2 if query.request == Request.PROBE else 1)
    return query.near * (query.far / query.near) ** (np.arange(count) / (count - 1))


class Polish:
    """Each method takes the answer to a query, and gives the next query."""

    def __init__(self, problem: Problem):
        self._problem = problem
        self._base = Query()  # It led to the last point that was accepted,
        self._sums = Sums()  # where these hold.
        self._peaks = Peaks()
        self._is_trial = False  # The next point is a whole step on, and not yet accepted.
        self._is_searched = False  # It is where a line search ended.
        self._counts_move = False  # The move to it is evidence of how far the optimum is.
        self._reach = 0.0  # How far to try along a direction with no curvature.
        self._damping = 0.0
        self._steps = self._updated_at = self._proofs = self._stalls = 0
        self._noisy_distances: tuple[float, ...] = ()
        self._violations: tuple[float, ...] = ()  # At each update of the multipliers.
        self._targets: tuple[float, ...] = ()  # At each step of the interior-point method.

    def next(self, query: Query, answer: Answer) -> Query:
        if query.request == Request.BEGIN:
            self._base = query
            return query._replace(request=Request.DERIVATIVES)
        if query.request == Request.LINE:
            return self._after_line(query, answer.sums[0], answer.sums[1:], answer.peaks[0])
        if query.request == Request.PROBE:
            return self._after_probe(query, *answer.sums[1:].reshape(2, -1))
        sums, is_trial = Sums(*answer.sums), self._is_trial
        self._is_trial = False
        if is_trial and (search := self._search_if_poor(sums)):
            return search
        if sums.undefined:
            return self._retreat(query)
        if self._may_stiffen and self._has_crossed_a_pole(sums):
            return self._begin(self._base.phase, constants.RESTIFFENING)
        self._sums = sums
        self._peaks = Peaks(*answer.peaks)
        self._base = query._replace(base=query.token, size=self._peaks.size)
        return self._follow_path(sums) if query.request == Request.BARRIER else self._step(sums)

    def leap(self, share: float) -> Query:
        """To a new snapshot, by that share of Newton's step from the last accepted point."""
        query = self._go(_WHOLE_STEP, share)._replace(request=Request.TRACK, snapshot=0.0)
        return query._replace(
            is_warm=True, phase=Phase.COST, growth=constants.MOST_GROWTH, damping=0.0
        )

    def _retreat(self, query: Query) -> Query:
        """The point is outside the domain of some agent's cost or constraints."""
        if query.request == Request.BARRIER:
            return self._begin(Phase.INFEASIBILITY)
        if not query.base:  # ADMM has yet to bring the agents together.
            return self._begin(query.phase)
        if query.request == Request.UPDATE or self._stalls >= constants.MOST_STALLS:
            return self._base.ended(Status.NO_PROGRESS)
        self._stalls += 1
        return self._go(query, 0.5)

    def _search_if_poor(self, trial: Sums) -> Query | None:
        """A whole step stands if it has used up most of the slope, and has not gone uphill."""
        before, gain = self._sums.value, self._sums.gain
        least, most = constants.SLOPE_LEFT
        is_uphill = trial.value > before + gain / 100 + constants.FLAT * abs(before)
        if trial.undefined or trial.slope > most * gain or is_uphill:
            return self._line(_WHOLE_STEP, *constants.FIRST_SAMPLES)
        if trial.slope < least * gain:
            return self._line(_WHOLE_STEP, 1.0, 2.0 ** (constants.SAMPLES - 1))
        return None

    @property
    def _may_stiffen(self) -> bool:
        return self._base.stiffening < constants.MOST_GROWTH

    def _has_crossed_a_pole(self, sums: Sums) -> bool:
        """A search follows slopes, and so can end uphill if a pole lies beyond a constraint.

        Along a convex line, the value rises by no more than the slope at the end.
        """
        before = self._sums
        margin = before.gain + constants.FLAT * abs(before.value)
        is_not_convex = sums.value - before.value > max(0.0, sums.slope) + margin
        return self._is_searched and is_not_convex and sums.violation >= constants.RUNAWAY_VIOLATION

    def _step(self, sums: Sums) -> Query:
        self._steps += 1
        self._reach = self._reach or max(1.0, self._peaks.size)
        most = constants.MOST_STEPS
        if self._peaks.size >= self._problem.escape_radius:
            return self._escaped(sums)
        if not self._targets:  # Or else the interior-point method has given a bad start.
            most += constants.STEPS_PER_VARIABLE * len(self._problem.variables)
        if self._steps > most or self._stalls >= constants.MOST_STALLS:
            return self._give_up(sums)

        slides = sums.flat_slope < 0
        is_noise = not slides and sums.decrement <= sums.noise
        if is_noise or (sums.gain >= sums.decrement / 2 and not slides):
            self._damping = 0.0
        if self._base.phase == Phase.INFEASIBILITY:
            if query := self._check_feasibility(sums, slides, is_noise):
                return query
        elif not (self._damping or slides or sums.violation):
            return self._check_optimality(sums, is_noise)
        else:
            self._proofs = 0
            is_solved = is_noise or sums.gain <= constants.SOLVED * sums.energy
            if sums.violation and is_solved and (self._damping or not slides):
                return self._update(sums)
        if self._damping or slides:
            flat = 0.0 if self._damping else self._reach
            return self._line(Query(step=1.0, flat=flat), *constants.FIRST_SAMPLES)
        self._is_trial = True
        return self._go(_WHOLE_STEP)

    def _follow_path(self, sums: Sums) -> Query:
        """A step of the interior-point method, whose target falls as its steps overshoot less."""
        targets = self._targets
        if targets and sums.overshoot < constants.TARGET_FACTORS[0][1]:
            # If no constraint binds, the gap and its scale fall together.
            is_spent = targets[-1] < constants.ROUNDING * targets[0]
            if is_spent or sums.gap < constants.FINAL_GAP * sums.gap_scale:
                return self._go(_WHOLE_STEP)
        is_near = self._peaks.size < self._problem.far
        if sums.concave or not is_near or len(targets) >= constants.MOST_BARRIER_STEPS:
            return self._begin(Phase.INFEASIBILITY)
        if targets:
            factors = (f for f, most in constants.TARGET_FACTORS if sums.overshoot < most)
            target = next(factors, 1.0) * targets[-1]
        else:  # The geometric mean, since a limit may be absurdly far away.
            target = math.exp(sums.log_gaps / sums.inequalities)
        self._targets += (target,)
        return self._go(_WHOLE_STEP)._replace(request=Request.BARRIER, target=target)

    def _escaped(self, sums: Sums) -> Query:
        base = self._base
        if sums.violation >= constants.RUNAWAY_VIOLATION:
            if not self._may_stiffen:
                return base.ended(Status.NO_PROGRESS)
            return self._begin(base.phase, constants.RESTIFFENING)
        # The rest of a team may yet return, so only a whole one fails.
        is_final = self._problem.is_consensus and base.agents == len(self._problem.agents)
        return base.ended(Status.DIVERGED if is_final else Status.UNBOUNDED)

    def _give_up(self, sums: Sums) -> Query:
        if self._base.phase == Phase.COST_AGAIN:
            return self._base.ended(Status.NO_PROGRESS)
        if self._base.phase == Phase.COST and sums.violation:
            return self._begin(Phase.INFEASIBILITY)
        return self._begin(Phase.COST_AGAIN, 1 / constants.RESTIFFENING)

    def _check_feasibility(self, sums: Sums, slides: bool, is_noise: bool) -> Query | None:
        """A minimum of the squared residuals that is above zero is a certificate of infeasibility.

        Its multipliers weigh the constraints so that their gradients cancel and their values do
        not, as in Farkas's lemma.
        """
        is_violated = sums.value and sums.violation
        is_stationary = not slides and sums.decrement <= constants.STATIONARY * sums.value
        if is_violated and is_stationary and not sums.switches:
            return self._base.ended(Status.INFEASIBLE)
        if not is_violated or (is_noise and not sums.switches):
            return self._begin(Phase.COST_AGAIN)
        return None

    def _check_optimality(self, sums: Sums, is_noise: bool) -> Query:
        """The constraints hold, and the multipliers fit them. Newton's step is what remains."""
        peaks = self._peaks
        spacing = EPSILON * peaks.size
        length = max(peaks.step, peaks.moved * self._counts_move)
        distance = constants.MARGIN * max(length, peaks.error) + spacing / 2
        # A constraint that has just let go may have hidden a slope.
        is_proof = distance <= self._problem.tolerance and (is_noise or not sums.switches)
        self._proofs = self._proofs + 1 if is_proof and not self._base.damping else 0
        # With a quadratic cost and no constraints, the step is the way to the optimum itself.
        is_free = not (sums.constraints or sums.probes)
        is_bounded = is_free and constants.MARGIN**2 * peaks.bound <= self._problem.tolerance
        needed = 1 if is_bounded and not sums.nonlinear else constants.PROOFS
        if self._base.is_held and self._proofs >= needed:
            self._base = self._base._replace(distance=distance)
            return self._probe() if sums.probes else self._base.ended(Status.OPTIMAL, distance)
        is_spent = is_noise or length <= spacing / 8
        if is_spent and not is_proof:
            self._noisy_distances += (distance,)
            if len(self._noisy_distances) >= constants.NOISY_STEPS:
                return self._base.ended(Status.INACCURATE, max(self._noisy_distances[1:]))
        # A step that is exact, or that has shrunk fast, leads to a better point than ADMM has.
        most = peaks.moved / constants.MARGIN if sums.nonlinear else self._problem.far
        query = self._go(_WHOLE_STEP)._replace(is_held=is_proof or (is_free and peaks.bound < most))
        self._is_trial = not is_spent
        self._counts_move = is_proof or is_spent
        return query

    def _after_line(self, query: Query, square: float, slopes: Vector, size: float) -> Query:
        lengths = samples_of(query)
        slope = query.flat * self._sums.flat_slope - query.step * self._sums.gain
        near, far, length = narrowed(lengths, slopes, slope)
        if length is None and (slopes < 0).all() and near * size > 4 * self._problem.escape_radius:
            length = near
        if length is None:
            return self._line(query, near, far)
        if length == np.inf:
            if query.phase != Phase.INFEASIBILITY:
                return self._base.ended(Status.UNBOUNDED)
            length = lengths[np.argmax(slopes >= 0)]
        self._stalls += length < constants.NEGLIGIBLE**2
        if self._sums.flat_slope < 0:
            self._reach = max(4 * length * size, self._reach / 100)
        # Steps that constraints cut short would zigzag between them.
        if length < constants.SHORT_STEP and self._sums.switches:
            curvature = -slope / max(length, constants.NEGLIGIBLE) / square
            self._damping = 2 * self._damping or curvature / 100
        elif length > constants.LONG_STEP:
            self._damping /= 4 * max(1.0, length)
        query = self._go(query, length)
        self._counts_move = True
        self._is_searched = True
        return query

    def _probe(self) -> Query:
        """Second derivatives cannot tell a level floor from a valley too shallow to show in them,
        or a maximum from the foot of a slope. Slopes further out can."""
        near = self._problem.tolerance
        far = constants.PROBE_REACH * max(1.0, near, self._peaks.size)
        query = self._go(Query(probe=1.0, is_concave=self._sums.concave > 0))
        return query._replace(request=Request.PROBE, near=near, far=far, is_held=True)

    def _after_probe(self, query: Query, changes: Vector, errors: Vector) -> Query:
        lengths = samples_of(query)
        noise = constants.MARGIN * errors + self._sums.slope_noise + constants.TINY**2
        noise += self._sums.curvature_noise * lengths
        first = int(np.argmax(abs(changes) > noise))
        if changes[first] < -noise[first]:
            self._proofs = 0
            return self._go(query, lengths[first])
        # A constraint would rise at once. This slope only creeps out of the noise, so that the
        # minimum may be anywhere this side of it.
        if first and changes[first] * lengths[0] / lengths[1] < constants.MARGIN * noise[first - 1]:
            distance = lengths[first] * noise[first] / changes[first]
            return self._base.ended(Status.INACCURATE, distance)
        if query.probe > 0:
            return query._replace(probe=-1.0)
        return self._base.ended(Status.OPTIMAL, query.distance)

    def _update(self, sums: Sums) -> Query:
        """Stiff penalties take few updates of many steps: they grow while the steps are few."""
        self._violations += (sums.violation,)
        earlier = self._violations[: -constants.STALLED_UPDATES]
        if self._base.phase == Phase.COST and earlier and sums.violation > earlier[-1] / 2:
            return self._begin(Phase.INFEASIBILITY)
        taken = self._steps - self._updated_at
        self._updated_at = self._steps
        growth = next(growth for growth, most in constants.GROWTH if taken <= most)
        share = 0.0 if self._damping else 1.0
        self._damping /= 3
        return self._go(_WHOLE_STEP, share)._replace(request=Request.UPDATE, growth=growth)

    def _line(self, move: Query, near: float, far: float) -> Query:
        """A search finds only the next few constraints, so a quadratic program turns to the
        interior-point method instead, once. After a small change, few are left to find."""
        is_program = self._sums.inequalities and not self._sums.nonlinear
        is_first = self._base.phase == Phase.COST and not self._targets
        if is_program and is_first and not self._base.is_warm:
            return self._go(move, 0.0)._replace(request=Request.BARRIER)
        return self._go(move)._replace(request=Request.LINE, near=near, far=far)

    def _go(self, move: Query, share: float = 1.0) -> Query:
        """From the base, by that share of the move that another query has."""
        self._counts_move = False
        self._is_searched = False
        return self._base._replace(
            request=Request.DERIVATIVES,
            step=share * move.step,
            flat=share * move.flat,
            probe=share * move.probe,
            is_concave=move.is_concave,
            damping=self._damping,
            is_held=False,
        )

    def _begin(self, phase: float, factor: float = 1.0) -> Query:
        return Query(request=Request.BEGIN, phase=phase, stiffening=factor * self._base.stiffening)


_WHOLE_STEP = Query(step=1.0)
