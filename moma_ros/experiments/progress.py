"""What a callback is shown in each round."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from moma_ros.analysis.history import errors_of
from moma_ros.analysis.result import Result, Results
from moma_ros.analysis.snapshot import Snapshot
from moma_ros.arrays import Vector


class Progress(NamedTuple):
    """A simulation after one round."""

    round: int
    error: float
    seconds: float
    messages: int
    bytes: int
    decisions: dict[str, Vector]


Callback = Callable[[Progress], object]


class Watcher:
    """`result_of` is its own, so that the run's result does not depend on what it has solved."""

    def __init__(self, callback: Callback, result_of: Results):
        self._callback = callback
        self._result_of = result_of
        self._judged: tuple[object, Result] | None = None

    def wants_to_stop(self, snapshot: Snapshot) -> bool:
        reports = sorted(snapshot.reports.items())
        key = [(index, each.preference.tobytes(), each.parameters) for index, each in reports]
        if not self._judged or self._judged[0] != key:
            self._judged = key, self._result_of.preview(snapshot)
        judged = self._judged[1]
        decisions = {judged.scenario.names[index]: each.decision.copy() for index, each in reports}
        row = np.concatenate(list(decisions.values()))[None]
        error = float(errors_of(row, judged)[0]) if judged.optimum else math.nan
        assert snapshot.usage
        return bool(self._callback(Progress(snapshot.round, error, *snapshot.usage, decisions)))
