"""Each command of an operator, on real nodes."""

import json
import signal

from geometry_msgs.msg import PoseStamped, Twist
from live import near
from open_teams import team, worker
from robots import moving, place, pose_message
from visualization_msgs.msg import MarkerArray

from moma_ros import load
from moma_ros.msg import AgentReport, RecordGossip, TeamStatus
from moma_ros.srv import TeamCommand


def chargers(*names, **keys):
    agent = {"variables": {"power": 1}, "objective": "(power - 6)^2"}
    return {
        "parameters": {"supply": 9},
        "algorithm": {"law": "exact", "mode": "async", "tolerance": 1e-6, "keep_running": True},
        "topology": "ring",
        "constraints": ["total(power) <= supply"],
        "agents": dict.fromkeys(names, agent),
    } | keys


def command(probe, name, action, *arguments, force=False):
    """Unlike `probe.call`, it asks only once."""
    client = probe.node.create_client(TeamCommand, f"/{name}/command")
    probe.until(client.service_is_ready)
    probe.call(TeamCommand, f"/{name}/command", command="nothing")
    request = TeamCommand.Request(command=action, arguments=arguments, force=force)
    answer = client.call_async(request)
    probe.until(answer.done)
    return answer.result()


def shares(probe, reports, **expected):
    for name, power in expected.items():
        probe.latest(
            reports[name], lambda r, power=power: r.settled and near(r.decision, [power], 1e-4)
        )


def test_set_join_leave_retire_and_come_back_from_disk(start, probe, saved, tmp_path):
    path = saved(chargers("a", "b"))
    newer = saved(chargers("crane"), "newer.yaml")
    reports = {name: probe.listen(AgentReport, f"/{name}/report") for name in ("a", "b", "crane")}
    statuses = probe.listen(TeamStatus, "/moma/status")
    markers = probe.listen(MarkerArray, "/moma/markers")
    agents = {name: start("agent", path, name, "--state", "kept") for name in "ab"}
    monitor = start("monitor", path, "--json", "--out", "seen")
    shares(probe, reports, a=4.5, b=4.5)

    assert start("set", path, "supply=6").status() == 0
    agents["crane"] = start("agent", newer, "crane", "--join", "--state", "kept")
    shares(probe, reports, a=2, b=2, crane=2)
    probe.latest(statuses, lambda s: s.agents == ["a", "b", "crane"] and s.settled and s.gap < 1e-6)

    agents["a"].process.send_signal(signal.SIGINT)
    assert agents["a"].status() == 0
    shares(probe, reports, b=3, crane=3)
    probe.latest(
        markers,
        lambda array: any(
            m.text.startswith("a") and m.text.endswith("left") for m in array.markers
        ),
    )
    assert not statuses[-1].missing

    for name in ("b", "crane"):
        agents[name].kill()
    agents["b"] = start("agent", path, "b", "--state", "kept")
    agents["crane"] = start("agent", newer, "crane", "--join", "--state", "kept")
    status = start("status", newer, "--json").json()
    assert (status["paused"], status["parameters"]) == (False, {"supply": 6})
    assert (list(status["agents"]), status["agents"]["a"]["state"]) == (["a", "b", "crane"], "left")

    assert start("retire", path, "a", "b").status() == 0
    assert agents["b"].status() == 0
    assert "b was retired" in agents["b"].err
    shares(probe, reports, crane=6)
    probe.latest(statuses, lambda s: s.settled and near(s.decision[2:], [6], 1e-4))
    monitor.ctrl_c()
    states = {name: agent["state"] for name, agent in monitor.json()["agents"].items()}
    assert states == {"a": "retired", "b": "retired", "crane": "present"}
    assert "dropped" not in monitor.err + agents["crane"].err
    assert "decision.crane.power" in (tmp_path / "seen" / "history.csv").read_text()


