"""Running the law under many priorities."""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from moma_ros.analysis.assessment import Assessor
from moma_ros.analysis.snapshot import Snapshot
from moma_ros.arrays import Vector
from moma_ros.errors import RunError
from moma_ros.pareto.point import Point
from moma_ros.pareto.variants import with_ideals, with_start
from moma_ros.scenario import Scenario
from moma_ros.scenario.compromise import why_not_worst
from moma_ros.simulation.runner import run_all

Observer = Callable[[Point], None]
_AIMED_ROUNDS = 400  # For each link of the graph's diameter, and one more.
_AGENTS_AT_ONCE = 1000  # Teams run faster together, but none is seen or saved until all end.


class Trials:
    """Each point is where its own scenario ends, run afresh. None stands for a run that failed."""

    def __init__(self, scenario: Scenario, observe: Observer | None = None):
        self.scenario = scenario
        self.runs = 0
        self._observe = observe
        self.is_exact = scenario.algorithm.law == "exact"
        self.why_no_aim = why_not_worst(scenario)
        self.failure = ""  # Why the last run that failed did.
        self._batch = max(1, _AGENTS_AT_ONCE // len(scenario.agents))

    def run(
        self, priorities: Sequence[np.ndarray] | np.ndarray, start: Vector | None = None
    ) -> list[Point | None]:
        """Each item is one vector for the team, or one for each agent."""
        points = []
        scenario = self.scenario if start is None else with_start(self.scenario, start)
        for first in range(0, len(priorities), self._batch):
            batch = priorities[first : first + self._batch]
            points += self._together([scenario.with_priorities(item) for item in batch])
        return points

    def survivors(self, priorities: Sequence[np.ndarray] | np.ndarray) -> list[Point]:
        return [point for point in self.run(priorities) if point]

    def aim(
        self, ideal: Vector, places: Sequence[Vector], starts: Sequence[Vector]
    ) -> list[Point | None]:
        """Where the front meets the ray from the ideal through each place, if it does. Along that
        ray all weighted costs are equal. Each run begins at the best of the `starts`."""
        if self.why_no_aim:
            return [None] * len(places)
        worst = with_ideals(self.scenario.with_algorithm(compromise="worst"), ideal)
        points = []
        costs = np.array([self._objectives(start) for start in starts])
        for place in places:
            levels = np.nan_to_num((costs - ideal) / (place - ideal), nan=np.inf).max(axis=1)
            scenario = with_start(
                worst.with_priorities(1 / (place - ideal)), starts[levels.argmin()]
            )
            points += self._together([scenario])
        return points

    def restate(self, point: Point, ideal: Vector) -> Point:
        """The same point as the least worst from this ideal, or else as it was."""
        if (point.objectives > ideal).all():
            (twin,) = self.aim(ideal, [point.objectives], [point.x])
            if (
                twin
                and twin.settled
                and abs(twin.x - point.x).max() <= 1e-4 * (1 + abs(point.x).max())
            ):
                return twin
        return point

    def _objectives(self, x: Vector) -> list[float]:
        with np.errstate(all="ignore"):
            return [agent.cost.value(x[agent.holds]) for agent in self.scenario.agents]

    def _together(self, scenarios: list[Scenario]) -> list[Point | None]:
        """They differ only in their priorities."""
        points = []
        snapshots = self._snapshots([self._plain(each) for each in scenarios])
        for scenario, snapshot in zip(scenarios, snapshots, strict=True):
            point = self._point(scenario, snapshot) if snapshot else None
            if point and self._observe:
                self._observe(point)
            points.append(point)
        self.runs += len(points)
        return points

    def _plain(self, scenario: Scenario) -> Scenario:
        """The front belongs to the problem: a network's losses, deaths and changes have no part."""
        # The exact law can tell when more rounds would change nothing.
        tolerance = scenario.tolerance if self.is_exact else scenario.algorithm.tolerance
        rounds = scenario.algorithm.iterations
        if not rounds and scenario.algorithm.compromise != self.scenario.algorithm.compromise:
            # One place of many is not worth a long wait.
            rounds = _AIMED_ROUNDS * (1 + scenario.topology.diameter)
        return dataclasses.replace(scenario, network=None).with_algorithm(
            mode="lockstep", keep_running=False, tolerance=tolerance, iterations=rounds
        )

    def _snapshots(self, scenarios: list[Scenario]) -> Sequence[Snapshot | None]:
        try:
            return run_all(scenarios)
        except RunError as error:
            self.failure = str(error)
        if len(scenarios) == 1:
            return [None]
        half = len(scenarios) // 2  # One team that diverges ends all that ran with it.
        return [*self._snapshots(scenarios[:half]), *self._snapshots(scenarios[half:])]

    def _point(self, scenario: Scenario, snapshot: Snapshot) -> Point | None:
        found = Assessor(scenario)(snapshot)
        if not np.isfinite(found.objectives).all():
            self.failure = "an objective is undefined at the agents' mean decision"
            if scenario.cells and snapshot.impasse:  # Then it has no place to judge.
                self.failure = snapshot.impasse
            return None
        return Point(
            scenario=scenario,
            x=found.x,
            objectives=found.objectives,
            objective=found.objective,
            optimum=found.optimum.x if found.optimum else None,
            gap=found.gap,
            disagreement=found.disagreement,
            iterations=snapshot.round,
            settled=snapshot.settled,
            status=found.status,
        )
