"""The functions with CVXPY's names, against NumPy, SciPy and optima in closed form."""

import numpy as np
import pytest
from scipy.special import entr, softmax
from small_team import refusal

from moma_ros import build, simulate
from moma_ros.expr.parser import parse_relation
from moma_ros.expr.rows import Formulas
from moma_ros.expr.scope import Scope
from moma_ros.expr.symbols import flattened

X = np.random.default_rng(0).normal(size=10)
PARAMETERS = {"c": np.array([1.0, -2, 3]), "P": np.array([[2.0, 1, 0], [1, 3, -1], [0, -1, 4]])}
LAYOUT = {"s": ((), 0), "v": ((3,), 1), "M": ((2, 3), 4)}
NUMPY = {
    "quad_form": lambda x, p: np.ravel(x) @ np.atleast_2d(p) @ np.ravel(x),
    "logistic": lambda a: np.logaddexp(0, a),
    "sum_squares": lambda a, axis=None: np.sum(np.square(a), axis),
    "norm1": lambda a, axis=None: np.sum(np.abs(a), axis),
    "norm2": lambda a, axis=None: np.sqrt(np.sum(np.square(a), axis)),
    "norm_inf": lambda a, axis=None: np.max(np.abs(a), axis),
    "pos": lambda a: np.maximum(a, 0),
    "neg": lambda a: -np.minimum(a, 0),
    "maximum": lambda *each: np.max(np.broadcast_arrays(*each), axis=0),
    "minimum": lambda *each: np.min(np.broadcast_arrays(*each), axis=0),
    "entr": entr,
    **{name: getattr(np, name) for name in ("square", "multiply", "mean", "log1p")},
}


def rows_of(text):
    scope = Scope(LAYOUT, {name: np.shape(value) for name, value in PARAMETERS.items()})
    [(excess, _)] = parse_relation(f"{text} <= 0", scope)
    return Formulas(tuple(excess.items), len(X)).bind(flattened(PARAMETERS)), excess.shape


def team(*objectives, **keys):
    agents = {f"a{i}": {"objective": text} for i, text in enumerate(objectives)}
    keys = {"variables": {"x": 3}, "parameters": PARAMETERS, **keys}
    return build(algorithm={"law": "exact"}, topology="line", agents=agents, **keys)


def assert_solved(scenario, x):
    result = simulate(scenario)
    assert (result.status, result.warnings) == ("optimal", [])
    assert result.x == pytest.approx(x, abs=1e-8)
    assert result.optimum.x == pytest.approx(x, abs=1e-7)
    assert np.isfinite(result.objective)


@pytest.mark.parametrize(
    "text",
    [
        "quad_form(v - c, P) + quad_form(s, 3)",
        "quad_form(M.T[:, :1], 2*P)",
        "quad_form([1, 2], M[:, :2])",
        "logistic(M) + logistic(900*v)",
        "sum_squares(M) + sum_squares(M, axis=0)",
        "norm1(M) + norm1(s) + norm1(M, axis=1)",
        "norm_inf(M) + norm_inf(M, axis=0)",
        "norm2(v) + norm2(M, axis=1)",
        "pos(M) + 2*neg(M)",
        "maximum(M, v, s) - minimum(v, 0)",
        "square(M - v)",
        "multiply(c, M)",
        "mean(M) + mean(M, axis=0) + mean(s)",
        "entr(square(M))",
        "log1p(v/2)",
    ],
)
def test_values_shapes_and_slopes(text):
    def reference(x):
        names = {"s": x[0], "v": x[1:4], "M": x[4:].reshape(2, 3), **PARAMETERS, **NUMPY}
        return np.asarray(eval(text, names))

    rows, shape = rows_of(text)
    values, jacobian = rows.exact(X)
    slopes = [(reference(X + h) - reference(X - h)).ravel() / 2e-6 for h in 1e-6 * np.eye(len(X))]
    assert shape == reference(X).shape
    assert values == pytest.approx(reference(X).ravel(), rel=1e-12)
    assert jacobian == pytest.approx(np.transpose(slopes), abs=1e-6)


@pytest.mark.parametrize(
    ("text", "s", "value"),
    [
        ("entr(s)", 0, 0),
        ("entr(s)", 1e-9, entr(1e-9)),
        ("entr(s)", -1e-3, np.nan),
        ("log1p(s)", 1e-20, 1e-20),
        ("log1p(s)", -1.5, np.nan),
        ("log1p(exp(s))", 900, 900),
    ],
)
def test_the_edges_of_a_domain(text, s, value):
    found = rows_of(text)[0].exact(np.full(len(X), float(s)))[0].item()
    assert found == pytest.approx(value, rel=1e-14, abs=0, nan_ok=True)


