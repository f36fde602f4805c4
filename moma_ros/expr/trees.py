"""A scalar expression as a tree."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from moma_ros.expr.functions import Function


class Variable(NamedTuple):
    position: int


class Parameter(NamedTuple):
    name: str


class Sum(NamedTuple):
    """Flat, so that a sum of thousands of terms is not a deep tree."""

    terms: tuple[tuple[float, Tree], ...]


class Call(NamedTuple):
    function: Function
    arguments: tuple[Tree, ...]


Tree = float | Variable | Parameter | Sum | Call


def difference(first: Tree, second: Tree) -> Tree:
    return Sum(((1.0, first), (-1.0, second)))


def children(tree: Tree) -> tuple[Tree, ...]:
    if isinstance(tree, Sum):
        return tuple(term for _, term in tree.terms)
    return tree.arguments if isinstance(tree, Call) else ()


def calls(tree: Tree, *functions: Function) -> bool:
    """Whether any of them stands anywhere in it."""
    waiting = [tree]
    for part in waiting:
        if isinstance(part, Call) and part.function in functions:
            return True
        waiting += children(part)
    return False


def substituted(tree: Tree, replace: Callable[[Variable], Tree]) -> Tree:
    """With each variable replaced."""
    if isinstance(tree, Sum):
        return Sum(tuple((sign, substituted(term, replace)) for sign, term in tree.terms))
    if isinstance(tree, Call):
        return Call(tree.function, tuple(substituted(part, replace) for part in tree.arguments))
    return replace(tree) if isinstance(tree, Variable) else tree


def outline(tree: Tree) -> object:
    """In lists, names and numbers: the same however the text was spaced or typeset."""
    if isinstance(tree, Sum):
        return ["+", *[(factor, outline(term)) for factor, term in tree.terms]]
    if isinstance(tree, Call):
        return [tree.function.name, *map(outline, tree.arguments)]
    return tree
