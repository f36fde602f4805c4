"""Whether a problem is an assignment, and its limits if it is.

No parameter's value may decide that: it can change live, and differ between the robots' files.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import Vector, pseudo_random_signs
from moma_ros.errors import InputError
from moma_ros.expr.form import degree, parameters_in, terms_of, variables_in
from moma_ros.model.constraints import Region
from moma_ros.model.expression import Expression
from moma_ros.model.relations import SHARE, Relations
from moma_ros.team.problem import Problem

_ROUNDING = 1e-12


class RobotLimits(NamedTuple):
    least: int  # The number of tasks that it takes.
    most: int
    lower: tuple[int, ...]  # The bounds of its variable for each task.
    upper: tuple[int, ...]


class TaskLimits(NamedTuple):
    least: int  # The number of robots that take it.
    most: int
    sign: int  # Of the variables in its row of the totals.


class Counts(NamedTuple):
    robots: tuple[RobotLimits, ...]
    tasks: tuple[TaskLimits, ...]


@lru_cache(maxsize=8)
def counts_of(problem: Problem) -> Counts | None:
    """None unless each agent has a binary variable for each task, with a linear cost, and the
    constraints hold its sum and each task's total to fixed whole numbers.

    Any other variable must only follow from those by an equation, as a robot's goal may.
    """
    size = len(problem.is_equality)
    if problem.common or not size:
        return None
    for index, agent in enumerate(problem.agents):
        objective = agent.objective
        is_own = agent.is_binary.sum() == size and (problem.owners[agent.holds] == index).all()
        if not (is_own and isinstance(objective, Expression) and degree(objective.tree) <= 1):
            return None
        if not agent.is_binary[list(variables_in(objective.tree))].all():
            return None
    robots, tasks = {}, set()
    for relations, is_task in {a.relations: a.is_binary for a in problem.agents}.items():
        if not (_has_fixed_counts(relations, is_task) and (limits := _robot(relations, is_task))):
            return None
        robots[relations] = limits
        tasks.add(_task_limits(relations, is_task, problem))
    if len(tasks) > 1 or not (agreed := tasks.pop()):
        return None
    return Counts(tuple(robots[agent.relations] for agent in problem.agents), agreed)


def _has_fixed_counts(relations: Relations, is_task: np.ndarray) -> bool:
    """Parameters stand only in rows with other variables, and are not those variables' factors."""
    others = set(np.flatnonzero(~is_task).tolist())
    for tree in relations.trees:
        terms = [term for _, term in terms_of(tree) if variables_in(term) & others] or [tree]
        if any(parameters_in(term) - {SHARE} for term in terms):
            return False
    return not (relations.curves or relations.ball_numbers)


def _robot(relations: Relations, is_task: np.ndarray) -> RobotLimits | None:
    names = sorted({name for tree in relations.trees for name in parameters_in(tree)})
    try:
        with np.errstate(all="ignore"):  # Any values would show the same form.
            values = abs(pseudo_random_signs(len(names), 1)).tolist()
            region = relations.bind(dict(zip(names, values, strict=True))).region
    except InputError:
        return None
    if region is None or region.balls or not _others_follow(region, is_task):
        return None
    least, most = 0.0, float(is_task.sum())
    is_count = ~region.normals[:, ~is_task].any(axis=1)
    normals = region.normals[is_count][:, is_task]
    for normal, offset in zip(normals, region.offsets[is_count], strict=True):
        if (normal != normal[0]).any():
            return None
        if normal[0] > 0:
            most = min(most, offset / normal[0])
        else:
            least = max(least, offset / normal[0])
    ends = _whole(np.array([least, most]))
    lower = _whole(region.lower[is_task])
    upper = _whole(region.upper[is_task])
    return RobotLimits(ends[0], ends[1], lower, upper) if ends and lower and upper else None


def _others_follow(region: Region, is_task: np.ndarray) -> bool:
    """Each variable that is not binary is in one equation, which has no other such variable."""
    rows, low, high = region.walls
    uses = rows[:, ~is_task] != 0
    lower, upper = region.lower[~is_task], region.upper[~is_task]
    is_in_one_row = (uses.sum(axis=0) == 1) & np.isinf(lower) & np.isinf(upper)
    is_fixed = ~uses.any(axis=0) & (lower == upper)  # An equation of one variable is its bounds.
    return bool((is_in_one_row | is_fixed).all() and (uses.sum(axis=1) <= (low == high)).all())


def _task_limits(
    relations: Relations, is_task: np.ndarray, problem: Problem
) -> tuple[TaskLimits, ...]:
    """Empty if the totals do not simply count the robots at each task."""
    if not relations.shares or any(degree(tree) > 1 for tree in relations.shares.trees):
        return ()
    if not all(is_task[list(variables_in(tree))].all() for tree in relations.shares.trees):
        return ()
    origin = np.zeros(relations.shares.size)
    own_part, _ = relations.shares.bind({SHARE: 0.0}).exact(origin)
    values, jacobian = relations.shares.bind({SHARE: 1.0}).exact(origin)
    signs = jacobian[:, is_task].diagonal()
    if own_part.any() or (abs(jacobian[:, is_task]) != np.eye(len(signs))).any():
        return ()
    everybody = len(problem.agents)
    return tuple(
        TaskLimits(
            limit if is_equality or sign < 0 else min(0, limit),
            limit if is_equality or sign > 0 else max(everybody, limit) + 1,
            int(sign),
        )
        for limit, sign, is_equality in zip(
            _whole(-values * signs), signs, problem.is_equality, strict=False
        )
    )


def _whole(numbers: Vector) -> tuple[int, ...]:
    """Empty if one of them is not."""
    nearest = np.round(numbers)
    is_whole = np.allclose(numbers, nearest, _ROUNDING, _ROUNDING) and np.isfinite(numbers).all()
    return tuple(map(int, nearest)) if is_whole else ()
