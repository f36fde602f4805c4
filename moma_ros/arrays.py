"""Array types. A symmetric matrix that is diagonal may be held as a vector."""

import numpy as np

Vector = np.ndarray
Matrix = np.ndarray

EPSILON = float(np.finfo(float).eps)


def dense(symmetric: Matrix) -> Matrix:
    return np.diag(symmetric) if symmetric.ndim == 1 else symmetric


def compact(symmetric: Matrix) -> Matrix:
    """As a vector, if it is diagonal."""
    own = diagonal(symmetric)
    return own if np.count_nonzero(own) == np.count_nonzero(symmetric) else symmetric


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


def largest(values: np.ndarray) -> float:
    """The largest magnitude; NaN if there is one."""
    return float(np.maximum.reduce(abs(values), None, initial=0.0))


def split_sum(origin: Vector, offset: Vector) -> tuple[Vector, Vector]:
    """The same sum, with an offset that is small again if it has grown."""
    if not largest(offset) > 1e-9 * largest(origin):
        return origin, offset
    return origin + offset, origin - (origin + offset) + offset
