"""What the form of an expression tells, whatever its numbers are."""

import math
from collections.abc import Iterator

from moma_ros.expr.functions import (
    DIVIDE,
    FUNCTIONS,
    HUBER,
    HYPOT,
    KINKED,
    LOG_SUM_EXP,
    MAX,
    MIN,
    MULTIPLY,
    NORM,
    POWER,
    SQRT,
)
from moma_ros.expr.trees import Call, Parameter, Sum, Tree, Variable, calls, children

Square = tuple[Tree, Tree]  # (c, u) stands for c u^2, with c constant and u affine.
# A minimum can lie on the kink of hypot or sqrt inside these.
_RISING = [LOG_SUM_EXP, HUBER, *(FUNCTIONS[name] for name in ("exp", "softplus", "sinh"))]


def degree(tree: Tree) -> float:
    """As a polynomial in the variables; infinite for anything else."""
    degrees = [degree(child) for child in children(tree)]
    if not any(degrees):
        return float(isinstance(tree, Variable))
    if not isinstance(tree, Call):
        return max(degrees)
    if tree.function is MULTIPLY or (tree.function is DIVIDE and not degrees[1]):
        return sum(degrees)
    return 2 * degrees[0] if tree.function is POWER and tree.arguments[1] == 2.0 else math.inf


def has_pole(tree: Tree) -> bool:
    """Whether it divides by a function of the variables, or may."""
    if isinstance(tree, Call) and tree.function in (DIVIDE, POWER):
        base, last = tree.arguments
        if tree.function is DIVIDE and degree(last):
            return True
        if tree.function is POWER and degree(base) and not (isinstance(last, float) and last > 0):
            return True
    return any(map(has_pole, children(tree)))


def couples(tree: Tree) -> bool:
    """Whether the Hessian may have entries off the diagonal."""
    return any(len(group) > 1 for group in nonlinear_groups(tree))


def nonlinear_groups(tree: Tree) -> Iterator[set[int]]:
    """The variables of each term that is not linear. The Hessian has no entry between others."""
    if not isinstance(tree, Call):
        for child in children(tree):
            yield from nonlinear_groups(child)
        return
    first, last = variables_in(tree.arguments[0]), variables_in(tree.arguments[-1])
    if tree.function in (MULTIPLY, DIVIDE) and not last:
        yield from nonlinear_groups(tree.arguments[0])
    elif tree.function is MULTIPLY and not first:
        yield from nonlinear_groups(tree.arguments[1])
    else:
        yield first.union(last, *map(variables_in, tree.arguments[1:-1]))


def most_rows_in_a_term(tree: Tree, size: int) -> int:
    """Of products, in one term that is not linear. Rows are the variables from `size` on."""
    groups = nonlinear_groups(tree)
    return max((sum(position >= size for position in group) for group in groups), default=0)


def variables_in(tree: Tree) -> set[int]:
    if isinstance(tree, Variable):
        return {tree.position}
    return set().union(*map(variables_in, children(tree)))


def parameters_in(tree: Tree) -> set[str]:
    if isinstance(tree, Parameter):
        return {tree.name}
    return set().union(*map(parameters_in, children(tree)))


def squares_under_root(tree: Tree) -> list[Square] | None:
    """If the tree is a norm, such as hypot(x, y - 1) or sqrt(x^2 + 4*y^2): its squares."""
    if not isinstance(tree, Call):
        return None
    if tree.function in (HYPOT, NORM):
        sides = list(map(_squares_of_side, tree.arguments))
        return [square for side in sides for square in side or ()] if all(sides) else None
    is_root = tree.function is SQRT or (tree.function is POWER and tree.arguments[1] == 0.5)
    return _squares(tree.arguments[0], 1.0) if is_root else None


def _squares_of_side(side: Tree) -> list[Square] | None:
    return [(1.0, side)] if degree(side) <= 1 else squares_under_root(side)


