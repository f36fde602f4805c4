"""Crowds for traffic's tests and benchmarks, and a judge that shares no code with traffic."""

import itertools
import math
import random

import numpy as np
from quirks import Body

import moma_ros
from moma_ros.motion.fix import Fix
from moma_ros.motion.frames import Frame, Pose
from moma_ros.motion.planar import Velocity
from moma_ros.motion.traffic.navigator import Order
from moma_ros.scenario.network import Network
from moma_ros.simulation.channel import Channel
from moma_ros.simulation.fleet import Fleet

GREETING = 3.0  # Seconds for the robots to hear of each other, before they are sent off.
NIMBLE = {"max_speed": 1, "max_turn_rate": 2, "max_acceleration": 2, "timeout": 0.2}


def robot(x, y, yaw=0.0, radius=0.25, noise=0.0, **drive):
    block = {"pose": {}, "origin": [x, y, yaw], "radius": radius, "loopback": {"noise": noise}}
    return block | {"cmd_vel": NIMBLE | drive}


class QuirkyBase:
    """A Body in the place of the simulator's own base."""

    def __init__(self, pose, quirks, seed):
        self.body = Body(pose.x, pose.y, pose.yaw, quirks, seed)
        self.body.advance(0.0)

    @property
    def pose(self):
        return Pose(self.body.place.real, self.body.place.imag, self.body.yaw)

    @property
    def velocity(self):
        return Velocity(abs(self.body.moving))

    def command(self, velocity, now):
        self.body.command(*velocity[:3], now)

    def commanded(self, now):
        self.body.advance(now)

    def move(self, wanted, seconds):
        """It has moved already, by its own commands."""

    def fix(self, now):
        sent_at, stamp, *pose = self.body.read()
        return Fix(Pose(*pose), Frame("map"), sent_at, 0.0, sent_at - stamp)


class Crowd:
    """Robots r0, r1, ... with fixed goals, driven by the simulator's own fleet."""

    def __init__(self, robots, goals, traffic=None, network=None, priorities=None):
        agents = {f"r{i}": {"objective": "x^2 + y^2", "robot": r} for i, r in enumerate(robots)}
        self.scenario = moma_ros.build(
            variables=["x", "y"],
            algorithm={"law": "exact"},
            topology={"kind": "line"},
            agents=agents,
            traffic=traffic or {},
            network=network or {"seed": 0},
        )
        self.traffic = traffic or {}
        self.goals = np.array(goals, float)
        self.priorities = priorities or [1] * len(robots)
        self.radii = np.array([block["radius"] for block in robots])
        self.fleet = Fleet(self.scenario)
        self.trails = []
        self.said = [set() for _ in robots]
        self.deaf = set()  # Pairs of a sender and a robot that cannot hear it.
        send = self.fleet.channel.send
        self.fleet.channel.send = lambda sender, receivers, *rest: send(
            sender, [other for other in receivers if (sender, other) not in self.deaf], *rest
        )

    @property
    def places(self):
        return np.array([base.pose[:2] for base in self.fleet.bases.values()])

    @property
    def remaining(self):
        return np.linalg.norm(self.places - self.goals, axis=1)

    def trouble(self, index):
        return self.fleet.drivers[index].trouble(self.fleet.now)

    def give(self, index, quirks, seed=0):
        """Before the first tick. The base keeps the brakes and the timeout of its robot block."""
        drive = self.scenario.robots[f"r{index}"].cmd_vel
        quirks = quirks._replace(acceleration=drive.max_acceleration, timeout=drive.timeout)
        base = self.fleet.bases[index] = QuirkyBase(self.fleet.bases[index].pose, quirks, seed)
        self.fleet.fixes[index] = base.fix(0.0)
        return base.body

    def stopped(self):
        """The robots that were ever stopped, or had a command held back, for a fault."""
        words = "it has been stopped", "dead band"
        return [i for i, said in enumerate(self.said) if any(w in t for w in words for t in said)]

    def run(self, seconds, until=lambda: False):
        """Until the fleet's clock reads `seconds`."""
        orders = {
            index: Order(Pose(*goal), self.priorities[index])
            for index, goal in enumerate(self.goals.tolist())
        }
        while self.fleet.now < seconds - 1e-6 and not until():
            self.fleet.tick(orders if self.fleet.now > GREETING - 1e-6 else {})
            self.trails.append(self.places)
            for index in self.fleet.drivers:
                self.said[index].add(self.trouble(index))
        return self

    def last_arrival(self, patience=60):
        """Seconds from the start until all are within 5 cm of their goals at once."""
        self.run(GREETING + patience, lambda: self.remaining.max() <= 0.05)
        return self.fleet.now - GREETING if self.remaining.max() <= 0.05 else math.inf

    def detours(self):
        trails = np.array(self.trails)
        lengths = np.linalg.norm(np.diff(trails, axis=0), axis=2).sum(axis=0)
        return lengths / np.linalg.norm(trails[-1] - trails[0], axis=1) - 1

    def clearance(self):
        return clearance(np.array(self.trails), self.radii, self.traffic)


def clearance(trails, radii, traffic=None):
    """The least gap between two rims, or a rim and the file, at five moments in each tick."""
    traffic = traffic or {}
    gaps = [math.inf]
    shares = np.linspace(0, 1, 5)[:, None, None, None]
    places = np.concatenate(trails[:-1] * (1 - shares) + trails[1:] * shares)
    for one, other in itertools.combinations(range(len(radii)), 2):
        distances = np.linalg.norm(places[:, one] - places[:, other], axis=1)
        gaps.append(distances.min() - radii[one] - radii[other])
    for disc in traffic.get("obstacles", ()):
        distances = np.linalg.norm(places - disc["center"], axis=2)
        gaps.append((distances - radii).min() - disc["radius"])
    if bounds := traffic.get("bounds"):
        inside = np.minimum(places - bounds["lower"], bounds["upper"] - places)
        gaps.append((inside - radii[:, None]).min())
    return min(gaps)


