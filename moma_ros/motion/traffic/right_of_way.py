"""Where a robot may go now: to its goal, to a place to wait at, or out of another's way.

Ranks are a total order, and a robot that stands in the way of a higher one inherits that rank until
it has left the way. So the highest robot waits only for robots that are moving. This is priority
inheritance with backtracking (Okumura et al., 2022), on ways in place of a graph's vertices.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from moma_ros.errors import listing
from moma_ros.floor.passages import passages_of
from moma_ros.motion.traffic.passage_claims import (
    BLOCKED,
    HOLDING,
    IDLE,
    Claim,
    PassageClaims,
)
from moma_ros.motion.traffic.settings import Traffic
from moma_ros.motion.traffic.waiting_places import WaitingPlaces
from moma_ros.motion.traffic.wayfinder import Blocks, Way, Wayfinder

_PASSING_ROOM = 0.35  # Metres beyond their bodies that two robots need to pass between walls.
_SPARE_ROOM = 0.1  # Metres beyond their bodies, within which one is in the other's way.
_NOTICE = 3.0  # Seconds before a narrow place at which it asks.
_APPROACH, _EXIT = 0.4, 0.8  # Metres before and after a narrow place that a claim covers.
_CLAIM_STEP, _CLAIM_POINTS = 0.2, 64
_STRAY = 0.5  # Metres by which its way may differ from the one that it holds.
_WITNESS_RANGE = 8.0  # Metres from a claim, within which a robot must confirm it.
_AGEING = 15.0  # Seconds of waiting that count as much as a priority that is 2.7 times as high.
_STALL_TIME, _STALL_DISTANCE = 4.0, 0.15  # A robot that gains less in that time has stalled.
_SEARCH_PERIOD = 0.5  # Seconds between two searches for a way aside.
_OUTRANK = 1e-3


class Situation(NamedTuple):
    place: complex
    goal: complex
    priority: float
    tolerance: float  # Metres from a place, within which it has arrived there.
    robots: Mapping[str, complex]  # The others whose leases run.
    blocks: Blocks
    stamp: float
    has_lease: bool


class Target(NamedTuple):
    place: complex
    way: Way | None = None  # To that place, if it is known.
    reason: str = ""  # Why that is not its goal.
    is_waiting: bool = False
    is_in_trouble: bool = False  # It does not only wait for its turn.


class _Yielding(NamedTuple):
    name: str  # For whom.
    points: np.ndarray  # Its way aside.
    claim: Claim  # With the rank that it drives there by.


class RightOfWay:
    def __init__(self, traffic: Traffic, index: int, wayfinder: Wayfinder, claims: PassageClaims):
        assert wayfinder.ways
        self._wayfinder = wayfinder
        self._claims = claims
        self.passages = passages_of(wayfinder.ways, passing_width(traffic))
        self._places = WaitingPlaces(self.passages, claims)
        drive = traffic.vehicles[index].drive
        self._is_steered = bool(drive)
        self._notice = 2 * claims.spacing + _NOTICE * (drive.max_speed if drive else 0.5)
        self._asked_at: float | None = None
        self._waiting_place: complex | None = None
        self._stop: complex | None = None  # Short of a robot that stands on its goal.
        self._yielding: _Yielding | None = None
        self._searched_at = -math.inf
        self._progress = math.inf, 0.0  # The metres of its way that were left, and when.

    def stand(self) -> None:
        """The robot is held, so it needs nothing."""
        self._claims.release()
        self._asked_at = self._waiting_place = self._stop = self._yielding = None

    def target(self, now: float, at: Situation) -> Target:
        self._claims.keep_only(at.robots)
        if self._yielding and not self._must_stay_aside(self._yielding, at):
            self._yielding = None
        way = self._way(at, now)
        claim = self._yielding.claim if self._yielding else self._own_claim(at, now)
        rivals = self._rivals(claim, way, at)
        if rivals:
            claim = _inherited(claim, rivals)
            if self._must_turn_aside(claim, rivals, way, at) and self._turn_aside(
                claim, rivals, at, now
            ):
                assert self._yielding
                way, claim = self._way(at, now), self._yielding.claim
        target = self._along(way, claim._replace(stamp=at.stamp), at, now)
        if self._yielding:
            return target._replace(reason=f"it makes way for {self._yielding.name}")
        return target

    def _own_claim(self, at: Situation, now: float) -> Claim:
        asked_at = self._claims.clock(now if self._asked_at is None else self._asked_at)
        return Claim(self._claims.own.sender, 0.0, rank=math.log(at.priority) - asked_at / _AGEING)

    def _way(self, at: Situation, now: float) -> Way | None:
        """To its goal, or aside. None if it is there, or cannot get there."""
        if not self._yielding:
            if abs(at.goal - at.place) <= at.tolerance:
                return None
            return self._wayfinder.way(at.place, at.goal, at.blocks, now)
        points = self._yielding.points
        if abs(points[-1] - at.place) <= at.tolerance:
            return None
        passed = min(len(points) - 2, int(abs(points - at.place).argmin()))
        return Way(np.append(at.place, points[passed + 1 :]), False)

    def _along(self, way: Way | None, claim: Claim, at: Situation, now: float) -> Target:
        """It claims the next narrow place on that way, and waits until it holds it."""
        claims = self._claims
        goal = complex(self._yielding.points[-1]) if self._yielding else at.goal
        free = way and self._short_of_idle(way, at)
        if way and not free and (holder := self._holder_of(goal, at)):
            self.stand()
            reason = f"its goal is taken by {holder}"
            return Target(at.place, None, reason, is_waiting=True, is_in_trouble=True)
        stretch = free and self._next_narrow(free)
        onward = self._onward(goal, way, free, bool(stretch), at)
        if not (way and free and stretch):
            claims.release(frozenset([self._yielding.name] if self._yielding else []))
            self._waiting_place = None
            self._asked_at = self._asked_at if self._yielding else None
            return onward
        first, last = stretch
        lengths = free.lengths
        wanted = _resampled(free, lengths[first] - _APPROACH, lengths[last] + _EXIT)
        narrow = free.points[first : last + 1]
        if claims.own.state == HOLDING and _farthest(narrow, claims.own.way) > _STRAY:
            claims.release()
        self._asked_at = now if self._asked_at is None else self._asked_at
        claim = claim._replace(way=wanted, ends_inside=last == len(free.points) - 1)
        standing = self._standing_in(wanted, at)
        is_stalled = self._is_stalled(float(lengths[-1]), now)
        ahead = claims.ask(claim, bool(standing), is_stalled)
        witnesses = [
            n for n, there in at.robots.items() if abs(wanted - there).min() < _WITNESS_RANGE
        ]
        missing = claims.hold_if_confirmed(witnesses, at.has_lease)
        if claims.own.state == HOLDING:
            self._waiting_place = None
            return onward
        names = sorted({*ahead, *standing, *(missing if is_stalled else ())})
        is_far = lengths[first] > 2 * claims.spacing and self._waiting_place is None
        if is_far and at.has_lease and not names:
            return onward  # The confirmations will come before it is there.
        reason = f"it waits for {listing(names, 3)} at a narrow place" if names else ""
        if not at.has_lease:
            reason = "it waits at a narrow place, since it is out of touch with most of the team"
        place = self._wait_before(free, first, at)
        return Target(place, None, reason, is_waiting=True, is_in_trouble=not at.has_lease)

    def _onward(
        self, goal: complex, way: Way | None, free: Way | None, is_claimed: bool, at: Situation
    ) -> Target:
        """Short of a robot that stands on the goal. Nav2 would circle that one.

        In the open, a steered robot finds its own place. It must drive a way that it has claimed.
        """
        if free is way or (self._is_steered and not is_claimed):
            self._stop = None
            return Target(goal, way)
        if free:
            self._stop = complex(free.points[-1])
        elif self._stop is None:
            self._stop = at.place
        return Target(self._stop, free)

    def _short_of_idle(self, way: Way, at: Situation) -> Way | None:
        """Of robots with one goal, the first keeps it, and the rest stop where they meet it.

        One that has only stepped aside keeps nothing.
        """
        others = self._claims.others
        idle = [
            there
            for name, there in at.robots.items()
            if name not in others or (others[name].state == IDLE and not others[name].yields_to)
        ]
        if not idle or abs(way.points[-1] - np.array(idle)).min() >= self._claims.spacing:
            return way
        is_free = abs(way.points[:, None] - idle).min(axis=1) >= self._claims.spacing + _SPARE_ROOM
        if not is_free.any():
            return None
        shorter = Way(way.points[: np.flatnonzero(is_free)[-1] + 1], way.is_straight)
        return shorter if shorter.lengths[-1] > at.tolerance else None

    def _holder_of(self, goal: complex, at: Situation) -> str:
        """The robot that stands on a goal in a narrow place, where no other can come beside it."""
        touching = self._claims.spacing - _SPARE_ROOM
        names = [name for name, there in at.robots.items() if abs(there - goal) < touching]
        return names[0] if names and self.passages.is_narrow_at(goal) else ""

    def _next_narrow(self, way: Way) -> tuple[int, int] | None:
        """The first and last point of the way in it, if it is near."""
        is_narrow = self.passages.region_at(way.points) == 0
        first = int(is_narrow.argmax())
        if not is_narrow[first] or way.lengths[first] > self._notice:
            return None
        return first, first + int(np.append(is_narrow[first:], False).argmin()) - 1

    def _standing_in(self, way: np.ndarray, at: Situation) -> list[str]:
        """Those that are on its way inside a narrow place, and are not driving on."""
        claims = self._claims
        return [
            name
            for name, there in at.robots.items()
            if claims.is_ahead(there, at.place, way)
            and self.passages.is_narrow_at(there)
            and not (name in claims.others and claims.others[name].state == HOLDING)
        ]

    def _is_stalled(self, remaining: float, now: float) -> bool:
        """Counted from when it began to claim."""
        least, since = self._progress
        if self._claims.own.state <= BLOCKED or abs(remaining - least) > _STALL_DISTANCE:
            self._progress = remaining, now
            return False
        return now - since > _STALL_TIME

    def _wait_before(self, way: Way, first: int, at: Situation) -> complex:
        """Inside a narrow place it stays where it is."""
        kept = self._waiting_place
        if first > 0:
            kept = self._places.before(complex(way.points[first - 1]), at.place, kept, at.robots)
        elif kept is None or not self.passages.is_narrow_at(kept):
            kept = at.place
        self._waiting_place = kept
        return kept

    def _rivals(self, claim: Claim, way: Way | None, at: Situation) -> list[Claim]:
        """The claims of those that are next or driving, and that it is in the way of."""
        claims = self._claims
        place = at.place
        if way and not self.passages.is_narrow_at(place):
            if self._waiting_place is None:
                return []
            place = self._waiting_place
        rivals: list[Claim] = []
        for other in sorted(claims.others.values(), key=lambda each: each.precedence):
            there = at.robots[other.sender]
            if other.state < BLOCKED or claim.sender in other.yields_to:
                continue
            if not claims.is_ahead(place, there, other.way):
                continue
            if claims.own.state == HOLDING and way and claims.is_ahead(there, place, way.points):
                continue  # Of two that hold their ways and face each other, one loses its hold.
            is_first = other.precedence > _inherited(claim, rivals).precedence
            if is_first or way is None or other.state == HOLDING or other.sender in claim.yields_to:
                rivals.append(other)
        return rivals

    def _must_turn_aside(
        self, claim: Claim, rivals: list[Claim], way: Way | None, at: Situation
    ) -> bool:
        """It need not if its own way leads out of theirs."""
        claims = self._claims
        if way is None or self._short_of_idle(way, at) is None:
            return True
        if claims.own.state == HOLDING:
            return False
        near = way.points[way.lengths < _WITNESS_RANGE]
        meets = (
            claims.is_ahead(at.robots[name], at.place, near)
            for name in claim.yields_to & at.robots.keys()
            if not self._yielding or self.passages.is_narrow_at(at.robots[name])
        )
        return any(meets) or any(claims.covers(rival.way, way.points[-1]) for rival in rivals)

    def _turn_aside(self, claim: Claim, rivals: list[Claim], at: Situation, now: float) -> bool:
        """Whether it has found a new way aside."""
        if now - self._searched_at < _SEARCH_PERIOD:
            return False
        self._searched_at = now
        found = self._places.aside(at.place, at.goal, rivals, at.robots, at.tolerance)
        if found is None:
            return False
        if found.is_cornered:  # The roles change, so that the other backs out first.
            claim = claim._replace(rank=claim.rank + _OUTRANK, yields_to=frozenset())
        self._claims.release()
        self._waiting_place = None
        self._yielding = _Yielding(rivals[-1].sender, found.points, claim)
        return True

    def _must_stay_aside(self, yielding: _Yielding, at: Situation) -> bool:
        claims = self._claims
        other = claims.others.get(yielding.name)
        if abs(yielding.points - at.place).min() > _STRAY + at.tolerance:
            return False
        if abs(yielding.points[-1] - at.place) <= at.tolerance:
            return bool(other and claims.covers(other.way, at.goal))
        return claims.own.state == HOLDING or bool(other and other.state != IDLE)


def passing_width(traffic: Traffic) -> float:
    """Between two walls, in which any two robots can pass each other."""
    radius = max(vehicle.radius for vehicle in traffic.vehicles)
    return 4 * (radius + traffic.pose_error) + _PASSING_ROOM


def spacing_in(traffic: Traffic) -> float:
    """Between the centres of two robots, of which neither is in the other's way."""
    radius = max(vehicle.radius for vehicle in traffic.vehicles)
    return 2 * (radius + traffic.pose_error) + _SPARE_ROOM


def _inherited(claim: Claim, rivals: list[Claim]) -> Claim:
    for rival in rivals:
        yields_to = claim.yields_to | rival.yields_to | {rival.sender}
        claim = claim._replace(rank=max(claim.rank, rival.rank), yields_to=yields_to)
    return claim


def _farthest(points: np.ndarray, way: np.ndarray) -> float:
    return float(abs(points[:, None] - way).min(axis=1).max())


def _resampled(way: Way, start: float, end: float) -> np.ndarray:
    lengths = way.lengths
    start, end = max(0.0, start), min(float(lengths[-1]), end)
    count = min(_CLAIM_POINTS, math.ceil((end - start) / _CLAIM_STEP) + 2)
    return np.asarray(np.interp(np.linspace(start, end, count), lengths, way.points))
