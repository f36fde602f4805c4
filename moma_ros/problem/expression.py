"""An objective that is written as an expression."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from moma_ros import limits
from moma_ros.errors import InputError
from moma_ros.problem.arrays import Vector
from moma_ros.problem.compiler import Compiled
from moma_ros.problem.fingerprint import digest
from moma_ros.problem.form import couples, degree
from moma_ros.problem.functions import DIVIDE, POWER
from moma_ros.problem.objectives import Cost
from moma_ros.problem.parser import Call, Parameter, Sum, Tree, Variable, outline


@dataclass(frozen=True)
class Expression:
    tree: Tree
    size: int

    @property
    def identity(self) -> str:
        return digest(outline(self.tree))

    @property
    def couples(self) -> bool:
        return couples(self.tree)

    def bind(self, parameters: Mapping[str, float]) -> Cost:
        """Compiles nothing after the first time: parameters are inputs."""
        compiled, inputs = self._compiled
        values = [parameters[item] if isinstance(item, str) else item for item in inputs]
        return compiled.bind(np.array(values, float))

    @cached_property
    def _compiled(self) -> tuple[Compiled, list[float | str]]:
        inputs: list[float | str] = []
        template = _template(_folded(self.tree), inputs)
        return _compile(template, self.size, len(inputs)), inputs


_compile = lru_cache(maxsize=128)(Compiled)


def linear_form(tree: Tree, size: int) -> tuple[Vector, float] | None:
    """a and b such that an expression without parameters is a'x + b; None if it is not linear."""
    if degree(_folded(tree)) > 1:
        return None
    cost, origin = Expression(tree, size).bind({}), np.zeros(size)
    return cost.gradient(origin), cost.value(origin)


def _folded(tree: Tree) -> Tree:
    """With its constant parts worked out, so that x^(4/2) is known to be a square."""
    if isinstance(tree, Sum):
        terms = tuple((sign, _folded(term)) for sign, term in tree.terms)
        numbers = [sign * term for sign, term in terms if isinstance(term, float)]
        return math.fsum(numbers) if len(numbers) == len(terms) else Sum(terms)
    if not isinstance(tree, Call):
        return tree
    function, arguments = tree.function, tuple(map(_folded, tree.arguments))
    first, last = arguments[0], arguments[-1]
    if function is POWER and isinstance(last, float):
        if abs(last) > limits.EXPONENT:
            raise InputError(
                f"the exponent {last:g} is over the limit of {limits.EXPONENT}; rescale"
            )
        if last in (0, 1):
            return first if last else 1.0
    if function is DIVIDE and last == 0:
        raise _undefined("a division by zero")
    if not (isinstance(first, float) and isinstance(last, float)):
        return Call(function, arguments)
    if not math.isfinite(value := float(function.apply(*arguments))):
        raise _undefined(f"{function.name} of {' and '.join(f'{a:g}' for a in arguments)}")
    return value


def _undefined(cause: str) -> InputError:
    return InputError(f"a constant part is undefined ({cause}); check its numbers")


def _template(tree: Tree, inputs: list[float | str]) -> Tree:
    """Moves numbers and parameters into `inputs`, and leaves their places there as names.

    Agents that differ only in those then share one compiled function. Exponents stay, since
    they decide the degree.
    """
    if isinstance(tree, Variable):
        return tree
    if isinstance(tree, Sum):
        return Sum(tuple((sign, _template(term, inputs)) for sign, term in tree.terms))
    if isinstance(tree, Call):
        if tree.function is POWER and isinstance(tree.arguments[1], float):
            return Call(POWER, (_template(tree.arguments[0], inputs), tree.arguments[1]))
        return Call(tree.function, tuple(_template(part, inputs) for part in tree.arguments))
    inputs.append(tree.name if isinstance(tree, Parameter) else tree)
    return Parameter(str(len(inputs) - 1))
