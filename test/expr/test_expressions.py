import builtins
import math
import random
import sys

import mpmath
import numpy as np
import pytest
from small_team import refusal

from moma_ros.arrays import dense
from moma_ros.expr.functions import FUNCTIONS
from moma_ros.expr.parser import parse
from moma_ros.expr.scope import Scope
from moma_ros.model.expression import Expression

VARIABLES = {"x": ((), 0), "y": ((), 1)}
REFERENCE = {
    **{name: getattr(mpmath, name, None) for name in FUNCTIONS},
    "log2": lambda a: mpmath.log(a, 2),
    "softplus": lambda a: mpmath.log(1 + mpmath.exp(a)),
}


def cost_of(text, **parameters):
    return Expression(parse(text, Scope(VARIABLES, dict.fromkeys(parameters, ()))), 2).bind(
        parameters
    )


def assert_matches_mpmath(text, point):
    """Python reads the text, and mpmath differentiates it numerically at 50 digits."""
    function = eval(f"lambda x, y: {text.replace('^', '**')}", dict(REFERENCE))
    with mpmath.workdps(50):
        f, fx, fy, fxx, fxy, fyy = (
            float(mpmath.diff(function, point, orders))
            for orders in ((0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2))
        )
    cost, x = cost_of(text), np.array(point)
    found = [cost.value(x), *cost.gradient(x), *dense(cost.hessian(x)).ravel()]
    assert found == pytest.approx([f, fx, fy, fxx, fxy, fxy, fyy], rel=1e-9, abs=1e-10), text


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_has_exact_derivatives(name):
    arguments = ["x*y + x/4", "y^2 - x"][: FUNCTIONS[name].arity]
    assert_matches_mpmath(f"{name}({', '.join(arguments)})", (0.7, 0.4))


@pytest.mark.parametrize(
    "text", ["x^y", "2^x", "(-x)^3", "x^-1.5", "x/y", "(x + y)^2*x", "x^0 + y^1", "-x^2", "2^3^y"]
)
def test_operators_have_exact_derivatives(text):
    assert_matches_mpmath(text, (0.7, 0.4))


def test_random_compositions_have_exact_derivatives():
    rng = random.Random(0)
    forms = ["({} + {})", "({} - 2*{})", "{}*{}", "({})^2", "{}/(2 + sin({}))", "tanh({})"]
    forms += ["softplus({})", "hypot({}, 1 + ({})^2)", "(2 + cos({}))^atan({})", "-({})"]

    def grow(depth):
        if depth == 0:
            return rng.choice(["x", "y", "0.5"])
        return rng.choice(forms).format(grow(depth - 1), grow(rng.randrange(depth)))

    for _ in range(60):
        assert_matches_mpmath(grow(3), (rng.uniform(-1, 1), rng.uniform(-1, 1)))


def test_a_wide_term_has_the_hessian_of_its_matrix_form():
    row, x = np.arange(1.0, 9.0), np.linspace(-0.1, 0.1, 8)
    inner = " + ".join(f"{k + 1}*x{k}" for k in range(8))
    tree = parse(f"({inner})^2 + exp({inner})", Scope({f"x{k}": ((), k) for k in range(8)}))
    hessian = Expression(tree, 8).bind({}).hessian(x)
    assert hessian == pytest.approx((2 + np.exp(row @ x)) * np.outer(row, row))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2", -9),
        ("2^x^2", 512),
        ("2**-y", 0.25),
        ("12/x/y", 2),
        ("x - y - 1", 0),
        ("x*-y", -6),
        ("1e1 + .5 + 2.E-1 + 010", 20.7),
        ("pi + \u03c0 + e", 2 * math.pi + math.e),
        ("x\u00b2 \u2212 2\u00b7y\u207b\u00b9", 8),
        ("x +\n  p", 8),
    ],
)
def test_precedence_and_spelling(text, value):
    assert cost_of(text, p=5).value(np.array([3.0, 2.0])) == pytest.approx(value)


def test_a_far_minimum_keeps_its_digits():
    assert cost_of("(x - 5e6)^2").value(np.array([5e6 + 2**-10, 0])) == 2**-20


