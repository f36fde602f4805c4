"""Multi-objective multi-agent optimisation for ROS 2.

The names in `__all__` are the public API, which docs/python.md describes. They are imported on
first use: every node imports this package, and `moma` sets up BLAS before numpy is loaded.
"""

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING

# A checkout has no generated messages: let it find those of an installed copy.
__path__ = extend_path(__path__, __name__)
__version__ = "0.2.0"

__all__ = [
    "Front",
    "InputError",
    "Law",
    "Own",
    "Point",
    "Progress",
    "Result",
    "RunError",
    "Scenario",
    "State",
    "Sweep",
    "build",
    "explore",
    "load",
    "plot",
    "simulate",
    "sweep",
]

if TYPE_CHECKING:
    from moma_ros.analysis.result import Result
    from moma_ros.analysis.sweep import Sweep
    from moma_ros.api import explore, plot, simulate, sweep
    from moma_ros.errors import InputError, RunError
    from moma_ros.experiments.progress import Progress
    from moma_ros.laws.base import Law, Own, State
    from moma_ros.pareto.front import Front
    from moma_ros.pareto.point import Point
    from moma_ros.scenario import Scenario, build, load
else:  # Hidden from type checkers, which would take it to mean that any name exists.
    _HOMES = {
        "analysis.result": ("Result",),
        "api": ("explore", "plot", "simulate", "sweep"),
        "analysis.sweep": ("Sweep",),
        "experiments.progress": ("Progress",),
        "errors": ("InputError", "RunError"),
        "laws.base": ("Law", "Own", "State"),
        "pareto.front": ("Front",),
        "pareto.point": ("Point",),
        "scenario": ("Scenario", "build", "load"),
    }

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
