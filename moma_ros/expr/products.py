"""Products of a large matrix parameter and a vector that is linear in the variables.

Written out, such a product has a tree for each entry of the matrix. Kept whole, each of its rows
is one more variable in the tree, after the agent's own, and NumPy does the multiplication.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from moma_ros import limits
from moma_ros.errors import InputError
from moma_ros.expr import grids
from moma_ros.expr.derivatives import Affine
from moma_ros.expr.form import degree, variables_in
from moma_ros.expr.grids import Grid
from moma_ros.expr.parameters import LARGE_MATRIX, Entries
from moma_ros.expr.rows import Formulas
from moma_ros.expr.trees import Tree, Variable, children, outline, substituted
from moma_ros.fingerprint import digest

# A row holds a slope for each variable, so a much shorter vector would leave most of them zero.
_MOST_VARIABLES_PER_ENTRY = 12


class _Product(NamedTuple):
    matrix: Entries  # Row by row, with a column for each entry of the vector.
    vector: Formulas
    is_matrix_first: bool  # As it was written, which a fingerprint depends on.

    def row(self, index: int) -> Tree:
        """Written out."""
        length = len(self.vector.trees)
        entries = self.matrix[index * length : (index + 1) * length]
        sides = (entries, self.vector.trees)
        return grids.dot(*(sides if self.is_matrix_first else reversed(sides)))

    def bind(self, parameters: Mapping[str, float]) -> Affine:
        shifts, slopes = self.vector.bind(parameters).exact(np.zeros(self.vector.size))
        matrix = self.matrix.values(parameters).reshape(-1, len(shifts))
        return Affine(matrix @ slopes, matrix @ shifts)


class Products:
    """Those in one objective, which has `size` variables of its own."""

    def __init__(self, size: int):
        self.size = size
        self.matrices: set[str] = set()  # Their names.
        self._products: list[_Product] = []
        self._rows: list[tuple[_Product, int]] = []
        self._positions: dict[str, range] = {}  # Of each product's rows, by its digest.

    def __len__(self) -> int:
        """The number of rows."""
        return len(self._rows)

    @property
    def identity(self) -> str:
        return digest(list(self._positions))

    def multiply(self, left: Grid, right: Grid) -> Grid:
        """left @ right, kept whole where that is the quicker."""
        if left.shape[-1:] != right.shape[:1]:
            return grids.product(left, right)
        if _is_large_matrix(left) and (columns := self._linear_rows(grids.transposed(right))):
            positions = np.transpose([self._keep(left, column, True) for column in columns])
        elif _is_large_matrix(right) and (rows := self._linear_rows(left)):
            matrix = grids.transposed(right)
            positions = np.array([self._keep(matrix, row, False) for row in rows])
        else:
            return grids.product(left, right)
        shape = left.shape[:-1] + right.shape[1:]
        return Grid(list(map(Variable, positions.ravel().tolist())), shape)

    def bind(self, parameters: Mapping[str, float]) -> Affine:
        """All rows, as a function of the agent's variables."""
        matrices, shifts = zip(*(each.bind(parameters) for each in self._products), strict=True)
        return Affine(np.vstack(matrices), np.concatenate(shifts))

    def written_out(self, tree: Tree) -> Tree:
        """The same function, of the agent's variables alone."""

        @cache
        def replaced(variable: Variable) -> Tree:
            if variable.position < self.size:
                return variable
            product, index = self._rows[variable.position - self.size]
            return product.row(index)

        return substituted(tree, replaced)

    def operations(self, tree: Tree) -> int:
        """Those that it would have, if it were written out."""
        # A row is a sum of products. Each has two factors, and the vector's may have more.
        in_a_row = {
            each.vector: sum(3 + _operations(entry) for entry in each.vector.trees)
            for each in self._products
        }
        count = 0
        parts = [tree]
        for part in parts:
            parts += children(part)
            if isinstance(part, Variable) and part.position >= self.size:
                count += in_a_row[self._rows[part.position - self.size][0].vector]
        return count + len(parts) - 1

    def variables_in(self, tree: Tree) -> set[int]:
        """The agent's own."""
        found = variables_in(tree)
        own = {position for position in found if position < self.size}
        vectors = {self._rows[position - self.size][0].vector for position in found - own}
        return own.union(*map(_variables_of, vectors))

    def _linear_rows(self, grid: Grid) -> list[tuple[Tree, ...]]:
        """None at all, unless each can be the vector of a product that is kept whole."""
        if isinstance(grid.items, Entries):
            return []
        if self.size > _MOST_VARIABLES_PER_ENTRY * grid.shape[-1]:
            return []
        rows = [tuple(grid.at(places).items) for places in np.atleast_2d(grid.places)]
        return rows if all(map(self._is_linear, rows)) else []

    def _is_linear(self, trees: tuple[Tree, ...]) -> bool:
        """In the agent's own variables, and not constant."""
        if max(map(degree, trees)) != 1:
            return False
        return max(set().union(*map(variables_in, trees))) < self.size

    def _keep(self, matrix: Grid, trees: tuple[Tree, ...], is_matrix_first: bool) -> range:
        """The positions of its rows. A product that is written twice is kept once."""
        entries = matrix.items
        assert isinstance(entries, Entries)
        key = digest(entries.name, entries.places, list(map(outline, trees)), is_matrix_first)
        if key not in self._positions:
            product = _Product(entries, Formulas(trees, self.size), is_matrix_first)
            start = self.size + len(self)
            if start + matrix.shape[0] > limits.EXPRESSION_OPERATIONS:
                raise InputError(grids.TOO_LARGE)
            self._positions[key] = range(start, start + matrix.shape[0])
            self._products.append(product)
            self._rows += [(product, index) for index in range(matrix.shape[0])]
            self.matrices.add(entries.name)
        return self._positions[key]


def _is_large_matrix(grid: Grid) -> bool:
    is_matrix = len(grid.shape) == 2 and min(grid.shape) > 1
    return is_matrix and isinstance(grid.items, Entries) and len(grid.items) >= LARGE_MATRIX


def _operations(tree: Tree) -> int:
    return sum(1 + _operations(child) for child in children(tree))


@lru_cache(maxsize=64)
def _variables_of(vector: Formulas) -> set[int]:
    return set().union(*map(variables_in, vector.trees))
