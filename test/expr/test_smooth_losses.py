"""log_sum_exp and huber, and logarithms of sums of exponentials as people write them."""

import math

import mpmath
import numpy as np
import pytest

from moma_ros import InputError, build, simulate
from moma_ros.arrays import dense
from moma_ros.expr.overflow import without_overflow
from moma_ros.expr.parser import parse
from moma_ros.expr.scope import Scope
from moma_ros.expr.trees import outline
from moma_ros.model.expression import Expression

EXACT = {"law": "exact", "tolerance": 1e-6}
PAPER = {"law": "paper", "step_size": 0.1, "tolerance": 1e-6}
PARAMETERS = {"zero": 0.0, "minus": -0.25, "large": 900.0}


def huber(x, m=1):
    return x**2 if abs(x) <= m else 2 * m * abs(x) - m**2


REFERENCE = {
    **{name: getattr(mpmath, name) for name in ("exp", "log", "ln", "log10", "hypot", "e")},
    **PARAMETERS,
    "log2": lambda a: mpmath.log(a, 2),
    "log_sum_exp": lambda v: mpmath.log(sum(map(mpmath.exp, v))),
    "huber": huber,
    "norm": mpmath.norm,
}


def cost_of(text):
    scope = Scope({"x": ((), 0), "y": ((), 1)}, dict.fromkeys(PARAMETERS, ()))
    return Expression(parse(text, scope), 2).bind(PARAMETERS)


def assert_matches_mpmath(text, point):
    """mpmath has no limit on exponents, and differentiates numerically."""
    function = eval(f"lambda x, y: {text.replace('^', '**')}", dict(REFERENCE))
    orders = ((0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (1, 1), (0, 2))
    with mpmath.workdps(50):
        exact = tuple(map(mpmath.mpf, point))
        expected = [float(mpmath.diff(function, exact, order)) for order in orders]
    cost = cost_of(text)
    x = np.array(point, float)
    found = [cost.value(x), *cost.gradient(x), *dense(cost.hessian(x)).ravel()]
    assert found == pytest.approx(expected, rel=1e-9, abs=1e-12)


@pytest.mark.parametrize("point", [(0.7, 0.4), (0, 0), (900, 899), (-900, -901), (2e3, -2e3)])
@pytest.mark.parametrize(
    "text",
    [
        "log_sum_exp([x, y, (x + y)/2])",
        "log_sum_exp([x, x, y])",
        "log_sum_exp([x]) + y",
        "log(exp(x) + exp(y))",
        "ln(1 + e^x) + log2(2^x + exp(y))",
        "log10(10^x + 10^y)",
        "log(1 + 2*(exp(x) + exp(y))/3)",
        "log(minus*(-1 - exp(x))) + log(exp(large)*(exp(x) + exp(y))*2)",
        "log((3*exp(x) + exp(y)*2)/(4 + large))",
        "log(exp(x) + zero*exp(3*x + large) + exp(large))",
        "log(exp(x) + exp(y) + minus*exp(y) - exp(x)/2)",
        "log(exp(x)*exp(-y)/exp(x/2) + exp(800))",
        "-log(exp(x)/exp(y)) + log(exp(log(exp(x) + exp(y))) + 1)",
    ],
)
def test_no_form_overflows_or_underflows(text, point):
    assert_matches_mpmath(text, point)


@pytest.mark.parametrize("text", ["log(x + exp(y))", "log(x*exp(y))", "log(1/(1 + exp(x)) + 2)"])
def test_other_logarithms_keep_their_meaning(text):
    assert_matches_mpmath(text, (0.7, 0.4))


@pytest.mark.parametrize("point", [(0, 0), (0.3, -0.2), (-4, 1), (5, 7)])
@pytest.mark.parametrize(
    "text",
    [
        "huber(x - 2*y)",
        "huber(x, 2.5) + huber(y, large)",
        "huber(norm([x, y]))",
        "huber(hypot(x, y), 6)",
    ],
)
def test_huber_has_exact_derivatives(text, point):
    assert_matches_mpmath(text, point)


def test_huber_is_finite_where_the_square_is_not():
    cost = cost_of("huber(x^2)")
    x = np.array([1e90, 0])
    found = [cost.value(x), cost.gradient(x)[0], dense(cost.hessian(x))[0, 0]]
    assert found == pytest.approx([2e180, 4e90, 4])


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("sum(huber([x, y], M=2))", 1 + 8),
        ("sum(huber([y, y], [1, 4]))", 5 + 9),
        ("huber(y, 0) + huber(3)", 5),
        ("log_sum_exp([[x, y], [0, 0]], axis=1)[1]", math.log(2)),
        ("log_sum_exp([[x, y], [0, 0]], axis=0)[1]", math.log(math.exp(3) + 1)),
        ("log_sum_exp([[x, y], [0, 0]])", math.log(math.e + math.exp(3) + 2)),
    ],
)
def test_vectors_and_axes(text, value):
    assert cost_of(text).value(np.array([1.0, 3.0])) == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("huber(x, y)", "a number or a parameter"),
        ("huber(x, -1)", "at least 0"),
        ("huber(x, 1, 2)", "write huber"),
        ("huber([x, y], axis=0)", "entry by entry"),
        ("log_sum_exp(x, y)", r"write a vector as \[a, b\]"),
        ("log(exp(800) - exp(801)) + x", "a constant part is undefined"),
    ],
)
def test_a_mistake_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        cost_of(text)


