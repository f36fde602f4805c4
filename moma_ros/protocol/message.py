"""What agents send. The fields are explained in msg/AgentState.msg and msg/AgentReport.msg."""

from typing import NamedTuple

from moma_ros.arrays import Vector
from moma_ros.laws.base import NO_DATA

RUNNING, FINISHED, LEAVING, FAILED = range(4)


class Message(NamedTuple):
    scenario: int
    incarnation: int
    round: int
    sequence: int
    last_round: int
    calm: int
    ready: int
    phase: int
    settled: bool
    heard: tuple[int, ...]
    priorities: Vector
    decision: Vector
    law_data: Vector
    failure: str
    waiting: str = ""


class Report(NamedTuple):
    """An agent as observers see it."""

    round: int
    phase: int
    settled: bool
    priorities: Vector
    decision: Vector
    average: Vector
    preference: Vector
    parameters: tuple[float, ...]
    gradient_norm: float
    changed: bool
    heard: tuple[str, ...]
    failure: str
    position: tuple[float, ...] = ()  # Its robot's x and y in the team's frame, if known.
    impasse: str = ""
    troubles: tuple[str, ...] = ()
    prices: Vector = NO_DATA
    caution: str = ""
    age: float | None = None  # This one is in msg/AgentStanding.msg.
