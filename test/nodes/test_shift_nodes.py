"""Workers on real nodes, with the operator's commands."""

import json
import math

import pytest
from nav_msgs.msg import Odometry
from robots import place
from shifts import RADIUS, worker
from visualization_msgs.msg import MarkerArray

from moma_ros.srv import TeamCommand, WorkAtStop

PLACES = {"stores": [1, 1], "ward": [2, 0]}


def workers(*agents, **keys):
    names = {f"r{index}": each for index, each in enumerate(agents)}
    traffic = {"traffic": {"radius": RADIUS}} if "cmd_vel" in agents[0]["robot"] else {}
    return {"parameters": PLACES, "agents": names, **traffic, **keys}


def status(probe, name="r0"):
    return json.loads(probe.call(TeamCommand, f"/{name}/command", command="status").message)


def until_task(probe, name, state, agent="r0"):
    def is_there():
        tasks = status(probe, agent).get("tasks", {})
        return tasks.get(name, {}).get("state") == state and tasks[name]

    return probe.until(is_there, f"{name} to be {state}")


def test_tasks_from_the_command_line_are_done_listed_and_drawn(start, probe, saved, moma, tmp_path):
    path = saved(workers(worker(0, 0), worker(9, 0)))
    trail = probe.listen(Odometry, "/r0/odom")
    pictures = probe.listen(MarkerArray, "/moma/markers")
    start("agent", path, "r0", "r1", "--loopback")
    monitor = start("monitor", path, "--json", "--out", "seen")
    name = "=1+1 $(linen)"
    added = start("task", "add", path, name, "--via", "stores", "ward", "--work", 0.5)
    heavy = start("task", "add", path, "crate", "--via", "[3, -2]", "--needs", "lift")
    assert (added.status(), heavy.status()) == (0, 0)
    done = until_task(probe, name, "done")
    assert done["robot"] == "r0" and done["posted"] < done["started"] < done["done"] - 1
    for stop in PLACES.values():
        assert min(math.dist(place(message), stop) for message in trail) < 0.2
    probe.latest(pictures, lambda array: any("crate" in marker.text for marker in array.markers))

    listed = start("status", path)
    assert listed.status() == 0 and "1 done" in listed.out
    assert "crate" in listed.out and "r0, r1: it lacks lift" in listed.out
    assert start("task", "cancel", path, "crate").status() == 0
    probe.latest(pictures, lambda array: all("crate" not in each.text for each in array.markers))
    monitor.ctrl_c()
    seen = monitor.json()["tasks"]
    assert (seen[name]["done"], seen["crate"]["state"]) == (done["done"], "cancelled")
    assert moma("plot", tmp_path / "seen", "--format", "png").status == 0
    assert (tmp_path / "seen" / "shift.png").exists()


@pytest.mark.parametrize("output", ["cmd_vel", "goal"])
def test_a_service_does_the_work_and_says_whether_it_worked(output, start, probe, saved):
    agent = worker(0.5, 0.5, service="lift")
    if output == "goal":
        del agent["robot"]["cmd_vel"]
        agent["robot"]["goal"] = {}
    calls = []

    def serve(request, response):
        calls.append((request.task, request.stop, request.stops, request.place))
        response.success = request.task == "linen"
        response.message = "the fork is\njammed"
        return response

    start(
        "agent",
        saved(workers(agent, tasks=[{"name": "linen", "via": list(PLACES)}])),
        "r0",
        "--loopback",
    )
    probe.until(lambda: "nothing serves /r0/lift" in str(status(probe).get("tasks")))
    probe.node.create_service(WorkAtStop, "/r0/lift", serve)
    until_task(probe, "linen", "done")
    for _ in range(2):
        assert probe.call(
            TeamCommand, "/r0/command", command="add", arguments=["box", "via=[1, 0]"]
        ).success
    assert "its service failed: the fork is jammed" in until_task(probe, "box", "failed")["why"]
    assert calls == [("linen", 0, 2, "stores"), ("linen", 1, 2, "ward"), ("box", 0, 1, "(1, 0)")]


def test_a_loopback_robot_charges_at_its_dock_before_it_works(start, probe, saved):
    battery = {"battery": 0.1, "charge_rate": 0.2}
    agent = worker(0, 0, battery, dock=[0.5, 0], charge={"below": 0.2, "until": 0.8})
    start(
        "agent", saved(workers(agent, tasks=[{"name": "t", "via": ["ward"]}])), "r0", "--loopback"
    )
    until_task(probe, "t", "done")
    assert status(probe)["agents"]["r0"]["battery"] > 0.7
