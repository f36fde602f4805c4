"""Users' own Python: finding `module:attribute`, and using it as an objective."""

import importlib
import re
import sys
from collections.abc import Callable, Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import reduce
from importlib.machinery import PathFinder
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from moma_ros.errors import InputError, RunError, quote
from moma_ros.problem.arrays import Matrix, Vector
from moma_ros.problem.objectives import Cost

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
    folder: Path | None = None

    @property
    def identity(self) -> str:
        return reference_to(self.source)

    def bind(self, parameters: Mapping[str, float]) -> Cost:
        found = find(self.source, self.folder) if isinstance(self.source, str) else self.source

        def adapt(function: Any, *shape: int) -> Callable[[Vector], np.ndarray]:
            def call(x: Vector) -> np.ndarray:
                try:
                    with redirect_stdout(sys.stderr):
                        result = np.asarray(function(x.copy(), **parameters))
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
        value = adapt(getattr(found, "value", found))
        gradient, hessian = _slopes(value), _curvatures(value)
        if hasattr(found, "gradient"):
            gradient = adapt(found.gradient, size)
            hessian = _slopes(gradient)
        if hasattr(found, "hessian"):
            hessian = adapt(found.hessian, size, size)

        def symmetric_hessian(x: Vector) -> Matrix:
            matrix = hessian(x)
            return (matrix + matrix.T) / 2

        zeros = np.zeros(size)
        return Cost(lambda x: float(value(x)), zeros, zeros, gradient, symmetric_hessian)


def _is_domain_error(error: BaseException) -> bool:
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


def _curvatures(function: Callable[[Vector], np.ndarray]) -> Callable[[Vector], Matrix]:
    """Second differences: rough, but a Hessian only steers, and these take the fewest calls."""

    def at(x: Vector) -> Matrix:
        twice = 2 * function(x)
        for length in (2.0**-12, 2.0**-18):
            lengths = length * np.maximum(1.0, abs(x) / 100)
            steps, bends = np.diag(lengths), np.zeros((len(x), len(x)))
            own = [function(x + step) + function(x - step) - twice for step in steps]
            for i, j in combinations(range(len(x)), 2):
                both = function(x + steps[i] + steps[j]) + function(x - steps[i] - steps[j])
                bends[i, j] = bends[j, i] = (both - twice - own[i] - own[j]) / 2
            np.fill_diagonal(bends, own)
            if np.isfinite(bends).all():
                break
        return bends / np.outer(lengths, lengths)

    return at
