"""quad_form(x, P), which is x'Px for a symmetric matrix P."""

from collections.abc import Callable, Sequence

import numpy as np

from moma_ros.arrays import Matrix, finite, largest
from moma_ros.errors import InputError
from moma_ros.expr.form import degree, parameters_in
from moma_ros.expr.grids import Grid, dot
from moma_ros.expr.parameters import Entries, Scalars
from moma_ros.expr.symbols import describe
from moma_ros.expr.templates import filled, folded

_ASYMMETRY = 1e-5  # Of the largest entry. A matrix that was printed or inverted has some.


def quad_form(
    multiply: Callable[[Grid, Grid], Grid],
    values: Scalars,
    arguments: Sequence[Grid],
    axis: int | None,
) -> Grid:
    """`multiply` is @, and `values` are those of the parameters."""
    if len(arguments) != 2 or axis is not None:
        raise InputError("write quad_form(x, P), with a vector x and a symmetric matrix P")
    given, matrix = arguments
    size = len(given.items)
    if given.shape[1:] not in ((), (1,)):
        raise InputError(f"the x of quad_form(x, P) must be a vector, not {describe(given.shape)}")
    if matrix.shape != (size, size) and not size == len(matrix.items) == 1:
        raise InputError(
            f"the P of quad_form(x, P) must be {describe((size, size))}, as x is "
            f"{describe(given.shape)}, but it is {describe(matrix.shape)}"
        )
    vector = Grid(given.items, (size,))
    if isinstance(matrix.items, Entries) or not any(map(degree, matrix.items)):
        _check_symmetry(_numbers(matrix, values).reshape(size, size))
    elif any(map(degree, vector.items)):
        raise InputError("quad_form(x, P) may have variables in x or in P, but not in both")
    return Grid([dot(vector.items, multiply(matrix, vector).items)])


def _numbers(matrix: Grid, values: Scalars) -> np.ndarray:
    """NaN for an entry that is not known yet, such as a travel."""
    if isinstance(matrix.items, Entries):
        return matrix.items.values(values)
    return np.array(
        [
            folded(filled(item, values))
            if all(name in values for name in parameters_in(item))
            else np.nan
            for item in matrix.items
        ]
    )


def _check_symmetry(matrix: Matrix) -> None:
    with np.errstate(invalid="ignore"):  # An infinite entry is refused later, by its name.
        is_unequal = abs(matrix - matrix.T) > _ASYMMETRY * largest(finite(matrix))
    for row, column in np.argwhere(is_unequal).tolist():
        raise InputError(
            f"the P of quad_form(x, P) must be symmetric, but its entry [{row}, {column}] is "
            f"{matrix[row, column]:g} and its entry [{column}, {row}] is {matrix[column, row]:g}; "
            "correct it, or write x @ (P @ x)"
        )
