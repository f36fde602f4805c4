"""Blondin and Hale's law."""

import math

import numpy as np

from moma_ros.arrays import Vector
from moma_ros.laws import aggregation
from moma_ros.laws.base import NO_DATA, Heard, Law, Own, State
from moma_ros.team.problem import Problem

_ROUNDING = 1e-15


def paper(problem: Problem, index: int) -> Law:
    """With every right-hand side taken at round k, and j running over the neighbours:

        w <- w + c sum_j (w_j - w)
        x <- project(x + sum_j w[j] (x_j - x) - alpha grad f(x))

    The first line keeps the team's mean only if both ends of a link apply it to the same
    pair of values. Async mode cannot promise that, and takes the mean from the tree instead.
    """
    settings, agent, team_size = problem.algorithm, problem.agents[index], len(problem.agents)
    lockstep, degree = settings.mode == "lockstep", len(problem.topology.neighbours[index])
    gain = settings.consensus_gain
    gains = np.array([1 - gain * degree] + [gain] * degree)

    def init(own: Own) -> State:
        data = NO_DATA if lockstep else aggregation.start(index, own.preference)
        return State(own.preference, agent.initial, data, memory=own.preference)

    def step(state: State, own: Own, heard: Heard, k: int) -> State:
        w, x, data, _, gradient_norm, counted = state
        gradient = own.cost.gradient(x)
        # Each line is one weighted sum of vectors, which NumPy does far faster than term by term.
        factors, terms, opinions = [1.0, -settings.step_at(k)], [x, gradient], [w]
        for neighbour, theirs in heard.items():
            weight = w.item(neighbour)
            factors[0] -= weight
            factors.append(weight)
            terms.append(theirs.decision)
            opinions.append(theirs.priorities)
        new_x = np.array(factors).dot(terms)
        if (region := own.region) is not None:
            new_x = region.project(new_x)

        if lockstep:
            new_w = gains.dot(opinions)
            if counted is not own.preference:
                new_w, counted = _follow(new_w, counted, own.preference)
            waiting = counted is not own.preference
        else:
            others = {neighbour: theirs.law_data for neighbour, theirs in heard.items()}
            data = data.copy()
            parent = aggregation.advance(data, index, team_size, own.preference, others)
            mean = aggregation.mean(data, team_size) if parent is None else heard[parent].priorities
            new_w, waiting = w if mean is None else mean, mean is None

        moved = math.inf
        if settings.tolerance and not waiting:
            moved = float(residual(problem, k, x, new_x, new_w - w))
        gradient_norm = max(gradient_norm, math.sqrt(gradient.dot(gradient)))
        return State(new_w, new_x, data, moved, gradient_norm, counted)

    return Law(init, step, lambda _: 0 if lockstep else aggregation.SUMS + team_size)


def residual(
    problem: Problem, k: int | np.ndarray, x: np.ndarray, new_x: np.ndarray, w_change: np.ndarray
) -> np.ndarray:
    """Over the last axis. A small step barely moves x, so its change is counted per unit step."""
    settings = problem.algorithm
    moved = abs(new_x - x).max(axis=-1) - _ROUNDING * abs(x).max(axis=-1)
    mixed = abs(w_change).max(axis=-1) - _ROUNDING
    mixing_rate = settings.consensus_gain * problem.topology.connectivity
    return np.maximum(moved / np.minimum(1, settings.step_at(k)), mixed / min(1.0, mixing_rate))


def _follow(w: Vector, counted: Vector, preference: Vector) -> tuple[Vector, Vector]:
    """Adds a change of preference to w, and so to the team's mean.

    `counted` is the preference that the mean holds so far. No round takes more than half of
    any entry, so that w stays positive; the rest waits until neighbours have refilled it.
    """
    owed = preference - counted
    strain = float((-2 * owed / w).max())
    if strain <= 1:
        return w + owed, preference
    return w + owed / strain, counted + owed / strain
