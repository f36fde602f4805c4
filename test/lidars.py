"""A floor of boxes that the file does not know, with a ray caster and a judge of its own."""

import math
import tempfile
from collections import deque
from pathlib import Path

import numpy as np

import moma_ros
from moma_ros.motion.frames import Pose
from moma_ros.motion.scan import Scan
from moma_ros.motion.traffic.navigator import Order
from moma_ros.simulation.fleet import Fleet

RADIUS = 0.2
RANGE = 5.0
DRIVE = {"max_speed": 0.6, "max_turn_rate": 2, "timeout": 0.3}


def cast(x, y, angles, boxes, discs=()):
    """Boxes are left, bottom, right and top. Discs are x, y and radius."""
    dx, dy = np.cos(angles) + 1e-12, np.sin(angles) + 1e-12
    ranges = np.full(len(angles), np.inf)
    for left, bottom, right, top in boxes:
        across = np.sort([(left - x) / dx, (right - x) / dx], axis=0)
        up = np.sort([(bottom - y) / dy, (top - y) / dy], axis=0)
        enter, leave = np.maximum(across[0], up[0]), np.minimum(across[1], up[1])
        ranges = np.where((enter > 0) & (enter < leave), np.minimum(ranges, enter), ranges)
    for cx, cy, radius in discs:
        along = (cx - x) * dx + (cy - y) * dy
        square = along**2 - (cx - x) ** 2 - (cy - y) ** 2 + radius**2
        enter = along - np.sqrt(abs(square))
        ranges = np.where((square > 0) & (enter > 0), np.minimum(ranges, enter), ranges)
    return np.where(ranges < RANGE, ranges, np.inf)


def gap_to(boxes, x, y):
    gaps = (math.hypot(max(a - x, x - c, 0), max(b - y, y - d, 0)) for a, b, c, d in boxes)
    return min(gaps, default=math.inf) - RADIUS


class Sensor:
    """`delay` is in ticks. `driver` turns true ranges and their angles into what is published."""

    def __init__(self, floor, mount, flipped=False, view=360, delay=0, near=0.1, driver=None):
        self.floor, self.mount, self.flipped, self.near = floor, mount, flipped, near
        self.angles = np.radians(np.arange(view) - (view - 1) / 2)
        self.driver = driver or (lambda ranges, angles: ranges)
        self.queue = deque(maxlen=delay + 1)
        self.is_silent = False
        self.rng = np.random.default_rng(0)

    def scan(self, pose, robots, now):
        if not self.is_silent:
            ahead, left, yaw = self.mount
            x = pose.x + ahead * math.cos(pose.yaw) - left * math.sin(pose.yaw)
            y = pose.y + ahead * math.sin(pose.yaw) + left * math.cos(pose.yaw)
            angles = pose.yaw + yaw + (-self.angles if self.flipped else self.angles)
            ranges = cast(x, y, angles, self.floor.boxes, [(*c, r) for c, r in robots])
            ranges += self.rng.uniform(-0.01, 0.01, len(ranges))
            ranges[ranges < self.near] = -np.inf
            self.queue.append((self.driver(ranges, self.angles), now))
            ranges, taken_at = self.queue[0]
            step = math.radians(1)
            self.last = Scan(ranges, self.angles[0], step, self.near, RANGE, now, now - taken_at)
        return self.last


def document(starts, scan, drive=None, **top):
    robot = {"pose": {}, "cmd_vel": DRIVE | (drive or {})}
    robot |= {} if scan is None else {"scan": {"mount": [0, 0, 0]} | scan}
    agents = {
        f"r{index}": {"objective": "x^2 + y^2", "robot": robot | {"origin": list(start)}}
        for index, start in enumerate(starts)
    }
    team = {"variables": ["x", "y"], "algorithm": {"law": "exact"}, "topology": "line"}
    return team | {"agents": agents, "traffic": {"radius": RADIUS}} | top


class Floor:
    def __init__(self, boxes, starts, goals, scan=(), drive=None, plan=None, **sensor):
        self.boxes, self.goals = list(boxes), goals
        scan = None if scan is None else dict(scan)
        with tempfile.TemporaryDirectory() as folder:
            top = {"map": str(plan.saved(Path(folder)))} if plan else {}
            self.fleet = Fleet(moma_ros.build(**document(starts, scan, drive, **top)))
        mount = (scan or {}).get("mount", (0, 0, 0))
        self.sensors = [Sensor(self, mount, **sensor) for _ in starts]
        self.fleet.lidars = dict(enumerate(self.sensors))
        self.gap = math.inf
        self.said = set()

    @property
    def places(self):
        return [base.pose[:2] for base in self.fleet.bases.values()]

    @property
    def trouble(self):
        return self.fleet.drivers[0].trouble(self.fleet.now)

    @property
    def stands(self):
        return not self.fleet.bases[0].velocity.speed

    def has_arrived(self):
        return max(map(math.dist, self.places, self.goals)) < 0.1

    def until(self, condition, seconds=60):
        fleet = self.fleet
        deadline = fleet.now + seconds
        while not condition():
            assert fleet.now < deadline, (self.places, self.trouble, self.gap)
            fleet.tick(
                {index: Order(Pose(*goal), 1 + index) for index, goal in enumerate(self.goals)}
            )
            first, *others = self.places
            gaps = [gap_to(self.boxes, *place) for place in self.places]
            gaps += [math.dist(first, other) - 2 * RADIUS for other in others]
            self.gap = min(self.gap, *gaps)
            self.said |= {driver.trouble(fleet.now) for driver in fleet.drivers.values()}
        return self
