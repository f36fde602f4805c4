"""The exact law with own variables, totals and binary variables: right, or loud."""

import numpy as np
import pytest
from kinds import KINDS, Trajectory
from scipy.optimize import linear_sum_assignment

from moma_ros import build, simulate
from moma_ros.simulation.network import SimulatedTeam
from moma_ros.simulation.runner import with_an_end


def scenario_of(document, mode="lockstep", **keys):
    return build(
        **{"topology": "ring", **document, **keys}, algorithm={"law": "exact", "mode": mode}
    )


def solved(document, **keys):
    result = simulate(scenario_of(document, **keys))
    assert result.settled
    assert not result.warnings
    return result


def error_of(kind, count):
    values = [agent["values"] for agent in solved(kind.document).to_json()["agents"].values()]
    return kind.error(list(range(count)), np.ones(count) / count, np.zeros(count), values)


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_ends_at_its_references_optimum(kind):
    assert error_of(kind(np.random.default_rng(4), 4), 4) < 1e-6


def test_a_trajectory_of_twenty_steps_keeps_its_speed_limit():
    assert error_of(Trajectory(np.random.default_rng(0), 3, steps=20), 3) < 1e-5


def assignment(costs, each="==", all_="<="):
    tasks = {"take": {"size": len(costs[0]), "binary": True}}
    worker = {
        "variables": tasks,
        "objective": "cost @ take",
        "constraints": [f"sum(take) {each} 1"],
    }
    return {
        "constraints": [f"total(take) {all_} 1"],
        "agents": {f"a{i}": {**worker, "parameters": {"cost": row}} for i, row in enumerate(costs)},
    }


def taken(result):
    return np.array([value for name, value in result.values.items() if name.endswith(".take")])


@pytest.mark.parametrize(
    ("costs", "signs"),
    [
        (np.ones((4, 4)), ("==", "==")),
        (np.zeros((3, 3)), ("==", "<=")),
        ([[1, 2], [1, 2], [1, 2], [3, 3]], ("<=", "==")),
        ([[1, 1, 2, 2, 9], [1, 1, 2, 2, 9], [1, 1, 2, 2, 9]], ("==", "<=")),
        ([[1, 1.0001, 1e6], [1, 1, 1e6], [5, 5, 5]], ("==", "<=")),
        (1e4 + np.array([[0, 0, 1], [0, 0, 1], [0, 0, 0.9]]), ("==", "<=")),
    ],
    ids=["all tied", "free", "more robots", "more tasks", "forbidden", "ties beside a near one"],
)
def test_an_assignment_is_whole_and_best(costs, signs):
    costs = np.array(costs, float)
    take = taken(solved(assignment(costs, *signs)))
    assert set(take.ravel()) == {0, 1}
    assert take.sum() == min(costs.shape)
    assert max(take.sum(axis=0).max(), take.sum(axis=1).max()) == 1
    assert (costs * take).sum() == pytest.approx(
        costs[linear_sum_assignment(costs)].sum(), abs=1e-9
    )


def test_a_knapsack_is_not_rounded_but_reported():
    packer = {"variables": {"take": {"binary": True}}, "objective": "-worth*take"}
    agents = {
        name: {**packer, "parameters": {"worth": worth, "mass": mass}}
        for name, worth, mass in (("a", 7, 3), ("b", 4, 2), ("c", 4, 2))
    }
    result = simulate(scenario_of({"agents": agents, "constraints": ["total(mass*take) <= 4"]}))
    assert not result.settled
    assert "not whole" in result.warnings[0]


def test_no_task_is_ever_granted_to_two_robots():
    rng = np.random.default_rng(1)
    events = [
        {"at": 1.5 * k, "change": f"a{k % 4}", "parameters": {"cost": rng.uniform(0, 9, 3)}}
        for k in range(1, 9)
    ]
    events += [{"at": 5, "kill": "a1"}, {"at": 9, "restart": "a1"}]
    network = {"loss": 0.3, "jitter": 0.05, "events": events}
    document = assignment(rng.uniform(0, 9, (4, 3)), "<=", "==")
    team, seen = SimulatedTeam(with_an_end(scenario_of(document, "async", network=network))), set()
    while not team.finished:
        team.tick()
        grants = [member.standing.granted for member in team.members.values()]
        held = np.array([np.zeros(3) if grant is None else grant for grant in grants])
        assert held.sum(axis=0).max() <= 1
        seen |= {held.tobytes()} if held.sum() == 3 else set()
    assert len(seen) > 3
    assert held.sum() == 3


