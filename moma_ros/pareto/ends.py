"""The ends of the front: for each agent, the point that favours it most."""

from functools import partial
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import Matrix, Vector
from moma_ros.errors import RunError, listing
from moma_ros.model.objectives import Cost
from moma_ros.pareto.point import Point, coincide, converged, ranges_of
from moma_ros.pareto.trials import Trials
from moma_ros.reference.joint_problem import JointProblem, gathered
from moma_ros.scenario import Scenario
from moma_ros.solvers.ipopt import Status

# How many times its due an agent gets. The lesser ones serve where the law fails at the greater.
FAVOURS = (1e6, 1e3, 30.0, 10.0, 3.0)
_ENDLESS_FAVOUR = 10.0
_RESCALINGS = 4


class Ends(NamedTuple):
    points: list[Point]
    notes: list[str]


def find_ends(trials: Trials, is_convex: bool) -> Ends:
    scenario = trials.scenario
    notes = []
    endless = _without_minimum(scenario)
    wanted = np.where(endless, _ENDLESS_FAVOUR, FAVOURS[0])
    # The ranges of a front with no ends say nothing of scale, but the user's priorities do.
    due = scenario.mean_priorities
    run = trials.run if is_convex or not trials.is_exact else partial(_past_local_minima, trials)
    # Without convexity, several agents' bests may be one corner, and another corner nobody's.
    has_corners = not is_convex and len(due) > 2 and not endless.any()
    for rescalings_left in reversed(range(1 if endless.any() else 1 + _RESCALINGS)):
        ends = run(_favouring(due, wanted))
        corners = list(filter(None, run(_favouring(due, 1 / wanted)))) if has_corners else []
        balanced = balance([end for end in ends if end] + corners, due)
        if not rescalings_left or np.ptp(np.log10(balanced / due)) < 2:
            break
        due = balanced

    favours = wanted.copy()
    for favour in FAVOURS[1:]:
        again = np.flatnonzero(~_sound(ends) & (wanted > favour))
        milder = trials.run(_favouring(due, np.full(len(due), favour))[again])
        sound = _sound([*milder, *ends])
        for agent, end, good in zip(again, milder, sound, strict=False):
            old = ends[agent]
            if end and (good or not old or end.objectives[agent] < old.objectives[agent]):
                ends[agent] = end
                favours[agent] = favour
    if not any(ends):
        raise RunError(trials.failure)

    names = np.array(scenario.names)
    if endless.any():
        notes.append(
            f"the front goes on for ever toward {listing(names[endless])}, whose objectives have "
            f"no minimum alone; it is shown only up to {_ENDLESS_FAVOUR:g} times the priority "
            "that each has in the scenario; add constraints to bound it"
        )
    if (short := (favours < np.minimum(wanted, FAVOURS[1])) | [not end for end in ends]).any():
        notes.append(
            f"the front stops short of the best for {listing(names[short])}: the law does not "
            "converge under more one-sided priorities"
        )
    return Ends([end for end in ends if end] + corners, notes)


def balance(points: list[Point], otherwise: Vector) -> Vector:
    """Priorities under which each objective's range over these points counts the same."""
    if not points or coincide(points):
        return otherwise
    weights = 1 / ranges_of(points)
    if not weights.any():
        return otherwise
    weights = np.where(weights > 0, weights, weights[weights > 0].min())
    return np.maximum(weights / weights.sum(), 1e-40)


def _past_local_minima(trials: Trials, priorities: Matrix) -> list[Point | None]:
    """Where the central solver contradicts a team that has settled, it starts again from there."""
    points = trials.run(priorities)
    for place, point in enumerate(points):
        if point and point.settled and point.optimum is not None and not converged([point])[0]:
            points[place] = trials.run([point.priorities], point.optimum)[0] or point
    return points


def _favouring(due: Vector, favours: Vector) -> Matrix:
    return due * (1 + np.diag(favours - 1))


def _sound(points: list[Point | None]) -> np.ndarray:
    sound = np.zeros(len(points), bool)
    present = [point for point in points if point]
    if present:
        sound[[point is not None for point in points]] = converged(present)
    return sound


def _without_minimum(scenario: Scenario) -> np.ndarray:
    """Each objective alone, within everybody's constraints."""
    agents = scenario.agents
    if scenario.cells:  # There are only so many.
        return np.zeros(len(agents), bool)
    endless = []
    start = gathered(scenario, {index: agent.initial for index, agent in enumerate(agents)})
    idle = {index: _constraints_of(agent.cost) for index, agent in enumerate(agents)}
    for index, agent in enumerate(agents):
        start[agent.holds] = agent.initial
        alone = JointProblem(scenario, idle | {index: agent.cost}, np.ones(len(agents)))
        endless.append(alone.solve([start]).status is Status.UNBOUNDED)
    return np.array(endless)


def _constraints_of(cost: Cost) -> Cost:
    return Cost(lambda x: 0.0, np.zeros_like, np.zeros_like, True, constraints=cost.constraints)
