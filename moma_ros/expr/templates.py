"""Trees as they are compiled: with constants worked out, and numbers left as inputs."""

import math
from collections.abc import Mapping

import numpy as np

from moma_ros import limits
from moma_ros.arrays import Vector
from moma_ros.errors import InputError
from moma_ros.expr.functions import DIVIDE, POWER, TOTAL
from moma_ros.expr.overflow import LOGARITHMS, without_overflow
from moma_ros.expr.trees import Call, Parameter, Sum, Tree, Variable

Inputs = list[float | str]  # Numbers, and the names of parameters.


def values_of(inputs: Inputs, parameters: Mapping[str, float]) -> Vector:
    return np.array([parameters[item] if isinstance(item, str) else item for item in inputs], float)


def filled(tree: Tree, parameters: Mapping[str, float]) -> Tree:
    """With numbers in the place of its parameters."""
    if isinstance(tree, Sum):
        return Sum(tuple((sign, filled(term, parameters)) for sign, term in tree.terms))
    if isinstance(tree, Call):
        return Call(tree.function, tuple(filled(part, parameters) for part in tree.arguments))
    return float(parameters[tree.name]) if isinstance(tree, Parameter) else tree


def folded(tree: Tree) -> Tree:
    """With its constant parts worked out, so that x^(4/2) is known to be a square."""
    if isinstance(tree, Sum):
        terms = tuple((sign, folded(term)) for sign, term in tree.terms)
        numbers = [sign * term for sign, term in terms if isinstance(term, float)]
        return math.fsum(numbers) if len(numbers) == len(terms) else Sum(terms)
    if not isinstance(tree, Call):
        return tree
    try:
        return _folded_call(tree)
    except InputError:
        # In log(exp(x) + exp(800)), a constant part overflows and the whole does not.
        if tree.function not in LOGARITHMS or (rewritten := without_overflow(tree)) == tree:
            raise
        return folded(rewritten)


def _folded_call(call: Call) -> Tree:
    function = call.function
    arguments = tuple(map(folded, call.arguments))
    first, last = arguments[0], arguments[-1]
    if function is TOTAL:
        return first
    if function is POWER and isinstance(last, float):
        if abs(last) > limits.EXPONENT:
            raise InputError(
                f"the exponent {last:g} is over the limit of {limits.EXPONENT}; rescale"
            )
        if last in (0, 1):
            return first if last else 1.0
    if function is DIVIDE and last == 0:
        raise _undefined("a division by zero")
    if not all(isinstance(argument, float) for argument in arguments):
        return Call(function, arguments)
    if not math.isfinite(value := float(function.apply(*arguments))):
        raise _undefined(f"{function.name} of {' and '.join(f'{a:g}' for a in arguments)}")
    return value


def _undefined(cause: str) -> InputError:
    return InputError(f"a constant part is undefined ({cause}); check its numbers")


def template(tree: Tree, inputs: Inputs) -> Tree:
    """Moves numbers and parameters into `inputs`, and leaves their places there as names.

    Agents that differ only in those then share one compiled function. Exponents stay, since
    they decide the degree.
    """
    if isinstance(tree, Variable):
        return tree
    if isinstance(tree, Sum):
        return Sum(tuple((sign, template(term, inputs)) for sign, term in tree.terms))
    if isinstance(tree, Call):
        if tree.function is POWER and isinstance(tree.arguments[1], float):
            return Call(POWER, (template(tree.arguments[0], inputs), tree.arguments[1]))
        return Call(tree.function, tuple(template(part, inputs) for part in tree.arguments))
    inputs.append(tree.name if isinstance(tree, Parameter) else tree)
    return Parameter(str(len(inputs) - 1))
