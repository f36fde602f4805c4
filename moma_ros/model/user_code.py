"""Users' own Python: finding `module:attribute`, and using it as an objective."""

import importlib
import re
import sys
from collections.abc import Callable, Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import reduce
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

import numpy as np

from moma_ros.arrays import Matrix, Vector
from moma_ros.errors import InputError, RunError, quote
from moma_ros.expr.symbols import Shape, grouped
from moma_ros.model.differences import Function, curvatures, slopes
from moma_ros.model.objectives import Cost, Estimate

REFERENCE = re.compile(r"[^\W\d][\w.]*:[^\W\d][\w.]*")
_UNSAVED = "unsaved_python_code:"
_imported_beside_a_scenario: set[str] = set()


def reference_to(code: Any) -> str:
    """Code cannot be saved, only named. A name that `find` could not follow is marked so."""
    if isinstance(code, str):
        return code
    module, name = getattr(code, "__module__", ""), getattr(code, "__qualname__", "")
    owner: Any = sys.modules.get(module) if module != "__main__" else None
    if reduce(lambda found, part: getattr(found, part, None), name.split("."), owner) == code:
        return f"{module}:{name}"
    return _UNSAVED + re.sub(r"\W", "_", name or type(code).__name__, flags=re.ASCII)


def find(reference: str, folder: Path | None) -> Any:
    """Imports `module:attribute`, from beside the scenario or else from Python's path."""
    if reference.startswith(_UNSAVED):
        raise InputError(
            f"{reference.removeprefix(_UNSAVED)} was Python code with no importable name, so it "
            "was not saved; define it in a module, and name it as module:attribute"
        )
    module, attribute = reference.split(":")
    search_path = sys.path[:]
    try:
        importlib.invalidate_caches()
        if folder:
            _prefer_module_in(folder, module.partition(".")[0])
            sys.path.insert(0, str(folder))
        with redirect_stdout(sys.stderr):  # Or else a stray print would spoil --json.
            return reduce(getattr, attribute.split("."), importlib.import_module(module))
    except (Exception, SystemExit) as error:
        cure = f"the module must lie {f'in {folder} or ' if folder else ''}on PYTHONPATH"
        if module.endswith(".py"):
            cure = "name the module without .py"
        raise InputError(f"cannot load {reference}: {_describe(error)}; {cure}") from error
    finally:
        sys.path[:] = search_path


def _prefer_module_in(folder: Path, name: str) -> None:
    """Python keeps one module of a name, but two scenarios may each have their own costs.py."""
    spec = PathFinder.find_spec(name, [str(folder)])
    if spec is None or spec.origin is None:
        return
    if name in sys.modules:
        loaded = getattr(sys.modules[name], "__file__", None)
        if loaded and Path(loaded).resolve() == Path(spec.origin).resolve():
            return
        if name not in _imported_beside_a_scenario:
            raise ImportError(f"another module called {name} is in use, so rename {spec.origin}")
        for key in [key for key in sys.modules if key.partition(".")[0] == name]:
            del sys.modules[key]
    _imported_beside_a_scenario.add(name)


def _describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {' '.join(str(error).split())}"


@dataclass(frozen=True, eq=False)
class PythonObjective:
    """A callable, or an object with `value`. `gradient` and `hessian` are used if it has them.

    A reference is imported only when bound, so that a robot needs only its own module.
    """

    source: Any
    size: int
    folder: Path | None
    shapes: Mapping[str, Shape]  # Of the parameters that it is called with.
    couples = True

    @property
    def identity(self) -> str:
        return reference_to(self.source)

    def bind(self, parameters: Mapping[str, float]) -> Cost:
        found = find(self.source, self.folder) if isinstance(self.source, str) else self.source
        arguments = grouped(parameters, self.shapes)

        def adapt(function: Any, *shape: int) -> Callable[[Vector], np.ndarray]:
            def call(x: Vector) -> np.ndarray:
                try:
                    with redirect_stdout(sys.stderr):
                        result = np.asarray(function(x.copy(), **arguments))
                    if result.dtype.kind == "c":  # As Python's own (-1) ** 0.5 is.
                        return np.full(shape, np.nan)
                    if result.dtype.kind not in "iuf":
                        raise TypeError(f"it returned {quote(result)}")
                    return result.astype(float).reshape(shape)
                except (Exception, SystemExit) as error:
                    if isinstance(error, ArithmeticError) or _is_domain_error(error):
                        return np.full(shape, np.nan)
                    raise RunError(
                        f"{self.identity.removeprefix(_UNSAVED)} failed with {_describe(error)}; "
                        "it is called as f(x, **parameters) and must return "
                        + (f"an array of shape {shape}" if shape else "a number")
                    ) from error

            return call

        size = self.size
        return _cost(
            adapt(getattr(found, "value", found)),
            adapt(found.gradient, size) if hasattr(found, "gradient") else None,
            adapt(found.hessian, size, size) if hasattr(found, "hessian") else None,
        )


def _cost(value: Function, gradient: Function | None, hessian: Function | None) -> Cost:
    """With differences for the derivatives that are missing. Rough ones do for a round's step."""

    def first(x: Vector, enough: float) -> tuple[Vector, Vector]:
        return (gradient(x), np.zeros(len(x))) if gradient else slopes(value, x, enough)

    def second(x: Vector, enough: float) -> tuple[Matrix, float]:
        if hessian:
            matrix, errors = hessian(x), np.zeros(len(x))
        elif gradient:
            matrix, errors = slopes(gradient, x, enough)
        else:
            return curvatures(value, x, enough)
        # Curvature that is lost in its own error counts as none.
        sizes = abs(matrix).max(axis=1)
        known = ~(errors > sizes / 100)
        error = np.divide(errors, sizes, out=np.zeros(len(x)), where=known & (sizes > 0)).max()
        return (matrix + matrix.T) / 2 * np.outer(known, known), float(error)

    def estimate(x: Vector) -> Estimate:
        (slope, slope_error), (bend, bend_error) = first(x, 1e-14), second(x, 1e-12)
        return Estimate(slope, bend, slope_error, bend_error)

    return Cost(
        lambda x: float(value(x)),
        lambda x: first(x, 1e-8)[0],
        lambda x: second(x, 1e-7)[0],
        estimate=None if gradient and hessian else estimate,
    )


def _is_domain_error(error: BaseException) -> bool:
    """The math module raises a plain ValueError, worded in one of two ways."""
    return isinstance(error, ValueError) and str(error).startswith(("math domain", "expected a"))