def team(*objectives, algorithm=EXACT, own=None, **keys):
    agents = {f"a{i}": {"objective": text, **(own or {})} for i, text in enumerate(objectives)}
    keys = keys if own else {"variables": {"x": 2}, **keys}
    return build(algorithm=algorithm, topology="line", agents=agents, **keys)


def assert_solved(scenario, x):
    result = simulate(scenario)
    assert (result.status, result.warnings) == ("optimal", [])
    assert result.x == pytest.approx(x, abs=1e-6)
    assert result.optimum.x == pytest.approx(x, abs=1e-6)


SOFT_MAX = [
    "log(sum(exp(50*(x + [20, 10]))))/50",
    "log(exp(50*(x[0] + 20)) + exp(50*(x[1] + 10)))/50",
    "log(sum(exp(50*[x[0] + 20, 18])))/50",
    "log_sum_exp(50*(x + [20, 10]))/50",
]


@pytest.mark.parametrize("text", SOFT_MAX)
def test_a_soft_maximum_as_an_objective_and_as_a_constraint(text):
    assert_solved(team(text, "sumsq(x)"), [-0.5, 0])
    assert_solved(team("sumsq(x)", "sumsq(x)", constraints=[f"{text} <= 19"]), [-1, 0])


@pytest.mark.parametrize("text", SOFT_MAX)
def test_a_soft_maximum_in_a_total(text):
    own = {"variables": {"x": 2}}
    scenario = team("sumsq(x)", "sumsq(x)", own=own, constraints=[f"total({text}) <= 38"])
    assert_solved(scenario, [-1, 0, -1, 0])


def test_a_soft_maximum_under_the_papers_law():
    result = simulate(team(SOFT_MAX[0], "sumsq(x)", algorithm=PAPER))
    assert result.settled and result.x == pytest.approx([-0.5, 0], abs=0.1)
    assert result.optimum.x == pytest.approx([-0.5, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("objectives", "x"),
    [
        # The outlier pulls with a slope of 2, and the two others hold with 2 x each.
        (["sum(huber(x))", "sum(huber(x))", "sum(huber(x - [100, -40]))"], [0.5, -0.5]),
        (["huber(norm(x - [30, 40]))", "sumsq(x)"], [0.6, 0.8]),
        (["huber(norm(x - [3, 4]))", "huber(norm(x - [3, 4]), 2)"], [3, 4]),
        # These have their minimum on a kink inside the function.
        (["huber(norm(x - [3, 4]) + 5)", "sumsq(x - [3.5, 4])"], [3, 4]),
        (["huber(hypot(x[0] - 3, x[1] - 4) + 5)", "sumsq(x - [3.5, 4])"], [3, 4]),
        (["log_sum_exp([900 + 4*norm(x - [3, 4]), 900])", "sumsq(x - [3.5, 4])"], [3, 4]),
        (["log(1 + exp(900 + 2*hypot(x[0] - 3, x[1] - 4)))", "sumsq(x - [3.5, 4])"], [3, 4]),
    ],
)
def test_the_team_and_the_central_solver_find_the_minimum(objectives, x):
    assert_solved(team(*objectives), x)


@pytest.mark.parametrize("text", ["huber(norm(x) - 3)", "log(1 + 9*exp(-norm(x)))"])
def test_a_team_leaves_a_kink_that_is_a_maximum(text):
    result = simulate(team(text, "sumsq(x)/10"))
    assert result.status == "optimal" and np.linalg.norm(result.x) > 1


@pytest.mark.parametrize("text", ["log_sum_exp(x)", "sum(huber(x))", SOFT_MAX[0]])
def test_neither_may_be_limited_from_below(text):
    with pytest.raises(InputError, match="not convex"):
        team("sumsq(x)", constraints=[f"{text} >= 1"])


def test_a_long_factor_is_not_repeated_for_each_term():
    scope = Scope({"x": ((50,), 0)}, {"w": (50,)})
    for text in ("log(w @ exp(x) / sum(w))", "log(1 + w @ exp(x) / sum(w))"):
        tree = parse(text, scope)
        assert len(str(outline(without_overflow(tree)))) < 5 * len(str(outline(tree)))


def test_a_negative_threshold_is_refused_as_a_parameter_too():
    with pytest.raises(InputError, match="check its numbers and parameters"):
        team("sum(huber(x, m))", parameters={"m": -1})


def test_their_names_are_still_free_for_variables_and_parameters():
    scenario = team(
        "huber(huber - log_sum_exp, M=M) + (huber - log_sum_exp)^2",
        variables=["huber"],
        parameters={"log_sum_exp": 4, "M": 2},
    )
    assert_solved(scenario, [4])


def test_the_keyword_is_not_taken_for_another_agents_parameter():
    agents = {
        "a": {"variables": ["y"], "objective": "(y - 9)^2"},
        "b": {"variables": ["y"], "objective": "(y - M)^2", "parameters": {"M": 0}},
    }
    limit = "huber(y, M=2) <= 8"
    assert_solved(
        build(algorithm=EXACT, topology="line", constraints=[limit], agents=agents), [3, 0]
    )


def test_the_fingerprint_is_that_of_earlier_releases():
    text = "log(exp(x[0]) + 2*exp(x[1]) + exp(1))"
    scenario = team(text, "sumsq(x)", constraints=[f"{text} <= 3", f"total({text}) <= 9"])
    assert scenario.fingerprint == 14770600907580950750  # As f68bd63 computes it.
