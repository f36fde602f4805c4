"""The drives through a bad network again, now with the quirks of real bases and sensors too."""

import math
import random

import numpy as np
from crowds import FaultInjectedDrive
from quirks import Quirks

# Each fault, and words of which its robot must say one.
NAMES = {
    "frozen pose": ["pose is frozen"],
    "wrong heading": ["heading does not fit"],
    "constant heading": ["constant heading", "heading does not fit"],
    "late pose": ["pose is late"],
    "dead band": ["dead band"],
    "car": ["does not turn"],
}


def draw_fault(name, draw):
    onset = draw.choice([0.0, draw.uniform(0, 1.5)])
    if name == "frozen pose":
        return Quirks(onset, freezes=True)
    if name == "wrong heading":
        return Quirks(onset, heading_off=draw.choice([-1, 1]) * draw.uniform(0.5, math.pi))
    if name == "constant heading":
        return Quirks(onset, no_heading=True)
    if name == "late pose":
        stamps = draw.choice([{}, {"restamps": True}, {"clock_off": 3600.0}])
        return Quirks(onset, delay=draw.uniform(0.7, 2.5), **stamps)
    if name == "dead band":
        return Quirks(min_speed=draw.uniform(0.05, 0.22))
    return Quirks(turn_radius=draw.uniform(0.4, 1.5))


class FaultyDrive(FaultInjectedDrive):
    """One or two robots have a fault, of a random kind and strength. Their agents live."""

    def __init__(self, seed, most=8):
        super().__init__(seed, most)
        draw = random.Random(f"faults {seed}")
        events = self.scenario.network.events
        killed = {index for event in events if event.action == "kill" for index in event.agents}
        living = sorted(self.fleet.living - killed)
        self.faults = {}
        self.bodies = {}
        for index in draw.sample(living, draw.randint(1, min(2, len(living) - 1))):
            # A base that never turns is no car, and its heading is constant by rights.
            is_holonomic = self.scenario.robots[f"r{index}"].cmd_vel.holonomic
            kinds = NAMES.keys() - ({"car", "constant heading"} if is_holonomic else set())
            self.faults[index] = draw.choice(sorted(kinds))
            quirks = draw_fault(self.faults[index], draw)
            quirks = quirks._replace(noise=self.traffic["pose_error"], yaw_noise=0.02)
            self.bodies[index] = self.give(index, quirks, draw.random())

    def has_named(self, index):
        words = NAMES[self.faults[index]]
        return any(word in text for word in words for text in self.said[index])

    def is_unhindered(self, index):
        """It arrived in spite of its fault, or has not met it, or only waits for its goal."""
        is_waiting = self.faults[index] == "dead band" and "is taken" in self.trouble(index)
        return self.remaining[index] <= 0.15 or self.bodies[index].since_onset == 0 or is_waiting

    def _is_over(self):
        is_clear = all(self.has_named(i) or self.is_unhindered(i) for i in self.faults)
        is_still = (self.trails[-1] == self.trails[-50]).all()
        return is_clear and is_still and super()._is_over()

    def _able(self):
        faulty = list(self.faults)
        distances = np.linalg.norm(self.goals[:, None] - self.places[faulty], axis=2)
        covered = (distances < self.radii[:, None] + self.radii[faulty]).any(axis=1)
        return {index for index in super()._able() - set(faulty) if not covered[index]}


class HealthyDrive(FaultInjectedDrive):
    """Every robot has noise and slip. Some have a slow fix, a wrong clock or a relocalisation.

    A pose that is off before its relocalisation breaks what traffic assumes.
    """

    def __init__(self, seed, most=8):
        super().__init__(seed, most)
        draw = random.Random(f"quirks {seed}")
        self.relocalises = draw.random() < 1 / 3
        for index in self.fleet.bases:
            jump = [self.relocalises * draw.uniform(-size, size) for size in (0.3, 0.3, 0.3)]
            quirks = Quirks(
                onset=draw.uniform(0, 1) * min(1, self.remaining[index] / 3),
                relocalises=tuple(jump),
                noise=self.traffic["pose_error"],
                yaw_noise=draw.uniform(0, 0.05),
                grip=draw.uniform(0.7, 1),
                turn_grip=draw.uniform(0.6, 1),
                period=draw.choice([0, 0, 0, 0.2, 1]),
                clock_off=draw.choice([0, 0, 3600, -3600]),
            )
            self.give(index, quirks, draw.random())
