"""The front as users see it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from moma_ros.analysis.result import VERSION
from moma_ros.analysis.soundness import examine
from moma_ros.arrays import Matrix, Vector
from moma_ros.errors import InputError, RunError, counted, listing, quote
from moma_ros.pareto.choice import best_of, is_held_back, least_worst, refined
from moma_ros.pareto.ends import balance, find_ends
from moma_ros.pareto.point import Point, converged, costs_of, dominated
from moma_ros.pareto.pool import Pool
from moma_ros.pareto.spread import Spread, spread
from moma_ros.pareto.trials import Observer, Trials
from moma_ros.reference.optimum import ReferenceSolution
from moma_ros.scenario import Scenario
from moma_ros.scenario.table_report import TableReport
from moma_ros.team.problem import normalised_priorities

MOST_POINTS = 2000


@dataclass(frozen=True, eq=False, repr=False)
class Front:
    """Public: `scenario`, `points`, `notes`, `objectives`, `knee`, `best` and `to_json`."""

    scenario: Scenario
    points: tuple[Point, ...]
    notes: tuple[str, ...]  # What a user should know before trusting the points.
    runs: int
    swept: bool  # A choice may then lie between the points.
    is_concave: bool = False  # In part. A sum would then favour the ends.

    def __repr__(self) -> str:
        return f"<Front of {self.scenario.name}: {len(self.points)} points>"

    @property
    def objectives(self) -> Matrix:
        """A row for each point, and a column for each agent."""
        return costs_of(self.points)

    def knee(self, at_most: Mapping[str, float] | None = None) -> Point:
        """The least sum of the objectives, each scaled to its range on the front.

        On a front that is not convex, or under `compromise: worst`, the least worst of them.
        """
        by_worst = self.is_concave or self.scenario.algorithm.compromise == "worst"
        return self._choose(np.ones(len(self.scenario.agents), bool), at_most or {}, by_worst)

    def best(
        self, at_most: Mapping[str, float] | None = None, minimise: str | None = None
    ) -> Point:
        """The best for the agent `minimise`, or else for all those that have no limit."""
        names = np.array(self.scenario.names)
        at_most = at_most or {}
        if minimise is not None:
            return self._choose(np.arange(len(names)) == self.scenario.index(minimise), at_most)
        free = ~np.isin(names, list(at_most))
        return self._choose(free if free.any() else ~free, at_most)

    def to_json(self, choice: Point | None = None) -> dict[str, Any]:
        """What `moma pareto --json` prints."""
        chosen = _marked([*self.points, choice])[-1] if choice else None
        notes = list(self.notes)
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

    def _choose(
        self, counts: np.ndarray, at_most: Mapping[str, float], by_worst: bool = False
    ) -> Point:
        scenario = self.scenario
        pool = list(self.points)
        trials = _sums(self.scenario)
        limits = limits_of(scenario, at_most)
        weights = balance(pool, scenario.mean_priorities)
        weights = weights * counts
        if self.swept and len(pool) > 1:
            weights /= weights @ np.ptp(self.objectives, axis=0) or 1.0
            if not by_worst:
                pool = refined(trials, pool, weights, limits)
            if trials.is_exact and (by_worst or is_held_back(pool, weights, limits)):
                pool += filter(None, [least_worst(Pool(trials, pool), weights, limits)])
        if choice := best_of(pool, weights, limits, by_worst):
            return choice if choice in self.points else _as_written(scenario, trials, choice)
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
    cases = []
    size = len(scenario.agents)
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
    trials = _sums(scenario, observe)
    non_convex = examine(trials.scenario).non_convex
    ends, notes = find_ends(trials, is_convex=not non_convex)
    pool = Pool(trials, ends, is_convex=not non_convex)
    found = spread(pool, count)
    points = [_as_written(scenario, trials, point) for point in found.points]
    notes += [
        *_shortfalls(found, count, trials, non_convex),
        *_warnings(points),
        *scenario.warnings,
    ]
    is_concave = pool.has_holes and not pool.is_convex
    return Front(scenario, tuple(points), tuple(notes), trials.runs, True, is_concave)


def visit(
    scenario: Scenario,
    priorities: Sequence[np.ndarray],
    observe: Observer | None = None,
    tables: Sequence[TableReport] = (),
) -> Front:
    """A point for each item: one vector for the whole team, or one for each agent.

    `tables` are those that the priorities came from.
    """
    trials = Trials(scenario, observe)
    found = trials.run(priorities)
    if None in found:
        last = len(found) - found[::-1].index(None)
        raise RunError(f"the priorities of point {last} gave no result: {trials.failure}")
    points = [point for point in found if point]
    notes = [*_warnings(points), *scenario.warnings]
    notes += [warning for table in tables for warning in table.warnings]
    return Front(scenario, tuple(points), tuple(notes), trials.runs, swept=False)


def _sums(scenario: Scenario, observe: Observer | None = None) -> Trials:
    """Sums find the ends of a front and its convex parts, whatever the scenario's compromise."""
    is_sum = scenario.algorithm.compromise == "sum"
    return Trials(scenario if is_sum else scenario.with_algorithm(compromise=None), observe)


def _as_written(scenario: Scenario, trials: Trials, point: Point) -> Point:
    """With the priorities that lead a team under `compromise: worst` there, from its own ideals."""
    if scenario.algorithm.compromise == "sum":
        return point
    return trials.restate(point, np.array([agent.ideal for agent in scenario.agents]))


def _shortfalls(found: Spread, count: int, trials: Trials, non_convex: list[str]) -> Iterator[str]:
    partial = "the front may be partial"
    if len(found.points) == 1:
        yield "all priorities led to one point: the objectives may not conflict"
    elif trials.why_no_aim and (found.gaps or len(found.points) < count):
        yield (
            f"{partial}: a weighted sum cannot reach a straight or concave part of it, and "
            f"`compromise: worst` "
            f"{trials.why_no_aim}"
        )
    elif found.gaps:
        gaps = counted(found.gaps, "gap")
        yield f"{partial}, or in pieces: it has {gaps} in which no priorities gave a point"
    elif len(found.points) < count:
        yield f"{partial}: only {len(found.points)} different points were found"
    if non_convex:
        yield (
            f"{partial}: the objectives of {listing(non_convex)} are not convex, so each point is "
            "perhaps only a local optimum; another `initial` may find more"
        )
    if trials.failure:
        yield f"some priorities gave no point: {trials.failure}"


def _marked(points: Sequence[Point]) -> list[dict[str, Any]]:
    marks = zip(points, converged(points).tolist(), dominated(points).tolist(), strict=True)
    return [{**point.to_json(), "converged": a, "dominated": b} for point, a, b in marks]


def _warnings(points: list[Point]) -> list[str]:
    unchecked = Counter(point.status for point in points if point.optimum is None)
    notes = [
        f"at {count} of {len(points)} points {ReferenceSolution(status).why_none}"
        for status, count in unchecked.items()
    ]
    astray = (~converged(points)).sum() - unchecked.total()
    beaten = dominated(points).sum()
    if astray > 0:
        hint = "raise --iterations"
        if points[0].scenario.algorithm.law == "paper":
            hint = (
                "the paper's law ends at a distance from the optimum, so use --law exact, or a "
                "smaller step with more iterations"
            )
        notes.append(f"{astray} of {len(points)} points have not converged; {hint}")
    if beaten:
        notes.append(f"{beaten} of {len(points)} points are dominated by another")
    return notes
