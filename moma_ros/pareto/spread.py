"""Finding the priorities whose points lie evenly on the front.

Even priorities give bunched points. So each pass guesses, from the points so far, which
priorities lead to the places that are still empty, and runs the law on those. Distances are
taken with every objective scaled to its range.
"""

import numpy as np
from scipy.spatial.distance import cdist

from moma_ros.pareto.ends import balance
from moma_ros.pareto.point import Point, coincide, costs_of, normalised, ranges_of
from moma_ros.pareto.trials import Trials
from moma_ros.problem.arrays import Matrix, Vector

_CURVE_PASSES, _SURFACE_PASSES = 10, 3
_CLOSE_ENOUGH = 0.1  # Of a step.
_SAME = 1e-6
_GUESSES, _MOST_GUESSES = 40, 10_000  # For each point, and in all.


def spread(trials: Trials, ends: list[Point], count: int) -> list[Point]:
    """Fewer than `count` if priorities lead to no more that differ."""
    if coincide(ends):
        return ends[:1]
    due = balance(ends, trials.scenario.mean_priorities)
    fill = _fill_curve if len(due) == 2 else _fill_surface
    points = fill(trials, list(ends), due, count)
    places = normalised(points)
    repeats = [row > 0 and cdist(places[:row], [p]).min() < _SAME for row, p in enumerate(places)]
    return [point for point, repeat in zip(points, repeats, strict=True) if not repeat]


def _shares(points: list[Point], due: Vector) -> Matrix:
    """Priorities with the objectives' scales taken out."""
    shares = np.array([point.priorities for point in points]) / due
    return shares / shares.sum(axis=1, keepdims=True)


def _fill_curve(trials: Trials, pool: list[Point], due: Vector, count: int) -> list[Point]:
    """Two objectives: equal steps along the curve."""
    for turn in range(_CURVE_PASSES + 1):
        pool.sort(key=lambda point: point.priorities[1] / point.priorities[0])
        steps = np.linalg.norm(np.diff(normalised(pool), axis=0), axis=1)
        lengths = np.concatenate([[0], np.cumsum(steps)])
        # The first pass only learns the shape.
        marks = np.linspace(0, lengths[-1], count if turn else min(count, 9))
        misses = abs(marks[:, None] - lengths)
        empty = marks[misses.min(axis=1) > _CLOSE_ENOUGH * marks[1]]
        if turn == _CURVE_PASSES or (turn and not len(empty)):
            break
        # A smooth stretch is near linear in the shares, and a steep one in their logarithms.
        shares, logarithmic = _shares(pool, due), turn >= 2 and turn % 2 == 0
        known = np.log(shares) if logarithmic else shares
        guesses = np.column_stack([np.interp(empty, lengths, column) for column in known.T])
        pool += trials.survivors(due * (np.exp(guesses) if logarithmic else guesses))
    nearest = {0, *misses.argmin(axis=1)[1:-1].tolist(), len(pool) - 1}
    return [pool[position] for position in sorted(nearest)]


def _fill_surface(trials: Trials, pool: list[Point], due: Vector, count: int) -> list[Point]:
    """More objectives: the ends, and the centres of equal patches between them."""
    random, ends = np.random.default_rng(0), len(pool)
    fixed = ends if count > ends else 0
    for turn in range(_SURFACE_PASSES):
        places, shares = normalised(pool), _shares(pool, due)
        mixers, parts = _mixtures(places, min(_GUESSES * count, _MOST_GUESSES), random)
        guessed = np.einsum("gk,gkn->gn", parts, places[mixers])
        if turn < _SURFACE_PASSES - 1:  # Learn the shape, out to its edges.
            fresh = _farthest_first(guessed, places, max(3, count // 2))
        else:
            marks = _centres(guessed, places[:fixed], count - fixed)
            fresh = np.unique(cdist(marks, guessed).argmin(axis=1))
        pool += trials.survivors(due * np.einsum("gk,gkn->gn", parts[fresh], shares[mixers[fresh]]))
    # On the scales that held when the marks were placed.
    known = pool[: len(places)]
    reached = (costs_of(pool) - costs_of(known).min(axis=0)) / ranges_of(known)
    chosen = list(range(fixed))
    for distances in cdist(marks, reached):
        distances[chosen] = np.inf
        chosen.append(int(distances.argmin()))
    inner = sorted(set(chosen[fixed:]), key=lambda position: pool[position].objectives[0])
    return [pool[position] for position in [*chosen[:fixed], *inner]]


def _mixtures(places: Matrix, count: int, random: np.random.Generator) -> tuple[np.ndarray, Matrix]:
    """Random blends of a point with its neighbours: who is in each, and with what part."""
    size = min(len(places), places.shape[1], 8)
    distances = cdist(places, places)
    near = np.argsort(distances, axis=1, kind="stable")[:, : 3 * size]
    around = near[random.integers(len(places), size=count)]
    mixers = random.permuted(around, axis=1)[:, :size]
    return mixers, random.dirichlet(np.full(size, 0.5), count)


def _farthest_first(candidates: Matrix, taken: Matrix, count: int) -> np.ndarray:
    """The positions of candidates, each as far as can be from all before it."""
    room = cdist(candidates, taken if len(taken) else candidates[:1]).min(axis=1)
    chosen: list[int] = []
    while len(chosen) < count and room.max() > _SAME:
        chosen.append(int(room.argmax()))
        room = np.minimum(room, np.linalg.norm(candidates - candidates[chosen[-1]], axis=1))
    return np.array(chosen, int)


def _centres(cloud: Matrix, fixed: Matrix, count: int) -> Matrix:
    """Lloyd's algorithm, on a part of the cloud that is equally dense everywhere."""
    cloud = cloud[_farthest_first(cloud, fixed, max(count, len(cloud) // 5))]
    centres = cloud[:count].copy()
    for _ in range(20):
        owners = cdist(cloud, np.vstack([centres, fixed])).argmin(axis=1)
        for owner in np.unique(owners[owners < len(centres)]):
            centres[owner] = cloud[owners == owner].mean(axis=0)
    return centres