def test_only_a_coupled_quadratic_takes_a_matrix():
    assert cost_of("3*((x - p)^2 + y^2)/2", p=1).hessian(np.ones(2)).tolist() == [3, 3]
    assert cost_of("(x - y)^2").hessian(np.ones(2)).tolist() == [[2, -2], [-2, 2]]
    assert cost_of("(x - y)^2").is_quadratic


@pytest.mark.parametrize(
    ("text", "coupled"),
    [("2*(x^2 + exp(y))/3 + x*x", False), ("x*y", True), ("(x + y)^2", True), ("1/(x + y)", True)],
)
def test_coupling_is_told_from_the_form(text, coupled):
    assert Expression(parse(text, Scope(VARIABLES)), 2).couples is coupled


@pytest.mark.parametrize("text", ["log(x)", "sqrt(x)", "x^0.5", "1/(x + 1)", "exp(-1000*x)"])
def test_outside_the_domain_is_nan(text):
    cost, x = cost_of(text), np.array([-1.0, 0.0])
    assert np.isnan([cost.value(x), *cost.gradient(x), *cost.hessian(x).ravel()]).all()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("2x", "at character 2 of '2x': no operator before 'x'; write * to multiply"),
        ("(x + 1", "still open"),
        ("x + 1)", "never opened"),
        ("x +", "found the end"),
        ("1,5*x", "write decimals with a point"),
        ("X^2", "unknown symbol 'X', neither a variable nor a parameter; did you mean 'x'?"),
        ("sqr(x)", "did you mean 'sqrt'?"),
        ("exp x", "write exp(...)"),
        ("hypot(x)", "takes 2 values, not 1"),
        ("abs(x, y)", "takes 1 value, not 2"),
        ("x % 2", "the operators are"),
        ("1e101*x", "rescale"),
    ],
)
def test_a_mistake_is_located_and_has_a_hint(text, words):
    assert words in refusal(cost_of, text)


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os').mkdir('ran')",
        "open('ran', 'w')",
        "x.real",
        "[x for x in y]",
        "x if y else 1",
    ],
)
def test_python_is_not_an_expression(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "at character" in refusal(cost_of, text)
    assert not list(tmp_path.iterdir())


def test_an_expression_is_never_compiled(monkeypatch):
    cost_of("x")  # Importing CasADi takes exec.
    with monkeypatch.context() as patch:
        for name in ("eval", "exec", "compile"):
            patch.delattr(builtins, name)
        gradient = cost_of("exp(x) + y^2").gradient(np.array([0.0, 1.0]))
    assert gradient.tolist() == [1, 2]


def test_new_parameters_compile_nothing(monkeypatch):
    expression = Expression(parse("exp(p*x) + p*hypot(x - p, y)", Scope(VARIABLES, {"p": ()})), 2)
    expression.bind({"p": 1}).hessian(np.ones(2))
    monkeypatch.setitem(sys.modules, "casadi", None)
    cost, x = expression.bind({"p": 3}), np.array([0.0, 4.0])
    assert cost.gradient(x) == pytest.approx([3 - 9 / 5, 12 / 5])
    assert cost.hessian(x)[1, 1] == pytest.approx(27 / 125)


def test_a_missing_library_is_named_with_its_hint(monkeypatch):
    monkeypatch.setitem(sys.modules, "casadi", None)
    assert "pip install casadi" in refusal(cost_of, "sinh(x)*cosh(y)*x*y")


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("x^2 + 3*(hypot(x, y - 1) + 2*sqrt(x*x + 4*y^2))/p", [1.5, 3]),
        ("hypot(x, hypot(y, 1)) + exp(hypot(x, y))", [1]),
        ("-p*hypot(x, y)", None),
        ("sqrt(x^2 + 1)", None),
        ("sqrt(9*x^2 + (1 - p)*y^2)", None),
        ("hypot(x^2, y)", None),
    ],
)
def test_norms_that_are_only_added_are_known_as_kinks(text, weights):
    cost, x = cost_of(text, p=2), np.array([0.7, -0.4])
    assert (cost.kinks and cost.kinks.norms.weights.tolist()) == weights
    if weights:
        smooth, norms, nested = cost.kinks
        lengths = norms.lengths(norms.matrix @ x + norms.shifts)
        rest = nested.exact(x)[0].item() if nested else 0
        assert smooth.value(x) + lengths @ weights + rest == pytest.approx(cost.value(x))
