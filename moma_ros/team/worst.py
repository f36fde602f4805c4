"""The least worst weighted cost, which is Tchebycheff's compromise, written as a sum.

With one more team variable t, first in every decision, agent i has

    the cost  t + AUGMENTATION f_i(x)    and the constraint  w[i] (f_i(x) - ideal_i) <= t.

The slight sum gives an agent that is not the worst off its best among the decisions that tie.
"""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

import numpy as np

from moma_ros.arrays import Matrix, Vector
from moma_ros.expr.functions import MULTIPLY, POWER
from moma_ros.expr.rows import Formulas
from moma_ros.expr.symbols import Symbol
from moma_ros.expr.trees import Call, Parameter, Sum, Tree, Variable, difference, substituted
from moma_ros.model.constraints import Region
from moma_ros.model.expression import Expression
from moma_ros.model.objectives import Cost, Embedded, LeastSquares, Objective, Quadratic
from moma_ros.model.relations import Relations
from moma_ros.team.problem import Agent, Problem

AUGMENTATION = 1e-6
# No scenario can use these names.
_LEVEL, _WEIGHT, _IDEAL, _SHARE = "the worst cost", "its weight", "its ideal", "its share"


@lru_cache(maxsize=4)
def as_a_sum(problem: Problem) -> Problem:
    symbols = [symbol._replace(start=symbol.start + 1) for symbol in problem.symbols]
    return replace(
        problem,
        variables=(_LEVEL, *problem.variables),
        agents=tuple(map(_agent, problem.agents)),
        algorithm=replace(problem.algorithm, compromise="sum"),
        symbols=(Symbol(_LEVEL, (), 0), *symbols),
        common=problem.common + 1,
    )


def cost_in(sum_form: Agent, cost: Cost, weight: float) -> Cost:
    """An agent's cost as its twin in `as_a_sum` has it, under the team's priority for it."""
    parameters = {**sum_form.parameters, **cost.parameters, _WEIGHT: weight}
    # The constraints' multipliers sum to 1, and so the team's curvature is about that of this.
    proxy = sum_form.objective.bind(parameters | {_SHARE: 1 / len(sum_form.priorities)})
    return sum_form.bind(parameters)._replace(proxy=proxy)


def written_out(objective: Objective, places: np.ndarray | None = None) -> Tree | None:
    """Of the variables at `places`. None for Python code, which no constraint can hold."""
    if isinstance(objective, Embedded):
        return written_out(objective.objective, objective.places)
    if isinstance(objective, Expression):
        return objective.written_out
    if not isinstance(objective, Quadratic | LeastSquares):
        return None

    def variable(entry: int) -> Variable:
        return Variable(entry if places is None else int(places[entry]))

    def plane(slopes: Vector, height: float) -> Tree:
        terms = [
            _times(slopes[entry], variable(entry)) for entry in np.flatnonzero(slopes).tolist()
        ]
        return _sum(*terms, float(height))

    if isinstance(objective, LeastSquares):
        rows = zip(objective.a, objective.b, strict=True)
        return _sum(*(Call(POWER, (plane(row, -target), 2.0)) for row, target in rows))
    halves: Matrix = (objective.q if objective.q.ndim == 2 else np.diag(objective.q)) / 2
    pairs = enumerate(zip(halves, objective.b, strict=True))
    products = (Call(MULTIPLY, (variable(entry), plane(*pair))) for entry, pair in pairs)
    return _sum(*products, float(objective.c))


def _agent(agent: Agent) -> Agent:
    size, level, old = len(agent.holds) + 1, Variable(0), agent.relations
    objective = written_out(agent.objective)
    assert objective is not None  # The scenario's reader has seen to that.
    objective = _shifted(objective)
    weighted = Call(MULTIPLY, (Parameter(_WEIGHT), difference(objective, Parameter(_IDEAL))))

    def formulas(before: Formulas | None, *more: Tree) -> Formulas | None:
        trees = (*map(_shifted, before.trees if before else ()), *more)
        return Formulas(trees, size) if trees else None

    def widened(region: Region | None) -> Region | None:
        return region and region.widened(np.arange(1, size), size)

    layout = {name: (shape, start + 1) for name, (shape, start) in agent.layout.items()}
    return replace(
        agent,
        objective=Expression(_sum(level, Call(MULTIPLY, (Parameter(_SHARE), objective))), size),
        parameters={**agent.parameters, _WEIGHT: 1.0, _IDEAL: agent.ideal, _SHARE: AUGMENTATION},
        initial=np.append(0.0, agent.initial),
        region=widened(agent.region),
        couples=True,
        holds=np.append(0, agent.holds + 1),
        is_binary=np.append(False, agent.is_binary),
        layout={_LEVEL: ((), 0), **layout},
        relations=Relations(
            fixed=widened(old.fixed),
            planes=formulas(old.planes),
            ball_axes=[axes + 1 for axes in old.ball_axes],
            ball_numbers=formulas(old.ball_numbers),
            curves=formulas(old.curves, difference(weighted, level)),
            shares=formulas(old.shares),
        ),
    )


def _shifted(tree: Tree) -> Tree:
    return substituted(tree, lambda variable: Variable(variable.position + 1))


def _sum(*terms: Tree) -> Tree:
    return Sum(tuple((1.0, term) for term in terms))


def _times(factor: float, tree: Tree) -> Tree:
    return Call(MULTIPLY, (float(factor), tree))
