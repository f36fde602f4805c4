"""Shifts in the simulator, which runs the workers' own code."""

import numpy as np
import pytest
from doorways import two_rooms
from shifts import Watched, is_at, task, team, troubled_shift, worker

import moma_ros
from moma_ros.record.commands import DONE, Execution, read_command
from moma_ros.record.record import Change
from moma_ros.shift.approach import Approach
from moma_ros.wording import status_text


def states(shift):
    return {name: each["state"] for name, each in shift.tasks.items()}


def command(shift, action, *arguments):
    """As the service of the last agent does it."""
    agent = list(shift.team.team.participants.values())[-1]
    wanted = read_command(action, arguments)
    execution = Execution(wanted, agent.own, agent.replica, agent.proposer, shift.now)
    shift.until(lambda: execution.poll(shift.now))
    return execution.poll(shift.now)


def test_the_nearest_worker_does_each_stop_in_turn_and_goes_home():
    tasks = [task("linen", "stores", "ward", work=2, at=3), task("look", [8, 2])]
    places = {"stores": [1, 2], "ward": [3, 3]}
    shift = Watched(team([worker(0, 0), worker(8, 0)], tasks, parameters=places)).run()
    linen = shift.tasks["linen"]
    assert not shift.faults() and not shift.result.warnings
    assert (linen["robot"], shift.tasks["look"]["robot"], linen["posted"]) == ("r0", "r1", 3)
    assert 5 < linen["started"] < 8 and 6 < linen["done"] - linen["started"] < 9
    assert is_at(shift, "r0", (0, 0)) and is_at(shift, "r1", (8, 0))
    assert status_text(shift.result) == "no open tasks"


def test_one_worker_alone_does_the_urgent_task_first():
    tasks = [task("near", [1, 0]), task("far", [-4, 0], urgency=2), task("later", [2, 0])]
    shift = Watched(team([worker(0, 0)], tasks)).run()
    assert sorted(shift.tasks, key=lambda name: shift.tasks[name]["done"]) == [
        "far",
        "near",
        "later",
    ]


def test_a_far_task_does_not_starve_behind_a_stream_of_near_ones():
    stream = [task(f"near{n}", [0.5, 0], work=1, at=0.5 + 1.2 * n) for n in range(32)]
    shift = Watched(
        team([worker(0, 0)], [task("first", [0, 0], work=1), task("far", [3, 0]), *stream])
    )
    shift.run()
    before = [each for each in shift.tasks.values() if each["done"] < shift.tasks["far"]["done"]]
    assert 15 < len(before) < 25 and not shift.faults()


@pytest.mark.parametrize("spared", ["r0", "r1"])
def test_a_worker_with_a_higher_priority_does_less(spared):
    tasks = [task(f"t{n}", [0.2 * (-1) ** n, 2], at=7 * n) for n in range(3)]
    agents = [worker(x, 0) | {"priorities": {spared: 10, "others": 1}} for x in (-1, 1)]
    shift = Watched(team(agents, tasks)).run()
    assert set(states(shift).values()) == {"done"}
    assert spared not in {each["robot"] for each in shift.tasks.values()}


def test_tasks_that_come_close_together_do_not_swap_for_ever():
    rng = np.random.default_rng(0)
    times = np.cumsum(rng.exponential(15, 30)).round(1) - 7
    stops = rng.uniform(0, 20, (5, 2, 2)).round(2).tolist()
    tasks = [task(f"t{n}", *stops[n], work=2, at=times[n]) for n in range(5)]
    shift = Watched(team([worker(x, y) for y in (4, 16) for x in (4, 16)], tasks)).run(30)
    assert max(map(len, shift.holders.values())) <= 3


def test_the_reports_of_several_workers_share_a_change_of_the_record_but_starts_do_not():
    tasks = [task(f"t{n}", [0.5, 2 * n], work=3) for n in range(8)]
    shift = Watched(team([worker(0, 2 * n) for n in range(8)], tasks))
    changes = {}

    def is_done():
        record = shift.team.team.record
        changes[record.version] = [each for each in (record.last or Change("")).tasks if each.robot]
        return shift.board.counts.get("done") == 8

    shift.until(is_done)
    assert max(map(len, changes.values())) > 1
    assert all(sum(not each.stops_done for each in change) <= 1 for change in changes.values())


def test_a_cost_of_ones_own_decides():
    agents = [worker(0, 0, cost="toll * distance") | {"parameters": {"toll": 9}}, worker(6, 0)]
    assert Watched(team(agents, [task("t", [2, 0])])).run().tasks["t"]["robot"] == "r1"


