"""Who may drive through a narrow place. msg/PassageClaim.msg explains the fields.

A robot that outranks all who wait for the same floor claims it, and holds it once those near have
confirmed the claim. A claim that is not repeated ends as a promise in traffic does, after its
robot's lease. Only progress depends on this: the guard keeps robots apart whatever they hold.
"""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from moma_ros.motion.traffic.message import PROMISE_TIME

IDLE, WAITING, CLAIMING, HOLDING = range(4)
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


class PassageClaims:
    """One robot's own, and those that it has heard. Two robots need `spacing` metres."""

    def __init__(self, name: str, spacing: float):
        self.own = Claim(name, 0.0)
        self.others: dict[str, Claim] = {}
        self._spacing = spacing
        self._heard_at: dict[str, float] = {}
        self._sent_at = self._busy_at = -math.inf
        self._sent_state = IDLE

    def receive(self, claim: Claim, now: float) -> None:
        last = self.others.get(claim.sender)
        if claim.sender != self.own.sender and not (last and claim.stamp <= last.stamp):
            self.others[claim.sender] = claim
            self._heard_at[claim.sender] = now

    def forget_silent(self, now: float) -> None:
        for name in [name for name, at in self._heard_at.items() if now - at > PROMISE_TIME]:
            del self.others[name], self._heard_at[name]

    def release(self) -> None:
        self.own = Claim(self.own.sender, 0.0, number=self.own.number)

    def ask(
        self,
        way: np.ndarray,
        ends_inside: bool,
        rank: float,
        is_obstructed: bool,
        hindered: Collection[str],
        witnesses: Iterable[str],
        stamp: float,
    ) -> list[str]:
        """Call it on each step on which it needs that way. Returns those that go first.

        The `hindered` cannot pass until this robot has gone, so it does not wait for them.
        """
        own = self.own._replace(way=way, ends_inside=ends_inside)
        own = own if own.state in (CLAIMING, HOLDING) else own._replace(state=WAITING, rank=rank)
        rivals = [other for other in self.others.values() if self._conflict(own, other)]
        rivals = [other for other in rivals if other.sender not in hindered]
        ahead = [other.sender for other in rivals if self._goes_first(other, own)]
        if ahead or (is_obstructed and own.state != HOLDING):
            own = own._replace(state=WAITING)
        elif own.state == WAITING:
            own = own._replace(state=CLAIMING, number=max(0, int(1000 * stamp)))
        if own.state == CLAIMING and all(self._has_confirmed(name, own) for name in witnesses):
            own = own._replace(state=HOLDING)
        self.own = own
        return ahead

    def covers(self, way: np.ndarray, place: complex) -> bool:
        """Whether a robot at that place would be in the way."""
        return bool(len(way) and abs(way - place).min() < self._spacing)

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
        return own._replace(stamp=stamp, confirmed=confirmed)

    def _has_confirmed(self, name: str, own: Claim) -> bool:
        """The same message says what that robot has claimed, so two cannot miss each other."""
        other = self.others.get(name)
        return bool(other and other.confirmed.get(own.sender) == own.number)

    def _goes_first(self, other: Claim, own: Claim) -> bool:
        """Two may hold the same floor only if they were too far apart to ask each other."""
        if (other.state == HOLDING) != (own.state == HOLDING):
            return other.state == HOLDING
        follows = own.state != HOLDING and any(
            self._leads(each, own) for each in self.others.values()
        )
        return (other.rank, other.sender) > (own.rank + _PLATOON * follows, own.sender)

    def _leads(self, other: Claim, own: Claim) -> bool:
        is_near = other.state == HOLDING and abs(other.way[:, None] - own.way).min() < self._spacing
        return bool(is_near and not self._conflict(own, other))

    def _conflict(self, one: Claim, other: Claim) -> bool:
        """Their ways come near each other, and one robot cannot simply follow the other."""
        if other.state == IDLE or len(other.way) < 2:
            return False
        return self._runs_into(one, other) or self._runs_into(other, one)

    def _runs_into(self, one: Claim, other: Claim) -> bool:
        """Ways that begin side by side may part later, but not turn against each other."""
        distances = abs(one.way[:, None] - other.way)
        is_near = distances.min(axis=1) < self._spacing
        if not is_near.any():
            return False
        # Only the nearest point counts, or a robot could not follow another round a bend.
        alignment = (_headings(one) * _headings(other)[distances.argmin(axis=1)].conj()).real
        # Of two that hold their ways, the first turns off at the end while the second follows.
        is_crossing = alignment[is_near][0] < _PARALLEL and not one.state == other.state == HOLDING
        is_oncoming = alignment[is_near].min() < -_PARALLEL
        return bool(is_crossing or is_oncoming or (one.ends_inside and is_near[-1]))


def _headings(claim: Claim) -> np.ndarray:
    return np.asarray(np.exp(1j * np.angle(np.gradient(claim.way))))
