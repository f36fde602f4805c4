"""Every round of a simulation, as it was. No objective is evaluated while the run goes on."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from moma_ros import limits
from moma_ros.analysis.snapshot import Snapshot
from moma_ros.arrays import Matrix
from moma_ros.errors import RunError


class Rounds(NamedTuple):
    """A row for each of some consecutive rounds."""

    decisions: Matrix  # Those of the agents present, side by side.
    usage: Matrix  # The fields of a Usage.


class Period(NamedTuple):
    """Rounds in which the agents, their priorities and their parameters stay the same."""

    first: Snapshot
    blocks: list[Rounds]


class Trace:
    def __init__(self) -> None:
        self.periods: list[Period] = []
        self.rounds = 0  # How many it has, from round 0 on.
        self._key: object = None
        self._bytes = 0

    def add(self, block: Rounds, snapshot: Callable[[], Snapshot], key: object = 0) -> None:
        """A new `key` begins a new period."""
        if key != self._key:
            self._key = key
            self.periods.append(Period(snapshot(), []))
        self.periods[-1].blocks.append(block)
        self.rounds += len(block.usage)
        self._bytes += block.decisions.nbytes
        if self._bytes > limits.SIMULATION_BYTES:
            raise RunError(
                f"the history would take over {limits.SIMULATION_BYTES / 1e9:g} GB after "
                f"{self.rounds:,} rounds; lower `iterations`, or watch the run with a callback"
            )

    def drop_last_round(self) -> None:
        """It must have been added alone."""
        self.periods[-1].blocks.pop()
        self.rounds -= 1


def one_round(decisions: np.ndarray, usage: tuple[float, ...]) -> Rounds:
    return Rounds(decisions.reshape(1, -1).copy(), np.array([usage], float))
