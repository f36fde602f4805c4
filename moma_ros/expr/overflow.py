"""The logarithm of a sum of exponentials, rewritten so that no part of it overflows."""

from __future__ import annotations

import math
from typing import NamedTuple

from moma_ros.expr.form import degree
from moma_ros.expr.functions import DIVIDE, FUNCTIONS, LOG_SUM_EXP, MULTIPLY, POWER
from moma_ros.expr.trees import Call, Sum, Tree, calls, children, difference

_EXP = FUNCTIONS["exp"]
_BASES = {
    FUNCTIONS["log"]: math.e,
    FUNCTIONS["ln"]: math.e,
    FUNCTIONS["log2"]: 2.0,
    FUNCTIONS["log10"]: 10.0,
}
LOGARITHMS = tuple(_BASES)
_GROWTH = 4  # Multiplying out may add this many times a sum's size, so that compiling stays quick.


class _Term(NamedTuple):
    """weight * exp(exponent). The weight has no variable in it."""

    exponent: Tree
    weight: Tree


def without_overflow(tree: Tree) -> Tree:
    """The same function. It is for compiling only, since fingerprints are of what was written."""
    return _rewritten(tree) if calls(tree, *LOGARITHMS) else tree


def _rewritten(tree: Tree) -> Tree:
    if isinstance(tree, Sum):
        return Sum(tuple((sign, _rewritten(term)) for sign, term in tree.terms))
    if not isinstance(tree, Call):
        return tree
    call = Call(tree.function, tuple(map(_rewritten, tree.arguments)))
    if call.function not in _BASES:
        return call
    factor, rest = _factored(call.arguments[0])
    terms = _terms(rest)
    if terms is None or all(term.exponent == 0.0 for term in terms):
        return call
    exponents, weights = zip(*terms, strict=True)
    natural = Call(LOG_SUM_EXP, (factor, *exponents, *weights))
    base = _BASES[call.function]
    return natural if base == math.e else Call(DIVIDE, (natural, math.log(base)))


def _factored(tree: Tree) -> tuple[Tree, Tree]:
    """A constant factor, and the rest. A factor that may overflow stays in the rest."""
    if not (isinstance(tree, Call) and tree.function in (MULTIPLY, DIVIDE)):
        return 1.0, tree
    rest, factor = tree.arguments
    if tree.function is MULTIPLY and _is_plain(rest):
        rest, factor = factor, rest
    if not _is_plain(factor):
        return 1.0, tree
    inner, rest = _factored(rest)
    return Call(tree.function, (inner, factor)), rest


def _is_plain(tree: Tree) -> bool:
    return not (degree(tree) or calls(tree, _EXP, POWER))


def _terms(tree: Tree) -> list[_Term] | None:
    """None unless the tree is a sum of such terms."""
    if isinstance(tree, Sum):
        return _terms_of_sum(tree)
    if isinstance(tree, Call):
        first, last = tree.arguments[0], tree.arguments[-1]
        if tree.function is _EXP:
            return [_Term(first, 1.0)]
        if tree.function is POWER and isinstance(first, float) and first > 0:
            return [_Term(Call(MULTIPLY, (math.log(first), last)), 1.0)]
        if tree.function in (MULTIPLY, DIVIDE):
            return _terms_of_product(tree)
    return None if degree(tree) else [_Term(0.0, tree)]


def _terms_of_sum(tree: Sum) -> list[_Term] | None:
    terms = []
    for sign, part in tree.terms:
        inner = _terms(part)
        if inner is None:
            return None
        terms += [_Term(exponent, Sum(((sign, weight),))) for exponent, weight in inner]
    return _with_one_constant(terms)


def _with_one_constant(terms: list[_Term]) -> list[_Term]:
    """A constant such as sum(w) then counts as one factor."""
    constants = tuple((1.0, term.weight) for term in terms if term.exponent == 0.0)
    others = [term for term in terms if term.exponent != 0.0]
    return [*others, _Term(0.0, Sum(constants))] if constants else others


def _terms_of_product(product: Call) -> list[_Term] | None:
    """Only a single term is multiplied out, since two sums would give their sizes' product."""
    terms, factors = map(_terms, product.arguments)
    if terms is None or factors is None:
        return None
    if product.function is MULTIPLY and len(terms) == 1:
        terms, factors = factors, terms
    shift, factor = factors[0]
    repeated = (len(terms) - 1) * (_size(shift) + _size(factor))
    present = sum(_size(term.exponent) + _size(term.weight) for term in terms)
    if len(factors) > 1 or repeated > _GROWTH * present:
        return None if degree(product) else [_Term(0.0, product)]
    if product.function is DIVIDE and shift != 0.0:
        shift = difference(0.0, shift)
    return [
        _Term(
            exponent if shift == 0.0 else Sum(((1.0, exponent), (1.0, shift))),
            Call(product.function, (weight, factor)),
        )
        for exponent, weight in terms
    ]


def _size(tree: Tree) -> int:
    return 1 + sum(map(_size, children(tree)))
