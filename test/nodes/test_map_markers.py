"""The map, the ways and the held places in the picture for rviz, without a network."""

from unittest.mock import Mock

import numpy as np
import pytest
from buildings import UTM, place, rooms, team_in
from rviz_rules import assert_rviz_accepts, named

from moma_ros import simulate
from moma_ros.floor.ways import Ways
from moma_ros.nodes.view.painter import Painter
from moma_ros.nodes.view.scene import Body, Scene
from moma_ros.nodes.view.viewer import Viewer


class Picture:
    def __init__(self, scenario):
        result = simulate(scenario)
        self.scene = Scene(result.snapshot.reports, (), result)
        self.painter = Painter(scenario)
        self.painter.note(self.scene, refit=True)

    def paint(self, **changes):
        markers = self.painter.paint(self.scene._replace(**changes))
        assert_rviz_accepts(markers)
        return markers

    def places(self, marker):
        """With the precision that rviz has."""
        points = np.array([(point.x, point.y) for point in marker.points], np.float32)
        return (points + self.painter.stage.anchor) @ [1, 1j]

    def triangles(self, marker):
        """Their centres, and their whole area, which is negative if they face away."""
        a, b, c = self.places(marker).reshape(-1, 3).T
        return (a + b + c) / 3, ((b - a).conj() * (c - a)).imag.sum() / 2


def test_the_walls_of_a_turned_map_far_away_are_a_few_rectangles_at_their_places(tmp_path):
    scenario = team_in(tmp_path, rooms(), UTM)
    picture = Picture(scenario)
    markers = picture.paint()
    (walls,), (unknown,) = named(markers, "walls"), named(markers, "unknown")
    assert walls.color != unknown.color
    assert len(walls.points) == 5 * 6
    assert picture.triangles(walls)[1] == pytest.approx(0.01 * (rooms() == 0).sum(), rel=1e-4)
    for marker, grey in ((walls, 0), (unknown, 205)):
        pixels = scenario.building.occupancy.to_local(picture.triangles(marker)[0]) / 0.1
        assert (rooms()[pixels.imag.astype(int), pixels.real.astype(int)] == grey).all()
    stage = picture.painter.stage
    low, high = stage.corners
    drawn = picture.places(walls)
    assert low[0] < drawn.real.min() < drawn.real.max() < high[0]
    assert 350 * stage.pixel < np.ptp(drawn.imag) < high[1] - low[1]


def test_a_speckled_map_still_makes_a_small_message(tmp_path):
    greys = np.random.default_rng(0).choice(
        np.uint8([0, 205, 254]), (300, 300), p=(0.05, 0.4, 0.55)
    )
    markers = Picture(team_in(tmp_path, greys)).paint()
    drawn = named(markers, "walls") + named(markers, "unknown")
    assert 0 < sum(len(marker.points) for marker in drawn) <= 6000


def test_a_way_goes_through_the_door_and_is_worked_out_once_for_a_goal(tmp_path, monkeypatch):
    scenario = team_in(tmp_path, rooms())
    picture = Picture(scenario)
    fields, field = [], Ways.field
    monkeypatch.setattr(Ways, "field", lambda *given: fields.append(given) or field(*given))
    for column in (85, 85, 85.1):
        bodies = {0: Body(goal=place(column, 28)), 1: Body(goal=(1e300, 0))}
        (way,) = named(picture.paint(bodies=bodies), "ways")
    assert len(fields) == 2
    line = picture.places(way)
    assert line[[0, -1]] == pytest.approx([complex(*place(k, 28)) for k in (40, 85.1)], abs=1e-5)
    assert len(line) < 10
    assert scenario.building.room(np.linspace(line[:-1], line[1:], 50)).min() > 0.14
    assert not named(picture.paint(bodies=bodies, missing=[0]), "ways")


def test_a_goal_that_keeps_moving_does_not_take_the_turn_of_others(tmp_path):
    picture = Picture(team_in(tmp_path, rooms()))
    for row in (40, 50):
        markers = picture.paint(bodies={0: Body(goal=place(85, row)), 1: Body(goal=place(85, 28))})
    assert [way.id for way in named(markers, "ways")] == [1]


def test_a_held_place_is_tinted_in_its_robots_colour(tmp_path):
    picture = Picture(team_in(tmp_path, rooms(), UTM))
    way = np.array([complex(*place(column, 55, UTM)) for column in range(62, 79, 2)])
    markers = picture.paint(held={1: way})
    (tint,), robot = named(markers, "held"), named(markers, "robots")[1]
    centres, area = picture.triangles(tint)
    assert area == pytest.approx(1.6 * 0.5 + np.pi * 0.25**2, rel=0.05)
    assert abs(centres.mean() - way.mean()) < 0.02
    assert (tint.color.r, tint.color.b) == (robot.color.r, robot.color.b)
    assert tint.color.a < 1


def test_the_map_is_sent_once_a_second_and_stays_in_between(tmp_path):
    scenario = team_in(tmp_path, rooms())
    scene, node = Picture(scenario).scene, Mock()
    viewer = Viewer(node, "", scenario, None, {})
    sent = []
    for now in (0, 1, 1.1, 1.9, 2):
        viewer.show(scene, now)
        markers = node.create_publisher().publish.call_args.args[0].markers
        sent.append([marker for marker in markers if marker.ns == "walls"])
    assert [len(walls) for walls in sent] == [1, 1, 0, 0, 1]
    assert sent[-1][0].lifetime.sec > named(markers, "robots")[0].lifetime.sec