@pytest.mark.parametrize(
    ("objectives", "x"),
    [
        (["2*norm1(x)", "sum_squares(x - c*[0.5, 1, 1])"], [0, -1, 2]),
        (["3*sum(pos(x))", "sum(square(x - c))"], [0, -2, 1.5]),
        (["5*sum(neg(x))", "3*mean(square(x - c))"], [1, 0, 3]),
        (["3*sum(maximum(x, -2*x, 0.5))", "sum_squares(x - c)"], [0.5, -0.25, 1.5]),
        (["-5*sum(minimum(x, 0))", "sum_squares(x - c)"], [1, 0, 3]),
        (["4*norm_inf(x)", "sum_squares(x - c)"], [1, -1.5, 1.5]),
        (["9*norm2(x)", "sum_squares(x - c)"], [0, 0, 0]),
        (["exp(3*norm1(x)) + sum(square(pos(x)))", "sum_squares(x - c/4)"], [0, 0, 0]),
        (["quad_form(x, P)/2", "-c @ x"], np.linalg.solve(PARAMETERS["P"], PARAMETERS["c"])),
        (["sum(logistic(x))", "-sum(multiply([0.5, 0.2, 0.9], x))"], np.log([1, 1 / 4, 9])),
        (["-sum(log1p(x))", "[0.5, 10, 1e6] @ x"], [1, -0.9, 1e-6 - 1]),
    ],
)
def test_an_optimum_on_a_kink_or_near_an_edge_is_found(objectives, x):
    assert_solved(team(*objectives), x)


@pytest.mark.parametrize("costs", [[0, 1, 2], [1, 18, 40], [0.5, 1, 200]])
@pytest.mark.parametrize("constraints", [[], ["x >= 0"], ["sum(x) == 1"]])
def test_entropy_from_a_start_at_zero_to_an_optimum_next_to_it(costs, constraints):
    costs = np.array(costs, float)
    x = softmax(-costs) if "sum(x) == 1" in constraints else np.exp(-1 - costs)
    scenario = team("-sum(entr(x))", "c @ x", parameters={"c": costs}, constraints=constraints)
    assert_solved(scenario, x)


def test_a_concave_function_may_be_limited_from_below():
    x = softmax(-PARAMETERS["c"])
    limits = ["x >= 0", "sum(x) == 1", f"sum(entr(x)) >= {entr(x).sum():.17g}"]
    assert_solved(team("c @ x", "c @ x", constraints=limits), x)
    limits = ["mean(log1p(x)) >= 1"]
    assert_solved(team("sum(x)", "sum(x)", constraints=limits), np.full(3, np.e - 1))


@pytest.mark.parametrize(
    "relation",
    [
        "quad_form(x, P) >= 1",
        "quad_form(x, -P) <= 1",
        "sum(logistic(x)) >= 1",
        "norm1(x) >= 1",
        "pos(x) >= 1",
        "minimum(x, 0) <= -1",
        "sum(entr(x + 1)) <= 1",
        "log1p(x) <= 1",
        "sum_squares(x) == 1",
    ],
)
def test_a_constraint_that_is_not_convex_is_refused(relation):
    assert "not convex" in refusal(lambda: team("sumsq(x)", constraints=[relation]))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("quad_form(x, P * c)", "entry [0, 1] is -2 and its entry [1, 0] is 1"),
        ("quad_form(x[:2], [[1, 2], [0, 1]])", "must be symmetric"),
        ("quad_form(x, P[:2])", "must be a 3 by 3 matrix"),
        ("quad_form(P, P)", "must be a vector"),
        ("quad_form(x, P*x[0])", "not in both"),
        ("quad_form(x)", "write quad_form(x, P)"),
        ("norm2(P*x)", "largest singular value"),
        ("maximum(x)", "write max(v)"),
        ("multiply(x)", "takes 2 values, not 1"),
        ("sum(multiply(x, [1, 2]))", "the shapes do not match"),
        ("sum(pos(x, axis=0))", "pos takes no axis"),
        ("entr(-1) + x[0]", "a constant part is undefined"),
    ],
)
def test_a_mistake_is_refused(text, words):
    assert words in refusal(team, text)


def test_their_names_are_still_free_for_variables_and_parameters():
    names = [name for name in NUMPY if name not in ("pos", "mean")]
    scenario = team(
        f"square(pos - square) + square(mean - mean([{', '.join(names)}])) + pos(-pos)",
        variables=["pos", "mean"],
        parameters=dict.fromkeys(names, 2) | {"square": 2 + len(names)},
    )
    assert_solved(scenario, [2 + len(names), 3])
