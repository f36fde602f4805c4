"""Seeded floors and drives through them, and a judge that shares no code with traffic."""

import math
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import yaml
from crowds import clearance
from PIL import Image
from scipy import ndimage

import moma_ros
from moma_ros.motion.frames import Pose
from moma_ros.motion.traffic.navigator import Order
from moma_ros.simulation.fleet import Fleet

RADIUS = 0.2
PIXEL = 0.05
GREETING = 3.0
DRIVE = {"max_speed": 0.6, "max_turn_rate": 2, "timeout": 0.3}


class Plan(NamedTuple):
    """Row 0 is at the bottom."""

    is_wall: np.ndarray
    pixel: float = PIXEL
    corner: tuple[float, float] = (0.0, 0.0)

    def saved(self, folder):
        Image.fromarray(np.where(self.is_wall[::-1], 0, 254).astype(np.uint8)).save(
            folder / "m.pgm"
        )
        keys = {
            "image": "m.pgm",
            "resolution": self.pixel,
            "origin": [*self.corner, 0],
            "negate": 0,
        }
        keys |= {"occupied_thresh": 0.65, "free_thresh": 0.2}
        (folder / "m.yaml").write_text(yaml.safe_dump(keys))
        return folder / "m.yaml"

    def room(self, places):
        """The distance to the nearest pixel of a wall, as a square, up to half a metre."""
        reach = math.ceil(0.5 / self.pixel)
        walls = np.pad(self.is_wall, reach + 1, constant_values=True)
        spots = (np.reshape(places, (-1, 2)) - self.corner) / self.pixel + reach + 1
        found = np.full(len(spots), 0.5)
        for down in range(-reach, reach + 1):
            for across in range(-reach, reach + 1):
                cells = spots.astype(int) + np.array([across, down])
                gaps = np.hypot(*(abs(spots - cells - 0.5) - 0.5).clip(0).T) * self.pixel
                found = np.where(walls[cells[:, 1], cells[:, 0]], np.minimum(found, gaps), found)
        return found

    def spots(self, rng, count):
        """In the largest part of the floor, clear of the walls and of each other."""
        room = ndimage.distance_transform_edt(np.pad(~self.is_wall, 1))[1:-1, 1:-1] * self.pixel
        parts, _ = ndimage.label(room > RADIUS + 0.13)
        largest = np.bincount(parts[parts > 0]).argmax()
        cells = np.argwhere((parts == largest) & (room > RADIUS + 0.18))
        chosen = []
        for row, column in cells[rng.permutation(len(cells))]:
            spot = (np.array([column, row]) + 0.5) * self.pixel + self.corner
            if all(math.dist(spot, other) > 0.8 for other in chosen):
                chosen.append(spot)
                if len(chosen) == count:
                    break
        return np.array(chosen)


def carved(width, height, *boxes):
    """Solid, but for boxes of left, bottom, right and top."""
    is_wall = np.ones((round(height / PIXEL), round(width / PIXEL)), bool)
    for box in boxes:
        left, bottom, right, top = (round(side / PIXEL) for side in box)
        is_wall[bottom:top, left:right] = False
    return Plan(is_wall)


def two_rooms(length=0.2, second_door=False):
    """They are 4 m square, and the way between them is 0.8 m wide."""
    rooms = [(0.1, 0.1, 4, 4.1), (4 + length, 0.1, 7.9 + length, 4.1)]
    doors = [(4, 1.7, 4 + length, 2.5), *([(4, 0.2, 4 + length, 1)] * second_door)]
    return carved(8 + length, 4.2, *rooms, *doors)


