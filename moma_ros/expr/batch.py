"""The value of one expression at many points."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from moma_ros.arrays import Matrix, Vector
from moma_ros.expr.derivatives import buffered
from moma_ros.expr.form import parameters_in
from moma_ros.expr.library import casadi
from moma_ros.expr.overflow import without_overflow
from moma_ros.expr.templates import folded
from moma_ros.expr.trees import Call, Parameter, Sum, Tree, Variable

_AT_ONCE = 2048


class Batch:
    """A point is a row: `size` variables, and then the parameters in `varying`."""

    def __init__(self, tree: Tree, size: int, varying: Sequence[str]):
        ca = casadi()
        self._fixed = sorted(parameters_in(tree).difference(varying))
        self._width = size + len(varying)
        point = ca.SX.sym("point", self._width)
        inputs = ca.SX.sym("inputs", len(self._fixed))
        leaves = [*map(Variable, range(size)), *map(Parameter, [*varying, *self._fixed])]
        symbols = dict(zip(leaves, ca.vertsplit(ca.vertcat(point, inputs)), strict=True))
        value = ca.densify(ca.SX(_symbolic(folded(without_overflow(tree)), symbols)))
        mapped = ca.Function("value", [point, inputs], [value]).map(_AT_ONCE)
        points = ca.MX.sym("points", self._width, _AT_ONCE)
        shared = ca.MX.sym("inputs", len(self._fixed))
        self._evaluate = buffered((points, shared), mapped(points, ca.repmat(shared, 1, _AT_ONCE)))

    def values(self, points: Matrix, parameters: Mapping[str, float]) -> Vector:
        inputs = np.array([parameters[name] for name in self._fixed])
        values = np.empty(len(points))
        rows = np.zeros((_AT_ONCE, self._width))
        for start in range(0, len(points), _AT_ONCE):
            count = min(_AT_ONCE, len(points) - start)
            rows[:count] = points[start : start + count]
            values[start : start + count] = self._evaluate(rows.ravel(), inputs)[:count]
        return values


def _symbolic(tree: Tree, symbols: Mapping[Any, Any]) -> Any:
    if isinstance(tree, Sum):
        return sum(sign * _symbolic(term, symbols) for sign, term in tree.terms)
    if isinstance(tree, Call):
        return tree.function.apply(*(_symbolic(part, symbols) for part in tree.arguments))
    return symbols[tree] if isinstance(tree, Variable | Parameter) else tree
