"""Where a robot is in nobody's way: before a narrow place, or aside from another robot's way."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from moma_ros.floor.passages import Passages
from moma_ros.floor.ways import Ways
from moma_ros.motion.traffic.passage_claims import HOLDING, IDLE, Claim, PassageClaims

_REACH = 3.0  # Metres within which it looks first.
_KEPT, _CHOSEN = 0.8, 1.2  # Spacings by which a place to wait at is clear, to be kept or chosen.
_RUN_OUT = np.array([0.3, 0.6])  # A robot that comes out of a door drives on for so many metres.
# What a metre of a way aside costs: close to a wall, past a robot that would have to move too, past
# the goal of a robot that it yields to, and past that robot itself.
_TIGHT, _PAST_OTHER, _PAST_GOAL, _PAST_RIVAL = 5.0, 8.0, 1e4, 1e7
_TIGHT_ROOM = 0.08  # Metres beyond the clearance.
# Metres that it would rather drive than stop in a narrow place, or on a way that is asked for.
_IN_NARROW, _ON_A_WAY = 1.0, 2.0
_PULL = 0.3  # On each metre by which a place aside is farther from its goal.
_LAST_RESORT = 1e10


class WayAside(NamedTuple):
    points: np.ndarray
    is_cornered: bool  # It leads through a robot that it was to yield to.


class WaitingPlaces:
    def __init__(self, passages: Passages, claims: PassageClaims):
        self._passages = passages
        self._claims = claims

    def before(
        self, mouth: complex, place: complex, kept: complex | None, robots: Mapping[str, complex]
    ) -> complex:
        """In the wide region of `mouth`, where a narrow place begins. `kept` is the last answer."""
        passages = self._passages
        if (
            kept is not None
            and not passages.is_narrow_at(kept)
            and self._are_clear(np.array([kept]), place, robots, _KEPT)[0]
        ):
            return kept
        region = int(passages.region_at(np.array([mouth]))[0])
        places = passages.waiting_places(region, mouth, _REACH)
        if not len(places):
            places = passages.waiting_places(region, mouth, math.inf)
        costs = abs(places - mouth) + abs(places - place)
        costs += _PAST_GOAL * ~self._are_clear(places, place, robots, _CHOSEN)
        return complex(places[costs.argmin()])

    def aside(
        self,
        place: complex,
        goal: complex,
        rivals: Sequence[Claim],
        robots: Mapping[str, complex],
        tolerance: float,
    ) -> WayAside | None:
        """To the nearest place that is off the ways of `rivals`; None if there is none."""
        whole = self._passages.ways
        for reach in (_REACH, 3 * _REACH, math.inf):
            ways = whole.around(place, reach)
            field = ways.field(
                place, ways.clearance / 2, self._factors(ways, place, rivals, robots)
            )
            costs = field.costs + _PULL * abs(ways.places - goal)
            # Past a rival or its goal, a narrow place may be a dead end that the rival then shuts.
            is_narrow = self._passages.region_at(ways.places) == 0
            costs += is_narrow * np.where(field.costs < _PAST_GOAL / 100, _IN_NARROW, _LAST_RESORT)
            costs += _ON_A_WAY * ~self._are_clear(ways.places, place, {}, 1.0)
            taken = np.concatenate([list(robots.values()), *(rival.way for rival in rivals)])
            costs[_are_near(ways.places, taken, self._claims.spacing + tolerance)] = math.inf
            costs[ways.room < ways.clearance + _TIGHT_ROOM] = math.inf
            if costs.min(initial=math.inf) < _PAST_GOAL / 100 or ways is whole:
                break
        if not np.isfinite(costs).any():
            return None
        best = int(costs.argmin())
        points = np.append(place, ways.places[ways.way_from(field, best)[::-1]])
        return WayAside(points, bool(field.costs[best] > _PAST_RIVAL / 100))

    def _factors(
        self, ways: Ways, place: complex, rivals: Sequence[Claim], robots: Mapping[str, complex]
    ) -> np.ndarray:
        names = {name for rival in rivals for name in (rival.sender, *rival.yields_to)}
        names |= {name for name, claim in self._claims.others.items() if claim.state == HOLDING}
        is_narrow = self._passages.is_narrow_at
        bodies = [
            (there, _PAST_RIVAL if name in names and is_narrow(there) else _PAST_OTHER)
            for name, there in robots.items()
        ]
        goals = [(rival.way[-1], _PAST_GOAL) for rival in rivals if rival.ends_inside]
        factors = np.where(ways.room < ways.clearance + _TIGHT_ROOM, _TIGHT, 1.0)
        for centre, factor in bodies + goals:
            # It may always move away from one that is near already.
            radius = min(self._claims.spacing, abs(centre - place) - ways.grid.cell)
            is_near = abs(ways.places - centre) < radius
            factors[is_near] = np.maximum(factors[is_near], factor)
        return factors

    def _are_clear(
        self, places: np.ndarray, place: complex, robots: Mapping[str, complex], share: float
    ) -> np.ndarray:
        """Of the ways that others have asked for, and of robots that are nearer to them."""
        spacing = share * self._claims.spacing
        is_clear = np.ones(len(places), bool)
        for other in self._claims.others.values():
            if other.state != IDLE:
                is_clear &= ~_are_near(places, _with_run_out(other), spacing)
        for there in robots.values():
            apart = abs(places - there)
            is_clear &= (apart > spacing) | (apart > abs(places - place))
        return is_clear


def _are_near(places: np.ndarray, points: np.ndarray, distance: float) -> np.ndarray:
    """For each place, whether any of the points is within that distance."""
    middle = points.mean()
    is_near = abs(places - middle) < abs(points - middle).max() + distance
    is_near[is_near] = abs(places[is_near, None] - points).min(axis=1) < distance
    return np.asarray(is_near)


def _with_run_out(claim: Claim) -> np.ndarray:
    way = claim.way
    if claim.ends_inside:
        return way
    heading = np.exp(1j * np.angle(way[-1] - way[-2]))
    return np.append(way, way[-1] + heading * _RUN_OUT)
