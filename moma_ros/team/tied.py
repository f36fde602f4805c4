"""The variables that wait for a grant: those in totals, binary ones, and all that are tied to them.

Two variables are tied if one constraint or one term of an objective has both. A robot's goal that
follows from its task is tied to it, and one that has a cost of its own is not.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from moma_ros.expr.form import terms_of, variables_in
from moma_ros.model.expression import Expression
from moma_ros.team.problem import Agent, Problem


@lru_cache(maxsize=8)
def tied_variables(problem: Problem) -> np.ndarray:
    """For each of the problem's `variables`."""
    found = np.flatnonzero(problem.is_binary).tolist()
    groups_of = defaultdict(list)
    for agent in problem.agents:
        for tree in agent.relations.shares.trees if agent.relations.shares else ():
            found += agent.holds[list(variables_in(tree))].tolist()
        for places in _groups(agent):
            group = agent.holds[places].tolist()
            for variable in group:
                groups_of[variable].append(group)
    is_tied = np.zeros(len(problem.variables), bool)
    while found:
        variable = found.pop()
        is_tied[variable] = True
        for group in groups_of.pop(variable, ()):
            found += group
            group.clear()  # So that its other members do not add it again.
    return is_tied


def _groups(agent: Agent) -> Iterator[list[int]]:
    """Places in its decision."""
    objective, relations = agent.objective, agent.relations
    if isinstance(objective, Expression):
        yield from (list(objective.variables_in(term)) for _, term in terms_of(objective.tree))
    elif objective.couples:
        yield list(range(len(agent.holds)))
    yield from (list(variables_in(tree)) for tree in relations.trees)
    yield from (axes.tolist() for axes in relations.ball_axes)
    if fixed := relations.fixed:
        yield from (np.flatnonzero(normal).tolist() for normal in fixed.normals)
        yield from (ball.axes.tolist() for ball in fixed.balls)
