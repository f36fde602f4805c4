"""Users' own Python: finding `module:attribute`, and using it as an objective."""

import importlib
import re
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from moma_ros.errors import InputError, RunError
from moma_ros.problem.arrays import Matrix, Vector
from moma_ros.problem.objectives import Cost

REFERENCE = re.compile(r"[A-Za-z_][\w.]*:[A-Za-z_][\w.]*")


def find(reference: str, folder: Path | None) -> Any:
    """Imports `module:attribute`, from beside the scenario or else from Python's path."""
    module, attribute = reference.split(":")
    search_path = sys.path[:]
    sys.path[:0] = [str(folder)] if folder else []
    try:
        importlib.invalidate_caches()
        return reduce(getattr, attribute.split("."), importlib.import_module(module))
    except (Exception, SystemExit) as error:
        raise InputError(
            f"cannot load {reference}: {type(error).__name__}: {error}; the module must lie "
            "beside the scenario or on PYTHONPATH, and define that name"
        ) from error
    finally:
        sys.path[:] = search_path


@dataclass(frozen=True, eq=False)
class PythonObjective:
    """A callable, or an object with `value`. `gradient` and `hessian` are used if it has them.

    A reference is imported only when bound, so that a robot needs only its own module.
    """

    source: Any
    size: int
    folder: Path | None = None

    @property
    def identity(self) -> str:
        if isinstance(self.source, str):
            return self.source
        return getattr(self.source, "__qualname__", type(self.source).__qualname__)

    def bind(self, parameters: Mapping[str, float]) -> Cost:
        found = find(self.source, self.folder) if isinstance(self.source, str) else self.source

        def adapt(function: Any, *shape: int) -> Callable[[Vector], np.ndarray]:
            def call(x: Vector) -> np.ndarray:
                try:
                    return np.array(function(x.copy(), **parameters), float).reshape(shape)
                except Exception as error:
                    if isinstance(error, ArithmeticError) or _is_domain_error(error):
                        return np.full(shape, np.nan)
                    raise RunError(
                        f"{self.identity} failed with {type(error).__name__}: {error}; it is "
                        "called as f(x, **parameters) and must return "
                        + (f"an array of shape {shape}" if shape else "a number")
                    ) from error

            return call

        size = self.size
        value = adapt(getattr(found, "value", found))
        gradient = adapt(found.gradient, size) if hasattr(found, "gradient") else _slopes(value)
        hessian = (
            adapt(found.hessian, size, size) if hasattr(found, "hessian") else _slopes(gradient)
        )

        def symmetric_hessian(x: Vector) -> Matrix:
            matrix = hessian(x)
            return (matrix + matrix.T) / 2

        zeros = np.zeros(size)
        return Cost(lambda x: float(value(x)), zeros, zeros, gradient, symmetric_hessian)


def _is_domain_error(error: Exception) -> bool:
    """The math module raises a plain ValueError, worded in one of two ways."""
    return isinstance(error, ValueError) and str(error).startswith(("math domain", "expected a"))


def _slopes(function: Callable[[Vector], np.ndarray]) -> Callable[[Vector], np.ndarray]:
    """Fourth-order central differences, with a shorter step near the edge of the domain."""

    def along(x: Vector, axis: int) -> np.ndarray:
        step = np.zeros(len(x))
        for length in (2.0**-10, 2.0**-17, 2.0**-24):
            step[axis] = length * max(1.0, abs(x[axis]) / 100)
            near = function(x + step) - function(x - step)
            far = function(x + 2 * step) - function(x - 2 * step)
            if np.isfinite(far).all():
                break
        return (8 * near - far) / (12 * step[axis])

    return lambda x: np.array([along(x, axis) for axis in range(len(x))])
