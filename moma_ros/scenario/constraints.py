"""A `constraints` block, shared or private."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from moma_ros import limits
from moma_ros.errors import quote
from moma_ros.problem.arrays import Vector
from moma_ros.problem.central import Status, nearest_point
from moma_ros.problem.constraints import Ball, NoPointError, Region
from moma_ros.problem.expression import linear_form
from moma_ros.problem.parser import Sum, parse, plain_signs
from moma_ros.scenario.fields import Field

_SIGNS = {"<": (1,), ">": (-1,), "=": (1, -1)}


def read_region(block: Field, variables: Mapping[str, int]) -> Region | None:
    if not block.section("lower", "upper", "linear", "balls").entries():
        return None
    rows = [row for item in block.at("linear").items() for row in _half_spaces(item, variables)]
    return Region(
        _bound(block.at("lower"), variables, -math.inf),
        _bound(block.at("upper"), variables, math.inf),
        np.array([normal for normal, _ in rows]).reshape(len(rows), len(variables)),
        np.array([offset for _, offset in rows]),
        tuple(_ball(item, variables) for item in block.at("balls").items()),
    )


def point_in(region: Region, near: Vector, variables: Mapping[str, int], blame: Field) -> Vector:
    """The nearest point of the region, which must have one."""
    problem = "the constraints have an empty intersection"
    for index in np.flatnonzero(region.lower > region.upper).tolist():
        raise blame.error(
            f"{problem}: {list(variables)[index]} must be at least {region.lower[index]:g} "
            f"and at most {region.upper[index]:g}; relax one of them"
        )
    with np.errstate(all="ignore"), blame.blamed():
        with suppress(NoPointError):
            return region.project(near)
        # Only a second solver's word that the region is empty is reason to refuse.
        nearest = nearest_point(region, near)
    if nearest.status is Status.INFEASIBLE:
        raise blame.error(f"{problem}: no point meets them all; relax one of them")
    return nearest.x


def _bound(field: Field, variables: Mapping[str, int], unbounded: float) -> Vector:
    bound = np.full(len(variables), unbounded)
    if field.is_list:
        bound = field.vector(len(variables), "variable", infinite=True)
    elif field.is_mapping:
        for name, entry in field.entries().items():
            position = entry._replace(value=name).position_in(variables, "variable")
            bound[position] = entry.number(infinite=True)
    elif field:
        bound[:] = field.number(infinite=True)
    if (bound == -unbounded).any():
        raise field.error(f"no point lies beyond {-unbounded}; write {unbounded} for no limit")
    return bound


def _half_spaces(field: Field, variables: Mapping[str, int]) -> list[tuple[Vector, float]]:
    """Each as a unit normal and an offset. An equality is two."""
    if field.is_mapping:
        normal = field.section("a", "b").at("a").vector(len(variables), "variable")
        offset, relation = field.at("b").number(), "<"
    else:
        normal, offset, relation = _relation(field, variables)
    length = math.hypot(*normal)
    if not (0 < length < math.inf and abs(offset / length) <= limits.MAGNITUDE):
        raise field.error("this limits no variable, or its numbers are too large; correct it")
    return [(sign * normal / length, sign * offset / length) for sign in _SIGNS[relation]]


def _relation(field: Field, variables: Mapping[str, int]) -> tuple[Vector, float, str]:
    parts = re.split("(<=?|>=?|(?<![!=])==?(?![<>]))", plain_signs(field.text()))
    if len(parts) != 3:
        raise field.error(f"{quote(field.value)} needs one <= or >= or ==, as in x + 2*y <= 3")
    with field.blamed():
        excess = Sum(((1.0, parse(parts[0], variables)), (-1.0, parse(parts[2], variables))))
        form = linear_form(excess, len(variables))
    if form is None:
        raise field.error(f"{quote(field.value)} is not linear; for a distance, use `balls`")
    return form[0], -form[1], parts[1][0]


def _ball(field: Field, variables: Mapping[str, int]) -> Ball:
    names = field.section("center", "radius", "variables").at("variables")
    axes = [name.position_in(variables, "variable") for name in names.items()]
    if len(set(axes)) < len(axes):
        raise names.error("a variable is named twice; remove one")
    axes = axes or list(variables.values())
    center = field.at("center").vector(len(axes), "variable")
    return Ball(np.array(axes), center, field.at("radius").number(least=1e-100))
