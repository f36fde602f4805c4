"""A `constraints` block, shared or private."""

import math
import re
from collections.abc import Mapping

import numpy as np

from moma_ros import limits
from moma_ros.errors import InputError, quote
from moma_ros.problem import calculus
from moma_ros.problem.arrays import Vector
from moma_ros.problem.constraints import Ball, EmptyRegionError, Region
from moma_ros.problem.parser import Sum, parse, plain_signs
from moma_ros.scenario.fields import Field


def read_region(block: Field, variables: Mapping[str, int]) -> Region | None:
    if not block.section("lower", "upper", "linear", "balls").entries():
        return None
    rows = [_half_space(item, variables) for item in block.at("linear").items()]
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
    try:
        with np.errstate(all="ignore"):
            point = region.project(near)
    except (EmptyRegionError, ValueError):
        point = np.full(len(near), np.nan)
    if not np.isfinite(point).all():
        raise blame.error(f"{problem}: no point meets them all; relax one of them")
    return point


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


def _half_space(field: Field, variables: Mapping[str, int]) -> tuple[Vector, float]:
    """As a unit normal and an offset."""
    if field.is_mapping:
        normal = field.section("a", "b").at("a").vector(len(variables), "variable")
        offset = field.at("b").number()
    else:
        normal, offset = _inequality(field, variables)
    length = math.hypot(*normal)
    if not (0 < length < math.inf and abs(offset / length) <= limits.MAGNITUDE):
        raise field.error("this limits no variable, or its numbers are too large; correct it")
    return normal / length, offset / length


def _inequality(field: Field, variables: Mapping[str, int]) -> tuple[Vector, float]:
    parts = re.split("(<=?|>=?)", plain_signs(field.text()))
    if len(parts) != 3:
        raise field.error(f"{quote(field.value)} needs one <= or >=, as in x + 2*y <= 3")
    sign, origin = 1.0 if parts[1][0] == "<" else -1.0, [0.0] * len(variables)
    with field.blamed():
        sides = Sum(((sign, parse(parts[0], variables)), (-sign, parse(parts[2], variables))))
    try:
        with field.blamed():
            excess = calculus.substitute(sides, {})
        if calculus.degree(excess) <= 1:
            return calculus.gradient(excess, origin), -calculus.value(excess, origin)
    except InputError:
        raise
    except (ArithmeticError, ValueError) as error:
        raise field.error(f"a constant part is undefined ({error}); check its numbers") from error
    raise field.error(f"{quote(field.value)} is not linear; for a distance, use `balls`")


def _ball(field: Field, variables: Mapping[str, int]) -> Ball:
    names = field.section("center", "radius", "variables").at("variables")
    axes = [name.position_in(variables, "variable") for name in names.items()]
    if len(set(axes)) < len(axes):
        raise names.error("a variable is named twice; remove one")
    axes = axes or list(variables.values())
    center = field.at("center").vector(len(axes), "variable")
    return Ball(np.array(axes), center, field.at("radius").number(least=1e-100))