def test_a_task_that_nobody_can_do_waits_and_says_why(tmp_path):
    plan = two_rooms()
    plan.is_wall[:, 80:84] = True
    tasks = [task("crate", [2, 1], needs=["lift"]), task("yard", [7, 2]), task("box", [2, 3])]
    agents = [worker(1, 1, timeout=10), worker(1, 3, can=["arm"], timeout=10)]
    shift = Watched(team(agents, tasks, map=str(plan.saved(tmp_path)))).run()
    assert states(shift) == {"crate": "waiting", "yard": "waiting", "box": "done"}
    assert "r0, r1: it lacks lift" in shift.tasks["crate"]["why"]
    assert "it has no way to (7, 2)" in shift.tasks["yard"]["why"]
    assert sum("no robot that is present" in each for each in shift.result.warnings) == 2


def test_a_stop_too_near_a_wall_waits_and_a_battery_that_fills_does_not_prolong_the_run(tmp_path):
    agent = worker(1, 1, timeout=10, charge={})
    agent["robot"]["loopback"] = {"battery": 0.5, "charge_rate": 1e-3}
    tasks = [task("t", [2, 2], [0.2, 3])]
    shift = Watched(team([agent], tasks, map=str(two_rooms().saved(tmp_path)))).run()
    assert "(0.2, 3) is only 0.10 m from a wall" in shift.tasks["t"]["why"]
    assert shift.now < 60 and status_text(shift.result) == "at work"


def three(tasks, **keys):
    return Watched(team([worker(0, y, timeout=10) for y in (0, 3, 6)], tasks), **keys)


def test_a_task_whose_robot_dies_before_its_first_stop_goes_to_another():
    shift = three([task("t", [6, 0], [6, 2])])
    shift.until(lambda: shift.trails and shift.trails[-1][0][0] > 1)
    shift.kill("r0")
    assert not shift.run().faults() and shift.holders["t"] == ["r0", "r1"]
    assert shift.tasks["t"]["state"] == "done"


def test_a_task_whose_robot_leaves_goes_to_another():
    agents = [worker(0, y) for y in (0, 3, 6)]
    shift = Watched(team(agents, [task("t", [6, 0])], [{"at": 3, "leave": "r0"}])).run()
    assert shift.holders["t"] == ["r0", "r1"] and shift.tasks["t"]["done"] < 15


def test_a_task_whose_robot_is_stuck_goes_to_another():
    shift = three([task("t", [4, 0])])
    shift.team.fleet.bases[0].move = lambda *_: None
    assert shift.run(60).tasks["t"]["robot"] == "r1" and not shift.double_holds


def test_a_robot_that_waits_while_another_works_at_its_stop_is_not_stuck():
    tasks = [task("long", [2, 0], work=54), task("next", [0, 2.5], [2, 0])]
    shift = Watched(team([worker(0, y, timeout=10) for y in (0, 3)], tasks)).run()
    assert set(states(shift).values()) == {"done"}


def test_a_begun_task_fails_with_where_its_load_is_and_can_be_posted_again():
    shift = three([task("t", [1, 0], [9, 0])])
    shift.until(lambda: shift.trails and shift.trails[-1][0][0] > 4)
    shift.kill("r0")
    failed = shift.run().tasks["t"]
    x, _ = shift.trails[-1][0]
    assert (failed["state"], failed["robot"], failed["done"]) == ("failed", "r0", None)
    assert (
        "its load is on r0, last seen at (" in failed["why"]
        and "not reached (9, 0)" in failed["why"]
    )
    assert float(failed["why"].split("at (")[1].split(",")[0]) == pytest.approx(x, abs=0.7)
    assert shift.holders["t"] == ["r0"] and any(
        "'t' has failed" in w for w in shift.result.warnings
    )
    assert command(shift, "add", "t", "via=[1, 1] [3, 3]").status == DONE
    assert shift.run().tasks["t"]["state"] == "done"


@pytest.mark.parametrize("has_disks", [False, True])
def test_a_restarted_robot_carries_on_with_its_own(has_disks):
    shift = three([task("t", [1, 0], [6, 0])], has_disks=has_disks)
    shift.until(lambda: shift.trails and shift.trails[-1][0][0] > 3)
    shift.kill("r0")
    restart_at = shift.now + 6
    shift.until(lambda: shift.now > restart_at)
    shift.restart("r0")
    assert not shift.run().faults() and shift.tasks["t"]["state"] == "done"
    trail = np.array(shift.trails)[round(10 * restart_at) : round(10 * shift.tasks["t"]["done"]), 0]
    assert shift.holders["t"] == ["r0"] and trail[:, 0].min() > 3


