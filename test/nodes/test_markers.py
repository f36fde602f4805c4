"""The picture for rviz, without a network."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
import yaml
from markets import SITES, convoy, dispatch, errands
from matplotlib.colors import to_rgba
from meeting import team
from rviz_rules import assert_rviz_accepts, named

from moma_ros import build, load, simulate
from moma_ros.analysis.snapshot import Snapshot
from moma_ros.nodes.view.canvas import text_width
from moma_ros.nodes.view.painter import Painter
from moma_ros.nodes.view.scene import Body, Scene
from moma_ros.nodes.view.stage import SHEET
from moma_ros.protocol.message import LEAVING, RUNNING
from moma_ros.scenario.shipped import config_folder, shipped_names
from moma_ros.simulation.driven import DrivenTeam
from moma_ros.viz import style

UTM = (456123.4, 5411952.74)


def fleet(places, **keys):
    agents = {
        f"robot{index}": {"objective": "(x - px)^2 + (y - py)^2", "parameters": {"px": x, "py": y}}
        for index, (x, y) in enumerate(np.asarray(places, float).tolist())
    }
    algorithm = {"law": "exact", "iterations": 3}
    return build(
        variables=["x", "y"], algorithm=algorithm, topology={"kind": "ring"}, agents=agents, **keys
    )


def first_seconds(scenario):
    team = DrivenTeam(scenario.with_algorithm(iterations=None))
    team.run(3)
    return team.result()


def picture(scenario, missing=(), **scene):
    result = first_seconds(scenario) if scenario.workers else simulate(scenario)
    painter = Painter(scenario)
    shown = Scene(result.snapshot.reports, missing, result, **scene)
    painter.note(shown, refit=True)
    markers = painter.paint(shown)
    assert_rviz_accepts(markers)
    return markers, painter.stage


def spot(marker):
    return np.array([marker.pose.position.x, marker.pose.position.y])


def points(marker):
    return np.array([(point.x, point.y) for point in marker.points])


def texts(markers, ns):
    return [marker.text for marker in named(markers, ns) if marker.text]


def half_size(marker):
    if marker.text:
        return np.array([text_width(marker.text, marker.scale.z), marker.scale.z]) / 2
    return np.array([marker.scale.x, marker.scale.y]) / 2


def assert_legible(markers, stage):
    words = [marker for marker in markers if marker.text]
    for a, b in itertools.chain(
        itertools.combinations(words, 2), itertools.product(words, named(markers, "robots"))
    ):
        assert (abs(spot(a) - spot(b)) >= half_size(a) + half_size(b)).any(), (a.text, b.text, b.ns)
    for marker in words:
        assert marker.scale.z / stage.pixel > 12
        corner = abs(stage.pixels(spot(marker) + stage.anchor)) + half_size(marker) / stage.pixel
        assert (corner <= SHEET[2:]).all(), marker.text


@pytest.mark.parametrize("name", shipped_names())
def test_every_shipped_scenario_is_legible_before_and_after_its_first_report(name):
    scenario = load(name, iterations=3)
    painter, nobody = Painter(scenario), Scene({}, range(len(scenario.agents)), None)
    painter.note(nobody, refit=True)
    markers = painter.paint(nobody)
    assert_rviz_accepts(markers)
    assert "waiting for the team" in texts(markers, "status")[0]
    markers, stage = picture(scenario)
    assert_legible(markers, stage)
    status = "3 s, at work" if scenario.workers else "round 3"
    assert status in texts(markers, "status")[0] and texts(markers, "summary")


@pytest.mark.parametrize(
    ("count", "width", "middle"),
    [(4, 0.3, (0, 0)), (8, 300, (0, 0)), (100, 300, (0, 0)), (5, 0.5, UTM), (5, 40, UTM)],
)
def test_any_team_fills_the_view_within_single_precision(count, width, middle):
    places = middle + width * np.random.default_rng(1).uniform(-0.5, 0.5, (count, 2))
    markers, stage = picture(fleet(places))
    assert_legible(markers, stage)
    assert len(named(markers, "labels")) == count
    drawn = np.array([spot(marker) for marker in named(markers, "robots")], np.float32)
    assert abs(drawn + stage.anchor - places).max() < 0.1 * stage.pixel
    assert np.ptp(drawn, axis=0).max() > 400 * stage.pixel
    assert stage.anchor.any() == (middle == UTM)


def test_a_huddle_keeps_every_label_clear():
    markers, stage = picture(fleet([(0, 0), (10, 7), *[(5, 3)] * 6]))
    assert_legible(markers, stage)
    assert len(named(markers, "labels")) == 8 and named(markers, "leaders")


def test_colours_are_those_of_the_plots_and_the_highest_priority_leads():
    document = team(iterations=3)
    document["agents"]["b"]["priorities"] = [1, 1, 50]
    markers, _ = picture(build(**document))
    discs = named(markers, "robots")
    colours = [(disc.color.r, disc.color.g, disc.color.b, disc.color.a) for disc in discs]
    assert colours[:2] == pytest.approx(np.array([to_rgba(style.BLUE), to_rgba(style.ORANGE)]))
    assert max(discs, key=lambda disc: disc.scale.x).id == 2
    assert texts(markers, "priorities")[1] == "c"


def test_a_robot_whose_pose_has_not_come_is_not_drawn_at_the_files_stand_in():
    document = team(iterations=3)
    document["agents"]["b"]["robot"] = {"pose": {"into": ["px", "py"]}}
    markers, _ = picture(build(**document))
    assert [disc.id for disc in named(markers, "robots")] == [0, 2]
    assert "no position" in texts(markers, "priorities") and not named(markers, "links")


def test_a_robot_has_a_heading_a_goal_a_plan_and_a_battery_until_it_is_missing():
    scenario, plan = build(**team(iterations=3)), np.array([(6.0, 0), (5, 1), (4, 1)])
    keys = {"bodies": {1: Body(math.pi / 2, 0.35, (4, 1))}, "plans": {1: plan}}
    markers, _ = picture(scenario, **keys)
    tail, tip = points(named(markers, "headings")[0])
    assert tail.tolist() == [6, 0] and tip[0] == pytest.approx(6) and tip[1] > 0
    assert points(named(markers, "goals")[0])[:4].mean(axis=0) == pytest.approx((4, 1))
    assert points(named(markers, "plans")[0]) == pytest.approx(plan)
    assert texts(markers, "battery") == ["battery 35%"]
    markers, _ = picture(scenario, [1], **keys)
    assert named(markers, "missing")
    assert not [m for m in markers if m.ns in ("headings", "goals", "plans", "battery")]


def test_a_long_trail_keeps_its_start_and_the_view_follows_a_team_that_leaves():
    scenario = build(**team("ab", iterations=1))
    reports, painter = simulate(scenario).snapshot.reports, Painter(scenario)
    stages = set()
    for step in range(3000):
        place = (step / 100, 3 * math.sin(step / 10))
        scene = Scene({**reports, 0: reports[0]._replace(position=place)}, (), None)
        painter.note(scene, refit=not step)
        stages.add(painter.stage.pixel)
    (trail,) = map(points, named(painter.paint(scene), "trails"))
    assert len(trail) < 800 and trail[0].tolist() == [0, 0] and tuple(trail[-1]) == place
    assert 1 < len(stages) < 20 and painter.stage.corners[1][0] > place[0]


def test_constraints_are_drawn_where_they_lie():
    limits = {"upper": [7, "inf"], "linear": ["x + y <= 9"]}
    limits["balls"] = [{"center": [3, 3], "radius": 4}]
    markers, _ = picture(fleet([(0, 0), (8, 1), (2, 8)], constraints=limits))
    x, y = points(named(markers, "constraints")[0]).T
    on = np.isclose([x, x + y, np.hypot(x - 3, y - 3)], [[7], [9], [4]], atol=0.01)
    assert on.any(axis=0).all() and on.any(axis=1).all()


def test_tasks_have_the_colour_and_the_name_of_their_taker():
    markers, stage = picture(build(**errands()))
    assert_legible(markers, stage)
    squares = named(markers, "tasks")
    assert [points(square)[:4].mean(axis=0).round(9).tolist() for square in squares] == SITES
    discs = named(markers, "robots")
    assert [square.color for square in squares] == [discs[0].color, discs[2].color]
    assert texts(markers, "names") == ["task 0: a", "task 1: c"]
    assert texts(markers, "summary") == ["a takes 0, c takes 1"]


def test_a_formation_is_its_points_the_lines_between_them_and_its_target():
    markers, stage = picture(build(**convoy()))
    assert_legible(markers, stage)
    centres = np.array([points(star)[0] for star in named(markers, "decision")])
    assert centres == pytest.approx(np.array([(3, 1), (4, 1), (5, 1)]), abs=1e-5)
    assert points(named(markers, "formation")[0]) == pytest.approx(centres[[1, 0, 2, 1]])
    assert texts(markers, "names") == [*"abc", "target"] and not named(markers, "robots")


def test_a_constraint_moves_with_its_parameter():
    document = team("ab", mode="async", tolerance=1e-6)
    document["agents"]["b"]["constraints"] = ["x <= px - 1"]
    change = {"at": 1, "change": "b", "parameters": {"px": 4}}
    markers, _ = picture(build(**document, network={"events": [change]}))
    assert points(named(markers, "constraints")[0])[:, 0] == pytest.approx([3, 3])


def test_shares_stand_beside_their_agents_and_their_price_above():
    markers, stage = picture(build(**dispatch()))
    assert_legible(markers, stage)
    assert texts(markers, "values") == ["power=2", "power=4", "power=6"]
    assert "price 4, settled" in texts(markers, "status")[0]


def test_a_team_with_no_places_fits_the_shipped_camera():
    settings = yaml.safe_load((config_folder() / "moma.rviz").read_text())
    camera = settings["Visualization Manager"]["Views"]["Current"]
    _, stage = picture(load("two_quadratics", iterations=3))
    assert [*stage.centre, 1 / stage.pixel] == [camera["X"], camera["Y"], camera["Scale"]]


@pytest.mark.parametrize(("phase", "is_green"), [(RUNNING, False), (LEAVING, True)])
def test_silence_makes_a_link_red_only_while_the_team_runs(phase, is_green):
    result = simulate(build(**team("ab", iterations=3)))
    reports = {i: r._replace(heard=(), phase=phase) for i, r in result.snapshot.reports.items()}
    painter, scene = (
        Painter(result.scenario),
        Scene(reports, (), replace(result, snapshot=Snapshot(reports))),
    )
    painter.note(scene)
    (links,) = named(painter.paint(scene), "links")
    assert (links.color.g > links.color.r) == is_green
