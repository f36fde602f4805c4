import numpy as np
import problems
import pytest
from small_team import team

from moma_ros.errors import RunError
from moma_ros.scenario import build
from moma_ros.simulation import runner

PAPER = {"law": "paper", "step_size": 1e-3}


@pytest.fixture
def check(moma, tmp_path):
    def report(scenario):
        (tmp_path / "team.yaml").write_text(scenario.to_yaml())
        return moma("check", tmp_path / "team.yaml", "--json").json

    return report


def of(*objectives, **keys):
    return team(agents={f"a{k}": {"objective": f} for k, f in enumerate(objectives)}, **keys)


def diverges(scenario, step, rounds=4000):
    try:
        runner.run(runner.start(scenario.with_algorithm(step_size=step, iterations=rounds)))
    except RunError:
        return True
    return False


def test_the_papers_first_experiment(moma):
    report = moma("check", "two_quadratics", "--json").json
    assert report["priorities"] == pytest.approx([0.078, 0.922])
    x = (0.078 * 2 * 15 - 0.922 * 5 * 275) / (0.078 * 2 + 0.922 * 5)
    assert report["optimum"]["x"] == pytest.approx([x])
    assert report["step"]["stable"] and report["warnings"] == []


def test_the_twenty_functions_warn_of_one_and_pass(moma):
    report = moma("check", "twenty_functions", "--json").json
    assert (report["non_convex"], report["sum_is_convex"]) == (["a19"], True)
    assert report["optimum"]["objective"] == pytest.approx(654.055176961)
    status, out, _ = moma("check", "twenty_functions")
    assert status == 0 and "a19 is not convex; the prioritised sum is still convex" in out
    assert "x1 = -1.69788" in out and "connected by 40 links" in out


def test_connectivity(check):
    line = {"connected": True, "edges": 2, "max_degree": 2, "hops": 2, "cut_points": ["hauler"]}
    assert check(team())["topology"] == line
    assert check(team(topology="ring"))["topology"]["cut_points"] == []


@pytest.mark.parametrize("objectives", [("x", "y^2"), ("x^2", "-2*x^2 + y^2"), ("x + y",)])
def test_no_finite_optimum(objectives, check):
    report = check(of(*objectives, algorithm=PAPER))
    assert report["optimum"] is None and "no finite optimum" in report["warnings"][0]


def test_constraints_give_an_optimum_and_bound_where_convexity_matters(check):
    report = check(of("x^3 + x", "y", constraints={"lower": [0, 2]}))
    assert report["optimum"]["x"] == pytest.approx([0, 2]) and report["warnings"] == []


def test_a_sum_that_is_not_convex(check):
    report = check(of("x^2 + y^2", "(x^2 - 4)^2"))
    assert (report["non_convex"], report["sum_is_convex"]) == (["a1"], False)
    assert "only a local one" in report["warnings"][0]


def ridge(x):
    return np.exp(5 * x[0] - 3 * x[1])


def dome(x):
    return 100 - x[0] ** 2 / 10


def test_a_python_objective_that_is_not_convex(check):
    assert check(of("x^2 + y^2", dome))["non_convex"] == ["a1"]


def plane(x):
    return 1e4 + 300 * x[0] - 0.1 * x[1]


@pytest.mark.parametrize(
    "objective",
    [
        "(0.1*x + 0.7*y)^2",
        "log(exp(40*x) + exp(y))",
        "hypot(x - 9, y)",
        "-log(x + 1)",
        plane,
        ridge,
    ],
)
def test_rounding_is_not_taken_for_concavity(objective, check):
    assert check(of("(x - 3)^2 + y^2", objective))["non_convex"] == []


@pytest.mark.parametrize(("agents", "size"), [(1, 1), (2, 1), (5, 3), (9, 2), (60, 8)])
def test_the_step_limit_is_where_the_simulator_starts_to_diverge(agents, size, check):
    rng = np.random.default_rng(agents)
    pieces = problems.random_pieces(rng, agents, size, quadratic=True, each_bounded=True)
    scenario = build(**problems.document(rng, pieces, **PAPER))
    step = check(scenario)["step"]
    assert diverges(scenario, 1.01 * step["limit"])
    assert not diverges(scenario, 0.99 * step["limit"])
    assert step["limit"] / 4 <= step["suggested"] <= step["limit"] / 2


def test_a_concave_agent_can_set_the_limit(check):
    scenario = of("-(x - 1)^2", "0", "0", "1.5*x^2 + y^2", algorithm=PAPER)
    limit = check(scenario)["step"]["limit"]
    assert limit < 0.1  # The steepest agent alone would allow about 0.5.
    assert diverges(scenario, 1.2 * limit, 60_000)
    assert not diverges(scenario, 0.95 * limit, 60_000)


def test_a_steep_start_sets_the_limit(check):
    scenario = team({"objective": "x^4", "initial": [100, 0]}, algorithm=PAPER)
    report = check(scenario)
    step = report["step"]
    assert "stable where the agents start" in report["warnings"][0]
    assert not step["stable"] and diverges(scenario, step["size"])
    assert not diverges(scenario, step["suggested"])


def test_a_step_too_large_comes_with_one_to_use(moma):
    status, out, _ = moma("check", "two_quadratics", "--step-size", "1")
    assert status == 0 and "step_size 1 is too large to be stable; use 0.08" in out
    assert moma("check", "two_quadratics", "--law", "exact", "--json").json["step"] is None


def sharing(size, totals=("total(p) == 1",), variables=None, **settings):
    agent = {"variables": variables or {"p": size}, "objective": "sum(p)"}
    agents = {name: agent | {"constraints": ["0 <= p <= 1"]} for name in ("scout", "hauler")}
    algorithm = {"law": "exact", **settings}
    return build(algorithm=algorithm, topology="line", constraints=list(totals), agents=agents)


@pytest.mark.parametrize(
    ("make", "is_warned"),
    [
        (lambda: sharing(128), False),
        (lambda: sharing(129), True),
        (lambda: sharing(128, compromise="worst"), True),  # The worst cost is shared too.
        (lambda: sharing(799, ["total(sum(p)) == 1"]), False),
        (lambda: sharing(800, ["total(sum(p)) == 1"]), True),
        (lambda: sharing(129, variables={"p": {"size": 129, "binary": True}}), False),
        (lambda: of("sum(x^2)", "sum((x - 1)^2)", variables={"x": 129}), False),
    ],
    ids=["separator fits", "separator", "worst", "front fits", "front", "binary", "team's alone"],
)
def test_a_model_too_large_for_newtons_method_is_warned_of(check, make, is_warned):
    warnings = check(make())["warnings"]
    assert any("only ADMM, judged by its residuals" in each for each in warnings) == is_warned
