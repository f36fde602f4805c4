"""One entry of the `agents` block."""

import numbers
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from moma_ros.errors import counted, listing
from moma_ros.problem.arrays import Vector
from moma_ros.problem.constraints import Region, intersection
from moma_ros.problem.expression import Expression
from moma_ros.problem.objectives import LeastSquares, Objective, Quadratic
from moma_ros.problem.parser import parse
from moma_ros.problem.team import Agent, normalised_priorities
from moma_ros.problem.user_code import REFERENCE, PythonObjective
from moma_ros.scenario.constraints import point_in, read_region
from moma_ros.scenario.fields import Field
from moma_ros.scenario.names import check_symbol
from moma_ros.scenario.size import check_coupling

AGENT_KEYS = ("objective", "parameters", "priorities", "initial", "constraints", "robot")


class Setting(NamedTuple):
    """What every agent's entry is read against."""

    variables: Mapping[str, int]
    agents: Mapping[str, int]
    shared_region: Region | None
    start: Vector  # The shared region's point nearest to the origin.
    folder: Path | None
    # By the id of what was read. A list that agents share is held once, and not n times.
    priorities: dict[int, Vector]


def read_agent(name: str, entry: Field, setting: Setting) -> Agent:
    at, variables = entry.section(*AGENT_KEYS).at, setting.variables
    parameters = {}
    for symbol, field in at("parameters").entries().items():
        with field.blamed():
            check_symbol(symbol)
        if symbol in variables:
            raise field.error("a variable has this name too; rename one of them")
        parameters[symbol] = field.number()

    private = read_region(at("constraints"), variables)
    region, initial = intersection([setting.shared_region, private]), np.zeros(len(variables))
    if at("initial"):
        initial = at("initial").vector(len(variables), "variable")
    if region is not None and (private or at("initial")):
        initial = point_in(region, initial, variables, at("constraints" if private else "initial"))
    elif region is not None:
        initial = setting.start.copy()

    given = id(at("priorities").value if at("priorities") else None)
    if given not in setting.priorities:
        setting.priorities[given] = read_priorities(at("priorities"), setting.agents)
    priorities = setting.priorities[given]
    objective = _objective(at("objective"), parameters, setting)
    if couples := objective.couples:
        check_coupling(at("objective"), len(setting.agents), len(variables))
    couples |= region is not None and not region.is_box
    return Agent(name, objective, parameters, priorities, initial, region, couples)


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


def _objective(field: Field, parameters: Mapping[str, float], setting: Setting) -> Objective:
    size, value = len(setting.variables), field.value
    if not field:
        raise field.error("missing; give one, as in `objective: (x - 1)^2`")
    if field.is_mapping:
        if len(field.section("quadratic", "least_squares", "python").entries()) != 1:
            raise field.error("give exactly one of quadratic, least_squares and python")
        if field.at("quadratic"):
            return _quadratic(field.at("quadratic"), setting)
        check_coupling(field, len(setting.agents), size)
        if field.at("least_squares"):
            at = field.at("least_squares").section("A", "b").at
            a = at("A").matrix(size)
            return LeastSquares(a, at("b").vector(len(a), "row of A"))
        value = field.at("python").value
        if not _is_python(value):
            raise field.error("name the Python object as module:attribute, with no .py or path")
    if _is_python(value):
        return PythonObjective(value, size, setting.folder)
    text = repr(field.number()) if isinstance(value, numbers.Real) else field.text()
    with field.blamed():
        return Expression(parse(text, setting.variables, parameters), size)


def _is_python(value: object) -> bool:
    if isinstance(value, str):
        return bool(REFERENCE.fullmatch(value))
    return callable(value) or hasattr(value, "value")


def _quadratic(block: Field, setting: Setting) -> Quadratic:
    size = len(setting.variables)
    at = block.section("Q", "b", "c").at
    if any(row.is_list for row in at("Q").items()):
        check_coupling(at("Q"), len(setting.agents), size)
        q = at("Q").matrix(size)
        if len(q) != size:
            raise at("Q").error(f"{counted(len(q), 'row')}; give {size}, one for each variable")
    else:
        q = at("Q").vector(size, "variable")
    b = at("b").vector(size, "variable") if at("b") else np.zeros(size)
    return Quadratic(q, b, at("c").number(0.0))
