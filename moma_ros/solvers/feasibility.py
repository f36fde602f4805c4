"""Whether an agent's constraints can be met, and whether they are convex."""

from contextlib import suppress

import numpy as np

from moma_ros.arrays import Vector, largest
from moma_ros.errors import InputError
from moma_ros.expr.rows import Rows
from moma_ros.expr.symbols import Layout, positions_in
from moma_ros.model.constraints import NoPointError, Region
from moma_ros.solvers.ipopt import Status, nearest_point

_EMPTY = "the constraints have an empty intersection"
_CHORDS = 8  # At each of the scales.
_SCALES = (0.01, 1.0, 30.0, 1e3)


def point_in(region: Region, near: Vector, layout: Layout) -> Vector:
    """The nearest point of the region. Raises InputError if it has none."""
    for index in np.flatnonzero(region.lower > region.upper).tolist():
        name = next(name for name, place in positions_in(layout).items() if place == index)
        raise InputError(
            f"{_EMPTY}: {name} must be at least {region.lower[index]:g} and at most "
            f"{region.upper[index]:g}; relax one of them"
        )
    with np.errstate(all="ignore"):
        with suppress(NoPointError):
            return region.project(near)
        # Only a second solver's word that the region is empty is reason to refuse.
        nearest = nearest_point(region, near)
    if nearest.status is Status.INFEASIBLE:
        raise InputError(f"{_EMPTY}: no point meets them all; relax one of them")
    return nearest.x


def concave_rows(rows: Rows, region: Region | None, start: Vector) -> np.ndarray:
    """Those that are seen to lie above a chord, within the region's bounds. Others may yet."""
    is_concave, rng = np.zeros(rows.length, bool), np.random.default_rng(0)
    if rows.is_linear:
        return is_concave
    with np.errstate(all="ignore"):
        for scale in np.repeat(_SCALES, _CHORDS):
            ends = start + scale * rng.uniform(-1, 1, (2, len(start)))
            ends = np.clip(ends, region.lower, region.upper) if region else ends
            (a, slopes), (b, _), (middle, _) = map(rows.exact, (*ends, ends.mean(axis=0)))
            noise = 1e-9 * (abs(a) + abs(b) + abs(slopes).sum(axis=1) * largest(ends))
            is_concave |= middle > (a + b) / 2 + noise
    return is_concave
