"""CasADi's symbols as fast numerical functions."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from moma_ros.arrays import Matrix, Vector
from moma_ros.expr.library import Buffered, casadi

# Written out, a Hessian is 100 times as fast, but past this many operations it is slow to build.
_UNROLLED_OPERATIONS = 300_000


def buffered(symbols: Sequence[Any], output: Any) -> Buffered:
    names = tuple(f"input{place}" for place in range(len(symbols)))
    function = casadi().Function("f", list(symbols), [output], list(names), ["output"])
    return Buffered(function, names, "output")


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
