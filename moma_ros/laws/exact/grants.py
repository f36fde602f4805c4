"""Which decision a robot may act on, so that the team's robots never break a total.

With each answer an agent proposes a decision. If that is a result, it first gives up whatever its
grant uses beyond it. The root approves the proposals to one query if they are whole and meet every
total, if no grant uses more than its proposal, and if the leases of all absent agents have run out.
Only then does a share grow. docs/algorithm.md has the argument.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from moma_ros.arrays import EPSILON, Vector, largest
from moma_ros.errors import RELEASE_HINT
from moma_ros.laws.base import Standing, Timing
from moma_ros.laws.exact.messages import Answer, Query, Request, Status
from moma_ros.laws.exact.shares import Shares
from moma_ros.model.objectives import Cost
from moma_ros.shallow import copy
from moma_ros.solvers.constants import FEW_QUERIES, NEARLY_WHOLE, TIE, WHOLE
from moma_ros.team.problem import Problem

_NO_TOKEN = -1.0


class Decision(NamedTuple):
    x: Vector
    snapshot: float = 0.0  # The token of the one that it is for.
    as_of: float = 0.0  # When that was last known to be up to date.


class Objections(NamedTuple):
    """The greatest in the team. Any of the first two keeps the proposals from being approved."""

    fraction: float  # How far a binary variable is from 0 or 1.
    is_early: float  # A grant uses more than its proposal, or a lease is in doubt.
    is_biased: float  # The snapshot has switching costs, so its optimum may not be the true one.


class Grants:
    """An agent's side. Its methods return a changed copy."""

    _shares: Shares  # Under the snapshot of the last query.

    def __init__(self, problem: Problem, index: int):
        self._problem = problem
        self._is_binary = problem.agents[index].is_binary
        self.granted: Decision | None = None
        self.proposal = Decision(problem.agents[index].initial)
        self.held = self._unperturbed = self.proposal.x  # The last that it has bound itself to.
        self._token = _NO_TOKEN  # Of the query that the proposal answers.
        # The leases have been in order since it took this query, and since it took the one before.
        self._is_clear = self._was_clear = False

    def after(self, query: Query, offer: Decision, cost: Cost, is_result: bool) -> Grants:
        """Takes a query, and makes its proposal. `cost` is that of the offer's snapshot."""
        new = copy(self)
        if not self._problem.has_grants:
            new.proposal = offer
            new.granted = offer if is_result else self.granted
            return new
        if query.approved == self._token:
            new.granted = self.proposal
        elif query.withdraws:
            new.granted = None
        new._shares = Shares(self._problem, cost)
        new._token = query.token or _NO_TOKEN  # A restarted root's empty query approves nothing.
        new._was_clear = self._is_clear and query.previous == self._token
        new._is_clear = True

        is_pending = query.accepted == self._token != query.approved
        if is_result or not (is_pending or query.is_quick):
            new.proposal = offer._replace(x=self._rounded(offer.x, query))
        if query.request == Request.PROPOSE and not query.perturbation:
            new._unperturbed = new.proposal.x
        if is_pending or (is_result and (query.status or not new._fraction())):
            new.held = new.proposal.x
            new.granted = new._shrunk(query)
        return new

    def reviewed(self, query: Query, timing: Timing) -> Grants:
        """In each round. With a break in its lease, it loses its grant and its proposal."""
        is_everybody = timing.holders in (None, (query.agents, query.checksum))
        if timing.has_lease and is_everybody and query.agents >= self._problem.quorum:
            return self
        new = copy(self)
        new._is_clear = new._was_clear = False
        if not timing.has_lease:
            new.granted = None
            new._token = _NO_TOKEN
        return new

    def confirmed(self, snapshot: float, time: float) -> Grants:
        """That snapshot was up to date until then."""
        new = copy(self)
        if self.proposal.snapshot == snapshot:
            new.proposal = self.proposal._replace(as_of=max(self.proposal.as_of, time))
        if self.granted and self.granted.snapshot == snapshot:
            new.granted = self.granted._replace(as_of=max(self.granted.as_of, time))
        return new

    def added_to(self, answer: Answer, query: Query, is_biased: bool) -> Answer:
        """Its `shares` are those of the proposal, what they may miss by, and those of the grant."""
        x, shares = self.proposal.x, self._shares
        used = shares.at(self.granted.x)[0] if self.granted else shares.when_idle(x)
        is_early = not (self._was_clear and self._is_within_proposal())
        return answer._replace(
            shares=np.concatenate([shares.at(x)[0], shares.allowance(x, query.agents), used]),
            objections=np.array(Objections(self._fraction(), is_early, is_biased), float),
        )

    def rise(self, cost: Cost) -> float:
        """In its cost since the last proposal with no perturbation, less what rounding explains."""
        x = self.proposal.x
        value = cost.value(x)
        stake = abs(cost.gradient(x)) @ abs(x - self._unperturbed)
        return float(value - cost.value(self._unperturbed) - TIE * stake - EPSILON * abs(value))

    def standing(self, query: Query, timing: Timing, prices: Vector) -> Standing:
        granted = self.granted.x if self.granted else None
        return Standing(granted, prices, self._caution(query, timing))

    def _caution(self, query: Query, timing: Timing) -> str:
        problem, team_size = self._problem, self._problem.present_count
        if query.request == Request.NONE:
            return "the team has not yet checked its shares"
        few = (
            f"only {query.agents:.0f} of {team_size} agents are in reach, and the rest may be "
            "using the same shares"
        )
        if query.agents < problem.quorum:
            lack = "no task is taken" if problem.is_binary.any() else "no share is taken"
            return f"{few}, so {lack} until a majority can renew its lease; {RELEASE_HINT}"
        is_waiting = not self.granted or query.waited > FEW_QUERIES
        if is_waiting and not self._is_clear and timing.delay:
            return timing.delay
        if query.unmet and 2 * query.agents >= team_size and (is_waiting or query.status):
            what = problem.total_at(int(query.unmet) - 1) or "binary variables are whole"
            return f"not met yet: {what}"
        return few if 2 * query.agents <= team_size else ""

    def _rounded(self, x: Vector, query: Query) -> Vector:
        if not self._is_binary.any():
            return x
        is_whole = abs(x - x.round()) <= (WHOLE if query.status else NEARLY_WHOLE)
        return np.where(self._is_binary & is_whole, x.round() + 0.0, x)

    def _fraction(self) -> float:
        x = self.proposal.x[self._is_binary]
        return largest(x - x.round())

    def _is_within_proposal(self) -> bool:
        if not self.granted:
            return True
        old, new = self.granted.x, self.proposal.x
        return not (old != new)[self._is_binary].any() and self._shares.is_within(old, new)

    def _shrunk(self, query: Query) -> Decision | None:
        """A grant that uses no more than the present one, and no more than the proposal."""
        if not self.granted or (self.granted.x != self.proposal.x)[self._is_binary].any():
            return None
        old, new = self.granted.x, self.proposal.x
        if self._shares.is_within(new, old):
            return self.proposal
        if self._shares.is_within(old, new):
            return self.granted
        if (between := self._shares.within_both(old, new)) is not None:
            return self.granted._replace(x=between)
        # It must stop for a trip. If it did so at every result, it would never move.
        may_delay = query.is_quick and query.status == Status.RUNNING and query.waited < FEW_QUERIES
        return self.granted if may_delay else None


def judged(query: Query, answer: Answer, problem: Problem) -> Query:
    """The root's side: the query, with what has become of the proposals that answer it."""
    fraction, is_early, _ = answer.objections
    values, allowed, used = answer.shares.reshape(3, -1)
    excess = np.where(problem.is_equality, abs(values), values)
    unmet = -int(fraction > 0)
    is_proved = query.is_solved and not problem.is_binary.any()
    if (excess > allowed).any() and not is_proved:
        unmet = 1 + int(np.argmax(excess / np.where(allowed > 0, allowed, EPSILON)))
    query = query._replace(unmet=unmet, accepted=query.accepted if unmet else query.token)
    if not (unmet or is_early):
        return query._replace(approved=query.token, waited=0, withdraws=False)
    # A robot that stops does nothing for a total that is too small.
    is_over = ((used > allowed) & (problem.rises | problem.is_equality)).any()
    is_late = query.waited >= FEW_QUERIES or query.status != Status.RUNNING
    return query._replace(waited=query.waited + 1, withdraws=bool(unmet and is_over and is_late))
