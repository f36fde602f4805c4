"""What a robot has heard of the others, and how old that can be."""

from collections.abc import Iterable, Mapping

import numpy as np

from moma_ros.arrays import Matrix, Vector
from moma_ros.motion.traffic.body import stopping_time
from moma_ros.motion.traffic.message import (
    BEACON_PERIOD,
    LISTENING,
    PLAN_STEP,
    PLAN_STEPS,
    PROMISE_TIME,
    PROMISED,
    WANTED,
    PlanMessage,
    renumbered,
)
from moma_ros.motion.traffic.settings import Traffic
from moma_ros.motion.traffic.shapes import SIDES
from moma_ros.protocol.leases import Leases

_DRIFT = 1e-3  # The most by which two robots' clocks differ in rate.
_WITNESSES = 2
_IN_TOUCH = 1.5  # Seconds.
_BEACON_GAP = 1.3 * BEACON_PERIOD
_NOTICE = 1.3  # Seconds for two robots to get in touch, before either would have to brake.
_HYSTERESIS = 1.15


class Peers:
    """Each array has a row for every robot. Times are on this robot's clock.

    No clocks need agree and no delay is assumed: a message that echoes a stamp of ours was sent
    after that stamp, and from there the sender's own stamps tell how much later the next ones were.
    """

    def __init__(self, traffic: Traffic, index: int, leases: Leases):
        self._index = index
        count = len(traffic.vehicles)
        drives = [vehicle.drive for vehicle in traffic.vehicles]
        self.radii = np.array([vehicle.radius for vehicle in traffic.vehicles])
        self.speeds = np.array([drive.max_speed if drive else 0.0 for drive in drives])
        self.stopping_times = np.array([stopping_time(d, d.max_speed) if d else 0 for d in drives])
        self.latest: list[PlanMessage | None] = [None] * count
        self.places = np.full((count, 2), np.inf)
        self.claims = np.full((count, SIDES), np.inf)
        self.heard_at = leases.heard_at
        self.sent_after = np.full(count, -np.inf)  # The earliest that its latest can have left.
        self.echoed = leases.echoed
        self.ties = np.zeros(count, np.uint8)  # What its latest says of us.
        self._streamed_at = np.full(count, -np.inf)
        self._wanted = np.zeros(count, bool)
        self._witnesses: list[int] = []

        self._closing = self.speeds + self.speeds[index]
        self._touching = self.radii + self.radii[index] + 4 * traffic.pose_error
        self._stopping = np.maximum(self.stopping_times, self.stopping_times[index])
        foresight = np.maximum(self._stopping + _NOTICE, 0.75 * PLAN_STEPS * PLAN_STEP)
        self._range = self._touching + self._closing * foresight

    def inherit(self, before: "Peers", numbers: Mapping[int, int]) -> None:
        """Under a new roster. `numbers` has the new one of each robot that stays."""
        old, new = list(numbers), list(numbers.values())
        for name in ("places", "claims", "heard_at", "sent_after", "echoed", "ties"):
            getattr(self, name)[new] = getattr(before, name)[old]
        self._streamed_at[new] = before._streamed_at[old]
        self._wanted[new] = before._wanted[old]
        self._witnesses = [numbers[other] for other in before._witnesses if other in numbers]
        for other, number in numbers.items():
            self.latest[number] = (plan := before.latest[other]) and renumbered(plan, numbers)

    def note(self, plan: PlanMessage, echoed: float, ties: int, now: float) -> None:
        """Takes a message that is later than its sender's last."""
        other = plan.sender
        last = self.latest[plan.sender]
        sent_after = echoed
        if last and last.born == plan.born:
            elapsed = (plan.stamp - last.stamp) * (1 - _DRIFT)
            sent_after = max(echoed, self.sent_after[other] + elapsed)
            echoed = max(echoed, self.echoed[other])
        self.latest[other] = plan
        self.places[other] = plan.path[0]
        self.claims[other] = plan.claim
        self.heard_at[other] = now
        self.sent_after[other] = min(sent_after, now)
        self.echoed[other] = echoed
        self.ties[other] = ties
        if not plan.is_beacon:
            self._streamed_at[other] = now

    def reach(self, until: float) -> Vector:
        """How far beyond its claim each may have got by then."""
        promised = PROMISE_TIME * (1 - _DRIFT) * (self.ties & PROMISED > 0)
        free = np.maximum(until - self.sent_after - promised, 0)
        return np.multiply(self.speeds, free, out=np.zeros(len(free)), where=self.speeds > 0)

    def is_out_of_touch(self, other: int, now: float) -> bool:
        return bool(now - self.sent_after[other] > _IN_TOUCH)

    def regions(self, until: float) -> Matrix:
        return self.claims + self.reach(until)[:, None]

    def choose_ties(
        self, place: Vector, owed: Iterable[int], round_trip: float, now: float
    ) -> np.ndarray:
        """Whom to listen to, and whom to promise. `owed` are those that hold a promise already."""
        distances = np.hypot(*(self.places - place).T)
        silence = now - self.heard_at
        nearest = distances - self.speeds * np.clip(silence - _BEACON_GAP, 0, PROMISE_TIME)
        wanted = nearest < np.where(self._wanted, _HYSTERESIS, 1) * self._range
        listening = now - self._streamed_at < _IN_TOUCH
        # A promise to a robot that does not answer would hold this one up until it ran out.
        answers = listening & (self.ties & LISTENING > 0) & (now - self.echoed < _IN_TOUCH)
        close = distances < self._touching + self._closing * (self._stopping + round_trip)
        witnesses = self._choose_witnesses(np.where(silence < 2 * _BEACON_GAP, distances, np.inf))
        close[witnesses] = wanted[witnesses] = True
        promised = close & answers
        if not promised.any():  # Every claim needs a witness, even a slow one.
            promised[np.flatnonzero(answers)[:1] if answers.any() else witnesses] = True
        self._wanted = wanted.copy()
        wanted[list(owed)] = True
        return WANTED * (wanted | promised) + LISTENING * listening + PROMISED * promised

    def listened_to(self, ties: np.ndarray, now: float) -> list[int]:
        asking = (self.ties & WANTED > 0) & (now - self.heard_at < PROMISE_TIME)
        return np.flatnonzero((ties & WANTED > 0) | asking).tolist()

    def _choose_witnesses(self, distances: Vector) -> list[int]:
        """The nearest, however far: should this robot fall silent, they know where it stopped."""
        distances[self._witnesses] /= 1.5  # A new one takes a while to answer.
        nearest = np.argsort(distances, kind="stable")[: _WITNESSES + 1].tolist()
        self._witnesses = [other for other in nearest if other != self._index][:_WITNESSES]
        return self._witnesses
