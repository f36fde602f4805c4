"""An agent's priorities and objective."""

import numbers
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import Vector
from moma_ros.errors import counted, listing
from moma_ros.expr.parser import parse
from moma_ros.expr.products import Products
from moma_ros.expr.scope import Scope
from moma_ros.model.expression import Expression
from moma_ros.model.objectives import Embedded, LeastSquares, Objective, Quadratic
from moma_ros.model.user_code import REFERENCE, PythonObjective
from moma_ros.scenario.declarations import Values
from moma_ros.scenario.fields import Field
from moma_ros.scenario.holding import Holding
from moma_ros.scenario.size import check_coupling
from moma_ros.team.problem import normalised_priorities

AGENT_KEYS = (
    "variables",
    "objective",
    "parameters",
    "priorities",
    "ideal",
    "initial",
    "constraints",
    "robot",
    "worker",
)


def read_priorities(field: Field, agents: Mapping[str, int]) -> Vector:
    if field.is_mapping:
        entries = field.entries()
        others = None if "others" in agents else entries.pop("others", None)
        values = np.full(len(agents), others.number() if others else np.nan)
        for name, entry in entries.items():
            values[entry._replace(value=name).position_in(agents, "agent")] = entry.number()
        if np.isnan(values).any():
            missing = listing(name for name in agents if name not in entries)
            raise field.error(f"no priority for {missing}; name every agent, or add `others: 1`")
    else:
        values = field.vector() if field else np.ones(len(agents))
    with field.blamed():
        return normalised_priorities(values, list(agents))


class NamedPriorities(NamedTuple):
    """An agent's priorities, for a roster that may change."""

    by_name: Mapping[str, float]
    others: float

    @classmethod
    def read(cls, field: Field, agents: Mapping[str, int]) -> "NamedPriorities":
        """A newcomer gets its `others`, or else the mean of those that it gives."""
        shares = read_priorities(field, agents)
        others = float(shares.mean())
        if field.is_mapping and "others" not in agents and field.at("others"):
            first = next(iter(agents))
            scale = shares[0] / (field.at(first) or field.at("others")).number()
            others = scale * field.at("others").number(above=0)
        return cls(dict(zip(agents, shares.tolist(), strict=True)), others)

    def over(self, names: Sequence[str]) -> Vector:
        values = [self.by_name.get(name, self.others) for name in names]
        return normalised_priorities(values, names)


def read_objective(
    field: Field, scope: Scope, holding: Holding, own: Values, agents: int, folder: Path | None
) -> Objective:
    """`own` are the agent's parameters, without the team's."""
    size = len(holding.places)
    value = field.value
    if not field:
        raise field.error("missing; give one, as in `objective: (x - 1)^2`")
    if field.is_mapping or _is_python(value):
        found = _not_an_expression(field, len(holding.visible), own, agents, folder)
        return found if len(holding.visible) == size else Embedded(found, holding.visible, size)
    text = repr(field.number()) if isinstance(value, numbers.Real) else field.text()
    # The costs of binary variables, and the ends of a travel, are read from the tree's entries.
    products = None if holding.is_binary.any() or scope.trips is not None else Products(size)
    with field.blamed():
        tree = parse(text, scope, products)
    return Expression(tree, size, products or None)


def _not_an_expression(
    field: Field, size: int, parameters: Values, agents: int, folder: Path | None
) -> Objective:
    value = field.value
    if field.is_mapping:
        if len(field.section("quadratic", "least_squares", "python").entries()) != 1:
            raise field.error("give exactly one of quadratic, least_squares and python")
        if field.at("quadratic"):
            return _quadratic(field.at("quadratic"), size, agents)
        check_coupling(field, agents, size)
        if field.at("least_squares"):
            at = field.at("least_squares").section("A", "b").at
            a = at("A").matrix(size)
            return LeastSquares(a, at("b").vector(len(a), "row of A"))
        value = field.at("python").value
        if not _is_python(value):
            raise field.error("name the Python object as module:attribute, with no .py or path")
    shapes = {name: np.shape(numbers) for name, numbers in parameters.items()}
    return PythonObjective(value, size, folder, shapes)


def _is_python(value: object) -> bool:
    if isinstance(value, str):
        return bool(REFERENCE.fullmatch(value))
    return callable(value) or hasattr(value, "value")


def _quadratic(block: Field, size: int, agents: int) -> Quadratic:
    at = block.section("Q", "b", "c").at
    if any(row.is_list for row in at("Q").items()):
        check_coupling(at("Q"), agents, size)
        q = at("Q").matrix(size)
        if len(q) != size:
            raise at("Q").error(f"{counted(len(q), 'row')}; give {size}, one for each variable")
    else:
        q = at("Q").vector(size, "variable")
    b = at("b").vector(size, "variable") if at("b") else np.zeros(size)
    return Quadratic(q, b, at("c").number(0.0))
