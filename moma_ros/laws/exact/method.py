"""What the main loop needs of a numerical method."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import NamedTuple, Protocol

from moma_ros.arrays import EMPTY, Vector
from moma_ros.laws.exact.messages import Answer, Query
from moma_ros.model.objectives import Cost
from moma_ros.team.problem import Problem


class Context(NamedTuple):
    """What an agent knows of the team in this round."""

    parent: int  # -1 at the root.
    priorities: Vector
    penalties: Vector  # ADMM's, as the root sent them.
    is_interrupted: bool


class Neighbour(NamedTuple):
    """What it last sent."""

    decision: Vector
    penalties: Vector
    message: Vector


class Leader(Protocol):
    """The root's side of one solve."""

    def next(self, query: Query, answer: Answer) -> Query: ...


class Method(ABC):
    """An agent's side. Each round works on a shallow copy, so no array is changed in place."""

    problem: Problem
    index: int
    x: Vector
    cost: Cost
    prices = EMPTY
    common = EMPTY  # Its copy of what all agents hold.
    penalty_size = 0
    for_children = EMPTY  # What goes down the tree with the query.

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
