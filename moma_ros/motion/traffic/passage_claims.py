"""Who may drive through a narrow place. msg/PassageClaim.msg explains the fields.

A robot that outranks all who wait for the same floor claims it, and holds it once those near have
confirmed the claim. A claim stands for as long as its robot's lease in traffic does. Only progress
depends on this: the guard keeps robots apart whatever they hold.
"""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

import numpy as np

IDLE, WAITING, BLOCKED, CLAIMING, HOLDING = range(5)
NOWHERE = np.zeros(0, complex)
_BUSY_PERIOD, _IDLE_PERIOD = 0.19, 1.0
_PARALLEL = 0.5  # The cosine between two ways, above which one robot may follow the other.
_PLATOON = 0.5  # Of rank. By so much a robot may be outranked, and still follow one that holds.


class Claim(NamedTuple):
    sender: str
    stamp: float  # By the sender's clock. It only orders its messages.
    state: int = IDLE
    number: int = 0  # Of its latest claim.
    rank: float = 0.0
    ends_inside: bool = False
    way: np.ndarray = NOWHERE  # Through the narrow place, and a little beyond both ends.
    confirmed: Mapping[str, int] = {}
    yields_to: frozenset[str] = frozenset()
    clock: float = 0.0

    @property
    def precedence(self) -> tuple[float, int, str]:
        """A total order. A robot goes before those whose rank it has inherited."""
        return self.rank, len(self.yields_to), self.sender


class PassageClaims:
    """One robot's own, and those that it has heard. Two robots need `spacing` metres."""

    def __init__(self, name: str, spacing: float, now: float, may_follow: bool):
        self.own = Claim(name, 0.0)
        self.others: dict[str, Claim] = {}
        self.spacing = spacing
        self._may_follow = may_follow
        self._clock_offset = -now
        self._sent_at = self._busy_at = -math.inf
        self._sent_state = IDLE

    def clock(self, now: float) -> float:
        """That time on the team's logical clock.

        Ranks that rose as robots waited would each seem the highest to its own robot, since the
        others' arrive late. The time at which a robot asked is the same to all.
        """
        return now + self._clock_offset

    def receive(self, claim: Claim, now: float) -> None:
        last = self.others.get(claim.sender)
        if claim.sender != self.own.sender and not (last and claim.stamp <= last.stamp):
            self.others[claim.sender] = claim
            self._clock_offset = max(self._clock_offset, claim.clock - now)

    def keep_only(self, names: Collection[str]) -> None:
        self.others = {name: claim for name, claim in self.others.items() if name in names}

    def release(self, yields_to: frozenset[str] = frozenset()) -> None:
        self.own = Claim(self.own.sender, 0.0, number=self.own.number, yields_to=yields_to)

    def ask(self, wanted: Claim, is_obstructed: bool, is_stalled: bool) -> list[str]:
        """Call it on each step on which it needs that way. Returns those that go first.

        A robot that `is_stalled` keeps its hold only if it would win it again.
        """
        before = self.own
        holds = before.state == HOLDING and not is_stalled
        own = wanted._replace(state=HOLDING if holds else WAITING, number=before.number)
        rivals = [other for other in self.others.values() if other.sender not in own.yields_to]
        ahead = [c for c in rivals if self._conflict(own, c) and self._goes_first(c, own)]
        if any(own.sender not in other.yields_to for other in ahead):
            self.own = own._replace(state=WAITING)
        elif ahead or (is_obstructed and not holds):
            self.own = own._replace(state=BLOCKED)
        elif before.state in (CLAIMING, HOLDING):
            self.own = own._replace(state=before.state)
        else:
            self.own = own._replace(state=CLAIMING, number=max(0, int(1000 * wanted.stamp)))
        return [other.sender for other in ahead]

    def hold_if_confirmed(self, witnesses: Iterable[str], has_lease: bool) -> list[str]:
        """Returns the witnesses that have yet to confirm its claim."""
        if self.own.state == HOLDING and not has_lease:
            self.own = self.own._replace(state=WAITING)
        if self.own.state != CLAIMING:
            return []
        missing = [name for name in witnesses if not self._has_confirmed(name)]
        if has_lease and not missing:
            self.own = self.own._replace(state=HOLDING)
        return missing

    def covers(self, way: np.ndarray, place: complex) -> bool:
        """Whether a robot at that place would be in the way."""
        return bool(len(way) and abs(way - place).min() < self.spacing)

    def is_ahead(self, place: complex, robot: complex, way: np.ndarray) -> bool:
        """Whether the place is on the part of a robot's way that it has yet to drive."""
        if not self.covers(way, place):
            return False
        return bool(abs(way - place).argmin() > abs(way - robot).argmin())

    def take_message(self, stamp: float, now: float) -> Claim | None:
        """None if none is due."""
        own = self.own
        confirmed = {name: c.number for name, c in self.others.items() if c.state == CLAIMING}
        if own.state != IDLE or confirmed:
            self._busy_at = now
        period = _BUSY_PERIOD if now - self._busy_at < _IDLE_PERIOD else _IDLE_PERIOD
        if now - self._sent_at < period and own.state == self._sent_state:
            return None
        self._sent_at = now
        self._sent_state = own.state
        return own._replace(stamp=stamp, confirmed=confirmed, clock=self.clock(now))

    def _has_confirmed(self, name: str) -> bool:
        """The same message says what that robot has claimed, so two cannot miss each other."""
        other = self.others.get(name)
        return bool(other and other.confirmed.get(self.own.sender) == self.own.number)

    def _goes_first(self, other: Claim, own: Claim) -> bool:
        """Two may hold the same floor only if they were too far apart to ask each other."""
        if (other.state == HOLDING) != (own.state == HOLDING):
            return other.state == HOLDING
        follows = own.state != HOLDING and any(
            self._leads(each, own) for each in self.others.values()
        )
        if follows and other.state == WAITING:
            own = own._replace(rank=own.rank + _PLATOON)
        return other.precedence > own.precedence

    def _leads(self, other: Claim, own: Claim) -> bool:
        is_near = other.state == HOLDING and abs(other.way[:, None] - own.way).min() < self.spacing
        return bool(is_near and not self._conflict(own, other))

    def _conflict(self, one: Claim, other: Claim) -> bool:
        """Their ways come near each other, and one robot cannot simply follow the other."""
        if other.state == IDLE or len(other.way) < 2:
            return False
        distances = abs(one.way[:, None] - other.way)
        if distances.min() >= self.spacing:
            return False
        if not self._may_follow and one.state != HOLDING:
            return True
        return self._runs_into(one, other, distances) or self._runs_into(other, one, distances.T)

    def _runs_into(self, one: Claim, other: Claim, distances: np.ndarray) -> bool:
        """Ways that begin side by side may part later, but not turn against each other."""
        is_near = distances.min(axis=1) < self.spacing
        # Only the nearest point counts, or a robot could not follow another round a bend.
        alignment = (_headings(one) * _headings(other)[distances.argmin(axis=1)].conj()).real
        # Of two that hold their ways, the first turns off at the end while the second follows.
        is_crossing = alignment[is_near][0] < _PARALLEL and not one.state == other.state == HOLDING
        is_oncoming = alignment[is_near].min() < -_PARALLEL
        return bool(is_crossing or is_oncoming or (one.ends_inside and is_near[-1]))


def _headings(claim: Claim) -> np.ndarray:
    steps = np.diff(claim.way)
    return np.asarray(np.exp(1j * np.angle(np.append(steps, steps[-1]))))
