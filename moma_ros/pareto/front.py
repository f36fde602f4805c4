"""The front as users see it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from moma_ros.analysis.optimum import Yardstick
from moma_ros.analysis.result import VERSION
from moma_ros.errors import InputError, RunError, quote
from moma_ros.pareto.choice import best_of, refined
from moma_ros.pareto.ends import balance, find_ends
from moma_ros.pareto.point import Point, converged, costs_of, dominated
from moma_ros.pareto.spread import spread
from moma_ros.pareto.trials import Observer, Trials
from moma_ros.problem.arrays import Matrix, Vector
from moma_ros.problem.team import normalised_priorities
from moma_ros.scenario import Scenario

MOST_POINTS = 2000


@dataclass(frozen=True, eq=False, repr=False)
class Front:
    """Public: `scenario`, `points`, `notes`, `objectives`, `knee`, `best` and `to_json`."""

    scenario: Scenario
    points: tuple[Point, ...]
    notes: tuple[str, ...]  # What a user should know before trusting the points.
    runs: int
    swept: bool  # A choice may then lie between the points.

    def __repr__(self) -> str:
        return f"<Front of {self.scenario.name}: {len(self.points)} points>"

    @property
    def objectives(self) -> Matrix:
        """A row for each point, and a column for each agent."""
        return costs_of(self.points)

    def knee(self, at_most: Mapping[str, float] | None = None) -> Point:
        """The least sum of the objectives, each scaled to its range on the front."""
        return self._choose(np.ones(len(self.scenario.agents), bool), at_most or {})

    def best(
        self, at_most: Mapping[str, float] | None = None, minimise: str | None = None
    ) -> Point:
        """The best for the agent `minimise`, or else for all those that have no limit."""
        names, at_most = np.array(self.scenario.names), at_most or {}
        if minimise is not None:
            return self._choose(np.arange(len(names)) == self.scenario.index(minimise), at_most)
        free = ~np.isin(names, list(at_most))
        return self._choose(free if free.any() else ~free, at_most)

    def to_json(self, choice: Point | None = None) -> dict[str, Any]:
        """What `moma pareto --json` prints."""
        chosen, notes = _marked([*self.points, choice])[-1] if choice else None, list(self.notes)
        if chosen and not chosen["converged"]:
            notes.append("the choice has not converged, so the agents may not agree on it")
        return {
            "version": VERSION,
            "law": self.scenario.algorithm.law_name,
            "names": list(self.scenario.names),
            "variables": list(self.scenario.variables),
            "points": _marked(self.points),
            "choice": chosen,
            "runs": self.runs,
            "notes": notes,
        }

    def _choose(self, counted: np.ndarray, at_most: Mapping[str, float]) -> Point:
        scenario, pool = self.scenario, list(self.points)
        limits, weights = limits_of(scenario, at_most), balance(pool, scenario.mean_priorities)
        weights = weights * counted
        if self.swept and len(pool) > 1:
            weights /= weights @ np.ptp(self.objectives, axis=0) or 1.0
            pool = refined(Trials(scenario), pool, weights, limits)
        if choice := best_of(pool, weights, limits):
            return choice
        for name, least, limit in zip(scenario.names, costs_of(pool).min(0), limits, strict=True):
            if least > limit:
                raise RunError(
                    f"no point has {name} at most {limit:g}; the least found is {least:.6g}, so "
                    "raise that limit"
                )
        raise RunError("each limit can be met alone, but no point meets them all; raise one")


def limits_of(scenario: Scenario, at_most: Mapping[str, float]) -> Vector:
    limits = np.full(len(scenario.agents), np.inf)
    for name, limit in at_most.items():
        if not isinstance(limit, int | float | np.number) or not limit > -np.inf:
            raise InputError(f"the limit {quote(limit)} for {name} is not a number; give one")
        limits[scenario.index(name)] = limit
    return limits


def point_count(scenario: Scenario, count: int | None) -> int:
    if count is None:
        return min(MOST_POINTS, max(20, 2 * len(scenario.agents)))
    if not isinstance(count, int | np.integer) or not 2 <= count <= MOST_POINTS:
        raise InputError(f"points: {count} will not do; give a whole number, 2 to {MOST_POINTS}")
    return int(count)


def cases_from(rows: Sequence[Any] | np.ndarray, scenario: Scenario) -> list[np.ndarray]:
    """Checks priorities that were given in Python."""
    if not 0 < len(rows) <= MOST_POINTS:
        raise InputError(f"priorities: {len(rows)} rows; give 1 to {MOST_POINTS}")
    cases, size = [], len(scenario.agents)
    for number, row in enumerate(rows, 1):
        try:
            cases.append(np.array(row, float))
            if cases[-1].shape not in ((size,), (size, size)):
                raise InputError(f"give {size} numbers, or {size} lists of {size}")
            for vector in cases[-1].reshape(-1, size):
                normalised_priorities(vector, scenario.names)
        except (TypeError, ValueError) as error:
            raise InputError(f"priorities, row {number}: {error}") from error
    return cases


def sweep(scenario: Scenario, count: int, observe: Observer | None = None) -> Front:
    """`count` points, evenly spread."""
    trials = Trials(scenario, observe)
    ends, notes = find_ends(trials)
    points = spread(trials, ends, count)
    if len(points) == 1:
        notes.append("all priorities led to one point: the objectives may not conflict")
    elif len(points) < count:
        notes.append(
            f"only {len(points)} different points were found; priorities cannot stop along a "
            "straight part of a front, and a small quadratic term in each objective bends it"
        )
    if trials.failure:
        notes.append(f"some priorities gave no point: {trials.failure}")
    return Front(scenario, tuple(points), (*notes, *_doubts(points)), trials.runs, swept=True)


def visit(
    scenario: Scenario, priorities: Sequence[np.ndarray], observe: Observer | None = None
) -> Front:
    """A point for each item: one vector for the whole team, or one for each agent."""
    trials = Trials(scenario, observe)
    found = trials.run(priorities)
    if None in found:
        last = len(found) - found[::-1].index(None)
        raise RunError(f"the priorities of point {last} gave no result: {trials.failure}")
    points = [point for point in found if point]
    return Front(scenario, tuple(points), tuple(_doubts(points)), trials.runs, swept=False)


def _marked(points: Sequence[Point]) -> list[dict[str, Any]]:
    marks = zip(points, converged(points).tolist(), dominated(points).tolist(), strict=True)
    return [{**point.to_json(), "converged": a, "dominated": b} for point, a, b in marks]


def _doubts(points: list[Point]) -> list[str]:
    unchecked = Counter(point.status for point in points if point.optimum is None)
    notes = [
        f"at {count} of {len(points)} points {Yardstick(status).why_none}"
        for status, count in unchecked.items()
    ]
    astray, beaten = (~converged(points)).sum() - unchecked.total(), dominated(points).sum()
    if astray > 0:
        cure = "raise --iterations"
        if points[0].scenario.algorithm.law == "paper":
            cure = "the paper's law stops short, so use --law exact, or a smaller step for longer"
        notes.append(f"{astray} of {len(points)} points have not converged; {cure}")
    if beaten:
        notes.append(f"{beaten} of {len(points)} points are dominated by another")
    return notes
