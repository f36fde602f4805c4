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
_MOST_TRADES = 100
_NEIGHBOURHOOD = 6  # Points. Blends of more distant ones cut across a curved front.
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
    """More objectives: the ends, and then each point as far as can be from those before it."""
    random, places = np.random.default_rng(0), normalised(pool)
    chosen = sorted([0, *_farthest_first(places, places[:1], count - 1)])
    ends = len(chosen)
    if ends == count:
        return [pool[position] for position in chosen]
    for turn in reversed(range(_SURFACE_PASSES)):
        known, places, shares = list(pool), normalised(pool), _shares(pool, due)
        mixers, parts = _blends(places, min(_GUESSES * count, _MOST_GUESSES), random)
        guessed = np.einsum("gk,gkn->gn", parts, places[mixers])
        if turn:  # Learn the shape.
            fresh = _farthest_first(guessed, places, max(3, count // 2))
        else:
            fresh = _farthest_first(guessed, places[chosen], count - ends)
        pool += trials.survivors(due * np.einsum("gk,gkn->gn", parts[fresh], shares[mixers[fresh]]))
    # On the scales that held when the places were guessed.
    reached = (costs_of(pool) - costs_of(known).min(axis=0)) / ranges_of(known)
    for distances in cdist(guessed[fresh], reached):
        distances[chosen] = np.inf
        chosen.append(int(distances.argmin()))
    _relieve(reached, chosen, ends)
    inner = sorted(chosen[ends:], key=lambda position: pool[position].objectives[0])
    return [pool[position] for position in [*chosen[:ends], *inner]]


def _relieve(places: Matrix, chosen: list[int], fixed: int) -> None:
    """Where guesses missed, trades the most crowded point for an unused one with more room."""
    distances = cdist(places, places)
    np.fill_diagonal(distances, np.inf)
    for _ in range(min(len(chosen) - fixed, _MOST_TRADES)):
        crowding = distances[np.ix_(chosen[fixed:], chosen)].min(axis=1)
        worst = fixed + int(crowding.argmin())
        room = distances[:, chosen[:worst] + chosen[worst + 1 :]].min(axis=1)
        room[chosen] = 0
        if room.max() <= crowding.min():
            return
        chosen[worst] = int(room.argmax())


def _blends(places: Matrix, count: int, random: np.random.Generator) -> tuple[np.ndarray, Matrix]:
    """Random blends of three points that lie close: who is in each, and with what part."""
    near = np.argsort(cdist(places, places), axis=1, kind="stable")[:, :_NEIGHBOURHOOD]
    mixers = random.permuted(near[random.integers(len(places), size=count)], axis=1)[:, :3]
    return mixers, random.dirichlet(np.full(mixers.shape[1], 0.5), count)


def _farthest_first(candidates: Matrix, taken: Matrix, count: int) -> list[int]:
    """The positions of candidates, each as far as can be from all before it."""
    room = cdist(candidates, taken).min(axis=1)
    chosen: list[int] = []
    while len(chosen) < count and room.max() > _SAME:
        chosen.append(int(room.argmax()))
        room = np.minimum(room, np.linalg.norm(candidates - candidates[chosen[-1]], axis=1))
    return chosen
