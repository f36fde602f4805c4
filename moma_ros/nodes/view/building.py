"""The map as markers, and the narrow places that robots hold."""

import math

import numpy as np
from visualization_msgs.msg import Marker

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


def draw_held(
    canvas: Canvas, grid: Grid, way: np.ndarray, radius: float, colour: Colour, index: int
) -> None:
    """The cells that a robot of that radius covers on its way."""
    rows, columns = grid.cells_of(way)
    rim = math.ceil(radius / grid.cell) + 1
    corner = grid.corner + complex(columns.min() - rim, rows.min() - rim) * grid.step
    part = Grid(
        corner, grid.step, int(np.ptp(rows)) + 2 * rim + 1, int(np.ptp(columns)) + 2 * rim + 1
    )
    points = np.interp(np.linspace(0, len(way) - 1, 3 * len(way)), np.arange(len(way)), way)
    mask = np.zeros((part.rows, part.columns), bool)
    centres = part.centres()
    for point in points:
        window = part.window(point, radius)
        mask[window] |= abs(centres[window] - point) <= radius
    tint = (colour[0], colour[1], colour[2], TINT)
    canvas.rectangles("held", rectangles(part, mask), tint, Layer.TINTS, index)
