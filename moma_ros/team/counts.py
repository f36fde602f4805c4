"""Whether a problem is an assignment, and its limits if it is.

No parameter's value may decide that: it can change live, and differ between the robots' files.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import Vector
from moma_ros.expr.form import degree, parameters_in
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
    """None unless each agent has just a binary variable for each task, with a linear cost, and
    the constraints hold its sum and each task's total to fixed whole numbers."""
    size = len(problem.is_equality)
    if problem.common or not problem.is_binary.all():
        return None
    for index, agent in enumerate(problem.agents):
        objective = agent.objective
        is_own = len(agent.holds) == size and (problem.owners[agent.holds] == index).all()
        if not (is_own and isinstance(objective, Expression) and degree(objective.tree) <= 1):
            return None
    robots, tasks = {}, set()
    for relations in {agent.relations for agent in problem.agents}:
        names = {name for tree in relations.trees for name in parameters_in(tree)}
        if names - {SHARE} or relations.curves or relations.ball_numbers:
            return None
        if not (limits := _robot_limits(relations, size)):
            return None
        robots[relations] = limits
        tasks.add(_task_limits(relations, problem))
    if len(tasks) > 1 or not (agreed := tasks.pop()):
        return None
    return Counts(tuple(robots[agent.relations] for agent in problem.agents), agreed)


def _robot_limits(relations: Relations, size: int) -> RobotLimits | None:
    region = relations.bind({}).region
    if region is None or region.balls:
        return None
    least, most = 0.0, float(size)
    for normal, offset in zip(region.normals, region.offsets, strict=True):
        if (normal != normal[0]).any():
            return None
        if normal[0] > 0:
            most = min(most, offset / normal[0])
        else:
            least = max(least, offset / normal[0])
    ends, lower, upper = map(_whole, (np.array([least, most]), region.lower, region.upper))
    return RobotLimits(ends[0], ends[1], lower, upper) if ends and lower and upper else None


def _task_limits(relations: Relations, problem: Problem) -> tuple[TaskLimits, ...]:
    """Empty if the totals do not simply count the robots at each task."""
    if not relations.shares or any(degree(tree) > 1 for tree in relations.shares.trees):
        return ()
    origin = np.zeros(relations.shares.size)
    own_part, _ = relations.shares.bind({SHARE: 0.0}).exact(origin)
    values, jacobian = relations.shares.bind({SHARE: 1.0}).exact(origin)
    signs = jacobian.diagonal()
    if own_part.any() or (abs(jacobian) != np.eye(len(origin))).any():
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
