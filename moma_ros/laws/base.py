"""What a law is."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol

from moma_ros.arrays import EMPTY, Vector
from moma_ros.model.constraints import Region
from moma_ros.model.objectives import Cost
from moma_ros.team.problem import Problem

NO_DATA = EMPTY


class Own(NamedTuple):
    """What only this agent knows. Either may change between two rounds."""

    cost: Cost
    preference: Vector

    @property
    def region(self) -> Region | None:
        """Under its present parameters."""
        return self.cost.constraints.region


class State(NamedTuple):
    """An agent after a round. Neighbours see the first three fields."""

    priorities: Vector
    decision: Vector
    law_data: Vector = NO_DATA
    residual: float = 0.0  # Compared with `tolerance`: about how far the limit still is.
    gradient_norm: float = 0.0  # The largest so far.
    memory: Any = None


class Shared(Protocol):
    """A neighbour's side of a State."""

    @property
    def priorities(self) -> Vector: ...
    @property
    def decision(self) -> Vector: ...
    @property
    def law_data(self) -> Vector: ...


Heard = Mapping[int, Shared]


class Standing(NamedTuple):
    """An agent and the team's totals."""

    granted: Vector | None  # The decision that its robot may act on, if there is one.
    prices: Vector = NO_DATA  # Its copy of their multipliers.
    caution: str = ""  # Why the decision may break one; empty if it does not.
    # Until when the team's parameters were as that decision has them. It is inf if they still are.
    as_of: float | None = None

    def age(self, now: float) -> float | None:
        return None if self.as_of is None else max(0.0, now - self.as_of)


class Timing(NamedTuple):
    """What the protocol tells a law that minds the clock, the leases and restarts."""

    now: float = 0.0
    has_lease: bool = True  # Without a break, since the last step.
    # The number and the checksum of the agents whose leases may still run, itself included.
    holders: tuple[int, int] | None = None
    delay: str = ""  # What it would be waiting for, if a lease held it up.
    has_restart: bool = False  # A neighbour has been restarted since the last step.


UNTIMED = Timing()


class Law(NamedTuple):
    """One agent's update rule. Neither function may change its arguments.

    init(own) gives round 0. step(state, own, heard, k) gives round k + 1, where `heard` maps
    neighbours' indices to their states: all of round k in lock-step, and the latest from each
    living neighbour in async mode. data_size(index) is the length of that agent's law_data.
    impasse(state) says why the team cannot reach its tolerance, and is empty while it may.
    The last five are not public. law_data may exceed data_size by multiples of data_growth.
    can_read(law_data) is false if another release has laid it out. `has_root` says that
    one agent has found the residual and the impasse for the whole team. `timed_step` takes the
    place of `step`. Such a law stands still at a result, and ignores what follows its law_data.
    """

    init: Callable[[Own], State]
    step: Callable[[State, Own, Heard, int], State]
    data_size: Callable[[int], int] = lambda index: 0
    impasse: Callable[[State], str] = lambda state: ""
    standing: Callable[[State], Standing] = lambda state: Standing(state.decision)
    data_growth: int = 0
    can_read: Callable[[Vector], bool] = lambda data: True
    has_root: bool = False
    timed_step: Callable[[State, Own, Heard, int, Timing], State] | None = None


LawFactory = Callable[[Problem, int], Law]
