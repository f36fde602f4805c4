"""Where a robot may go now: to its goal, to a place to wait at, or out of another's way."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from moma_ros.errors import listing
from moma_ros.floor.passages import passages_of
from moma_ros.motion.traffic.passage_claims import HOLDING, IDLE, Claim, PassageClaims
from moma_ros.motion.traffic.settings import Traffic
from moma_ros.motion.traffic.wayfinder import Blocks, Way, Wayfinder

_PASSING_ROOM = 0.35  # Metres beyond their bodies that two robots need to pass between walls.
_SPARE_ROOM = 0.1  # Metres beyond their bodies, within which one is in the other's way.
_NOTICE = 3.0  # Seconds before a narrow place at which it asks.
_APPROACH, _EXIT = 0.4, 0.8  # Metres before and after a narrow place that a claim covers.
_CLAIM_STEP, _CLAIM_POINTS = 0.2, 64
_STRAY = 0.5  # Metres by which its way may differ from the one that it holds.
_EARSHOT = 8.0  # Metres from a claim, within which a robot must confirm it.
_AGEING = 15.0  # Seconds of waiting that count as much as a priority that is 2.7 times as high.
_URGENT = 1e3  # A rank that waiting never reaches.
_BAY_REACH = 3.0


class Situation(NamedTuple):
    place: complex
    goal: complex
    priority: float
    has_arrived: bool
    robots: Mapping[str, complex]  # The living others.
    blocks: Blocks
    stamp: float


class Target(NamedTuple):
    place: complex
    reason: str = ""  # Why that is not its goal.
    is_waiting: bool = False


class RightOfWay:
    def __init__(self, traffic: Traffic, index: int, wayfinder: Wayfinder, claims: PassageClaims):
        assert wayfinder.ways
        self._wayfinder = wayfinder
        self._claims = claims
        self._spacing = spacing_in(traffic)
        radius = max(vehicle.radius for vehicle in traffic.vehicles) + traffic.pose_error
        self.passages = passages_of(wayfinder.ways, 4 * radius + _PASSING_ROOM)
        drive = traffic.vehicles[index].drive
        self._notice = 2 * self._spacing + _NOTICE * (drive.max_speed if drive else 0.5)
        self._asked_at: float | None = None
        self._bay: complex | None = None
        self._refuge: tuple[str, complex] | None = None  # For whom it makes way, and where.
        self._is_cornered = False

    def stand(self) -> None:
        """The robot is held, so it needs nothing."""
        self._release()
        self._refuge = None

    def target(self, now: float, at: Situation) -> Target:
        self._review_refuge(at, now)
        if self._refuge:
            name, goal = self._refuge
            target = self._toward(goal, _URGENT, at, now)
            return target._replace(reason=f"it makes way for {name}")
        if at.has_arrived:
            self._release()
            return Target(at.goal)
        waited = 0.0 if self._asked_at is None else now - self._asked_at
        rank = math.log(at.priority) + waited / _AGEING + _URGENT / 2 * self._is_cornered
        return self._toward(at.goal, rank, at, now)

    def _toward(self, goal: complex, rank: float, at: Situation, now: float) -> Target:
        claims = self._claims
        way = self._wayfinder.way(at.place, goal, at.blocks, now)
        stretch = way and self._next_narrow(way)
        if not (way and stretch):
            self._release()
            return Target(goal)
        first, last = stretch
        wanted = _resampled(way, way.lengths[first] - _APPROACH, way.lengths[last] + _EXIT)
        narrow = way.points[first : last + 1]
        if (
            claims.own.state == HOLDING
            and abs(narrow[:, None] - claims.own.way).min(axis=1).max() > _STRAY
        ):
            claims.release()
        self._asked_at = now if self._asked_at is None else self._asked_at
        ends_inside = last == len(way.points) - 1
        inside = self._inside(wanted, at)
        witnesses = [
            name for name, place in at.robots.items() if abs(wanted - place).min() < _EARSHOT
        ]
        hindered = self._hindered(wanted, at)
        ahead = claims.ask(wanted, ends_inside, rank, bool(inside), hindered, witnesses, at.stamp)
        if claims.own.state == HOLDING:
            self._bay = None
            self._asked_at = None
            self._is_cornered = False
            return Target(goal)
        names = sorted({*ahead, *inside})
        if not names and way.lengths[first] > 2 * self._spacing and self._bay is None:
            return Target(goal)  # The confirmations will come before it is there.
        reason = f"it waits for {listing(names, 3)} at a narrow place" if names else ""
        return Target(self._waiting_place(way, first, at), reason, is_waiting=True)

    def _release(self) -> None:
        self._claims.release()
        self._asked_at = self._bay = None
        self._is_cornered = False

    def _next_narrow(self, way: Way) -> tuple[int, int] | None:
        """The first and last point of the way in it, if it is near."""
        is_narrow = self.passages.region_at(way.points) == 0
        first = int(is_narrow.argmax())
        if not is_narrow[first] or way.lengths[first] > self._notice:
            return None
        return first, first + int(np.append(is_narrow[first:], False).argmin()) - 1

    def _inside(self, wanted: np.ndarray, at: Situation) -> list[str]:
        """Those that stand in its way inside a narrow place, and are not driving on."""
        names = []
        for name, place in at.robots.items():
            other = self._claims.others.get(name)
            if self._is_ahead(place, at.place, wanted) and self._is_narrow(place):
                names += [] if other and other.state == HOLDING else [name]
        return names

    def _hindered(self, wanted: np.ndarray, at: Situation) -> set[str]:
        """Those in whose way it is, and that are not in its own."""
        claims = self._claims
        holds = claims.own.state == HOLDING
        if not (holds or self._is_narrow(at.place)):
            return set()
        names = set()
        for name, there in at.robots.items():
            other = claims.others.get(name)
            if other and self._is_ahead(at.place, there, other.way):
                is_driving = other.state == HOLDING
                is_facing = self._is_ahead(there, at.place, wanted)
                blocks_it = is_facing and (is_driving or self._is_narrow(there))
                if not blocks_it and (holds or not is_driving):
                    names.add(name)
        return names

    def _is_ahead(self, place: complex, robot: complex, way: np.ndarray) -> bool:
        """Whether the place is on the part of a robot's way that it has yet to drive."""
        if not self._claims.covers(way, place):
            return False
        return bool(abs(way - place).argmin() > abs(way - robot).argmin())

    def _is_narrow(self, place: complex) -> bool:
        return not self.passages.region_at(np.array([place]))[0]

    def _waiting_place(self, way: Way, first: int, at: Situation) -> complex:
        """Inside a narrow place it stays where it is."""
        if first == 0:
            self._bay = (
                at.place if self._bay is None or not self._is_narrow(self._bay) else self._bay
            )
            return self._bay
        mouth = complex(way.points[first - 1])
        bay = self._bay
        if (
            bay is not None
            and not self._is_narrow(bay)
            and self._are_clear(np.array([bay]), at, 0.8)
        ):
            return bay
        region = int(self.passages.region_at(np.array([mouth]))[0])
        bays = self.passages.bays(region, mouth, _BAY_REACH)
        if not len(bays):
            bays = self.passages.bays(region, mouth, math.inf)
        costs = abs(bays - mouth) + abs(bays - at.place) + _URGENT * ~self._are_clear(bays, at, 1.2)
        self._bay = complex(bays[costs.argmin()])
        return self._bay

    def _are_clear(self, places: np.ndarray, at: Situation, share: float) -> np.ndarray:
        """Of the ways that others have asked for, and of robots that are nearer to them."""
        ways = [
            _with_run_out(other.way) for other in self._claims.others.values() if len(other.way) > 1
        ]
        is_clear = np.ones(len(places), bool)
        if ways:
            is_clear &= (
                abs(places[:, None] - np.concatenate(ways)).min(axis=1) > share * self._spacing
            )
        for place in at.robots.values():
            apart = abs(places - place)
            is_clear &= (apart > share * self._spacing) | (apart > abs(places - at.place))
        return is_clear

    def _review_refuge(self, at: Situation, now: float) -> None:
        claims = self._claims
        if self._refuge:
            name, refuge = self._refuge
            other = claims.others.get(name)
            is_out = not self._is_narrow(at.place) and not (
                other and claims.covers(other.way, at.place)
            )
            # Until that one holds the way, this robot could take it back first.
            if not other or other.state == IDLE or (is_out and other.state == HOLDING):
                self._refuge = None
                self._release()
            elif abs(at.place - refuge) < self._spacing and claims.covers(other.way, refuge):
                self._refuge = None
            return
        for other in claims.others.values():
            if self._must_make_way(other, at):
                found = self._find_refuge(at)
                self._is_cornered = found is None
                if found is not None:
                    self._release()
                    self._refuge = other.sender, found
                return

    def _must_make_way(self, other: Claim, at: Situation) -> bool:
        claims = self._claims
        own = claims.own
        there = at.robots.get(other.sender)
        if there is None or not self._is_ahead(at.place, there, other.way):
            return False
        if at.has_arrived:  # Of two robots with one goal, the first keeps it.
            return not (other.ends_inside and abs(other.way[-1] - at.place) < self._spacing)
        if own.state in (IDLE, HOLDING) or not self._is_narrow(at.place):
            return False
        is_blocked = claims.covers(own.way, there) and self._is_narrow(there)
        is_outranked = (other.rank, other.sender) > (own.rank, own.sender)
        return other.state == HOLDING or (is_blocked and is_outranked)

    def _find_refuge(self, at: Situation) -> complex | None:
        """The nearest place to wait at that needs no passing of a robot in a narrow place."""
        building_ways = self.passages.ways
        factors = np.ones(len(building_ways.places))
        for place in at.robots.values():
            if self._is_narrow(place):
                distances = abs(building_ways.places - place)
                factors[distances < min(self._spacing, 0.7 * abs(place - at.place))] = _URGENT**2
        costs = building_ways.field(at.place, building_ways.clearance / 2, factors).costs
        bays = np.flatnonzero(self.passages.is_bay[building_ways.is_free] & (costs < _URGENT))
        bays = bays[np.argsort(costs[bays])[:2000]]
        places = building_ways.places[bays]
        if not len(places):
            return None
        return complex(places[self._are_clear(places, at, 1.2).argmax()])


def spacing_in(traffic: Traffic) -> float:
    """Between the centres of two robots, of which neither is in the other's way."""
    radius = max(vehicle.radius for vehicle in traffic.vehicles)
    return 2 * (radius + traffic.pose_error) + _SPARE_ROOM


def _resampled(way: Way, start: float, end: float) -> np.ndarray:
    lengths = way.lengths
    start, end = max(0.0, start), min(float(lengths[-1]), end)
    count = min(_CLAIM_POINTS, math.ceil((end - start) / _CLAIM_STEP) + 2)
    return np.asarray(np.interp(np.linspace(start, end, count), lengths, way.points))


def _with_run_out(way: np.ndarray) -> np.ndarray:
    """A robot that comes out of a door drives on for a little."""
    heading = np.exp(1j * np.angle(way[-1] - way[-2]))
    return np.append(way, way[-1] + heading * np.array([0.3, 0.6]))
