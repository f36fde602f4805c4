"""The map in plots and animations."""

import numpy as np
import pytest
from buildings import UTM, place, rooms, team_in
from matplotlib.colors import to_hex

from moma_ros import simulate
from moma_ros.floor.grid import Grid
from moma_ros.results.reader import open_result
from moma_ros.viz import animation, maps
from moma_ros.viz.floor import Floor
from moma_ros.viz.palette import WALL
from moma_ros.viz.style import house_style
from moma_ros.viz.walls import Walls, rectangles


def animated(run):
    return animation._Scene(run, Floor(run.scenario), 0)._figure


@pytest.mark.parametrize("draw", [maps.paths, animated])
def test_a_turned_map_lies_at_its_place_and_its_free_part_fills_the_view(tmp_path, draw):
    simulate(team_in(tmp_path, rooms(), UTM), out=tmp_path / "run")
    with house_style():
        figure = draw(open_result(tmp_path / "run"))
        figure.canvas.draw()
    panel, pixels = figure.axes[0], np.asarray(figure.canvas.buffer_rgba())[::-1]

    def colour(column, row):
        x, y = panel.transData.transform(place(column, row, UTM)).astype(int)
        return to_hex(pixels[y, x] / 255)

    wall, door, unknown = colour(70, 40), colour(70, 56), colour(100, 30)
    assert wall == colour(30, 20) == colour(111, 61) == WALL
    assert door == colour(90, 50)
    assert len({wall, door, unknown}) == 3
    assert np.ptp(panel.get_xlim()) < 12  # The whole map is 30 m wide.


@pytest.mark.parametrize("share", [0, 0.5, 0.9, 1])
def test_rectangles_cover_each_cell_of_a_mask_once(share):
    mask = np.random.default_rng(0).random((20, 30)) < share
    covered = np.zeros(mask.shape)
    found = rectangles(Grid(0, 1, *mask.shape), mask).astype(int)
    for (left, bottom), _, (right, top), _ in found:
        covered[bottom:top, left:right] += 1
    assert (covered == mask).all()
    assert share < 1 or len(found) == 1


def test_a_coarser_map_keeps_a_thin_wall():
    is_wall = np.zeros((9, 9), bool)
    is_wall[:, 5] = True
    coarse = Walls(Grid(0, 1, 9, 9), is_wall, ~is_wall).coarser(4)
    assert coarse.is_wall.tolist() == [[False, True, False]] * 3
    assert (coarse.is_unknown == ~coarse.is_wall).all()
