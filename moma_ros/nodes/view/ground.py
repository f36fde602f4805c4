"""What stands still: a grid with its coordinates, and the constraints."""

import math

import numpy as np

from moma_ros.nodes.view.canvas import BOUNDARY, DIM, Canvas, Layer, circle, text_width
from moma_ros.nodes.view.stage import MAP
from moma_ros.viz.floor import Floor
from moma_ros.viz.palette import rgba
from moma_ros.wording import figure

_GRID = rgba("#2c3340")
_LEAST_CELL, _HEIGHT = 75, 16  # Pixels. In smaller text rviz can lose a minus sign.


def draw_grid(canvas: Canvas) -> None:
    stage = canvas.stage
    low, high = stage.corners
    least = _LEAST_CELL * stage.pixel
    decade = 10.0 ** math.floor(math.log10(least))
    cell = next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= least)
    xs, ys = (np.arange(np.ceil(a / cell), b / cell) * cell for a, b in zip(low, high, strict=True))
    lines = [[(x, low[1]), (x, high[1])] for x in xs] + [[(low[0], y), (high[0], y)] for y in ys]
    canvas.segments("grid", lines, 1.2, [_GRID], Layer.GRID)
    below, beside = stage.at(MAP[0] - 6, MAP[1] - 12)[::-1]
    for x in xs:
        if text_width(text := figure(x, cell), _HEIGHT) < cell / stage.pixel:
            canvas.text("grid", text, np.array([x, below]), _HEIGHT, DIM)
    for y in ys:
        canvas.text("grid", figure(y, cell), np.array([beside, y]), _HEIGHT, DIM, align=1)


def draw_constraints(canvas: Canvas, floor: Floor) -> None:
    canvas.segments(
        "constraints",
        floor.boundaries.within(*canvas.stage.corners),
        2.5,
        [BOUNDARY],
        Layer.BOUNDARIES,
    )
    for centre, radius in floor.obstacles:
        canvas.fan(
            "constraints", centre, circle(centre, radius), (*BOUNDARY[:3], 0.5), Layer.BOUNDARIES
        )
