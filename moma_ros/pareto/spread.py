"""Finding the priorities whose points lie evenly on the front.

Even priorities give bunched points. So each pass guesses, from the points so far, which
priorities lead to the places that are still empty, and runs the law on those. No sum ends on a
straight or concave part of a front: there the least worst weighted cost is aimed at the place.
Distances are taken with every objective scaled to its range.
"""

from typing import NamedTuple

from scipy.spatial.distance import cdist

from moma_ros.pareto.curve import Curve
from moma_ros.pareto.ends import balance
from moma_ros.pareto.point import SAME, Point, coincide, normalised
from moma_ros.pareto.pool import Pool
from moma_ros.pareto.surface import fill_surface


class Spread(NamedTuple):
    points: list[Point]  # Fewer than were asked for if priorities lead to no more that differ.
    gaps: int = 0  # Stretches of a curve inside which no run would end.


def spread(pool: Pool, count: int) -> Spread:
    if coincide(pool.points):
        return Spread(pool.points[:1])
    due = balance(pool.points, pool.trials.scenario.mean_priorities)
    gaps = 0
    if len(due) == 2:
        curve = Curve(pool, due, count)
        points = curve.fill()
        gaps = curve.gaps
    else:
        points = fill_surface(pool, due, count)
    places = normalised(points)
    repeats = [row > 0 and cdist(places[:row], [p]).min() < SAME for row, p in enumerate(places)]
    return Spread([p for p, repeat in zip(points, repeats, strict=True) if not repeat], gaps)
