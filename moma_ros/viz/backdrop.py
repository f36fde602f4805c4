"""The map behind a plot or an animation."""

import cmath
import math
from typing import Any

import numpy as np
from matplotlib.transforms import Affine2D

from moma_ros.viz.palette import rgba
from moma_ros.viz.walls import Walls

# Pixels across a panel, or a few less. A wall that is thinner than a pixel could vanish.
_MOST_CELLS = 400


def draw_map(panel: Any, walls: Walls, free: str, wall: str, unknown: str) -> None:
    """With these colours. All that lies outside the map is unknown."""
    factor = math.ceil(max(walls.is_wall.shape) / _MOST_CELLS)
    grid, is_wall, is_unknown = walls.coarser(factor)
    shades = np.array([rgba(code) for code in (free, wall, unknown)])
    placed = Affine2D().scale(grid.cell).rotate(cmath.phase(grid.step))
    placed.translate(grid.corner.real, grid.corner.imag)
    panel.set_facecolor(unknown)
    panel.imshow(
        np.rint(255 * shades).astype(np.uint8)[is_wall + 2 * is_unknown],
        origin="lower",
        extent=(0, grid.columns, 0, grid.rows),
        transform=placed + panel.transData,
        interpolation="nearest",
        aspect=panel.get_aspect(),
        zorder=0,
    )
