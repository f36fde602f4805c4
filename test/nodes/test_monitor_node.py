import math
import re
import time

import numpy as np
import pytest
import yaml
from live import near
from markets import dispatch
from meeting import mean_priorities, optimum, team
from rclpy.time import Time
from rviz_rules import assert_rviz_accepts, named
from std_msgs.msg import Float64
from visualization_msgs.msg import Marker, MarkerArray

from moma_ros import build, simulate
from moma_ros.msg import AgentReport, AgentState, TeamStatus
from moma_ros.nodes import wire
from moma_ros.results.reader import open_result


def test_a_late_monitor_gives_the_simulators_figures_for_its_round(start, probe, saved):
    document = team(law="paper", step_size=1e-4)  # So slow that each round differs.
    start("agent", saved(document), "a", "b", "c", "--iterations=1000000")
    probe.latest(probe.listen(AgentState, "/a/state", best_effort=True), lambda s: s.round > 20)
    monitor = start("monitor", saved(document, "copy.yaml"), "--json")
    status = probe.latest(probe.listen(TeamStatus, "/moma/status"), lambda status: status.round)
    expected = simulate(build(**document).with_algorithm(iterations=status.round))
    assert near(status.decision, expected.x, 1e-9)
    assert near(status.priorities, mean_priorities(document))
    assert near(status.optimum, optimum(document))
    assert near(status.objectives, expected.objectives)
    assert (status.gap, status.disagreement, status.log10_bound, status.log10_limit) == (
        pytest.approx((expected.gap, expected.disagreement, *expected.bound[:2]))
    )
    topics = [f"/moma/{name}" for name in ("objective", "gap", "disagreement", "log10_bound")]
    plots = {t: probe.listen(Float64, t) for t in (*topics, "/b/objective", "/b/priority")}
    probe.until(lambda: all(plots.values()))
    assert plots["/b/priority"][-1].data == pytest.approx(mean_priorities(document)[1], abs=1e-3)
    monitor.ctrl_c()
    assert monitor.json()["iterations"] >= status.round


def test_it_says_when_there_is_no_optimum(start, probe, saved):
    document = team("ab", law="paper")
    for agent in document["agents"].values():
        agent["objective"] = "x + y"
    run = start("run", saved(document), "--json", "--processes=1")
    status = probe.latest(probe.listen(TeamStatus, "/moma/status"), lambda status: status.round)
    assert not status.has_optimum
    assert math.isnan(status.gap)
    assert "no finite optimum" in status.note
    run.ctrl_c()
    assert run.json()["optimum"] is None


def test_a_bad_report_is_dropped(start, probe, saved):
    document = team("ab")
    monitor = start("monitor", saved(document))
    probe.repeat("/a/report", AgentReport(scenario=wire.report_fingerprint(build(**document))))
    probe.repeat("/b/report", AgentReport(scenario=1))
    probe.until(lambda: "a: its vectors have the wrong size" in monitor.err)
    probe.until(lambda: "b: it runs a different scenario" in monitor.err)
    assert probe.latest(probe.listen(TeamStatus, "/moma/status")).missing == ["a", "b"]


def test_it_does_not_wait_for_an_agent_of_a_team_that_has_gone(start, probe, saved):
    document = team("ab", iterations=5)
    scenario, monitor = build(**document), start("monitor", saved(document))
    last = simulate(scenario).snapshot.reports[0]
    timer = probe.repeat(
        "/a/report", wire.report_to_ros(last, wire.report_fingerprint(scenario), 1)
    )
    probe.latest(probe.listen(TeamStatus, "/moma/status"), lambda status: status.missing == ["b"])
    timer.cancel()
    assert monitor.status() == 1
    assert "the last round of b never came" in monitor.err


def test_a_run_that_ends_unsettled_says_so_on_the_monitor(start, probe, saved):
    start("run", saved(team(iterations=3, tolerance=1e-9)), "--stay", "--processes=1")
    statuses, arrays = (
        probe.listen(TeamStatus, "/moma/status"),
        probe.listen(MarkerArray, "/moma/markers"),
    )
    status = probe.latest(statuses, lambda status: status.round == 3)
    assert not status.settled and "not settled: it ran out of rounds" in status.warnings[0]
    array = probe.latest(arrays, lambda array: named(array.markers, "warnings"))
    assert named(array.markers, "status")[0].text.endswith("not settled")


