"""Where one run of the law ended, and how such points compare."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from moma_ros.analysis.result import finite
from moma_ros.arrays import Matrix, Vector, largest
from moma_ros.scenario import Scenario
from moma_ros.solvers.ipopt import Status

SAME = 1e-6  # Of each objective's range.
_NEAR = 0.01  # Of the front's extent. A gap grows as the square of a distance.


@dataclass(frozen=True, eq=False, repr=False)
class Point:
    scenario: Scenario  # With the priorities that lead here.
    x: Vector  # The agents' mean decision.
    objectives: Vector
    objective: float  # The prioritised sum, or the worst weighted cost.
    optimum: Vector | None  # A central solver's x for these priorities: only a reference.
    gap: float  # No decision is better by more than this for every agent.
    disagreement: float
    iterations: int
    settled: bool
    status: Status  # Of the central solver.

    def __repr__(self) -> str:
        return f"<Point: x = {self.x}, objectives {self.objectives}>"

    @property
    def priorities(self) -> Vector:
        """The mean of the agents' own."""
        return self.scenario.mean_priorities

    @property
    def compromise(self) -> str:
        """What its priorities weigh: `sum` or `worst`."""
        return self.scenario.algorithm.compromise

    @property
    def is_sum(self) -> bool:
        return self.compromise == "sum"

    def to_json(self) -> dict[str, Any]:
        optimum = self.optimum
        return {
            "priorities": self.priorities.tolist(),
            "compromise": self.compromise,
            "ideals": None if self.is_sum else [agent.ideal for agent in self.scenario.agents],
            "x": self.x.tolist(),
            "values": self.scenario.values(self.x),
            "objectives": self.objectives.tolist(),
            "objective": self.objective,
            "optimum": None
            if optimum is None
            else {"x": optimum.tolist(), "objective": self.objective - self.gap},
            "optimum_status": self.status.value,
            "gap": finite(self.gap),
            "disagreement": self.disagreement,
            "iterations": self.iterations,
        }


def costs_of(points: Sequence[Point]) -> Matrix:
    return np.array([point.objectives for point in points])


def ranges_of(points: Sequence[Point]) -> Vector:
    """Each objective's. Infinite for one that does not vary, which dividing then ignores."""
    costs = costs_of(points)
    ranges = np.ptp(costs, axis=0)
    return np.where(ranges > 1e-12 * abs(costs).max(axis=0), ranges, np.inf)


def normalised(points: Sequence[Point]) -> Matrix:
    """Each objective from 0 at its best to 1 at its worst."""
    costs = costs_of(points)
    return (costs - costs.min(axis=0)) / ranges_of(points)


def shares_of(points: Sequence[Point], due: Vector) -> Matrix:
    """Priorities with the objectives' scales taken out."""
    shares = np.array([point.priorities for point in points]) / due
    return shares / shares.sum(axis=1, keepdims=True)


def coincide(points: Sequence[Point]) -> bool:
    xs = np.array([point.x for point in points])
    return largest(np.ptp(xs, axis=0)) <= 1e-8 * (1 + largest(xs))


def converged(points: Sequence[Point]) -> np.ndarray:
    """Whether each lies where its priorities should lead, within 1% of the size of the front."""
    costs = costs_of(points)
    xs = np.array([point.x for point in points])
    ranges = np.ptp(costs, axis=0)
    extent = float(np.linalg.norm(np.ptp(xs, axis=0)))
    if coincide(points):
        ranges = 1 + abs(costs[0])
        extent = 1 + largest(xs)
    return np.array(
        [
            point.gap <= point.priorities @ (_NEAR**2 * ranges + 1e-12 * abs(point.objectives))
            and point.disagreement <= _NEAR * extent
            for point in points
        ]
    )


def dominated(points: Sequence[Point]) -> np.ndarray:
    """Whether another point is as good for every agent, and clearly better for one."""
    costs = normalised(points)
    leads = (own - costs for own in costs)
    return np.array([((d.min(axis=1) >= 0) & (d.max(axis=1) > SAME)).any() for d in leads])
