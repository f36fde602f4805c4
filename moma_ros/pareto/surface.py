"""A front of three or more objectives: the ends, and then each point far from those before it."""

import numpy as np
from scipy.spatial.distance import cdist

from moma_ros.arrays import Matrix, Vector
from moma_ros.pareto.point import SAME, Point, costs_of, normalised, ranges_of, shares_of
from moma_ros.pareto.pool import Pool

_PASSES = (0.25, 0.25, 0.5, None)  # The share of the points that each spends on learning the shape.
_MOST_TRADES = 100
_NEIGHBOURHOOD = 6  # Points. Blends of more distant ones cut across a curved front.
_GUESSES, _MOST_GUESSES = 40, 10_000  # For each point, and in all.
_SWEEPS = 10
_NEARBY = 0.25  # Of the way to the next point.
_NO_NEWS = 0.02  # Of the way from the known points to a guess.


def fill_surface(pool: Pool, due: Vector, count: int) -> list[Point]:
    random = np.random.default_rng(0)
    places = normalised(pool.points)
    ends = [pool.points[k] for k in sorted([0, *_farthest_first(places, places[:1], count - 1)])]
    if len(ends) == count:
        return ends
    for share in _PASSES:
        if share == _PASSES[-2] and pool.has_holes:
            continue  # Runs that are aimed land where they should, so fewer are enough.
        known = list(pool.points)
        places = normalised(pool.points)
        mixers, parts = _blends(places, min(_GUESSES * count, _MOST_GUESSES), random)
        guessed = np.einsum("gk,gkn->gn", parts, places[mixers])
        if share:
            fresh = _farthest_first(guessed, places, max(3, int(share * count)))
        else:
            taken = _scaled(ends, known)
            fresh = _repelled(guessed, taken, _farthest_first(guessed, taken, count - len(ends)))
        wanted = fresh
        if not share and pool.has_holes:  # An aimed run is dear, so a point nearby will do.
            aims = np.vstack([taken, guessed[fresh]])
            steps = np.sort(cdist(guessed[fresh], aims), axis=1)[:, 1]
            wanted = np.extract(
                cdist(guessed[fresh], places).min(axis=1) > _NEARBY * steps, fresh
            ).tolist()
        _visit(pool, due, mixers[wanted], parts[wanted], guessed[wanted])

    # On the scales that held when the places were guessed.
    points = pool.points
    reached = _scaled(points, known)
    chosen = list(dict.fromkeys(cdist(_scaled(ends, known), reached).argmin(axis=1).tolist()))
    fixed = len(chosen)
    for distances in cdist(guessed[fresh], reached)[: len(points) - fixed]:
        distances[chosen] = np.inf
        chosen.append(int(distances.argmin()))
    _relieve(reached, chosen, fixed)
    inner = sorted(chosen[fixed:], key=lambda position: points[position].objectives[0])
    return [points[position] for position in [*chosen[:fixed], *inner]]


def _visit(pool: Pool, due: Vector, mixers: np.ndarray, parts: Matrix, guessed: Matrix) -> None:
    """Tries blends of the mixers' priorities. If they find nothing new, aims at the place."""
    known = list(pool.points)
    places = normalised(pool.points)
    shares = shares_of(known, due)
    is_missed = np.ones(len(mixers), bool)
    is_summed = np.array([point.is_sum for point in known])[mixers].all(axis=1)
    # Beside a constraint, an end may hold until its own share is slight: hence the logarithms.
    for is_logarithmic in [False, True] if pool.is_convex and not pool.has_holes else [False]:
        tried = np.flatnonzero(is_missed & is_summed)
        mixed = (np.log(shares) if is_logarithmic else shares)[mixers[tried]]
        blends = np.einsum("gk,gkn->gn", parts[tried], mixed)
        found = pool.trials.run(due * (np.exp(blends) if is_logarithmic else blends))
        pool.add(found)
        if not pool.trials.is_exact:
            return
        for guess, point in zip(tried, found, strict=True):
            if point and point in pool.points:
                news, hoped = cdist([_scaled([point], known)[0], guessed[guess]], places).min(
                    axis=1
                )
                is_missed[guess] = news < _NO_NEWS * hoped
    if is_missed.any():
        pool.aim([[known[k] for k in row] for row in mixers[is_missed]], parts[is_missed])


def _scaled(points: list[Point], known: list[Point]) -> Matrix:
    return (costs_of(points) - costs_of(known).min(axis=0)) / ranges_of(known)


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
    """Random blends of up to three points that lie close: who is in each, and with what part."""
    near = np.argsort(cdist(places, places), axis=1, kind="stable")[:, :_NEIGHBOURHOOD]
    mixers = random.permuted(near[random.integers(len(places), size=count)], axis=1)[:, :3]
    parts = random.dirichlet(np.full(mixers.shape[1], 0.5), count)
    parts[::2, 2:] = 0  # Only a blend of two stays on an edge of the front.
    return mixers, parts / parts.sum(axis=1, keepdims=True)


def _farthest_first(candidates: Matrix, taken: Matrix, count: int) -> list[int]:
    """The positions of candidates, each as far as can be from all before it."""
    room = cdist(candidates, taken).min(axis=1)
    chosen: list[int] = []
    while len(chosen) < count and room.max() > SAME:
        chosen.append(int(room.argmax()))
        room = np.minimum(room, np.linalg.norm(candidates - candidates[chosen[-1]], axis=1))
    return chosen


def _repelled(candidates: Matrix, taken: Matrix, chosen: list[int]) -> list[int]:
    """Moves each in turn to the candidate where the others repel it least: Riesz's energy."""

    def energy(sources: Matrix) -> Vector:
        # Softened, or taking a point's own share away again would leave only rounding.
        return ((cdist(sources, candidates, "sqeuclidean") + 1e-5) ** -2).sum(axis=0)

    for _ in range(_SWEEPS):
        before = list(chosen)
        total = energy(np.vstack([taken, candidates[chosen]]))
        for turn, position in enumerate(before):
            total -= energy(candidates[[position]])
            chosen[turn] = int(total.argmin())
            total += energy(candidates[[chosen[turn]]])
        if chosen == before:
            break
    return chosen
