"""With own variables and totals the exact law is right, and proves it, or else says why not."""

import numpy as np
import pytest
from planted import Planted, PlantedNetwork
from scipy.optimize import linprog, minimize

from moma_ros import build, simulate
from moma_ros.protocol import join

modes = pytest.mark.parametrize("mode", ["lockstep", "async"])
SMALL = (1, 2, 3, 4, 6, 10)


def team(agents, tolerance=1e-6, mode="lockstep", **keys):
    algorithm = {"law": "exact", "tolerance": tolerance, "mode": mode}
    return build(**{"topology": "line", **keys}, agents=agents, algorithm=algorithm)


def solved(scenario, most_rounds=300):
    result = simulate(scenario)
    assert result.status == "optimal" and not result.warnings
    assert result.iterations <= most_rounds
    return result


def owner(name, objective, *constraints, **keys):
    return {"variables": [name], "objective": objective, "constraints": list(constraints), **keys}


@pytest.mark.parametrize("seed", range(20))
def test_a_planted_optimum_is_found_when_the_variables_are_dealt_out(seed):
    outcome, _, reason = Planted(seed, SMALL).outcome("own")
    assert outcome == "right", reason


@pytest.mark.parametrize("seed", range(12))
def test_a_planted_optimum_is_found_on_chains_trees_and_meshes(seed):
    outcome, _, reason = PlantedNetwork(seed, sizes=(3, 4, 6, 9)).outcome()
    assert outcome == "right", reason


@modes
@pytest.mark.parametrize("slope", [1e-1, 1e-3, 1e-5])
def test_a_narrow_wedge_is_feasible(slope, mode):
    agents = {"a": owner("x", "x^2", "b.y >= 1"), "b": owner("y", "y^2", f"y <= {slope}*a.x")}
    assert solved(team(agents, 1e-3, mode), 600).x == pytest.approx([1 / slope, 1], abs=1e-3)


@modes
@pytest.mark.parametrize("tilt", [1e-2, 1e-4])
def test_two_lines_that_are_nearly_parallel_meet(tilt, mode):
    agents = {
        "a": owner("x", "x^2", "x + b.y == 2"),
        "b": owner("y", "y^2", f"a.x + (1 + {tilt})*y == 2 + 11*{tilt}"),
    }
    assert solved(team(agents, 1e-3, mode), 600).x == pytest.approx([-9, 11], abs=1e-3)


@modes
@pytest.mark.parametrize("stiffness", [3e4, 3e8, 3e12])
def test_a_stiff_chain_far_from_the_origin_ends_at_its_mean(stiffness, mode):
    agents = {}
    for index in range(3):
        home = 5_000_000 + 10 * index
        spring = f" + {stiffness}*(x - a{index - 1}.x)^2" if index else ""
        agents[f"a{index}"] = owner("x", f"(x - {home})^2{spring}", initial=[home])
    right = 5_000_010 + np.array([-10, 0, 10]) / (1 + stiffness)
    assert solved(team(agents, 1e-3, mode)).x == pytest.approx(right, abs=1e-3, rel=0)


