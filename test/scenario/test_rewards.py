"""A low battery never makes a robot take on more, or `moma check` warns."""

import pytest

from moma_ros import InputError, build, load, simulate
from moma_ros.scenario.document import parse_yaml
from moma_ros.scenario.robot.warnings import robot_warnings
from moma_ros.scenario.shipped import shipped_names

FLAT_WINS = """\
parameters: {spots: [[1, 0], [0, 0]], reward: [50, 0]}
algorithm: {law: exact, mode: async, tolerance: 1e-3, rate: 20}
topology: complete
traffic: {radius: 0.2}
constraints: [total(take) <= 1]
templates:
  robot: &robot
    pose: {topic: odom, into: here}
    battery: {topic: battery_state}
    cmd_vel: {from: p, max_speed: 0.5, max_turn_rate: 2}
  worker: &worker
    variables: {take: {size: 2, binary: true}, p: 2}
    objective: (norm(spots - here, axis=1) + 1 - reward) @ take
    constraints:
      - sum(take) <= 1
      - p == take @ spots + (1 - sum(take))*dock
agents:
  full:
    <<: *worker
    parameters: {here: [0, 0], dock: [0, 0]}
    robot: {<<: *robot, origin: [0, 0, 0]}
  flat:
    <<: *worker
    parameters: {here: [10, 0], dock: [10, 0]}
    robot: {<<: *robot, origin: [10, 0, pi], loopback: {battery: 0.05, drain: 0.02}}
"""
REWARDED = "can lower its cost, so the priority of a low battery can win it more of"
DISTANCES = "norm(spots - here, axis=1)"


def warned(scenario, words=REWARDED):
    return [text.partition(":")[0] for text in robot_warnings(scenario) if words in text]


def tasks(objective, *constraints, count="sum(take) <= 1", robot=None, **parameters):
    worker = {
        "variables": {"take": {"size": 2, "binary": True}, "p": 2, "gain": 1},
        "objective": objective,
        "parameters": {"here": [20, 0], "dock": [20, 0], **parameters},
        "constraints": [count, "p == take @ spots + (1 - sum(take))*dock", *constraints],
        "robot": {"pose": {"into": "here"}, "battery": {}, "goal": {"from": "p"}, **(robot or {})},
    }
    return build(
        parameters={"spots": [[1, 7], [-4, 2]]},
        algorithm={"law": "exact"},
        topology="line",
        constraints=["total(take) <= 1"],
        agents={"full": worker, "flat": worker},
    )


def sharing(objective, total, name="load", battery=None, ideal=0, **algorithm):
    agent = {
        "variables": {name: 1},
        "objective": objective,
        "constraints": [f"0.1 <= {name} <= 9"],
        "ideal": ideal,
    }
    return build(
        algorithm={"law": "exact", "tolerance": 1e-5, **algorithm},
        topology="line",
        constraints=[f"total({name}) {total}"],
        agents={"full": agent, "flat": agent | {"robot": {"battery": battery or {}}}},
    )


def test_the_flat_robot_that_wins_a_reward_is_warned_of_and_the_cure_works(moma, tmp_path):
    path = tmp_path / "flat_wins.yaml"
    path.write_text(FLAT_WINS)
    warnings = moma("check", path, "--json").json["warnings"]
    assert [REWARDED in text and "total(take) == 1" in text for text in warnings] == [True] * 2
    drive = moma("simulate", path, "--drive", "--seconds=4", "--json").json
    assert drive["values"]["flat.take"] == [1, 0]
    assert set(warnings) <= set(drive["warnings"])

    unrewarded = FLAT_WINS.replace(" - reward", "")
    path.write_text(unrewarded.replace("total(take) <= 1", "'total(take) == [1, 0]'"))
    assert moma("check", path, "--json").json["warnings"] == []
    drive = moma("simulate", path, "--drive", "--json").json
    assert (drive["values"]["full.take"], drive["warnings"]) == ([1, 0], [])


@pytest.mark.parametrize(
    "objective",
    [
        f"({DISTANCES} + 1 - 1.01) @ take",  # Only within a centimetre of a task.
        f"{DISTANCES} @ take - 2*take[1]",
        f"{DISTANCES} @ take + 2*(1 - sum(take))",  # Never negative.
        f"-(bonus - {DISTANCES}) @ take",
        "(hypot(here[0] - 30, 40 - here[1]) - 1)*take[0]",
        "(sumsq(here) - 1)*take[0]",
        "norm(p - here) - 2*sum(take)",
        "(norm((here + [3, 3])/2 - spots, axis=1) - 0.1) @ take",
        "1e9*take[0] - 0.5*take[1]",
    ],
)
def test_any_reward_for_a_task(objective):
    assert warned(tasks(objective, bonus=[0, 2])) == ["full", "flat"]


