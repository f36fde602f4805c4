"""travel(a, b). In a tree it is one more parameter, whose value the map gives."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from moma_ros.errors import InputError, counted
from moma_ros.expr.form import parameters_in, variables_in
from moma_ros.expr.grids import Grid
from moma_ros.expr.symbols import Layout, describe
from moma_ros.expr.templates import folded
from moma_ros.expr.trees import Parameter, Tree, Variable, outline
from moma_ros.fingerprint import digest

Place = tuple[Tree, Tree]  # Its x and its y.


class Trip(NamedTuple):
    start: Place
    goal: Place  # The end that is taken to stay where it is.

    @property
    def name(self) -> str:
        """No scenario can use it. It brings the two ends into the fingerprint."""
        ends = [outline(tree) for tree in (*self.start, *self.goal)]
        is_variable = [isinstance(tree, Variable) for tree in (*self.start, *self.goal)]
        return f"travel {digest(ends, is_variable)}"


def travel(
    arguments: Sequence[Grid], trips: dict[str, Trip], on_map: Place | None, variables: Layout
) -> Grid:
    """Adds to `trips`. `on_map` is the only variable that may be an end."""
    if len(arguments) != 2:
        raise InputError(
            f"travel takes {counted(2, 'place')}, not {len(arguments)}; write one as [x, y]"
        )
    first, second = sorted(arguments, key=lambda grid: len(grid.shape))
    starts = _places(first)
    goals = _places(second)
    if len(first.shape) == 1:
        starts *= len(goals)
    if len(starts) != len(goals):
        raise InputError(f"travel cannot pair {len(starts)} rows with {len(goals)}")
    found = list(map(Trip, starts, goals))
    for trip in found:
        _check_variables(trip, on_map, variables)
    names = [trip.name for trip in found]
    trips.update(zip(names, found, strict=True))
    return Grid([Parameter(name) for name in names], second.shape[:-1])


def names_in_place(place: Place) -> set[str]:
    """Of its parameters."""
    return parameters_in(place[0]) | parameters_in(place[1])


def label_of(place: Place) -> str:
    """Such as dock, spots[2] or [px, py]. Empty if it is not just two parameters."""
    x, y = place
    if not (isinstance(x, Parameter) and isinstance(y, Parameter)):
        return ""
    if x.name.endswith("[0]") and y.name == f"{x.name[:-3]}[1]":
        return x.name[:-3]
    if x.name.endswith(",0]") and y.name == f"{x.name[:-3]},1]":
        return f"{x.name[:-3]}]"
    return f"[{x.name}, {y.name}]"


def _check_variables(trip: Trip, on_map: Place | None, variables: Layout) -> None:
    used = [variables_in(x) | variables_in(y) for x, y in trip]
    if not any(used) or (on_map in trip and not all(used)):
        return
    position = min(used[0] | used[1])
    name = next(
        name
        for name, (shape, start) in variables.items()
        if start <= position < start + math.prod(shape)
    )
    if on_map:
        raise InputError(
            f"one end of travel must be {name} itself, and the other end may have only parameters"
        )
    raise InputError(
        f"travel cannot take the variable {name}, which is not on the map; declare a place that "
        "the team decides as `{size: 2, on_map: true}`"
    )


def _places(grid: Grid) -> list[Place]:
    if grid.shape[-1:] != (2,):
        raise InputError(
            f"travel takes a place [x, y], or a matrix with one in each row, and this is "
            f"{describe(grid.shape)}"
        )
    items = [folded(item) for item in grid.items]
    if any(name.startswith("travel ") for item in items for name in parameters_in(item)):
        raise InputError("travel cannot stand inside another")
    return list(zip(items[::2], items[1::2], strict=True))