def test_an_answer_that_the_reference_contradicts_is_doubted_on_the_monitor(start, probe, saved):
    document = team(law="paper", step_size=0.3, tolerance=1e-3, keep_running=True)
    run = start("run", saved(document), "--processes=1")
    status = probe.latest(probe.listen(TeamStatus, "/moma/status"), lambda status: status.settled)
    assert status.warnings[0].startswith("not at the optimum")
    array = probe.latest(probe.listen(MarkerArray, "/moma/markers"))
    assert named(array.markers, "status")[0].text.endswith("NOT at the optimum")
    assert run.err.count("not at the optimum") == 1


def test_the_viewers_settings_fit_the_team_and_show_a_lost_agent(start, probe, saved, tmp_path):
    path, shared = saved(team(mode="async")), "--namespace=red"
    start("agent", path, "a", "b", shared)
    c, monitor = start("agent", path, "c", shared), start("monitor", path, shared, "--views=views")
    monitor.says("settings for rviz and rqt are in views")
    view = yaml.safe_load((tmp_path / "views/moma.rviz").read_text())["Visualization Manager"]
    (display,) = view["Displays"]
    reliable = display["Topic"]["Reliability Policy"] == "Reliable"
    arrays = probe.listen(MarkerArray, display["Topic"]["Value"], best_effort=not reliable)

    def healthy(array):
        return [c.g > c.r for links in named(array.markers, "links") for c in links.colors[::2]]

    whole = probe.latest(arrays, lambda array: healthy(array) == [True, True]).markers
    assert {m.id: m.pose.position.x for m in named(whole, "robots")} == {0: 0, 1: 6, 2: 0}
    camera = view["Views"]["Current"]
    for marker in whole:
        assert 0 < marker.lifetime.sec < 5
        for point in marker.points or [marker.pose.position]:
            assert abs(point.x - camera["X"]) * camera["Scale"] < 620
            assert abs(point.y - camera["Y"]) * camera["Scale"] < 350
    c.kill()

    def has_lost_only_c(array):
        """The others may lose each other for a moment, when DDS stalls on the death of a peer."""
        return len(named(array.markers, "decisions")) == 2 and healthy(array) == [True, False]

    lost = probe.latest(arrays, has_lost_only_c)
    assert "c missing" in [label.text for label in named(lost.markers, "labels")]
    assert any(marker.action == Marker.DELETE for array in arrays for marker in array.markers)
    for array in arrays:
        assert_rviz_accepts(array.markers)
        assert {m.header.frame_id for m in array.markers} == {view["Global Options"]["Fixed Frame"]}

    plotted = re.findall(r"'([\w/]+)/data'", (tmp_path / "views/moma.perspective").read_text())
    curves = {topic.removeprefix("/red/moma/"): probe.listen(Float64, topic) for topic in plotted}
    probe.until(lambda: all(curves.values()))
    assert {"gap", "decision/x", "decision/y", "priorities/a", "priorities/c"} <= curves.keys()
    survivors = optimum(team(), "ab")
    probe.latest(curves["decision/x"], lambda x: near([x.data], survivors[:1]))


def test_messages_carry_the_stamps_and_names_that_a_bag_needs(start, probe, saved):
    start("run", saved(team("ab") | {"frame": "field"}), "--processes=1")
    status = probe.latest(probe.listen(TeamStatus, "/moma/status"), lambda status: status.round)
    report = probe.latest(probe.listen(AgentReport, "/b/report"))
    assert (status.variables, report.name) == (["x", "y"], "b")
    assert math.isnan(report.heading) and math.isnan(report.battery) and not report.goal
    for header in (status.header, report.header):
        assert header.frame_id == "field" and abs(header.stamp.sec - time.time()) < 60


@pytest.mark.parametrize("mode", ["lockstep", "async"])
def test_a_recording_starts_at_round_0_though_the_team_converged_first(
    start, probe, saved, tmp_path, mode
):
    path = saved(team(mode=mode, tolerance=1e-6, keep_running=True))
    start("agent", path, "a", "b", "c")
    probe.latest(probe.listen(AgentState, "/a/state", best_effort=True), lambda s: s.settled)
    monitor = start("monitor", path, "--out=result")
    probe.latest(probe.listen(TeamStatus, "/moma/status"), lambda status: status.settled)
    monitor.ctrl_c()
    assert monitor.status() == 0
    run = open_result(tmp_path / "result")
    assert run.rounds[:3].tolist() == [0, 1, 2] and run.gap[0] > 1 and run.gap[-1] < 1e-9
    assert min(np.diff(run.rounds)) >= 0 and min(np.diff(run.seconds)) >= 0
    assert run.seconds[np.argmax(run.rounds >= 16)] > run.seconds[0]