def test_a_robot_that_is_cut_off_takes_no_task_and_says_why():
    network = {"events": [{"at": 4, "split": ["a2"]}]}
    document = assignment([[1, 5, 9], [5, 1, 9], [1, 5, 6]])
    team = SimulatedTeam(with_an_end(scenario_of(document, "async", network=network)))
    team.advance_to(10**6)
    first, _, alone = (member.standing for member in team.members.values())
    assert (first.granted.tolist(), first.caution) == ([1, 0, 0], "")
    assert alone.granted is None
    assert "only 1 of 3 agents are in reach" in alone.caution


def test_half_of_a_team_takes_over_and_says_that_it_may_not_be_alone():
    network = {"events": [{"at": 4, "kill": "a0"}]}
    document = assignment([[1, 9], [2, 5]])
    team = SimulatedTeam(with_an_end(scenario_of(document, "async", network=network)))
    team.advance_to(10**6)
    survivor = team.members[1].standing
    assert survivor.granted.tolist() == [1, 0]
    assert "only 1 of 2 agents are in reach" in survivor.caution


GENERATORS = {
    "parameters": {"demand": 25},
    "constraints": ["total(p) == demand"],
    "agents": {
        name: {
            "variables": ["p"],
            "parameters": {"c": c, "most": 10},
            "objective": "c*p^2",
            "constraints": ["0 <= p <= most"],
        }
        for name, c in zip("abc", (1, 2, 4), strict=True)
    },
}


def after(*events):
    network = {"events": [{"at": 4 + 12 * k, **event} for k, event in enumerate(events)]}
    return simulate(scenario_of(GENERATORS, "async", network=network))


def test_a_share_is_granted_only_once_the_total_is_met():
    team, cautions = SimulatedTeam(with_an_end(scenario_of(GENERATORS))), set()
    while not team.finished:
        team.tick()
        standings = [member.standing for member in team.members.values()]
        cautions |= {each.caution for each in standings}
        if all(each.granted is not None for each in standings):
            assert sum(each.granted[0] for each in standings) == pytest.approx(25, abs=1e-7)
    assert "not met yet: total(p) == demand" in cautions
    assert [each.caution for each in standings] == [""] * 3
    assert [each.granted[0] for each in standings] == pytest.approx([10, 10, 5])


def test_a_total_that_the_survivors_cannot_meet_is_reported():
    result = after({"kill": "b"})
    assert not result.settled
    assert result.optimum_status == "infeasible"
    assert "infeasible: the 2 agents present cannot meet total(p) == demand" in result.warnings[0]
    assert "missed by 5" in result.warnings[1]
    assert result.to_json()["x"][1] is None


def test_the_team_recovers_once_it_can_meet_the_total_again():
    result = after({"kill": "b"}, {"change": ["a", "c"], "parameters": {"most": 20}})
    assert result.settled
    assert result.values == pytest.approx({"a.p": 20, "c.p": 5})
    assert result.prices["total(p) == demand"] == pytest.approx(40)


def test_agents_that_differ_on_a_limit_are_told():
    result = after({"change": "a", "parameters": {"demand": 19}})
    assert result.x.sum() == pytest.approx(23)
    assert "the agents differ on demand" in result.warnings[0]


def test_those_that_name_a_lost_agents_variable_still_agree_on_it():
    """They are then four hops apart, with no holder between them."""
    agents = {name: {"variables": ["p"], "objective": "p^2"} for name in "abcdef"}
    agents["b"]["objective"] = "p^2 + (p - c.p)^2"
    agents["d"]["objective"] = "(p - 8)^2 + (p - c.p)^2"
    result = solved({"agents": agents}, mode="async", network={"events": [{"at": 3, "kill": "c"}]})
    assert [result.values[name] for name in ("b.p", "c.p", "d.p")] == pytest.approx([2, 4, 6])
    assert result.disagreement < 1e-8