def circle_places(count, seed, across=None):
    """Starts on a circle with 2 cm of noise, and the opposite points."""
    rng = random.Random(seed)
    radius = max(4, 0.2 * (across or count))
    angles = np.arange(count) * math.tau / count
    exact = radius * np.column_stack([np.cos(angles), np.sin(angles)])
    return exact + [[rng.uniform(-0.02, 0.02) for _ in "xy"] for _ in angles], -exact


def circle(count, seed, across=None, priorities=None, **drive):
    """`across` is the crowd whose circle a lone robot crosses."""
    starts, goals = circle_places(count, seed, across)
    robots = [robot(x, y, math.atan2(-y, -x), **drive) for x, y in starts.tolist()]
    return Crowd(robots, goals, network={"seed": seed}, priorities=priorities)


def scattered(rng, radii, side, discs=(), spare=0.25):
    """Random places in a square, on which nothing touches."""
    while True:
        taken = [(disc["center"], disc["radius"]) for disc in discs]
        for radius in radii:
            for _ in range(100):
                place = [rng.uniform(radius + spare, side - radius - spare) for _ in "xy"]
                if all(math.dist(place, other) > radius + size + spare for other, size in taken):
                    taken.append((place, radius))
                    break
        if len(taken) == len(discs) + len(radii):
            return [place for place, _ in taken[len(discs) :]]


class FaultInjectedDrive(Crowd):
    """Random bodies, starts, goals, obstacles and faults. Noise and deaths outlast the healing."""

    HEALED_AT = 15.0
    PATIENCE = 60.0

    def __init__(self, seed, most=8):
        rng = self._rng = random.Random(seed)
        count = rng.randint(3, most)
        side = 2 + 1.6 * math.sqrt(count)
        noise = rng.choice([0.01, 0.02, 0.05])
        sizes = [rng.uniform(0.2, 0.5) for _ in range(rng.randint(0, 2))]
        centers = scattered(rng, sizes, side, spare=1.1)
        discs = [{"center": c, "radius": r} for c, r in zip(centers, sizes, strict=True)]
        radii = [rng.uniform(0.15, 0.3) for _ in range(count)]
        robots = [
            robot(
                *place,
                rng.uniform(-3, 3),
                radius,
                noise,
                holonomic=rng.random() < 0.5,
                max_speed=rng.uniform(0.4, 1),
                max_turn_rate=rng.uniform(1, 3),
                max_acceleration=rng.uniform(0.5, 2),
                timeout=rng.choice([0.2, 0.3, 0.5]),
                arrival=0.1,
            )
            for place, radius in zip(scattered(rng, radii, side, discs), radii, strict=True)
        ]
        delay = rng.choice([0.2, rng.uniform(0, 0.2)])
        network = {
            "seed": seed,
            "loss": rng.choice([0.5, rng.uniform(0, 0.5)]),
            "burst": rng.choice([1, 1, 3]),
            "delay": delay,
            "jitter": 0.2 - delay,
            "duplicates": 0.05,
            "events": self._events([f"r{i}" for i in range(count)]),
        }
        bounds = {"lower": [0, 0], "upper": [side, side]}
        traffic = {"pose_error": noise, "obstacles": discs, "bounds": bounds}
        priorities = [rng.choice([1, 1, 1, 5, 30]) for _ in robots]
        super().__init__(robots, scattered(rng, radii, side, discs), traffic, network, priorities)

    def _events(self, names):
        rng = self._rng
        events = [{"at": self.HEALED_AT, "heal": True}]
        for name in rng.sample(names, rng.randint(0, min(2, (len(names) - 1) // 2))):
            events.append({"at": (at := rng.uniform(GREETING, 12)), "kill": name})
            if rng.random() < 0.3:
                events.append({"at": rng.uniform(at, self.HEALED_AT), "restart": name})
        for _ in range(rng.randint(0, 2)):
            side = rng.sample(names, rng.randint(1, len(names) // 2))
            events.append({"at": rng.uniform(GREETING, 12), "split": side})
        return events

    def play(self):
        """Returns the living robots whose goals no dead one covers, and those that arrived."""
        rng = self._rng
        everyone = range(len(self.radii))
        self.run(rng.uniform(GREETING, 10))
        self.deaf |= {tuple(rng.sample(everyone, 2)) for _ in range(rng.choice([0, 0, 1, 4]))}
        self.run(self.HEALED_AT + 0.1)
        self.fleet.channel = Channel(Network())
        self.run(self.HEALED_AT + self.PATIENCE, self._is_over)
        return self._able(), self._arrived()

    def _is_over(self):
        """Those that wait beside a taken goal would wait for ever."""
        missing = self._able() - self._arrived()
        is_still = (self.trails[-1] == self.trails[-50]).all()
        return not missing or (is_still and all("taken" in self.trouble(i) for i in missing))

    def _able(self):
        dead = [index for index in self.fleet.bases if index not in self.fleet.living]
        distances = np.linalg.norm(self.goals[:, None] - self.places[dead], axis=2)
        covered = (distances < self.radii[:, None] + self.radii[dead]).any(axis=1)
        return {index for index in self.fleet.living if not covered[index]}

    def _arrived(self):
        near = self.remaining <= 0.15
        drivers = self.fleet.drivers
        return {index for index in self._able() if near[index] and drivers[index].has_arrived}
