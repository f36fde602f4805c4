"""Vectors and matrices of expressions, under NumPy's rules."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from moma_ros import limits
from moma_ros.arrays import Vector
from moma_ros.errors import InputError
from moma_ros.expr.functions import MULTIPLY
from moma_ros.expr.parameters import Entries
from moma_ros.expr.symbols import Shape, describe
from moma_ros.expr.trees import Call, Sum, Tree, Variable, difference

TOO_LARGE = (
    f"written out, this has over {limits.EXPRESSION_OPERATIONS:,} operations; use smaller "
    "vectors, or give it as matrices or as a Python object"
)


class Grid(NamedTuple):
    items: Sequence[Tree]  # Row by row.
    shape: Shape = ()

    @property
    def places(self) -> np.ndarray:
        return np.arange(len(self.items)).reshape(self.shape)

    def at(self, places: np.ndarray) -> Grid:
        if isinstance(self.items, Entries):
            return Grid(self.items.at(places.ravel()), places.shape)
        return Grid([self.items[place] for place in places.ravel().tolist()], places.shape)


def elementwise(combine: Callable[[tuple[Tree, ...]], Tree], grids: Sequence[Grid]) -> Grid:
    shape = grids[0].shape
    for grid in grids:
        if grid.shape != shape:
            shape = common_shape(shape, grid.shape)
    if not shape:  # By far the commonest case, and three times as fast this way.
        return Grid([combine(tuple([grid.items[0] for grid in grids]))])
    _afford(math.prod(shape) * len(grids))
    columns = [broadcast(grid, shape).items for grid in grids]
    return Grid([combine(parts) for parts in zip(*columns, strict=True)], shape)


def common_shape(first: Shape, second: Shape) -> Shape:
    try:
        return np.broadcast_shapes(first, second)
    except ValueError:
        raise InputError(
            f"the shapes do not match: {describe(first)} and {describe(second)}"
        ) from None


def is_outer(operands: Sequence[Grid], result: Grid) -> bool:
    """Whether a vector of n and an n by 1 matrix were broadcast to n by n."""
    if len(result.shape) < 2 or result.shape[0] != result.shape[1]:
        return False
    size = result.shape[0]
    shapes = {operand.shape for operand in operands}
    return {(size,), (size, 1)} <= shapes and result.shape not in shapes


def broadcast(grid: Grid, shape: Shape) -> Grid:
    return grid if grid.shape == shape else grid.at(np.broadcast_to(grid.places, shape))


def stacked(grids: Sequence[Grid]) -> Grid:
    """As [a, b] is."""
    shape = grids[0].shape
    for grid in grids:
        if grid.shape != shape:
            raise InputError(f"this list holds both {describe(shape)} and {describe(grid.shape)}")
    if len(shape) > 1:
        raise InputError(f"this list holds {describe(shape)}; it may hold scalars or rows")
    _afford(len(grids) * math.prod(shape))
    return Grid([item for grid in grids for item in grid.items], (len(grids), *shape))


def indexed(grid: Grid, indices: Sequence[int | slice]) -> Grid:
    if len(indices) > len(grid.shape):
        count = "an index" if len(indices) == 1 else f"{len(indices)} indices"
        raise InputError(f"{describe(grid.shape)} cannot take {count}")
    for index, length in zip(indices, grid.shape, strict=False):
        if isinstance(index, int) and not -length <= index < length:
            raise InputError(
                f"index {index} is out of range for {describe(grid.shape)}; count from 0 to "
                f"{length - 1}"
            )
        if isinstance(index, slice) and not (index.step != 0 and range(length)[index]):
            raise InputError(f"this slice of {describe(grid.shape)} is empty")
    return grid.at(np.asarray(grid.places[tuple(indices)]))


def product(left: Grid, right: Grid) -> Grid:
    """left @ right. A scalar counts as a vector of 1, since size 1 declares one."""
    rows, columns = np.atleast_2d(left.places), np.atleast_2d(right.places.T)
    if rows.shape[1] != columns.shape[1]:
        raise InputError(
            f"@ cannot multiply {describe(left.shape)} by {describe(right.shape)}; the left's "
            "last size must be the right's first"
        )
    _afford(rows.size * len(columns))
    firsts = [list(left.at(row).items) for row in rows]
    seconds = [list(right.at(column).items) for column in columns]
    items = [dot(first, second) for first in firsts for second in seconds]
    return Grid(items, left.shape[:-1] + right.shape[1:])


def dot(first: Sequence[Tree], second: Sequence[Tree]) -> Tree:
    return added([Call(MULTIPLY, pair) for pair in zip(first, second, strict=True)])


def plane(slopes: Vector, height: float) -> Tree:
    """slopes @ x + height."""
    places = np.flatnonzero(slopes).tolist()
    return added([*(Call(MULTIPLY, (slopes.item(at), Variable(at))) for at in places), height])


def transposed(grid: Grid) -> Grid:
    return grid.at(grid.places.T)


def reduced(combine: Callable[[Sequence[Tree]], Tree], grid: Grid, axis: int | None) -> Grid:
    if len(grid.items) > limits.PARAMETERS:  # Only a product may take a matrix so large.
        raise InputError(TOO_LARGE)
    if axis is None:
        return Grid([combine(grid.items)])
    _check_axis(grid, axis)
    lanes = np.moveaxis(grid.places, axis, -1)
    return Grid([combine(grid.at(lane).items) for lane in np.atleast_2d(lanes)], lanes.shape[:-1])


def differences(grid: Grid, order: int, axis: int) -> Grid:
    _check_axis(grid, axis)
    if not 0 < order < grid.shape[axis]:
        raise InputError(f"{describe(grid.shape)} has no differences of order {order}")
    for _ in range(min(order, limits.EXPRESSION_DEPTH + 1)):  # The parser refuses any deeper.
        later, earlier = (grid.at(np.delete(grid.places, end, axis)) for end in (0, -1))
        grid = elementwise(lambda pair: difference(*pair), [later, earlier])
    return grid


def added(terms: Sequence[Tree]) -> Tree:
    return Sum(tuple((1.0, term) for term in terms)) if len(terms) > 1 else terms[0]


def _check_axis(grid: Grid, axis: int) -> None:
    if not -len(grid.shape) <= axis < len(grid.shape):
        raise InputError(f"{describe(grid.shape)} has no axis {axis}")


def _afford(operations: int) -> None:
    if operations > limits.EXPRESSION_OPERATIONS:
        raise InputError(TOO_LARGE)
