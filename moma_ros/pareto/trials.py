"""Running the law under many priorities."""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from moma_ros.analysis.assessment import Assessor
from moma_ros.analysis.snapshot import Snapshot
from moma_ros.errors import RunError
from moma_ros.pareto.point import Point
from moma_ros.scenario import Scenario
from moma_ros.simulation.runner import DEFAULT_TOLERANCE, run_all

Observer = Callable[[Point], None]
_AGENTS_AT_ONCE = 1000  # Teams run faster together, but none is seen or saved until all end.


class Trials:
    """Each run starts afresh, as the scenario would with those priorities."""

    def __init__(self, scenario: Scenario, observe: Observer | None = None):
        self.scenario, self.runs, self._observe = scenario, 0, observe
        self.failure = ""  # Why the last run that failed did.
        settings = scenario.algorithm
        # The exact law can tell when more rounds would change nothing.
        tolerance = settings.tolerance or (DEFAULT_TOLERANCE if settings.law == "exact" else None)
        # The front belongs to the problem: a network's losses, deaths and changes have no part.
        self._plain = dataclasses.replace(scenario, network=None).with_algorithm(
            mode="lockstep", keep_running=False, tolerance=tolerance
        )
        self._batch = max(1, _AGENTS_AT_ONCE // len(scenario.agents))

    def run(self, priorities: Sequence[np.ndarray] | np.ndarray) -> list[Point | None]:
        """Each item is one vector for the team, or one for each agent. None if it diverged."""
        points = []
        for start in range(0, len(priorities), self._batch):
            batch = priorities[start : start + self._batch]
            snapshots = self._snapshots([self._plain.with_priorities(item) for item in batch])
            for item, snapshot in zip(batch, snapshots, strict=True):
                point = self._point(item, snapshot) if snapshot else None
                if point and self._observe:
                    self._observe(point)
                points.append(point)
        self.runs += len(points)
        return points

    def survivors(self, priorities: Sequence[np.ndarray] | np.ndarray) -> list[Point]:
        return [point for point in self.run(priorities) if point]

    def _snapshots(self, scenarios: list[Scenario]) -> Sequence[Snapshot | None]:
        try:
            return run_all(scenarios)
        except RunError as error:
            self.failure = str(error)
        if len(scenarios) == 1:
            return [None]
        half = len(scenarios) // 2  # One team that diverges ends all that ran with it.
        return [*self._snapshots(scenarios[:half]), *self._snapshots(scenarios[half:])]

    def _point(self, priorities: np.ndarray, snapshot: Snapshot) -> Point | None:
        scenario = self.scenario.with_priorities(priorities)
        found = Assessor(scenario)(snapshot)
        if not np.isfinite(found.objectives).all():
            self.failure = "an objective is undefined at the agents' mean decision"
            return None
        optimum = found.optimum.x if found.optimum else None
        return Point(
            scenario,
            found.x,
            found.objectives,
            optimum,
            found.gap,
            found.disagreement,
            snapshot.round,
            found.status,
        )
