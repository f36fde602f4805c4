"""A base and its localiser, with the quirks that users report. It shares no code with ours."""

import cmath
import math
import random
from collections import deque
from typing import NamedTuple


class Quirks(NamedTuple):
    # These five begin once the base has driven `onset` metres.
    onset: float = 0.0
    freezes: bool = False  # It repeats its last pose, with fresh stamps.
    delay: float = 0.0
    heading_off: float = 0.0
    no_heading: bool = False  # The heading stays as it was.
    relocalises: tuple = (0.0, 0.0, 0.0)  # Until then, the pose is off by this x, y and yaw.

    keeps_noise: bool = False  # While it is frozen.
    keeps_stamp: bool = False
    restamps: bool = False  # A late pose has a fresh stamp.
    clock_off: float = 0.0
    period: float = 0.0  # Between two poses.
    republishes: bool = False  # The last pose, between those.
    noise: float = 0.0  # The most, in metres.
    yaw_noise: float = 0.0
    grip: float = 1.0  # The least share of a command that it drives; the share wanders up to 1.
    turn_grip: float = 1.0
    gain: float = 1.0
    min_speed: float = 0.0
    min_turn: float = 0.0
    turn_radius: float = 0.0
    acceleration: float = 2.0
    timeout: float = 0.5


class Reading(NamedTuple):
    sent_at: float
    stamp: float
    x: float
    y: float
    yaw: float


class Body:
    """Times are the caller's. Places and velocities are complex numbers."""

    def __init__(self, x, y, yaw, quirks, seed=0):
        self.place = complex(x, y)
        self.yaw = yaw
        self.quirks = quirks
        self.moving = 0j
        self.length = 0.0
        self.since_onset = 0.0  # Metres.
        self._random = random.Random(seed)
        self._phase = self._random.uniform(0, math.tau)
        self._command = 0j, 0.0
        self._commanded_at = -math.inf
        self._now = None
        self._trail = deque()
        self._reading = None
        self._measured_at = -math.inf

    @property
    def has_begun(self):
        return self.length >= self.quirks.onset

    def command(self, forward, turn, sideways, now):
        self._command = complex(forward, sideways), turn
        self._commanded_at = now

    def advance(self, now):
        if self._now is None:
            self._now = now
            self._trail.append((now, *self._seen()))
        while self._now < now - 1e-9:
            seconds = min(0.025, now - self._now)
            self._now += seconds
            self._move(seconds)
            self._trail.append((self._now, *self._seen()))
        delay = self.quirks.delay * self.has_begun
        while len(self._trail) > 1 and self._trail[1][0] <= now - delay + 1e-9:
            self._trail.popleft()

    def read(self):
        """The latest pose that the localiser has sent."""
        quirks = self.quirks
        now = self._now
        last = self._reading
        is_frozen = quirks.freezes and self.has_begun and not quirks.keeps_noise
        is_due = now - self._measured_at >= quirks.period - 1e-6
        if last and (is_frozen or not is_due):
            if is_due or quirks.republishes:
                stamp = last.stamp if quirks.keeps_stamp else now + quirks.clock_off
                self._reading = last._replace(sent_at=now, stamp=stamp)
            self._measured_at = now if is_due else self._measured_at
            return self._reading
        taken_at, place, yaw = self._trail[0]
        off = quirks.noise * math.sqrt(self._random.random())
        place += cmath.rect(off, self._random.uniform(0, math.tau))
        if not (quirks.no_heading and self.has_begun):
            yaw += self._random.uniform(-1, 1) * quirks.yaw_noise
        stamp = (now if quirks.restamps else taken_at) + quirks.clock_off
        self._reading = Reading(now, stamp, place.real, place.imag, math.remainder(yaw, math.tau))
        self._measured_at = now
        return self._reading

    def _move(self, seconds):
        quirks = self.quirks
        is_commanded = self._now - self._commanded_at <= quirks.timeout + 1e-9
        wanted, turn = self._command if is_commanded else (0j, 0.0)
        wanted *= abs(wanted) >= quirks.min_speed
        turn *= abs(turn) >= quirks.min_turn
        slip = (1 + math.sin(1.3 * self._now + self._phase)) / 2
        wanted *= quirks.gain * (1 - slip * (1 - quirks.grip))
        turn *= 1 - slip * (1 - quirks.turn_grip)
        change = wanted - self.moving
        before = self.moving
        self.moving += change * min(1, quirks.acceleration * seconds / (abs(change) or 1))
        if quirks.turn_radius:
            most = abs(self.moving) / quirks.turn_radius
            turn = max(-most, min(most, turn))
        step = (before + self.moving) / 2 * seconds
        self.place += step * cmath.rect(1, self.yaw + turn * seconds / 2)
        self.yaw += turn * seconds
        self.since_onset += abs(step) * self.has_begun
        self.length += abs(step)

    def _seen(self):
        quirks = self.quirks
        if not self.has_begun:
            x, y, yaw = quirks.relocalises
            return self.place + complex(x, y), self.yaw + yaw
        if quirks.freezes and self._trail:
            return self._trail[-1][1:]
        if quirks.no_heading and self._trail:
            return self.place, self._trail[-1][2]
        return self.place, self.yaw + quirks.heading_off
