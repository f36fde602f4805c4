"""What an agent keeps to itself. Each round works on a shallow copy."""

import math
from dataclasses import dataclass, field

from moma_ros.arrays import EMPTY, Vector
from moma_ros.laws.base import UNTIMED, Own, Timing
from moma_ros.laws.exact.grants import Grants
from moma_ros.laws.exact.hysteresis import Noise
from moma_ros.laws.exact.messages import Answer, Query, Request, Status
from moma_ros.laws.exact.method import Method
from moma_ros.laws.exact.root import Root
from moma_ros.model.objectives import Cost
from moma_ros.solvers.constants import ADMM_QUERIES


@dataclass
class Memory:
    method: Method
    own: Own
    frozen: Cost  # Its own cost in the snapshot,
    grants: Grants
    frozen_at: tuple[float, float] = (0.0, 0.0)  # and the snapshot's token and time.
    switching_costs: Vector | None = None
    noise: Noise = field(default_factory=Noise)
    timing: Timing = UNTIMED
    query: Query = field(default_factory=Query)
    taken_at: float = math.inf
    trip: float = 0.0  # Seconds between the last two queries, of which the first was answered.
    tree: tuple[int | None, list[int], list[int]] = (None, [], [])  # Parent, children, neighbours.
    is_interrupted: bool = False  # The tree has changed since the root last sent BEGIN.
    is_stale: bool = False  # Anything has changed since the snapshot.
    answer: Answer | None = None
    for_parent: Vector = field(default_factory=lambda: EMPTY)
    root: Root | None = None

    @property
    def is_current(self) -> bool:
        return not (self.is_stale or self.is_interrupted)

    @property
    def owes_answer(self) -> bool:
        return not self.answer and self.query.request not in (Request.NONE, Request.STOP)

    @property
    def is_paused(self) -> bool:
        """At a result, ADMM could only add rounding errors. Between quick results, it would lag."""
        query = self.query
        if self.is_interrupted or query.status == Status.NO_PROGRESS:
            return False
        if self.is_stale:
            return bool(query.is_quick)
        if query.is_warm:
            return True
        is_long = query.number > ADMM_QUERIES and query.request != Request.ITERATE
        return is_long or bool(query.is_held) or query.status != Status.RUNNING

    @property
    def as_of(self) -> float | None:
        """As in a Standing."""
        if not (granted := self.grants.granted):
            return None
        is_fresh = self.is_current and granted.snapshot == self.query.snapshot
        return math.inf if is_fresh else granted.as_of

    def take(self, query: Query) -> None:
        now = self.timing.now
        if query.previous:
            self.trip = max(0.0, now - self.taken_at)
        self.taken_at = now
        self.query = query
        self.answer = None
        self.for_parent = EMPTY

    def outdate(self) -> None:
        """News of a change may have taken up to a trip to come."""
        if self.is_current:
            self.grants = self.grants.confirmed(self.query.snapshot, self.timing.now - self.trip)
        self.is_stale = True