def test_workers_that_were_restarted_still_say_where_a_load_was_last_seen():
    events = [{"at": 0.45, "restart": ["r1", "r2"]}, {"at": 12, "kill": "r0"}]
    agents = [worker(0, y, timeout=10) for y in (0, 3, 6)]
    shift = Watched(team(agents, [task("t", [1, 0], [19, 0])], events)).run()
    assert "last seen at (" in shift.tasks["t"]["why"]


def test_a_cancelled_task_stops_its_robot_and_says_where_its_load_is():
    shift = three([task("t", [1, 0], [30, 0]), task("never", [5, 5], needs=["wings"])])
    shift.until(lambda: shift.trails and shift.trails[-1][0][0] > 3)
    assert "its load is on r0" in command(shift, "cancel", "t").text
    assert command(shift, "cancel", "never").text == "'never' is cancelled"
    assert set(states(shift.run()).values()) == {"cancelled"} and is_at(shift, "r0", (0, 0))


def test_a_paused_team_starts_nothing_and_blames_nobody():
    events = [{"at": 2.5, "pause": True}, {"at": 20, "resume": True}]
    agents = [worker(0, y, timeout=10) for y in (0, 3)]
    shift = Watched(team(agents, [task("t", [4, 0])], events)).run()
    assert shift.holders["t"] == ["r0"] and 20 < shift.tasks["t"]["started"] < 27


def test_a_place_that_is_moved_takes_its_tasks_with_it():
    events = [{"at": 2, "set": {"ward": [-3, 0]}}]
    shift = Watched(team([worker(0, 0)], [task("t", "ward")], events, parameters={"ward": [9, 0]}))
    assert shift.run().tasks["t"]["state"] == "done" and np.min(shift.trails) < -2.8


def test_a_worker_takes_no_task_that_its_battery_cannot_finish():
    battery = {"battery": 0.4, "drain": 0.04, "charge_rate": 0.1}
    tasks = [task("long", [2, 0], [6, 0]), task("endless", [40, 0])]
    shift = Watched(team([worker(0, 0, battery, charge={}, timeout=10)], tasks)).run()
    started = round(10 * shift.tasks["long"]["started"])
    assert np.max(shift.charges[:started]) >= 0.89 and np.min(shift.charges) > 0.3
    assert "a full battery is not enough" in shift.tasks["endless"]["why"]


def test_a_worker_learns_what_a_metre_takes():
    battery = {"battery": 0.5, "drain": 0.04, "charge_rate": 0.1}
    agent = worker(0, 0, battery, charge={"drain": 0})
    shift = Watched(team([agent], [task("long", [4, 0], [7, 0])])).run()
    assert not shift.faults() and shift.tasks["long"]["started"] > 12


def test_workers_that_share_a_dock_take_turns_from_below_to_until():
    keys = {"dock": [0, 0], "charge": {"below": 0.3, "until": 0.7}}
    agents = [worker(2, y, {"battery": 0.2, "charge_rate": 0.1}, **keys) for y in (-2, 0, 2)]
    tasks = [task(f"t{n}", [5, 2 * n], work=12) for n in range(3)]
    shift = Watched(team(agents, tasks)).run()
    charges = np.array(shift.charges)
    assert not shift.faults() and (np.diff(charges, axis=0) > 0).sum(axis=1).max() == 1
    for each in shift.tasks.values():
        assert 0.69 <= charges[round(10 * each["started"]), int(each["robot"][1])] < 0.9


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_a_short_shift_with_every_kind_of_fault(seed):
    shift = Watched(troubled_shift(seed, 4, 6, pace=7, fault_every=21), has_disks=seed == 1).run()
    assert not shift.faults()
    assert list(states(shift).values()).count("done") >= 4


def test_a_worker_arrives_although_its_latched_pose_stops_short():
    """Nav2 stops 0.24 m from a goal, and AMCL's last pose may be 0.25 m further back."""
    agent = {"worker": {}, "robot": {"pose": {}, "goal": {}}}
    robot = moma_ros.build(agents={"r0": agent}).robots["r0"]
    for lag, has_arrived in ((0.25, True), (0.0, False)):
        approach = Approach(robot)
        answers = [approach.has_arrived(4.55, 5, now, lag) for now in (10, 11, 12.5)]
        assert answers == [False, False, has_arrived]