def test_a_split_team_is_shown_with_an_optimum_for_each_part(start, probe, saved):
    document = team("abcde", mode="async", tolerance=1e-7, keep_running=True, timeout=1)
    path = saved(document)
    start("agent", path, *"abde")
    c, monitor = start("agent", path, "c"), start("monitor", path)
    statuses = probe.listen(TeamStatus, "/moma/status")
    assert not probe.latest(statuses, lambda status: status.settled and not status.missing).parts
    c.kill()
    status = probe.latest(statuses, lambda s: [part.settled for part in s.parts] == [True, True])
    assert [part.agents for part in status.parts] == [["a", "b"], ["d", "e"]]
    for part in status.parts:
        right = optimum(document, part.agents)
        assert near(part.decision, right) and near(part.optimum, right)
    assert status.warnings == ["split: the team is in 2 parts that decide apart: a, b | d, e"]
    markers = probe.latest(probe.listen(MarkerArray, "/moma/markers")).markers
    assert len(named(markers, "decision")) == len(named(markers, "optimum")) == 2
    monitor.ctrl_c()
    assert monitor.status() == 0 and "part 2" in monitor.out


def test_prices_and_a_total_that_is_not_met_are_on_the_monitor(start, probe, saved):
    document = dispatch(keep_running=True, timeout=5)
    document["agents"]["c"] |= {"parameters": {"least": 0}, "constraints": ["power >= least"]}
    for name in "ab":
        document["agents"][name]["constraints"] = ["power >= 0"]
    start("run", saved(document), "--processes=1")
    statuses, health = probe.listen(TeamStatus, "/moma/status"), probe.health()
    status = probe.latest(statuses, lambda status: status.settled and not status.warnings)
    assert status.totals == ["total(power) <= 12"] and near(status.excesses, [0])
    assert status.variables == ["a.power", "b.power", "c.power"]
    assert near(status.decision, [2, 4, 6], 1e-5) and near(status.prices, [4], 1e-4)
    for topic, value in (("prices/total_1", 4), ("decision/c/power", 6)):
        assert near([probe.latest(probe.listen(Float64, f"/moma/{topic}")).data], [value], 1e-4)

    assert probe.set("/c/agent", "parameters.least", 15).successful
    status = probe.latest(statuses, lambda s: near(s.excesses, [3], 0.01) and s.warnings)
    assert not status.settled and "total(power) <= 12" in " ".join(status.warnings)
    probe.until(lambda: all("total(power) <= 12" in health[name] for name in "abc"))


@pytest.mark.parametrize("mode", ["lockstep", "async"])
def test_a_team_that_starts_slowly_prints_no_warning(start, saved, mode):
    path = saved(team("abcde", mode=mode, tolerance=1e-3, timeout=3))
    early, monitor = start("agent", path, *"abcd"), start("monitor", path)
    early.says("the team waits, since d does not hear e")
    monitor.says("no word from")
    late = start("agent", path, "e")
    assert [program.status() for program in (early, late, monitor)] == [0, 0, 0]
    assert "waiting for e" in early.err and "WARN" not in early.err + late.err + monitor.err


def test_a_far_team_is_drawn_in_a_frame_that_tf_puts_beside_it(start, probe, saved, tmp_path):
    tf2_ros = pytest.importorskip("tf2_ros", reason="tf2_ros is not on PyPI")
    document, buffer = team("ab", tolerance=1e-3, keep_running=True), tf2_ros.Buffer()
    for agent in document["agents"].values():
        agent["parameters"]["py"] = 5411952.74
    start("run", saved(document), "--processes=1", "--views=.").says("settings for rviz")
    listener = tf2_ros.TransformListener(buffer, probe.node)
    disc = named(probe.latest(probe.listen(MarkerArray, "/moma/markers")).markers, "robots")[1]
    assert f"Fixed Frame: {disc.header.frame_id}" in (tmp_path / "moma.rviz").read_text()
    probe.until(lambda: buffer.can_transform("map", disc.header.frame_id, Time()))
    shift = buffer.lookup_transform("map", disc.header.frame_id, Time()).transform.translation
    place = np.float32([disc.pose.position.x, disc.pose.position.y]) + np.array([shift.x, shift.y])
    assert near(place, [6, 5411952.74], 1e-5)
    listener.unregister()