def generated(rng):
    """Six or nine rooms, joined by doors or long aisles, and some with a dead end."""
    columns, rows = 3, int(rng.integers(2, 4))
    side = rng.uniform(3.2, 4.5)
    gaps = rng.choice([0.15, 0.15, 2.0], 2)
    pitch = side + gaps
    boxes = []
    for column, row in np.ndindex(columns, rows):
        x, y = 0.1 + pitch * (column, row) + (0, 2)
        boxes.append((x, y, x + side, y + side))
        width = rng.uniform(0.75, 1.0)
        at = rng.uniform(0.3, side - 1.3)
        if column + 1 < columns and (row == 0 or rng.random() < 0.7):
            boxes.append((x + side - 0.1, y + at, x + pitch[0] + 0.1, y + at + width))
        if row + 1 < rows:
            boxes.append((x + at, y + side - 0.1, x + at + width, y + pitch[1] + 0.1))
        if row == 0 and rng.random() < 0.5:
            boxes.append((x + at, 0.1, x + at + width, y + 0.1))
    return carved(*(pitch * (columns, rows) - gaps + (0.2, 2.2)), *boxes)


class Outcome(NamedTuple):
    gap: float  # The least, between two robots or to a wall.
    arrivals: list[float]  # Seconds, or inf.
    troubles: list[str]


class Drive:
    def __init__(self, plan, starts, goals, priorities=None, network=None, holonomic=False):
        agents = {
            f"r{index}": {
                "objective": "x^2 + y^2",
                "robot": {
                    "pose": {},
                    "origin": [*map(float, start), 0],
                    "cmd_vel": DRIVE | {"holonomic": holonomic},
                },
            }
            for index, start in enumerate(starts)
        }
        with tempfile.TemporaryDirectory() as folder:
            self.scenario = moma_ros.build(
                variables=["x", "y"],
                algorithm={"law": "exact"},
                topology="line",
                agents=agents,
                map=str(plan.saved(Path(folder))),
                traffic={"radius": RADIUS},
                network=network or {"seed": 0},
            )
        self.plan = plan
        self.holonomic = holonomic
        self.goals = np.array(goals, float)
        self.priorities = priorities or [1] * len(starts)
        self.fleet = Fleet(self.scenario)
        self.trails = []
        self.said = [set() for _ in starts]
        self.waits = np.zeros(len(starts))

    def run(self, seconds):
        """Until all that live are at their goals at once."""
        fleet = self.fleet
        orders = {
            i: Order(Pose(*goal), self.priorities[i]) for i, goal in enumerate(self.goals.tolist())
        }
        while fleet.now < GREETING + seconds:
            fleet.tick(orders if fleet.now > GREETING - 1e-6 else {})
            self.trails.append([base.pose[:2] for base in fleet.bases.values()])
            for index, driver in fleet.drivers.items():
                self.said[index].add(trouble := driver.trouble(fleet.now))
                self.waits[index] += 0.1 * ("it waits for" in trouble)
            remaining = np.linalg.norm(self.trails[-1] - self.goals, axis=1)
            if not fleet.has_events and remaining[list(fleet.drivers)].max() < 0.1:
                break
        trails = np.array(self.trails)
        is_there = np.linalg.norm(trails - self.goals, axis=2) < 0.1
        arrivals = np.where(is_there[-1], 0.1 * is_there.argmax(axis=0) - GREETING, np.inf)
        to_walls = self.plan.room(trails).min() - RADIUS
        gap = min(to_walls, clearance(trails, np.full(len(self.goals), RADIUS)))
        troubles = [
            d.trouble(fleet.now) if (d := fleet.drivers.get(i)) else "dead" for i in fleet.bases
        ]
        return Outcome(float(gap), arrivals.tolist(), troubles)


def seeded(seed, plan=None, sizes=(4, 12)):
    rng = np.random.default_rng(seed)
    plan = plan or generated(rng)
    count = int(rng.integers(sizes[0], sizes[1] + 1))
    starts, goals = plan.spots(rng, count), plan.spots(rng, count)
    count = min(len(starts), len(goals))
    network = {"seed": seed, "loss": rng.uniform(0, 0.3), "jitter": rng.choice([0, 0.05])}
    return Drive(plan, starts[:count], goals[:count], network=network, holonomic=seed % 4 == 3)
