"""The map as markers, and the narrow places that robots hold."""

import math

import numpy as np
from visualization_msgs.msg import Marker

from moma_ros.arrays import Matrix
from moma_ros.floor.grid import Grid
from moma_ros.nodes.view.canvas import UNKNOWN, WALL, Canvas, Layer
from moma_ros.nodes.view.stage import Stage
from moma_ros.viz.palette import Colour
from moma_ros.viz.walls import Walls, rectangles

MAP_NAMESPACES = ("walls", "unknown")
MOST_RECTANGLES = 1000  # Each takes 240 bytes.
TINT = 0.6  # The opacity of a place that is held. rviz applies it twice to triangles.


def map_markers(walls: Walls, stage: Stage) -> list[Marker]:
    """In cells of a pixel or more, and as much coarser as keeps the message small."""
    factor = math.ceil(stage.pixel / walls.grid.cell)
    factor = min(factor, *walls.is_wall.shape)  # A wild pose can make a pixel larger than the map.
    while True:
        grid, *masks = walls.coarser(factor)
        shapes = [rectangles(grid, mask) for mask in masks]
        if sum(map(len, shapes)) <= MOST_RECTANGLES:
            break
        factor = math.ceil(1.2 * factor)
    canvas = Canvas(stage)
    for ns, corners, colour in zip(MAP_NAMESPACES, shapes, (WALL, UNKNOWN), strict=True):
        canvas.rectangles(ns, corners, colour, Layer.MAP)
    return canvas.markers


def draw_held(canvas: Canvas, grid: Grid, centres: Matrix, colour: Colour, index: int) -> None:
    """`centres` are those of cells of the grid."""
    if not len(centres):
        return
    rows, columns = grid.cells_of(centres[:, 0] + 1j * centres[:, 1])
    bottom, left = rows.min(), columns.min()
    mask = np.zeros((rows.max() - bottom + 1, columns.max() - left + 1), bool)
    mask[rows - bottom, columns - left] = True
    part = Grid(grid.corner + complex(left, bottom) * grid.step, grid.step, *mask.shape)
    tint = (colour[0], colour[1], colour[2], TINT)
    canvas.rectangles("held", rectangles(part, mask), tint, Layer.TINTS, index)
