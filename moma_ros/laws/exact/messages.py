"""The root's queries, which go down the tree, and the answers, which come up it.

Both are repeated in every message until the next query, so loss and delay only cost time.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from enum import IntEnum
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import EMPTY, Vector
from moma_ros.laws import aggregation
from moma_ros.solvers.constants import HUGE

VERSION = 4e9 + 0.5  # Of the layout. No message of another layout is likely to hold this number.


class Request(IntEnum):
    NONE = 0
    BEGIN = 1  # Start a new solve, from where you are.
    DERIVATIVES = 2  # Take the last step, and work out the next.
    UPDATE = 3  # The same, once you have updated your multipliers there.
    BARRIER = 4  # The same for a step of the interior-point method.
    LINE = 5  # Give your slopes along a line.
    PROBE = 6  # The same with their errors, along a direction that looks flat or concave.
    ITERATE = 7  # Go on with ADMM.
    PROPOSE = 8  # Take the result, and say whether it is whole.
    STOP = 9  # Take the result, and hold it.
    TRACK = 10  # Take the last step, and work out the next for a new snapshot.
    SEARCH = 11  # Give a summary of your cost on these blocks of the map's cells.
    WAIT = 12  # Keep your place on the map, while the root sees whether more changes come.


class Status(IntEnum):
    RUNNING = 0
    OPTIMAL = 1
    INACCURATE = 2
    DIVERGED = 3
    NOT_WHOLE = 4
    INFEASIBLE = 5
    UNBOUNDED = 6
    NO_PROGRESS = 7


class Phase(IntEnum):
    """What Newton's method minimises."""

    COST = 0
    INFEASIBILITY = 1  # The constraints' squared residuals alone.
    COST_AGAIN = 2  # They were not proved infeasible. The interior-point method is left out.


class Query(NamedTuple):
    token: float = 0.0  # Answers carry it.
    solve: float = 0.0  # The token of the BEGIN that it follows,
    snapshot: float = 0.0  # that of the query at which the agents last read their parameters,
    number: float = 0.0  # and the number of queries since the later of the two.
    previous: float = 0.0  # The token of the query before, if all have answered that.
    request: float = Request.NONE
    status: float = Status.RUNNING
    distance: float = 0.0  # How far from the result an optimum may be.
    agents: float = 0.0  # The living, who share the limits of the totals,
    checksum: float = 0.0  # and who they are.
    measures: float = False  # Whether the answers are to have ADMM's statistics.
    perturbation: float = 0.0  # Of the costs of binary variables, to break ties.
    # What has become of the last proposals.
    unmet: float = 0.0  # One more than the row that they missed most; or -1, for a fraction.
    accepted: float = 0.0  # The token of the last query whose proposals met every total,
    approved: float = 0.0  # and of the last whose proposals may be acted on.
    waited: float = 0.0  # The queries that have been answered since then.
    withdraws: float = False  # The grants are over a limit, and none are in sight that fit.
    # The rest is for Newton's method.
    is_warm: float = False  # This snapshot's solve began with TRACK.
    is_quick: float = False  # Results come so often that ADMM can add nothing between them.
    phase: float = Phase.COST
    stiffening: float = 1.0  # Of the first penalties.
    growth: float = 1.0  # Of slow penalties under UPDATE. Under TRACK, the most since the first.
    target: float = (
        0.0  # Of each slack times its multiplier, under BARRIER. See also map_search.py.
    )
    damping: float = 0.0
    size: float = 0.0  # The largest variable in the team.
    base: float = 0.0  # The token of the last point that was accepted.
    is_held: float = False  # The point may be the result, so the agents take it, and ADMM pauses.
    # The move from there, or a line's direction, in multiples of these fields of a Newton.
    step: float = 0.0
    flat: float = 0.0
    probe: float = 0.0
    is_concave: float = False  # Then only concave directions are probed.
    near: float = 0.0  # The ends of a line's samples, in multiples of its direction.
    far: float = 0.0

    @property
    def is_solved(self) -> bool:
        return self.status in (Status.OPTIMAL, Status.INACCURATE)

    def ended(self, status: Status, distance: float = 0.0) -> Query:
        return self._replace(request=Request.STOP, status=status, distance=distance)


class Answer(NamedTuple):
    """Of a subtree."""

    # Summed over its agents:
    checksum: Vector = EMPTY
    shares: Vector = EMPTY  # See `Grants.added_to`.
    statistics: Vector = EMPTY  # Of ADMM.
    sums: Vector = EMPTY  # Whatever else the request asks for.
    # The greatest of any agent:
    objections: Vector = EMPTY  # See `Objections`.
    peaks: Vector = EMPTY
    # Only for its parent:
    payload: Vector = EMPTY

    def including(self, others: Iterable[Answer]) -> Answer:
        """Those who know that a solve has been interrupted leave out its parts."""
        parts = list(self)
        for other in others:
            for place, combine in enumerate([np.add] * 4 + [np.maximum] * 2):
                if len(parts[place]) and len(parts[place]) == len(other[place]):
                    parts[place] = combine(parts[place], other[place])
        return Answer(*parts)

    def to_numbers(self) -> Vector:
        numbers = np.concatenate([[len(part) for part in self], *self])
        return np.fmax(np.fmin(numbers, HUGE), -HUGE)  # NaN becomes HUGE too.

    @classmethod
    def from_numbers(cls, numbers: Vector) -> Answer:
        count = len(cls._fields)
        return cls(*split(numbers[count:], numbers[:count].astype(int).tolist()))


class Layout:
    """Where each thing lies in law_data. Four parts of any length follow."""

    def __init__(self, common_size: int, penalty_size: int, team_size: int):
        self.end = aggregation.SUMS
        # Summed on their way up the tree.
        self.common = self._next(common_size)
        self.preferences = self._next(team_size)
        self.aggregate = slice(self.end)
        # Handed down it.
        self.mean = self._next(common_size)
        self.penalties = self._next(penalty_size)
        self.query = self._next(len(Query._fields))
        self.from_root = slice(self.mean.start, self.end)
        self.interrupted = self._next(1).start  # The solve that a change has made useless.
        self.stale = self._next(1).start  # The snapshot that a change has made out of date.
        self.version = self._next(1).start
        self.lengths = self._next(4)

    def parts(self, data: Vector) -> list[Vector]:
        """The method's own, that for the parent, that for the children, and their indices."""
        return split(data[self.end :], data[self.lengths].astype(int).tolist())

    def _next(self, length: int) -> slice:
        self.end += length
        return slice(self.end - length, self.end)


def split(numbers: Vector, lengths: Sequence[int]) -> list[Vector]:
    return [numbers[start:end] for start, end in pairwise(accumulate(lengths, initial=0))]
