"""Values and exact derivatives of expression trees, by forward differentiation.

The functions here raise ArithmeticError or ValueError outside an expression's domain.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from moma_ros import limits
from moma_ros.errors import InputError
from moma_ros.problem.arrays import Matrix, Vector
from moma_ros.problem.functions import DIVIDE, FIXED_POWER, MULTIPLY, POWER
from moma_ros.problem.parser import Call, Parameter, Sum, Tree, Variable, children

_Sparse = dict[int, float]
# (c, u, v) stands for c (u v' + v u') / 2, and is multiplied out only at the end.
_Outer = tuple[float, _Sparse, _Sparse]


def substitute(tree: Tree, parameters: Mapping[str, float]) -> Tree:
    """Puts in the parameters, folds constants, and gathers constant factors into one sum."""
    if isinstance(tree, Parameter):
        return float(parameters[tree.name])
    if isinstance(tree, Sum):
        return _sum([(factor, substitute(term, parameters)) for factor, term in tree.terms])
    if not isinstance(tree, Call):
        return tree
    function = tree.function
    arguments = [substitute(argument, parameters) for argument in tree.arguments]
    first, last = arguments[0], arguments[-1]
    if function is POWER and isinstance(last, float) and abs(last) > limits.EXPONENT:
        raise InputError(f"the exponent {last:g} is over the limit of {limits.EXPONENT}; rescale")
    if isinstance(first, float) and isinstance(last, float):
        return function.value(*arguments)
    if function is MULTIPLY and isinstance(first, float):
        return _sum([(first, last)])
    if isinstance(last, float):
        if function is MULTIPLY or function is DIVIDE:
            return _sum([(function.value(1.0, last), first)])
        if function is POWER:
            return {0.0: 1.0, 1.0: first}.get(last, Call(FIXED_POWER, (first, last)))
    return Call(function, tuple(arguments))


def _sum(terms: Sequence[tuple[float, Tree]]) -> Tree:
    flat = [(outer * inner, term) for outer, tree in terms for inner, term in summands(tree)]
    if all(isinstance(term, float) for _, term in flat):
        return value(Sum(tuple(flat)), ())
    return Sum(tuple(flat))


def summands(tree: Tree) -> tuple[tuple[float, Tree], ...]:
    return tree.terms if isinstance(tree, Sum) else ((1.0, tree),)


def degree(tree: Tree) -> float:
    """As a polynomial; infinite for anything else."""
    if isinstance(tree, Sum):
        return max(degree(term) for _, term in tree.terms)
    if not isinstance(tree, Call):
        return float(isinstance(tree, Variable))
    first, last = tree.arguments[0], tree.arguments[-1]
    if tree.function is MULTIPLY:
        return degree(first) + degree(last)
    if tree.function is FIXED_POWER and last == 2.0:
        return 2 * degree(first)
    return math.inf


def couples(tree: Tree) -> bool:
    """Whether, by its form, the Hessian may have entries off the diagonal."""
    if not isinstance(tree, Call):
        return any(map(couples, children(tree)))
    first, last = _variables(tree.arguments[0]), _variables(tree.arguments[-1])
    if tree.function in (MULTIPLY, DIVIDE) and not last:
        return couples(tree.arguments[0])
    if tree.function is MULTIPLY and not first:
        return couples(tree.arguments[1])
    return len(first | last) > 1


def _variables(tree: Tree) -> set[int]:
    if isinstance(tree, Variable):
        return {tree.position}
    return set().union(*map(_variables, children(tree)))


def value(tree: Tree, x: Sequence[float]) -> float:
    if isinstance(tree, Sum):
        # Python's own sum rounds differently from version 3.12 on.
        return math.fsum([factor * value(term, x) for factor, term in tree.terms])
    if isinstance(tree, Call):
        return tree.function.value(*[value(argument, x) for argument in tree.arguments])
    if isinstance(tree, Variable):
        return x[tree.position]
    assert isinstance(tree, float), "parameters are substituted first"
    return tree


def gradient(tree: Tree, x: Sequence[float]) -> Vector:
    result = np.zeros(len(x))
    for position, slope in _differentiate(tree, x, second=False)[1].items():
        result[position] = slope
    return result


def hessian(tree: Tree, x: Sequence[float]) -> Matrix:
    """A vector if the Hessian is diagonal by its form."""
    outers = _differentiate(tree, x, second=True)[2]
    separable = all(len(u) == 1 and u.keys() == v.keys() for _, u, v in outers)
    half = np.zeros(len(x) if separable else (len(x), len(x)))
    for factor, u, v in outers:
        if len(u) * len(v) > 16:
            half[np.ix_(list(u), list(v))] += factor * np.outer([*u.values()], [*v.values()])
            continue
        for row, left in u.items():
            for column, right in v.items():
                half[row if separable else (row, column)] += factor * left * right
    return (half + half.T) / 2


def _differentiate(
    tree: Tree, x: Sequence[float], second: bool
) -> tuple[float, _Sparse, list[_Outer]]:
    slopes: _Sparse = {}
    outers: list[_Outer] = []
    if isinstance(tree, Variable):
        return x[tree.position], {tree.position: 1.0}, outers
    if isinstance(tree, Sum):
        parts = [_differentiate(term, x, second) for _, term in tree.terms]
        partials: Sequence[float] = [factor for factor, _ in tree.terms]
        result = sum([factor * part[0] for factor, part in zip(partials, parts, strict=True)])
    elif isinstance(tree, Call):
        parts = [_differentiate(argument, x, second) for argument in tree.arguments]
        arguments = [part[0] for part in parts]
        result, partials = tree.function.value(*arguments), tree.function.first(*arguments)
        if second:
            a, b = parts[0][1], parts[-1][1]
            bends = tree.function.second(*arguments)
            pairs = zip(bends, ((1, a, a), (2, a, b), (1, b, b)), strict=False)
            outers = [(bend * count, u, v) for bend, (count, u, v) in pairs if bend and u and v]
    else:
        return value(tree, x), slopes, outers
    for partial, (_, inner_slopes, inner_outers) in zip(partials, parts, strict=True):
        for position, slope in inner_slopes.items():
            slopes[position] = slopes.get(position, 0.0) + partial * slope
        if inner_outers:
            outers += [(partial * factor, u, v) for factor, u, v in inner_outers]
    return result, slopes, outers