@modes
def test_a_charging_plan_under_one_supply(mode):
    price, rates, first, last = [0.39, 0.17, 0.2, 0.22], (7, 3), (3, 6), (13, 11)
    agents = {
        f"r{k}": {
            "variables": {"p": 4, "soc": 5},
            "objective": f"{price} @ p",
            "constraints": [
                *(f"soc[0] == {first[k]}", "diff(soc) == 0.9*p", f"soc[-1] >= {last[k]}"),
                *(f"0 <= p <= {rates[k]}", "0 <= soc <= 40"),
            ],
        }
        for k in range(2)
    }
    result = solved(team(agents, mode=mode, constraints=["total(p) <= 7"]))
    # 50/3 kWh are needed. The cheapest hours, 7 kWh in each, supply them.
    least = 7 * 0.17 + 7 * 0.2 + (50 / 3 - 14) * 0.22
    assert 2 * result.objective == pytest.approx(least, abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_a_linear_program_around_a_ring(seed):
    rng = np.random.default_rng(seed)
    costs, inside = rng.normal(size=(3, 2)).round(2), rng.uniform(-1, 1, 6)
    rows, agents = np.zeros((2, 3, 6)), {}
    for k in range(3):
        after = (k + 1) % 3
        constraints = ["-5 <= x <= 5"]
        for kind, relation in enumerate(("==", "<=")):
            own, theirs = rng.normal(size=(2, 2)).round(2).tolist()
            rows[kind, k, 2 * k : 2 * k + 2] = own
            rows[kind, k, 2 * after : 2 * after + 2] = theirs
            limit = float(rows[kind, k] @ inside + kind)
            constraints.append(f"{own} @ x + {theirs} @ a{after}.x {relation} {limit!r}")
        objective = f"{costs[k].tolist()} @ x"
        agents[f"a{k}"] = {"variables": {"x": 2}, "objective": objective}
        agents[f"a{k}"]["constraints"] = constraints
    equal, less = rows
    right = linprog(costs.ravel(), less, less @ inside + 1, equal, equal @ inside, (-5, 5)).x
    assert solved(team(agents, topology="ring")).x == pytest.approx(right, abs=1e-6)


def test_a_support_vector_machine_with_a_slack_at_each_agent():
    rng = np.random.default_rng(3)
    labels = rng.choice([-1.0, 1.0], (6, 7))
    points = rng.normal(size=(6, 7, 2)) - 1.5 * labels[..., None]
    agents = {
        f"a{k}": owner("xi", "0.05*sumsq(w) + 10*xi", "xi >= 0", "y*(X @ w + b) >= 1 - xi")
        | {"parameters": {"X": points[k].tolist(), "y": labels[k].tolist()}}
        for k in range(6)
    }
    result = solved(team(agents, variables={"w": 2, "b": 1}, topology="ring"), 600)

    def margins(z):
        return (labels * (points @ z[:2] + z[2]) - 1 + z[3:, None]).ravel()

    right = minimize(
        lambda z: 0.05 * z[:2] @ z[:2] + 10 * z[3:].mean(),
        np.zeros(9),
        bounds=[(None, None)] * 3 + [(0, None)] * 6,
        constraints={"type": "ineq", "fun": margins},
        options={"ftol": 1e-12},
    )
    assert result.x == pytest.approx(right.x, abs=1e-5)


@modes
def test_a_step_outside_a_constraints_domain_is_taken_back(mode):
    agent = {"objective": "t + y", "constraints": ["x >= 1", "y >= 0.1", "x^2 / y <= t"]}
    scenario = team({"a": agent | {"initial": [1, 1, 1]}}, mode=mode, variables=["x", "y", "t"])
    assert solved(scenario).x == pytest.approx([1, 1, 1], abs=1e-6)


@pytest.mark.parametrize(
    ("objective", "total"),
    [("1/v + 400*v", []), ("v^-1 + 400*v", []), ("400*v", ["total(1/v) <= 100"])],
)
def test_a_pole_beyond_a_bound_does_not_draw_the_steps(objective, total):
    agents = {name: owner("v", objective, "v >= 0.1", initial=50) for name in "ab"}
    assert solved(team(agents, constraints=total)).x == pytest.approx([0.1, 0.1], abs=1e-6)


@modes
@pytest.mark.parametrize("least", [0.01, 0.1, 1])
def test_a_search_that_crosses_a_pole_beyond_the_bounds_does_not_go_in_circles(least, mode):
    divisor = f"({least} + 9*sum(y))"
    bounds = ["0 <= x <= 1", "0 <= y <= 1"]
    for start in np.random.default_rng(1).random((6, 2, 5)):
        agents = {
            "a": {"objective": "(x - 1)^2", "initial": start[0]},
            "b": {"objective": f"{divisor} + x^2 / {divisor}", "initial": start[1]},
        }
        result = solved(team(agents, mode=mode, variables={"x": 1, "y": 4}, constraints=bounds))
        assert result.x == pytest.approx([least / (1 + least), 0, 0, 0, 0], abs=1e-6)


@modes
@pytest.mark.parametrize("scale", [1e-3, 1, 1e6])
@pytest.mark.parametrize(("gap", "status"), [(1e-3, "infeasible"), (-1e-3, "optimal")])
def test_infeasible_is_said_on_one_side_of_the_edge_only(gap, status, scale, mode):
    agents = {name: owner("p", f"{scale}*p^2", "0 <= p <= 5") for name in "abc"}
    result = simulate(team(agents, mode=mode, constraints=[f"total(p) == {15 + gap}"]))
    assert result.status == status
    assert result.iterations < 2000


@pytest.mark.parametrize("keys", [{"variables": ["p"]}, {}], ids=["team", "own"])
def test_a_message_that_another_release_laid_out_is_dropped(keys):
    agent = {"objective": "p^2"} if keys else owner("p", "p^2")
    scenario = team({"a": agent, "b": agent}, **keys)
    member, good = join(scenario, 0, 1, 0), join(scenario, 1, 2, 0).message
    member.receive(1, good._replace(law_data=np.roll(good.law_data, 1)), 0)
    assert "another release" in member.notices[0].text
    assert member.links[1].latest is None
    member.receive(1, good, 0)
    assert member.links[1].latest is good


@pytest.mark.parametrize("count", [9, 30])
def test_a_quadratic_chain_takes_four_trips_from_its_centre(count):
    homes, ties = np.random.default_rng(0).normal(0, 10, count), np.diff(np.eye(count), axis=0)
    springs = [f" + (x - a{index}.x)^2" for index in range(1, count)] + [""]
    agents = {f"a{k}": owner("x", f"(x - {homes[k]})^2{springs[k]}") for k in range(count)}
    right = np.linalg.solve(np.eye(count) + ties.T @ ties, homes)
    assert solved(team(agents), 8 * (count // 2)).x == pytest.approx(right, abs=1e-9)


@pytest.mark.parametrize("gear", [1e2, 1e3, 1e4])
def test_a_small_step_at_the_root_is_no_proof_for_variables_that_magnify_it(gear):
    """Each variable is `gear` times the one before it, and the root is in the middle."""
    agents = {"far": owner("x", "x^2"), "near": owner("x", "x^2")}
    agents["a0"] = owner("x", f"(x - {1 / gear**2!r})^2")
    agents["a1"] = owner("x", f"(x - {gear}*a0.x)^2")
    agents["a2"] = owner("x", f"(x - {gear}*a1.x)^2")
    result = simulate(team(agents))
    assert not result.settled or result.x == pytest.approx([0, 0, gear**-2, 1 / gear, 1], abs=1e-6)
    assert result.settled or gear > 1e2  # The condition number is then over 1e12.


def wide(scale, mode):
    """Two agents that share more than a separator may hold."""
    wish = np.random.default_rng(0).normal(size=130)
    agents = {
        "a": {"variables": {"p": 130}, "objective": f"{scale}*sumsq(p - {wish.tolist()})"},
        "b": {"variables": {"q": 130}, "objective": f"{scale}*(sumsq(q - a.p) + sumsq(q))"},
    }
    agents["b"]["constraints"] = ["q >= 0"]
    scenario = team(agents, mode=mode)
    assert not scenario.can_eliminate
    right = np.where(wish > 0, 2 * wish / 3, wish / 2), np.maximum(wish / 3, 0)
    return scenario, np.concatenate(right)


@modes
@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_a_model_too_large_for_newtons_method_settles_by_admm(scale, mode):
    scenario, right = wide(scale, mode)
    assert solved(scenario, 600).x == pytest.approx(right, abs=1e-6)


@pytest.mark.parametrize("curvature", [1e-30, 1e-15, 1e-11])
@pytest.mark.parametrize("seed", [0, 4])
def test_variables_that_cost_next_to_nothing_do_not_soften_their_constraints(seed, curvature):
    """Each equation is two agents' inequalities, so no point is strictly within them all."""
    rng = np.random.default_rng(seed)
    rows = rng.integers(-3, 4, (6, 12)) * 10.0 ** rng.integers(0, 3, (6, 1))
    limits = rows @ rng.integers(0, 3, 12)
    costs = rng.integers(1, 9, 12) * 10.0 ** rng.integers(-2, 3, 12)
    costs[:3] = 0
    objective = {"quadratic": {"Q": curvature * (costs == 0), "b": costs}}
    agents = {}
    for name, sign in (("below", 1), ("above", -1)):
        linear = [{"a": sign * a, "b": sign * b} for a, b in zip(rows, limits, strict=True)]
        agents[name] = {"objective": objective, "constraints": {"linear": linear}}
    result = solved(team(agents, variables=12, constraints={"lower": 0}))
    assert costs @ result.x == pytest.approx(linprog(costs, A_eq=rows, b_eq=limits).fun, abs=1e-6)