def _squares(tree: Tree, factor: Tree) -> list[Square] | None:
    if isinstance(tree, Sum):
        parts = [_squares(term, factor) if sign > 0 else None for sign, term in tree.terms]
        return [square for part in parts for square in part or ()] if all(parts) else None
    if not isinstance(tree, Call) or degree(tree) != 2:
        return None
    first, last = tree.arguments
    if tree.function is POWER or (isinstance(first, Variable) and first == last):
        return [(factor, first)]
    if not degree(last):
        return _squares(first, Call(tree.function, (factor, last)))
    return None if degree(first) else _squares(last, Call(MULTIPLY, (factor, first)))


def is_hinge(tree: Tree) -> bool:
    """Whether it is the greater or the lesser of two linear functions, not both constant."""
    if not (isinstance(tree, Call) and tree.function in (MAX, MIN) and len(tree.arguments) == 2):
        return False
    return max(map(degree, tree.arguments)) == 1


def split_off_nested_kinks(tree: Tree) -> tuple[Tree, Tree] | None:
    """The terms that are smooth, or multiples of norms of linear functions; and the rest."""
    if not calls(tree, *KINKED, *_RISING):
        return None
    parts: tuple[list[tuple[float, Tree]], ...] = [], []
    for sign, term in terms_of(tree):
        parts[_has_nested_kink(term)].append((sign, term))
    return (Sum(tuple(parts[0])) if parts[0] else 0.0, Sum(tuple(parts[1]))) if parts[1] else None


def terms_of(tree: Tree, sign: float = 1.0) -> list[tuple[float, Tree]]:
    """Of a sum, with the sums inside it opened."""
    if not isinstance(tree, Sum):
        return [(sign, tree)]
    return [pair for inner, term in tree.terms for pair in terms_of(term, sign * inner)]


def _has_nested_kink(tree: Tree) -> bool:
    if not isinstance(tree, Call):
        return any(map(_has_nested_kink, children(tree)))
    if tree.function in _RISING and _has_norm(tree):
        return True
    if (
        not calls(tree, *KINKED, *_RISING)
        or not degree(tree)
        or is_hinge(tree)
        or squares_under_root(tree)
    ):
        return False
    first, last = tree.arguments[0], tree.arguments[-1]
    if tree.function in (MULTIPLY, DIVIDE) and not degree(last):
        return _has_nested_kink(first)
    if tree.function is MULTIPLY and not degree(first):
        return _has_nested_kink(last)
    if not calls(tree, *KINKED):
        return any(map(_has_nested_kink, tree.arguments))
    is_power = tree.function is POWER and isinstance(last, float) and last > 1
    return not (is_power and squares_under_root(first))  # That is smooth at zero.


def _has_norm(tree: Tree) -> bool:
    return bool(squares_under_root(tree) and degree(tree)) or any(map(_has_norm, children(tree)))


def ball_in(excess: Tree) -> tuple[list[int], list[Tree]] | None:
    """If it is norm(p - centre) - radius: the places of p, and the centre and radius."""
    varying, constant = _apart(excess)
    norm = varying[0][1] if len(varying) == 1 and varying[0][0] > 0 else None
    if not (isinstance(norm, Call) and norm.function in (NORM, HYPOT)):
        return None
    axes, numbers = [], []
    for side in norm.arguments:
        terms, shift = _apart(side)
        if len(terms) != 1 or not isinstance(terms[0][1], Variable):
            return None
        axes.append(terms[0][1].position)
        numbers.append(Sum(((-terms[0][0], shift),)))
    return (axes, [*numbers, Sum(((-1.0, constant),))]) if len(set(axes)) == len(axes) else None


def _apart(tree: Tree) -> tuple[list[tuple[float, Tree]], Tree]:
    """The terms with variables, and the sum of those without."""
    terms = terms_of(tree)
    constant = Sum(((1.0, 0.0), *(pair for pair in terms if not degree(pair[1]))))
    return [pair for pair in terms if degree(pair[1])], constant
