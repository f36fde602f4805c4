"""CasADi's symbols as fast numerical functions."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from moma_ros.arrays import Matrix, Vector
from moma_ros.expr.library import Buffered, casadi

# Written out, a Hessian is 100 times as fast, but past this many operations it is slow to build.
_UNROLLED_OPERATIONS = 300_000

Numerical = Callable[..., np.ndarray]


class Affine(NamedTuple):
    """matrix @ x + shifts."""

    matrix: Matrix
    shifts: Vector


def buffered(symbols: Sequence[Any], output: Any) -> Buffered:
    names = tuple(f"input{place}" for place in range(len(symbols)))
    function = casadi().Function("f", list(symbols), [output], list(names), ["output"])
    return Buffered(function, names, "output")


class Derivatives:
    """Compiles functions of x and inputs."""

    def __init__(self, x: Any, inputs: Any):
        self._symbols = x, inputs

    def of(self, value: Any) -> tuple[Numerical, Numerical]:
        """One function for the value and then the gradient, and one for the Hessian."""
        ca = casadi()
        gradient = ca.densify(ca.gradient(value, self._symbols[0]))
        first = buffered(self._symbols, ca.densify(ca.vertcat(value, gradient)))
        return first, Hessian(gradient, self._symbols)

    def of_linear(self, values: Any) -> Callable[..., Affine]:
        """A function of the inputs alone."""
        ca = casadi()
        x = self._symbols[0]
        count = values.numel()
        origin = np.zeros(x.numel())
        both = ca.vertcat(values, ca.vec(ca.jacobian(values, x).T))
        numbers = buffered(self._symbols, ca.densify(both))

        def affine(inputs: Vector) -> Affine:
            shifts, slopes = np.split(numbers(origin, inputs), [count])
            return Affine(slopes.reshape(count, -1), shifts)

        return affine


class Hessian:
    """The derivative of a gradient by the first of its symbols. Compiled when first used."""

    def __init__(self, gradient: Any, symbols: Sequence[Any]):
        self._gradient, self._symbols = gradient, list(symbols)

    def __call__(self, x: Vector, *rest: Vector) -> Matrix:
        entries, places = self._compiled
        matrix = np.zeros((len(x),) * len(places))
        matrix[places] = entries(x, *rest)
        return (matrix + matrix.T) / 2

    @cached_property
    def _compiled(self) -> tuple[Buffered, tuple[np.ndarray, ...]]:
        """Its non-zeros and their places: one index each, if all are on the diagonal."""
        ca, symbols, gradient = casadi(), self._symbols, self._gradient
        sweeps = np.diff(ca.jacobian_sparsity(gradient, symbols[0]).colind()).max()
        if sweeps * ca.n_nodes(gradient) > _UNROLLED_OPERATIONS:
            looped = ca.Function("gradient", symbols, [gradient], {"max_num_dir": 1})
            symbols = [ca.MX.sym("input", symbol.numel()) for symbol in symbols]
            gradient = looped(*symbols)
        hessian = ca.jacobian(gradient, symbols[0])
        rows, columns = (np.array(places, int) for places in hessian.sparsity().get_triplet())
        is_diagonal = (rows == columns).all()
        return buffered(symbols, hessian), (rows,) if is_diagonal else (rows, columns)
