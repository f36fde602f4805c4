"""What the form of an expression tells, whatever its numbers are."""

import math

from moma_ros.problem.functions import DIVIDE, HYPOT, MULTIPLY, POWER, SQRT
from moma_ros.problem.parser import Call, Sum, Tree, Variable, children

Square = tuple[Tree, Tree]  # (c, u) stands for c u^2, with c constant and u affine.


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


def couples(tree: Tree) -> bool:
    """Whether the Hessian may have entries off the diagonal."""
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


def squares_under_root(tree: Tree) -> list[Square] | None:
    """If the tree is a norm, such as hypot(x, y - 1) or sqrt(x^2 + 4*y^2): its squares."""
    if not isinstance(tree, Call):
        return None
    if tree.function is HYPOT:
        a, b = map(_squares_of_side, tree.arguments)
        return a and b and a + b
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