@pytest.mark.parametrize("sign", ["==", "<="])
def test_a_reward_that_a_constraint_passes_on(sign):
    assert warned(tasks(f"{DISTANCES} @ take - gain", f"gain {sign} 5*sum(take)"))
    assert warned(tasks("-gain", f"gain {sign} (1 - {DISTANCES}) @ take"))
    assert not warned(tasks("-gain", f"gain {sign} -(1 + {DISTANCES}) @ take"))


def test_a_reward_from_a_topic_or_from_where_the_leg_began():
    scalars = {"scalars": [{"topic": "pay", "into": "pay"}]}
    assert warned(tasks(f"({DISTANCES} + 1 - pay) @ take", robot=scalars, pay=0))
    assert not warned(tasks(f"({DISTANCES} + 1 + pay) @ take", robot=scalars, pay=0))
    assert warned(tasks(f"({DISTANCES} - 1) @ take", robot={"pose": {"start": "here"}}))


def test_tasks_that_a_flat_robot_does_not_win():
    assert not warned(tasks(f"{DISTANCES} @ take"))
    assert not warned(tasks("norm(p - here) + sum(take)"))  # A task may be nearer than the dock.
    assert not warned(tasks(f"({DISTANCES} + 5 - 4) @ take - 100"))
    assert not warned(tasks(f"({DISTANCES} - 50) @ take", count="sum(take) == 1"))
    assert not warned(tasks("(norm(spots - dock, axis=1) - 2) @ take"))  # The dock stays far.
    assert not warned(tasks(f"({DISTANCES} - 50) @ take", robot={"battery": {"boost": 1}}))


WORST = {"compromise": "worst"}


@pytest.mark.parametrize(
    ("objective", "total", "keys", "words"),
    [
        ("-load", "<= 10", {}, REWARDED),
        ("(load - 8)^2", "<= 10", {}, REWARDED),
        ("100 - 3*x", "<= 10", {"name": "x"}, REWARDED),
        ("x^2 - 16*x", "== 10", {"name": "x"}, REWARDED),
        ("(x - 8)^2", "<= 10", {"name": "x", "battery": {"needs": []}}, REWARDED),
        ("load^2", "== 10", {}, None),
        ("load - 20", ">= 10", {}, None),
        ("20 - load", "<= 10", WORST, REWARDED),
        ("-load", "<= 10", WORST | {"ideal": -10}, REWARDED),
        ("-load", "<= 10", WORST, None),
        ("load - 20", "== 10", WORST, "below its ideal"),
        ("load - 20", "== 10", WORST | {"ideal": -20}, None),
    ],
)
def test_it_warns_exactly_where_a_higher_priority_brings_more_work(objective, total, keys, words):
    scenario = sharing(objective, total, **keys)
    full, flat = simulate(scenario.with_priorities([1, 2])).x
    assert (flat > full + 0.1) == bool(words)
    assert [words in text for text in robot_warnings(scenario)] == [True] * bool(words)


@pytest.mark.parametrize(
    ("objective", "name", "battery"),
    [
        ("5 / x", "x", {}),
        ("(x - 8)^2", "x", {}),
        ("-log(power)", "power", {}),
        ("-charge_rate", "charge_rate", {}),
        ("-load", "load", {"needs": "load"}),
    ],
)
def test_a_flat_robot_may_get_more_of_what_it_needs(objective, name, battery):
    assert not list(robot_warnings(sharing(objective, "<= 10", name, battery)))


def test_a_need_must_be_a_variable():
    with pytest.raises(InputError, match=r"needs.*unknown variable 'lode'.*load"):
        sharing("-load", "<= 10", battery={"needs": ["lode"]})


@pytest.mark.parametrize("limit", ["sum(load) == 10", "sum(load) <= 10"])
def test_work_in_a_variable_of_the_team(limit):
    def team(sign):
        agents = {
            name: {"objective": f"{sign}load[{index}]", "robot": {"battery": {}}}
            for index, name in enumerate("ab")
        }
        keys = {"algorithm": {"law": "exact"}, "topology": "line", "agents": agents}
        return build(variables={"load": 2}, constraints=["load >= 0", limit], **keys)

    assert (warned(team("-")), warned(team(""))) == (["a", "b"], [])


def test_only_the_rewarded_rows_of_a_fleet(tmp_path):
    (tmp_path / "fleet.csv").write_text("name,pay\nash,0\nbay,3\nelm,1\n")
    (tmp_path / "fleet.yaml").write_text("""\
algorithm: {law: exact}
topology: line
constraints: [total(load) <= 10]
fleet:
  table: fleet.csv
  template:
    variables: {load: 1}
    objective: (2 - pay)*load
    constraints: [load >= 0]
    robot: {battery: {}}
""")
    assert warned(load(tmp_path / "fleet.yaml")) == ["bay"]


@pytest.mark.parametrize("name", shipped_names())
def test_no_shipped_example_is_warned_of_even_with_batteries(name):
    document = parse_yaml(load(name).to_yaml(), name)
    for agent in document["agents"].values():
        agent["robot"] = {"battery": {}, **agent.get("robot", {})}
    assert not warned(build(**document), "battery")
