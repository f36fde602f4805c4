"""CasADi, which gives derivatives and solvers, and a fast way to call what it compiles."""

from threading import Lock
from typing import Any

import numpy as np

from moma_ros.errors import InputError


def casadi() -> Any:
    try:
        import casadi
    except ImportError as error:
        raise InputError(
            f"CasADi cannot be imported ({error}); install it with `pip install casadi`, or in a "
            "ROS workspace with `PIP_BREAK_SYSTEM_PACKAGES=1 rosdep install --from-paths src "
            "--ignore-src`"
        ) from error
    return casadi


class Buffered:
    """Calls a CasADi function on fixed arrays: converting arguments would take 40 times as long.

    Matrices go in and out as their non-zeros, column by column. Inputs left out are zero.
    """

    def __init__(self, function: Any, inputs: tuple[str, ...], output: str):
        self._function = function  # The buffer does not keep it alive.
        self._buffer, self._evaluate = function.buffer()
        self._inputs = [np.zeros(function.nnz_in(name)) for name in inputs]
        self._output, self._lock = np.zeros(function.nnz_out(output)), Lock()
        for name, array in zip(inputs, self._inputs, strict=True):
            self._buffer.set_arg(function.index_in(name), array.data)
        self._buffer.set_res(function.index_out(output), self._output.data)

    def __call__(self, *values: np.ndarray) -> np.ndarray:
        with self._lock:
            for array, value in zip(self._inputs, values, strict=True):
                array[:] = value
            self._evaluate()
            return self._output.copy()

    def first_outputs(self, rows: np.ndarray, *rest: np.ndarray) -> np.ndarray:
        """The output's first entry, with each row as the first input. Faster than many calls."""
        varied, *fixed = self._inputs
        firsts = []
        with self._lock:
            for array, value in zip(fixed, rest, strict=True):
                array[:] = value
            for row in rows:
                varied[:] = row
                self._evaluate()
                firsts.append(self._output.item(0))
        return np.array(firsts)

    @property
    def stats(self) -> dict[str, Any]:
        """Of the last call."""
        return self._buffer.stats()
