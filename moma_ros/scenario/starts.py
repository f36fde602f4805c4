"""Each agent's first decision."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import Vector
from moma_ros.expr.symbols import describe
from moma_ros.model.constraints import Region
from moma_ros.scenario.declarations import read_array
from moma_ros.scenario.fields import Field
from moma_ros.scenario.holding import Holding
from moma_ros.solvers.feasibility import point_in


class Start(NamedTuple):
    """What decides where one agent starts."""

    holding: Holding
    given: Vector  # NaN for a copy of another's variable that is left to its owner.
    region: Region | None
    blamed: Field  # If the region is empty.


def read_initial(field: Field, holding: Holding) -> Vector:
    """A list over the team's variables and its own, or values by name. It becomes `Start.given`."""
    initial = np.full(len(holding.places), np.nan)
    is_list = field and not field.is_mapping
    initial[holding.visible] = field.vector(len(holding.visible), "variable") if is_list else 0.0
    for name, entry in field.entries().items() if field.is_mapping else ():
        shape, start = holding.layout[
            entry._replace(value=name).name_in(holding.layout, "variable")
        ]
        value = read_array(entry)
        try:
            numbers = np.broadcast_to(value, shape).ravel()
        except ValueError:
            raise entry.error(
                f"{name} is {describe(shape)}, but this is {describe(np.shape(value))}"
            ) from None
        initial[start : start + len(numbers)] = numbers
    return initial


def first_decisions(starts: Sequence[Start], size: int) -> list[Vector]:
    """Each lies in its agent's region. `size` counts the variables of the whole team.

    A copy starts where its owner does. But a plane or a ball that holds a copy can move the
    holder's own variables, and agents may name each other in a circle. So such a copy starts from
    where its owner would under the constraints that hold no copies.
    """
    owners = np.zeros(size, int)
    for index, start in enumerate(starts):
        owners[start.holding.places[start.holding.visible]] = index
    values = np.zeros(size)  # Of each variable, as its owner has it.

    def publish(start: Start, decision: Vector) -> None:
        visible = start.holding.visible
        values[start.holding.places[visible]] = decision[visible]

    @cache
    def publish_alone(index: int) -> None:
        start = starts[index]
        region = start.region and _without_copies(start.region, start.holding)
        publish(start, _projected(start, region, np.nan_to_num(start.given)))

    decisions = []
    for start in starts:
        is_needed = np.isnan(start.given) & _is_coupled(start)
        places = start.holding.places[is_needed]
        for owner in np.unique(owners[places]).tolist():
            publish_alone(owner)
        point = np.nan_to_num(start.given)
        point[is_needed] = values[places]
        decisions.append(_projected(start, start.region, point))

    for start, decision in zip(starts, decisions, strict=True):
        publish(start, decision)
    for start, decision in zip(starts, decisions, strict=True):
        is_free = np.isnan(start.given) & ~_is_coupled(start)
        copies = values[start.holding.places]
        if start.region:
            copies = np.clip(copies, start.region.lower, start.region.upper)
        decision[is_free] = copies[is_free]
    return decisions


def _projected(start: Start, region: Region | None, point: Vector) -> Vector:
    with start.blamed.blamed():
        return point_in(region, point, start.holding.layout) if region else point


def _is_coupled(start: Start) -> np.ndarray:
    """For each entry of the decision, whether a plane or a ball holds it."""
    if start.region is None:
        return np.zeros(len(start.given), bool)
    is_coupled = (start.region.normals != 0).any(axis=0)
    for ball in start.region.balls:
        is_coupled[ball.axes] = True
    return is_coupled


def _without_copies(region: Region, holding: Holding) -> Region:
    """Leaves out the planes and balls that hold another's variable."""
    is_copy = np.ones(len(holding.places), bool)
    is_copy[holding.visible] = False
    kept = ~region.normals[:, is_copy].any(axis=1)
    balls = tuple(ball for ball in region.balls if not is_copy[ball.axes].any())
    return Region(region.lower, region.upper, region.normals[kept], region.offsets[kept], balls)
