"""Sums of norms, whose kinks no gradient or Hessian describes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from moma_ros.arrays import Matrix, Vector
from moma_ros.expr.functions import MULTIPLY, NORM
from moma_ros.expr.grids import plane
from moma_ros.expr.trees import Call, Tree


@dataclass(frozen=True, eq=False)
class Norms:
    """The sum over k of weights[k] |u_k|, where matrix @ x + shifts is u_1, u_2, ... in a row.

    Methods take and give such rows of vectors, or one number for each norm.
    """

    matrix: Matrix
    shifts: Vector
    sizes: np.ndarray
    weights: Vector

    @classmethod
    def joined(cls, parts: Sequence[Norms], factors: Sequence[float]) -> Norms:
        return cls(
            np.vstack([part.matrix for part in parts]),
            np.concatenate([part.shifts for part in parts]),
            np.concatenate([part.sizes for part in parts]),
            np.concatenate([f * part.weights for f, part in zip(factors, parts, strict=True)]),
        )

    def trees(self) -> list[Tree]:
        """Each norm, times its weight."""
        rows = list(map(plane, self.matrix, self.shifts.tolist()))
        return [
            Call(MULTIPLY, (weight, Call(NORM, tuple(rows[start : start + size]))))
            for weight, start, size in zip(
                self.weights.tolist(), self._starts, self.sizes, strict=True
            )
        ]

    @cached_property
    def _starts(self) -> np.ndarray:
        return np.cumsum(self.sizes) - self.sizes

    def totals(self, rows: np.ndarray) -> np.ndarray:
        return np.add.reduceat(rows, self._starts)

    def spread(self, each: Vector) -> Vector:
        return np.repeat(each, self.sizes)

    def lengths(self, vectors: Vector) -> Vector:
        return np.sqrt(self.totals(vectors * vectors))

    def shrinkage(self, vectors: Vector) -> Vector:
        """The factor that brings each vector into the ball whose radius is its weight."""
        lengths = self.lengths(vectors)
        return np.divide(
            self.weights, lengths, out=np.ones(len(lengths)), where=lengths > self.weights
        )

    def curvature(self, vectors: Vector, across: Vector, along: Vector) -> Matrix:
        """The Hessian in x of terms that curve by so much across and along these vectors."""
        if len(vectors) == len(self.sizes):  # Absolute values, of which few curve at any one point.
            weights = np.where(vectors * vectors > 0, along, across)
            rows = self.matrix[weights != 0]
            return (rows.T * weights[weights != 0]) @ rows
        lengths = self.spread(self.lengths(vectors))
        units = np.divide(vectors, lengths, out=np.zeros(len(vectors)), where=lengths > 0)
        radial = units[:, None] * np.repeat(
            self.totals(units[:, None] * self.matrix), self.sizes, 0
        )
        # Projected first, and squared afterwards: a difference of squares would not be singular.
        tangential = self.matrix - radial
        return (tangential.T * across) @ tangential + (radial.T * along) @ radial
