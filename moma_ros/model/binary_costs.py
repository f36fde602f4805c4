"""A cost of inf forbids a binary variable: its upper bound becomes 0, and so does its cost."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from moma_ros.errors import InputError
from moma_ros.expr.form import parameters_in
from moma_ros.expr.functions import DIVIDE, MULTIPLY
from moma_ros.expr.templates import folded
from moma_ros.expr.trees import Call, Parameter, Sum, Tree, Variable
from moma_ros.model.constraints import Region, intersection
from moma_ros.model.expression import Expression
from moma_ros.model.objectives import Objective
from moma_ros.model.relations import Constraints, Relations
from moma_ros.model.trips import Trips


def misplaced_infinity(name: str, value: float) -> InputError:
    return InputError(
        f"{name} must be a number within 1e100 of zero, not {value}; inf may only be the cost of a "
        "binary variable, as in `cost @ take`, and must have no other use"
    )


class _Uses(NamedTuple):
    places: Mapping[str, list[int]]  # For each cost, those of its variables in the decision.
    arrays: set[str]  # The whole parameters that hold those costs.
    others: set[str]  # The scalars that have any other use.


@dataclass(frozen=True, eq=False)
class BinaryCosts:
    """Those of one agent's parameters that may be inf. Names are of scalars, such as cost[2]."""

    objective: Objective
    relations: Relations
    is_binary: np.ndarray
    trips: Trips | None = None

    def allows(self, name: str, value: float) -> bool:
        """An entry that the agent does not use may be inf too, as in another's row of a table."""
        if value != math.inf:
            return False
        return name.partition("[")[0] in self._uses.arrays and name not in self._uses.others

    def infinite(self, parameters: Mapping[str, float]) -> list[str]:
        """The names of those that are. Raises InputError for one that may not be."""
        if not any(map(math.isinf, parameters.values())):  # Far quicker, with a large matrix.
            return []
        names = [name for name, value in parameters.items() if math.isinf(value)]
        for name in names:
            if not self.allows(name, parameters[name]):
                raise misplaced_infinity(name, parameters[name])
        return names

    def with_travel(self, parameters: Mapping[str, float]) -> Mapping[str, float]:
        """With the length of each trip. Raises InputError for one that may not be infinite."""
        if not self.trips:
            return parameters
        lengths = self.trips.lengths(parameters)
        for name, length in lengths.items():
            if math.isinf(length) and not self.allows(name, length):
                raise self.trips.no_way(name, parameters)
        return {**parameters, **lengths}

    def bind(self, parameters: Mapping[str, float]) -> tuple[Mapping[str, float], Constraints]:
        """The parameters with 0 for inf, and the agent's constraints with the new bounds."""
        parameters = self.with_travel(parameters)
        names = self.infinite(parameters)
        if not names:
            return parameters, self.relations.bind(parameters)
        finite = {**parameters, **dict.fromkeys(names, 0.0)}
        upper = np.full(len(self.is_binary), np.inf)
        upper[[place for name in names for place in self._uses.places.get(name, ())]] = 0.0
        bounds = Region.box(np.full(len(upper), -np.inf), upper)
        constraints = self.relations.bind(finite)
        return finite, constraints._replace(region=intersection([constraints.region, bounds]))

    @cached_property
    def _uses(self) -> _Uses:
        places = defaultdict(list)
        others = {name for tree in self.relations.trees for name in parameters_in(tree)}
        if isinstance(self.objective, Expression) and self.is_binary.any():
            for name, place in _coefficients(folded(self.objective.tree), 1.0, None):
                if place is not None and self.is_binary[place]:
                    places[name].append(place)
                else:
                    others.add(name)
        return _Uses(places, {name.partition("[")[0] for name in places}, others)


def _coefficients(tree: Tree, sign: float, place: int | None) -> Iterator[tuple[str, int | None]]:
    """Each use of a parameter, with its variable if it is a term such as 2*cost*take.

    The tree stands multiplied by a number of that `sign`, and by the variable at `place` if any.
    """
    if isinstance(tree, Parameter):
        yield tree.name, place if sign > 0 else None
        return
    if isinstance(tree, Sum):
        for inner, term in tree.terms:
            yield from _coefficients(term, sign * inner, place)
        return
    for factor, rest in _factorings(tree):
        if isinstance(factor, float):
            yield from _coefficients(rest, sign * np.sign(factor), place)
            return
        if place is None and (multiple := _multiple_of_variable(factor)):
            inner, position = multiple
            yield from _coefficients(rest, sign * inner, position)
            return
    yield from ((name, None) for name in parameters_in(tree))


def _multiple_of_variable(tree: Tree) -> tuple[float, int] | None:
    """If it is a number times a variable: that number's sign, and the variable's place."""
    if isinstance(tree, Variable):
        return 1.0, tree.position
    for factor, rest in _factorings(tree):
        if isinstance(factor, float) and (multiple := _multiple_of_variable(rest)):
            sign, position = multiple
            return sign * np.sign(factor), position
    return None


def _factorings(tree: Tree) -> list[tuple[Tree, Tree]]:
    """The ways to read it as a factor times the rest."""
    if isinstance(tree, Sum) and len(tree.terms) == 1:
        return list(tree.terms)
    if not isinstance(tree, Call):
        return []
    first, last = tree.arguments[0], tree.arguments[-1]
    if tree.function is MULTIPLY:
        return [(first, last), (last, first)]
    return [(1 / last, first)] if tree.function is DIVIDE and isinstance(last, float) else []