def test_a_refused_newcomer_is_told_why_and_the_team_does_not_notice(start, probe, saved):
    path = saved(chargers("a", "b"))
    agents = start("agent", path, "a", "b")
    reports = probe.listen(AgentReport, "/a/report")
    probe.latest(reports, lambda report: report.settled)
    since = len(reports)
    other = saved(chargers("c", constraints=["total(power) == supply"]), "other.yaml")
    refused = {
        "`total(power) == supply` here": start("agent", other, "c", "--join"),
        "the name b is taken": start("agent", path, "b", "--join"),
        "did you mean 'b'": start("retire", path, "bb"),
        "has another model": start("status", other),
    }
    for words, program in refused.items():
        probe.until(lambda program=program: program.process.poll() is not None)
        assert (program.status(), words in program.err) == (2, True), program.err
    assert all(report.settled for report in reports[since:])
    assert "WARN" not in agents.err


def test_the_survivor_of_a_pair_is_released_by_force(start, probe, saved):
    path = saved(team(2, True))
    agents = [start("agent", path, name, "--loopback", "--free-domain") for name in ("a0", "a1")]
    health = probe.health()
    commands = probe.listen(Twist, "/a0/cmd_vel")
    probe.latest(commands, moving)
    agents[1].kill()
    probe.until(lambda: "--force" in health["a0"])
    refused = start("set", path, "spots=[[-3, 3], [9, 9]]")
    status = start("status", path)
    assert status.status() == 0
    assert "a1  silent" in status.out
    assert "moma retire FILE a1 --force" in status.err
    assert refused.status() == 1
    assert "there is no vote from a1" in refused.err

    assert start("retire", path, "a1", "--force").status() == 0
    assert command(probe, "a0", "set", "spots=[[-3, 3], [9, 9]]").success
    probe.latest(commands, lambda twist: twist.linear.x > 0.1)


def test_a_pause_sends_a_robot_under_nav2_to_where_it_is(embedded, saved, probe, start, tmp_path):
    document = team(2)
    document["agents"]["a0"] = worker(0, False, robot={"pose": {}, "goal": {"from": "p"}})
    agents = embedded(load(saved(document)))
    probe.repeat("/a0/odom", pose_message(3, 1))
    goals = probe.listen(PoseStamped, "/a0/goal_pose")
    probe.latest(goals, lambda goal: near(place(goal), [1.5, 0.2], 1e-3))

    pause = start("pause", tmp_path / "team.yaml")
    probe.latest(goals, lambda goal: near(place(goal), [3, 1]))
    probe.until(lambda: pause.process.poll() is not None)
    assert (pause.status(), pause.out) == (0, "the team is paused\n")
    status = json.loads(command(probe, "a1", "status").message)
    assert status["paused"]
    assert [agent["state"] for agent in status["agents"].values()] == ["paused"] * 2
    assert status["agents"]["a0"]["values"]["take"] == [1, 0]

    start("resume", tmp_path / "team.yaml")
    probe.latest(goals, lambda goal: near(place(goal), [1.5, 0.2], 1e-3))
    assert not agents[0].paused


def test_the_service_and_a_disagreement_in_lock_step(embedded, saved, probe):
    document = chargers("a", "b")
    document["algorithm"]["mode"] = "lockstep"
    a, b = embedded(load(saved(document)))
    health = probe.health()
    a.change(parameters={"supply": 3})
    probe.until(lambda: "it disagrees with a on supply" in health["b"])

    assert command(probe, "b", "set", "supply=4").success
    probe.until(lambda: health["b"] == "OK" and near([*a.decision, *b.decision], [2, 2], 1e-4))
    for arguments, words in (
        (("retire", "a"), "mode: lockstep cannot take"),
        (("set", "supply=much"), "much"),
        (("pause", "a"), "takes no arguments"),
        (("paws",), "unknown value"),
    ):
        answer = command(probe, "a", *arguments)
        assert (answer.success, answer.status) == (False, answer.REFUSED)
        assert words in answer.message


def test_the_service_under_the_events_executor_and_bad_gossip(start, probe, saved):
    agents = start("agent", saved(chargers("a", "b")), "a", "b")
    probe.repeat("/moma/record", RecordGossip(format=1, data=b"noise"), best_effort=True)
    assert command(probe, "a", "set", "supply=2").success
    probe.until(lambda: "dropped a message about the team's record" in agents.err)