def test_a_message_holds_no_private_variable_and_does_not_grow_with_the_team():
    def lengths(count, steps):
        agents = {
            f"a{i}": {
                "variables": {"p": 2, "route": [steps, 2], "power": 1},
                "objective": f"sumsq(p - a{(i + 2) % count}.p) + sumsq(route - p) + power^2",
            }
            for i in range(count)
        }
        team = SimulatedTeam(scenario_of({"agents": agents, "constraints": ["total(power) == 1"]}))
        team.advance_to(3)
        messages = [member.message for member in team.members.values()]
        return {len(each.decision) + len(each.law_data) - count for each in messages}

    assert lengths(8, 2) == lengths(40, 2) == lengths(8, 30)


def pair(first, second, constraints=(), size=1):
    entries = [{"variables": {"p": size}, "objective": text} for text in (first, second)]
    return {"agents": dict(zip("ab", entries, strict=True)), "constraints": list(constraints)}


@pytest.mark.parametrize(
    ("document", "expected"),
    [
        (pair("p", "1.000001*p", ["0 <= p <= 9", "total(p) == 10"]), [9, 1]),
        (pair("1e-6*(p - 1)^2", "1e-6*p^2", ["total(p) == 3e4"]), [15000.5, 14999.5]),
        (pair("(p - 5e6)^2 + (p - b.p)^2", "(p - 5e6 - 3)^2"), [5e6 + 1, 5e6 + 2]),
        (pair("1e12*(p - b.p)^2 + (p - 1)^2", "(p - 3)^2"), [2, 2]),
        (pair("cos(p) + (p - b.p)^2", "(p^2 - pi^2)^2", ["p >= 0"]), [np.pi, np.pi]),
        (pair("max(p, 2 - p, 3*p - 9)", "abs(p - a.p - 1)"), [1, 2]),
        (pair("-p", "-2*p", ["total(abs(p)) <= 1"]), [0, 1]),
        (pair("-p", "-2*p", ["total(exp(p)) <= 3"]), [0, np.log(2)]),
        (pair("max(0, norm(p - [9, 0]) - 1)^2", "sumsq(p)", ["norm(a.p - b.p) <= 2"], 2),
         [5, 0, 3, 0]),
        (pair("sumsq(p - [3, 1])", "sumsq(p - a.p)", ["norm(p, 1) <= 1"], 2), [1, 0, 1, 0]),
    ],
    ids=["near tie", "small costs", "far away", "stiff", "on a maximum", "kinks", "kinked total",
         "curved total", "leash", "corner"],
)  # fmt: skip
def test_hard_kinds_are_right(document, expected):
    result = simulate(scenario_of(document).with_algorithm(tolerance=1e-5))
    assert result.x == pytest.approx(expected, abs=1e-5, rel=0)
    assert result.settled
    assert not result.warnings


@pytest.mark.parametrize(
    ("objective", "expected"),
    [
        ("max(abs(x - [1, 2]))", [2, 1]),
        ("max(sumsq(x - [3, 3]), 2*norm(x - [9, 9]) - 30)", [2.5, 2.5]),
    ],
)
def test_nested_kinks_of_the_teams_variables_are_polished_exactly(objective, expected):
    agents = {"a": {"objective": objective}, "b": {"objective": "9*abs(x[0] - x[1] - k)"}}
    agents["b"]["parameters"] = {"k": expected[0] - expected[1]}
    limit = "exp(x[0] + x[1] - 5) <= 1"
    result = solved({"variables": {"x": 2}, "agents": agents, "constraints": [limit]})
    assert result.x == pytest.approx(expected, abs=1e-8, rel=0)


@pytest.mark.parametrize(
    ("document", "words"),
    [
        (pair("(p - 1e13)^2 + (p - b.p)^2", "(p - 1e13 - 1)^2"), "too few digits"),
        (pair("p + (p - b.p)^2", "p"), "no minimum"),
        (pair("p^2", "p^2", ["a.p >= 1", "b.p <= 0", "a.p <= b.p"]), "infeasible"),
    ],
)
def test_what_it_cannot_solve_is_loud(document, words):
    result = simulate(scenario_of(document))
    assert not result.settled
    assert words in result.warnings[0]
    assert result.iterations < 5000
