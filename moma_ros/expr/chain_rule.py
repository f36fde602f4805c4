"""The derivatives of g(x, z) by x, where z = J x + s holds the rows of matrix products.

CasADi differentiates g, which is small. With T = [I; J], the gradient is T' g' and the Hessian is
T' g'' T, and those products are NumPy's.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from moma_ros.arrays import Matrix, Vector
from moma_ros.expr.derivatives import Affine, Hessian, Numerical, buffered
from moma_ros.expr.library import Buffered, casadi

# A term with more rows in it, such as log_sum_exp(A @ x), has too dense a g'' to write out.
_MOST_COUPLED_ROWS = 32


class ChainRule:
    """As Derivatives, but what it compiles also takes z's Affine, after the inputs."""

    def __init__(self, point: Any, inputs: Any, size: int, coupled_rows: int):
        """`point` is x, which has `size` entries, and then z."""
        self._symbols = point, inputs
        self._size = size
        self._is_dense = coupled_rows > _MOST_COUPLED_ROWS

    def of(self, value: Any) -> tuple[Numerical, Numerical]:
        ca = casadi()
        point, inputs = self._symbols
        size = self._size
        gradient = ca.densify(ca.gradient(value, point))
        outer = buffered(self._symbols, ca.densify(ca.vertcat(value, gradient)))

        def first(x: Vector, inputs: Vector, products: Affine) -> Vector:
            both = outer(_point(x, products), inputs)
            both[1 : 1 + size] += both[1 + size :] @ products.matrix
            return both[: 1 + size]

        if ca.depends_on(gradient, point[size:]):
            kind = _DenseHessian if self._is_dense else _SparseHessian
            return first, kind(gradient, point, inputs)
        # It is linear in z. Then a diagonal Hessian stays a vector.
        in_x = Hessian(gradient[:size], (point[:size], inputs))
        return first, lambda x, inputs, _: in_x(x, inputs)

    def of_linear(self, values: Any) -> Callable[..., Affine]:
        ca = casadi()
        point = self._symbols[0]
        origin = np.zeros(self._size)
        heights = buffered(self._symbols, ca.densify(values))
        slopes = _Sparse(ca.jacobian(values, point), *self._symbols)

        def affine(inputs: Vector, products: Affine) -> Affine:
            at = _point(origin, products)
            return Affine(slopes.times_t(at, inputs, products.matrix), heights(at, inputs))

        return affine


class _Sparse:
    """A matrix with a column for each entry of x and of z."""

    def __init__(self, matrix: Any, point: Any, inputs: Any):
        self._entries = buffered((point, inputs), matrix)
        self._rows = np.array(matrix.sparsity().row(), np.int32)
        self._column_starts = np.array(matrix.sparsity().colind(), np.int32)
        self._shape = matrix.shape

    def times_t(self, point: Vector, inputs: Vector, jacobian: Matrix) -> Matrix:
        from scipy.sparse import csc_matrix  # Slow to import, and most agents have no use for it.

        entries = self._entries(point, inputs)
        matrix = csc_matrix((entries, self._rows, self._column_starts), self._shape)
        size = jacobian.shape[1]
        product = matrix[:, size:] @ jacobian
        by_x = matrix[:, :size].tocoo()
        product[by_x.row, by_x.col] += by_x.data
        return product


class _SparseHessian:
    """Compiled when first used."""

    def __init__(self, gradient: Any, point: Any, inputs: Any):
        self._gradient = gradient
        self._symbols = point, inputs

    def __call__(self, x: Vector, inputs: Vector, products: Affine) -> Matrix:
        columns = self._times_t(_point(x, products), inputs, products.matrix)
        hessian = columns[: len(x)] + products.matrix.T @ columns[len(x) :]
        return (hessian + hessian.T) / 2

    def _times_t(self, point: Vector, inputs: Vector, jacobian: Matrix) -> Matrix:
        return self._outer.times_t(point, inputs, jacobian)

    @cached_property
    def _outer(self) -> _Sparse:
        # An intercept fills a row and a column. By symmetry those take one sweep, not one a row.
        outer = casadi().jacobian(self._gradient, self._symbols[0], {"symmetric": True})
        return _Sparse(outer, *self._symbols)


class _DenseHessian(_SparseHessian):
    """g'' is never formed: each column of g'' T is a directional derivative of the gradient."""

    def _times_t(self, point: Vector, inputs: Vector, jacobian: Matrix) -> Matrix:
        directions = np.hstack([np.eye(jacobian.shape[1]), jacobian.T])
        return np.transpose([self._along(point, inputs, each) for each in directions])

    @cached_property
    def _along(self) -> Buffered:
        ca = casadi()
        point = self._symbols[0]
        direction = ca.SX.sym("direction", point.numel())
        change = ca.jtimes(self._gradient, point, direction)
        return buffered((*self._symbols, direction), ca.densify(change))


def _point(x: Vector, products: Affine) -> Vector:
    return np.concatenate([x, products.matrix @ x + products.shifts])
