"""A `constraints` block of lower, upper, linear and balls, shared or private."""

import math
from collections.abc import Mapping

import numpy as np

from moma_ros import limits
from moma_ros.arrays import Vector
from moma_ros.errors import quote
from moma_ros.expr.form import degree
from moma_ros.expr.parser import parse_relation
from moma_ros.expr.rows import Formulas
from moma_ros.expr.scope import Scope
from moma_ros.expr.symbols import Layout, positions_in
from moma_ros.expr.templates import folded
from moma_ros.model.constraints import Ball, Region
from moma_ros.model.relations import both_ways
from moma_ros.scenario.fields import Field

_Places = Mapping[str, range]  # Of each variable, and of each scalar in one.


def read_region(block: Field, layout: Layout, warnings: list[str]) -> Region | None:
    """Adds those of its expressions to `warnings`."""
    if not block.is_mapping or not block.section("lower", "upper", "linear", "balls").entries():
        return None
    scalars = positions_in(layout)
    scope = Scope(layout, warnings=warnings)
    if not (size := len(scalars)):
        raise block.error("there are no variables here to limit; write a list of relations")
    places = {
        name: range(start, start + math.prod(shape)) for name, (shape, start) in layout.items()
    }
    places |= {name: range(place, place + 1) for name, place in scalars.items()}
    rows = [row for item in block.at("linear").items() for row in _half_spaces(item, scope, size)]
    return Region(
        _bound(block.at("lower"), places, size, -math.inf),
        _bound(block.at("upper"), places, size, math.inf),
        np.array([normal for normal, _ in rows]).reshape(len(rows), size),
        np.array([offset for _, offset in rows]),
        tuple(_ball(item, places, size) for item in block.at("balls").items()),
    )


def _bound(field: Field, places: _Places, size: int, unbounded: float) -> Vector:
    bound = np.full(size, unbounded)
    if field.is_list:
        bound = field.vector(size, "variable", infinite=True)
    elif field.is_mapping:
        for name, entry in field.entries().items():
            where = places[entry._replace(value=name).name_in(places, "variable")]
            count = len(where) if entry.is_list else 1
            bound[where] = entry.vector(count, f"entry of {name}", infinite=True)
    elif field:
        bound[:] = field.number(infinite=True)
    if (bound == -unbounded).any():
        raise field.error(f"no point lies beyond {-unbounded}; write {unbounded} for no limit")
    return bound


def _half_spaces(field: Field, scope: Scope, size: int) -> list[tuple[Vector, float]]:
    """Each as a unit normal and an offset. An equality is two."""
    if field.is_mapping:
        rows = [(field.section("a", "b").at("a").vector(size, "variable"), field.at("b").number())]
    else:
        text = field.text()
        with field.blamed():
            trees = tuple(
                each
                for excess, sign in parse_relation(text, scope)
                for tree in excess.items
                for each in both_ways(folded(tree), sign)
            )
        if max(map(degree, trees)) > 1:
            raise field.error(
                f"{quote(text)} is not linear; use `balls`, or write `constraints` as a list of "
                "relations"
            )
        values, normals = Formulas(trees, size).bind({}).exact(np.zeros(size))
        rows = list(zip(normals, -values, strict=True))
    for normal, offset in rows:
        length = math.hypot(*normal)
        if not (0 < length < math.inf and abs(offset / length) <= limits.MAGNITUDE):
            raise field.error("this limits no variable, or its numbers are too large; correct it")
    return [(a / math.hypot(*a), b / math.hypot(*a)) for a, b in rows]


def _ball(field: Field, places: _Places, size: int) -> Ball:
    names = field.section("center", "radius", "variables").at("variables")
    axes = [axis for name in names.items() for axis in places[name.name_in(places, "variable")]]
    if len(set(axes)) < len(axes):
        raise names.error("a variable is named twice; remove one")
    axes = axes or list(range(size))
    center = field.at("center").vector(len(axes), "variable")
    return Ball(np.array(axes), center, field.at("radius").number(least=1e-100))
