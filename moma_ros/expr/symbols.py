"""Named vectors and matrices, and the scalars that they are made of."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from moma_ros.arrays import Vector

Shape = tuple[int, ...]
Layout = Mapping[str, tuple[Shape, int]]  # Each name's shape, and its start in a decision.


class Symbol(NamedTuple):
    """A variable as it was declared."""

    name: str
    shape: Shape
    start: int  # Of its scalars, in the problem's `variables`.
    owner: str = ""  # Empty for the team's.
    is_binary: bool = False
    is_on_map: bool = False

    @property
    def full_name(self) -> str:
        return f"{self.owner}.{self.name}" if self.owner else self.name

    @property
    def places(self) -> range:
        return range(self.start, self.start + math.prod(self.shape))


def scalar_names(name: str, shape: Shape) -> list[str]:
    """Row by row: p[0], p[1], or route[0,0], route[0,1] and so on."""
    if not shape:
        return [name]
    indices = product(*(map(str, range(length)) for length in shape))
    return [f"{name}[{index}]" for index in map(",".join, indices)]


def positions_in(layout: Layout) -> dict[str, int]:
    """Of each scalar."""
    return {
        scalar: start + step
        for name, (shape, start) in layout.items()
        for step, scalar in enumerate(scalar_names(name, shape))
    }


def flattened(values: Mapping[str, Any]) -> dict[str, float]:
    """From numbers and arrays to a number for each scalar."""
    return {
        scalar: number
        for name, value in values.items()
        for scalar, number in zip(
            scalar_names(name, np.shape(value)), np.ravel(value).tolist(), strict=True
        )
    }


def grouped(scalars: Mapping[str, float], shapes: Mapping[str, Shape]) -> dict[str, Any]:
    """The reverse of `flattened`."""
    return {
        name: np.reshape([scalars[key] for key in scalar_names(name, shape)], shape)
        if shape
        else scalars[name]
        for name, shape in shapes.items()
    }


def named(x: Vector, layout: Iterable[tuple[str, Shape, int]]) -> dict[str, Any]:
    """A number, a list or rows for each name, shape and start in x."""
    return {
        name: x[start : start + math.prod(shape)].reshape(shape).tolist()
        for name, shape, start in layout
    }


def describe(shape: Shape) -> str:
    if len(shape) == 1:
        return f"a vector of {shape[0]}"
    return f"a {' by '.join(map(str, shape))} matrix" if shape else "a scalar"
