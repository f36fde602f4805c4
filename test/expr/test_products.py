"""Matrix products that are kept whole, against formulas in NumPy and solvers in SciPy."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import expit, huber, logsumexp
from small_team import refusal

from moma_ros import build, limits, load, simulate
from moma_ros.arrays import dense

RNG = np.random.default_rng(0)
ROWS = 260
SIZE = 8
A = RNG.integers(-8, 9, (ROWS, SIZE)) / 8
Y = np.where(A.sum(axis=1) + RNG.logistic(size=ROWS) > 0, 1.0, -1.0)
DATA = {"A": A, "At": A.T, "y": Y, "c": np.arange(SIZE) / 8}
LOGISTIC = "sum(logistic(-multiply(y, A@x))) + sumsq(x)"
NUMPY = {
    **{name: getattr(np, name) for name in ("sum", "mean", "multiply", "exp", "log", "max")},
    "sumsq": lambda a: np.sum(a * a),
    "logistic": lambda a: np.logaddexp(0, a),
    "huber": lambda a: 2 * huber(1, a),
    "log_sum_exp": logsumexp,
    "norm": np.linalg.norm,
    "pos": lambda a: np.maximum(a, 0),
}


def team(*objectives, data=DATA, **keys):
    agents = {f"a{i}": {"objective": text} for i, text in enumerate(objectives)}
    usual = {"variables": {"x": SIZE}, "algorithm": {"law": "exact"}, "agents": agents}
    return build(topology="line", parameters=data, **(usual | keys))


def logistic_optimum(a, y, ridge=1.0, slope=0.0):
    x = np.zeros(a.shape[1])
    for _ in range(20):
        wrong = expit(-y * (a @ x))
        hessian = (a.T * wrong * (1 - wrong)) @ a + 2 * ridge * np.eye(len(x))
        x -= np.linalg.solve(hessian, 2 * ridge * x + slope - a.T @ (y * wrong))
    return x


def assert_solved(result, x, within=1e-8):
    assert (result.status, result.warnings) == ("optimal", [])
    assert result.x == pytest.approx(x, abs=within)
    assert result.optimum.x == pytest.approx(x, abs=max(within, 1e-7))


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("mean(logistic(-multiply(y, A@x + b))) + b*x[0]", ROWS),
        ("sum(log(1 + exp(A@x)) - y*(A@x))", ROWS),
        ("sumsq(A@(2*x - c + b) - y)", ROWS),
        ("sum(huber(x@At - y)) + sumsq(At.T[5:]@x)", 2 * ROWS - 5),
        ("exp(b)*sumsq(A@x)", ROWS),
        ("log_sum_exp(A@x) + norm(A@x - y)", ROWS),
        ("sum(log_sum_exp(A@W, axis=1)) + sumsq((W.T@At)[1] - y)", 4 * ROWS),
        ("y @ (A@x) + sumsq(x)", ROWS),
        ("sum(pos(1 - y*(A@x + b))) + sumsq(A@x)", ROWS),
        ("max(A@x) + sumsq(x)", ROWS),
        ("sumsq(A@exp(x)) + (A@c)[0]*b", 0),
    ],
)
def test_values_and_derivatives_are_numpys(text, rows):
    def reference(x):
        return eval(text, {"x": x[:8], "b": x[8], "W": x[9:].reshape(8, 2), **DATA, **NUMPY})

    [agent] = team(text, variables={"x": SIZE, "b": 1, "W": [SIZE, 2]}).agents
    cost = agent.cost
    x, along = np.random.default_rng(1).normal(size=(2, 25)) / 2
    slopes = [(reference(x + h) - reference(x - h)) / 2e-6 for h in 1e-6 * np.eye(len(x))]
    bend = (cost.gradient(x + 1e-6 * along) - cost.gradient(x - 1e-6 * along)) / 2e-6
    assert len(agent.objective.products or ()) == rows
    assert cost.value(x) == pytest.approx(reference(x), rel=1e-12)
    assert cost.gradient(x) == pytest.approx(slopes, rel=1e-6, abs=1e-5)
    assert dense(cost.hessian(x)) @ along == pytest.approx(bend, rel=1e-6, abs=1e-5)
    if cost.kinks:
        smooth, norms, nested = cost.kinks
        rest = norms.weights @ norms.lengths(norms.matrix @ x + norms.shifts) if norms else 0
        rest += nested.exact(x)[0].item() if nested else 0
        assert smooth.value(x) + rest == pytest.approx(reference(x), rel=1e-12)


def test_a_product_that_is_only_added_couples_nothing():
    linear, squared = team("y @ (A@x) + sumsq(x)", "sumsq(A@x)").agents
    assert (linear.couples, squared.couples) == (False, True)
    assert linear.cost.hessian(np.ones(SIZE)).tolist() == [2] * SIZE
    assert squared.cost.is_quadratic


def test_a_large_quadratic_form_is_kept_whole_and_checked():
    p = np.cov(RNG.normal(size=(50, 80)))
    x = RNG.normal(size=50)
    [agent] = team("quad_form(x - 1, P)", data={"P": p}, variables={"x": 50}).agents
    assert len(agent.objective.products) == 50
    assert agent.cost.value(x) == pytest.approx((x - 1) @ p @ (x - 1))
    assert agent.cost.hessian(x) == pytest.approx(2 * p)
    keys = {"data": {"P": np.triu(p)}, "variables": {"x": 50}}
    assert "must be symmetric" in refusal(lambda: team("quad_form(x, P)", **keys))


def test_a_matrix_from_a_file_is_solved_and_saved(tmp_path):
    np.savetxt(tmp_path / "A.csv", A, delimiter=",")
    scenario = team(LOGISTIC, "sumsq(x)", data={"A": tmp_path / "A.csv", "y": Y})
    assert scenario.agents[0].objective.products
    assert_solved(simulate(scenario, out=tmp_path / "run"), logistic_optimum(A, Y, ridge=2))
    saved = load(tmp_path / "run" / "scenario.yaml")
    assert saved.fingerprint == scenario.fingerprint
    assert dict(saved.agents[0].parameters) == dict(scenario.agents[0].parameters)


def test_a_live_change_of_the_matrix_or_of_one_entry():
    changed = A[::-1].copy()
    changed[3, 2] = 40
    events = [
        {"at": 0.2, "change": "a0", "parameters": {"A": A[::-1]}},
        {"at": 0.4, "change": "a0", "parameters": {"A[3,2]": 40}},
    ]
    agents = {"a0": {"objective": LOGISTIC, "parameters": DATA}, "a1": {"objective": "sumsq(x)"}}
    scenario = team(data={}, agents=agents, network={"events": events})
    assert_solved(simulate(scenario), logistic_optimum(changed, Y, ridge=2))


@pytest.mark.parametrize("limit", [[], ["sumsq(x) <= 1e4"]])
def test_the_lasso_ends_on_its_kinks(limit):
    """With a constraint of that kind, the other central solver checks the answer."""
    x = np.zeros(SIZE)
    for place in list(range(SIZE)) * 100:
        pull = A[:, place] @ (Y - A @ x + A[:, place] * x[place])
        x[place] = np.sign(pull) * max(abs(pull) - 30, 0) / (A[:, place] @ A[:, place])
    assert 0 < np.count_nonzero(x) < SIZE
    scenario = team("sum_squares(A@x - y) + 60*norm1(x)", "0*x[0]", constraints=limit)
    assert_solved(simulate(scenario), x)


def test_a_support_vector_machine_is_at_the_optimum_of_its_dual():
    signed = A * Y[:, None]
    dual = minimize(
        lambda u: (np.sum((u @ signed) ** 2) / 2 - u.sum(), signed @ (u @ signed) - 1),
        np.zeros(ROWS),
        jac=True,
        bounds=[(0, 0.1)] * ROWS,
        options={"ftol": 0, "gtol": 1e-12},
    )
    result = simulate(team("sum(pos(1 - y*(A@x)))/10", "sumsq(x)/2"))
    assert_solved(result, dual.x @ signed, within=1e-6)


def test_own_variables_under_a_total_have_the_right_price():
    x = logistic_optimum(A, Y, slope=3 + 0.5)
    assert x.min() > 0  # So the slope of norm1 is 1.
    agent = {"variables": {"x": SIZE}, "objective": f"{LOGISTIC} + norm1(x)/2"}
    limit = f"total(sum(x)) <= {2 * x.sum():.17g}"
    result = simulate(team(variables=None, agents={"a": agent, "b": agent}, constraints=[limit]))
    assert_solved(result, np.tile(x, 2))
    assert result.prices[limit] == pytest.approx(3)
    assert result.price_ranges == {}


def test_the_least_worst_cost_takes_a_product():
    algorithm = {"law": "exact", "compromise": "worst"}
    result = simulate(team("sumsq(x) + mean(A@x)", "sumsq(x) - 9", algorithm=algorithm))
    assert_solved(result, -A.mean(axis=0) / 2, within=1e-7)


def test_the_fingerprint_is_that_of_earlier_releases():
    scenario = team("sum(softplus(-y*(A@(x - c))))", "sumsq(x@At - y) + sumsq([x, 2*x] @ A.T)")
    assert all(agent.objective.products for agent in scenario.agents)
    assert scenario.fingerprint == 16264696572096290712  # As c478945 computes it.


def test_a_product_too_large_to_write_out_is_refused_only_where_it_must_be(monkeypatch):
    monkeypatch.setattr(limits, "EXPRESSION_OPERATIONS", 4000)
    monkeypatch.setattr(limits, "PARAMETERS", 1000)
    scenario = team("sumsq(A@x)")
    assert scenario.fingerprint != team("sumsq(A@(2*x))").fingerprint
    assert "cannot be saved" in refusal(scenario.to_yaml)
    assert "written out inside" in refusal(team, "max(A@x)")
    assert "parameters in the team" in refusal(team, "A[0] @ x")
    assert "writes matrix products out" in refusal(
        lambda: scenario.with_algorithm(compromise="worst")
    )
    monkeypatch.setattr(limits, "WHOLE_PARAMETERS", 3000)
    assert "parameters of matrix products" in refusal(team, "sumsq(A@x)", "sumsq(A@x)")


def test_an_infinite_entry_is_named():
    broken = A.copy()
    broken[7, 1] = np.inf
    assert "A[7,1] must be a number" in refusal(lambda: team("sumsq(A@x)", data={"A": broken}))
