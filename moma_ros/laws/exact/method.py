"""What the main loop needs of a numerical method."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import NamedTuple, Protocol

from moma_ros.arrays import EMPTY, Vector
from moma_ros.laws.exact.messages import Answer, Query, Request
from moma_ros.model.objectives import Cost
from moma_ros.team.problem import Problem


class Context(NamedTuple):
    """What an agent knows of the team in this round."""

    parent: int  # -1 at the root.
    priorities: Vector
    penalties: Vector  # ADMM's, as the root sent them.
    is_interrupted: bool
    is_stale: bool


class Snapshot(NamedTuple):
    """An agent's problem, held still for one solve."""

    cost: Cost
    priorities: Vector


class Neighbour(NamedTuple):
    """What it last sent."""

    decision: Vector
    penalties: Vector
    message: Vector


class Leader(Protocol):
    """The root's side of one solve."""

    def next(self, query: Query, answer: Answer, is_stale: bool) -> Query: ...

    def follow(self, query: Query) -> Query:
        """The first query for a new snapshot, after a solve that has ended with this one."""
        return Query(request=Request.BEGIN)


class Method(ABC):
    """An agent's side. Each round works on a shallow copy, so no array is changed in place."""

    problem: Problem
    index: int
    x: Vector
    cost: Cost  # Under the latest parameters.
    snapshot: Snapshot
    prices = EMPTY
    common = EMPTY  # Its copy of what all agents hold.
    penalty_size = 0
    for_children = EMPTY  # What goes down the tree with the query.

    @property
    def result(self) -> Vector:
        """Its point for the snapshot, once a query has had it take one."""
        return self.x

    @property
    def has_decision(self) -> bool:
        """Whether x is fit for a robot to act on."""
        return True

    @abstractmethod
    def leader(self) -> Leader: ...

    @abstractmethod
    def change(self, cost: Cost) -> None: ...

    @abstractmethod
    def take(self, query: Query, from_parent: Vector, context: Context) -> None: ...

    @abstractmethod
    def answer(self, query: Query, below: Mapping[int, Answer], context: Context) -> Answer:
        """Its own part, once all children have given theirs."""

    def iterate(self, mean: Vector, heard: Mapping[int, Neighbour], context: Context) -> None:
        """What it does between queries."""
        return

    def message(self) -> Vector:
        return EMPTY

    def message_size(self, index: int) -> int:
        """The least that it is at that agent."""
        return 0
