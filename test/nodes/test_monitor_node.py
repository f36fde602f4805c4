import json
import math
import re

import numpy as np
import pytest
import yaml
from live import near
from meeting import mean_priorities, optimum, team
from std_msgs.msg import Float64
from visualization_msgs.msg import Marker, MarkerArray

from moma_ros import build, load, simulate
from moma_ros.msg import AgentReport, AgentState, TeamStatus
from moma_ros.nodes import wire
from moma_ros.nodes.markers import Painter
from moma_ros.scenario.shipped import config_folder, shipped_names


def assert_rviz_accepts(array, frame="map"):
    keys = [(marker.ns, marker.id) for marker in array.markers]
    assert len(set(keys)) == len(keys)
    for marker in (m for m in array.markers if m.action == Marker.ADD):
        assert marker.header.frame_id == frame
        assert (marker.header.stamp.sec, marker.header.stamp.nanosec) == (0, 0)
        points = [(p.x, p.y, p.z) for p in (marker.pose.position, marker.scale, *marker.points)]
        assert np.isfinite(np.array(points, np.float32)).all()
        q = marker.pose.orientation
        assert math.hypot(q.x, q.y, q.z, q.w) == pytest.approx(1)
        for colour in (marker.color, *marker.colors):
            assert 0 <= min(colour.r, colour.g, colour.b) <= max(colour.r, colour.g, colour.b) <= 1
            assert 0 < colour.a <= 1
        assert len(marker.colors) in (0, len(marker.points))
        used = [value > 0 for value in points[1]]
        if marker.type in (Marker.LINE_LIST, Marker.LINE_STRIP):
            assert used == [True, False, False]
            assert len(marker.points) >= 2
            assert marker.type == Marker.LINE_STRIP or len(marker.points) % 2 == 0
        elif marker.type == Marker.TEXT_VIEW_FACING:
            assert used == [False, False, True]
            assert marker.text.strip()
        else:
            assert all(used)
            assert not marker.points


def named(array, ns):
    return [marker for marker in array.markers if marker.ns == ns and marker.action == Marker.ADD]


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


def test_the_viewers_settings_fit_the_live_graph_and_show_a_lost_agent(start, probe, saved):
    document = team(mode="async")
    path = saved(document)
    _, c, _ = start("agent", path, "a", "b"), start("agent", path, "c"), start("monitor", path)
    view = yaml.safe_load((config_folder() / "moma.rviz").read_text())["Visualization Manager"]
    (display,) = (display for display in view["Displays"] if "Topic" in display)
    assert display["Class"].endswith("/MarkerArray")
    reliable = display["Topic"]["Reliability Policy"] == "Reliable"
    arrays = probe.listen(MarkerArray, display["Topic"]["Value"], best_effort=not reliable)

    def healthy(array):
        return [colour.g > colour.r for colour in named(array, "links")[0].colors[::2]]

    whole = probe.latest(arrays, lambda a: healthy(a) == [True, True] and named(a, "optimum"))
    assert [marker.pose.position.x for marker in named(whole, "robots")] == [0, 6, 0]
    c.kill()
    lost = probe.latest(arrays, lambda array: "missing" in named(array, "labels")[2].text)
    assert healthy(lost) == [True, False]
    assert len(named(lost, "decisions")) == 2
    assert any(marker.action == Marker.DELETE for array in arrays for marker in array.markers)
    for array in arrays:
        assert_rviz_accepts(array, view["Global Options"]["Fixed Frame"])

    perspective = json.dumps(json.loads((config_folder() / "moma.perspective").read_text()))
    plotted = re.findall(r"(/moma/\w+)/data", perspective)
    assert "/moma/gap" in plotted
    for topic in plotted:
        probe.latest(probe.listen(Float64, topic))


@pytest.mark.parametrize("name", shipped_names())
def test_rviz_accepts_the_markers_of_every_shipped_scenario(name):
    scenario = load(name, iterations=3)
    result, painter = simulate(scenario), Painter(scenario)
    assert_rviz_accepts(painter.paint({}, range(len(scenario.agents)), None))
    array = painter.paint(result.snapshot.reports, (), result.assessment)
    assert_rviz_accepts(array)
    places = {(marker.pose.position.x, marker.pose.position.y) for marker in named(array, "robots")}
    assert len(places) == len(scenario.agents)
    assert len(named(array, "optimum")) == 1
