"""An agent's `worker` block, and the names in the model that it stands for."""

from typing import NamedTuple

from moma_ros.expr.rows import Formulas
from moma_ros.work.task import Stop

TAKE, GOAL = "take_slot", "worker_goal"  # Its variables,
COST, BONUS, REWARD = "slot_cost", "slot_bonus", "slot_reward"  # and its parameters.
TARGET = "worker_target"
KEEP = 0.85  # On the cost of the task that it holds, so that a near tie does not change hands.
COST_TERMS = ("time", "distance", "work", "charge")  # What a `cost` may name.
# The entries of TAKE: first those that tasks are spread over, and then one for each shared dock.
# Two robots never hold one slot, so they never hold one task.
TASK_SLOTS, DOCK_SLOTS = 32, 8


class Charging(NamedTuple):
    """As shares of a full charge."""

    below: float
    until: float
    drain: float  # For each metre, until the worker has measured more.


class WorkerSettings(NamedTuple):
    dock: Stop | None
    can: frozenset[str]
    charge: Charging | None
    service: str  # That does the work at a stop. With none, it waits there.
    cost: Formulas | None
    speed: float
    timeout: float
    dock_slot: int | None = None  # If it shares its dock: the entry of TAKE that stands for that.
