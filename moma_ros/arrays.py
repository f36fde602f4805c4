"""Array types. A symmetric matrix that is diagonal may be held as a vector."""

import math
from functools import lru_cache

import numpy as np

Vector = np.ndarray
Matrix = np.ndarray

EPSILON = float(np.finfo(float).eps)
EMPTY: Vector = np.empty(0)


def dense(symmetric: Matrix) -> Matrix:
    return np.diag(symmetric) if symmetric.ndim == 1 else symmetric


def compact(symmetric: Matrix) -> Matrix:
    """As a vector, if it is diagonal."""
    own = diagonal(symmetric)
    return own if np.count_nonzero(own) == np.count_nonzero(symmetric) else symmetric


def corner(symmetric: Matrix, size: int) -> Matrix:
    """Its first rows and columns."""
    return symmetric[(slice(size),) * symmetric.ndim]


def block_diagonal(symmetric: Matrix, rest: Vector) -> Matrix:
    """With more entries on its diagonal."""
    if symmetric.ndim == 1 or not symmetric.size:
        return np.append(symmetric, rest)
    whole = np.diag(np.append(symmetric.diagonal(), rest))
    whole[: len(symmetric), : len(symmetric)] = symmetric
    return whole


def triangle(symmetric: Matrix) -> Vector:
    return symmetric[_is_upper(len(symmetric))]


def from_triangle(packed: Vector) -> Matrix:
    size = math.isqrt(2 * len(packed))
    matrix = np.empty((size, size))
    matrix[_is_upper(size)] = matrix.T[_is_upper(size)] = packed
    return matrix


@lru_cache(maxsize=64)
def _is_upper(size: int) -> np.ndarray:
    return np.triu(np.ones((size, size), bool))


def diagonal(symmetric: Matrix) -> Vector:
    return symmetric if symmetric.ndim == 1 else symmetric.diagonal()


def add(first: Matrix, second: Matrix) -> Matrix:
    return first + second if first.ndim == second.ndim else dense(first) + dense(second)


def times(rows: np.ndarray, symmetric: Matrix) -> np.ndarray:
    """A vector, or each row of a matrix, multiplied by `symmetric`."""
    return rows * symmetric if symmetric.ndim == 1 else rows.dot(symmetric)


def inverse(symmetric: Matrix) -> Matrix:
    return 1 / symmetric if symmetric.ndim == 1 else np.linalg.inv(symmetric)


def eigenvalues(symmetric: Matrix) -> Vector:
    return symmetric if symmetric.ndim == 1 else np.linalg.eigvalsh(symmetric)


def negative_part(symmetric: Matrix) -> Matrix:
    """The least positive semidefinite matrix that makes `symmetric` so when added to it."""
    if symmetric.ndim == 1:
        return np.maximum(-symmetric, 0.0)
    values, vectors = np.linalg.eigh(symmetric)
    # Rounding leaves a singular matrix with eigenvalues just below zero.
    lack = np.where(values < -1e-12 * abs(values).max(), -values, 0.0)
    return (vectors * lack) @ vectors.T


def convex_part(symmetric: Matrix) -> Matrix:
    """With its negative eigenvalues raised to zero."""
    symmetric = compact(symmetric)
    return symmetric + negative_part(symmetric)


def finite(numbers: np.ndarray) -> np.ndarray:
    """With zero for each entry that is not, as in the Hessian of x^1.5 at 0."""
    return np.where(np.isfinite(numbers), numbers, 0.0)


@lru_cache(maxsize=16)
def pseudo_random_signs(count: int, seed: float) -> Vector:
    """Numbers of either sign, between 0.5 and 1 in size, that are the same on every run."""
    draws = (np.arange(1, count + 1) ** 2 * 0.7548776662466927 * (1 + seed % 1009)) % 1
    return np.where(draws < 0.5, draws - 1, draws)


def beside(x: Vector, distance: Vector | float = 1.0, seed: int = 1) -> Vector:
    """A point about that far off, which is unlikely to be special where x is."""
    return x + distance * pseudo_random_signs(len(x), seed)


def largest(values: np.ndarray) -> float:
    """The largest magnitude; NaN if there is one."""
    return float(np.maximum.reduce(abs(values), None, initial=0.0))


def split_sum(origin: Vector, offset: Vector) -> tuple[Vector, Vector]:
    """The same sum, with an offset that is small again if it has grown."""
    if not largest(offset) > 1e-9 * largest(origin):
        return origin, offset
    return origin + offset, origin - (origin + offset) + offset
