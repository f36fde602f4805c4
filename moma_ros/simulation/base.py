"""A simulated base, for the loopback robots and for `moma simulate` alike."""

import math
import random
from collections.abc import Mapping
from itertools import combinations

from moma_ros.motion.fix import Fix
from moma_ros.motion.frames import Frame, Pose
from moma_ros.motion.planar import Velocity, advance, approach, distance
from moma_ros.record.model import team_parameters
from moma_ros.scenario import Scenario
from moma_ros.shift.approach import tolerance_of
from moma_ros.work.task import place_of

_AT_REST = 0.01  # Metres a second. In a physics engine, nothing stands quite still.


def start_pose(scenario: Scenario, name: str) -> Pose:
    """Its `origin`, or else where the parameters that its pose feeds put it."""
    robot = scenario.robots[name]
    if robot.origin:
        return robot.origin.as_frame().origin
    if not robot.pose:
        return Pose()
    values = scenario.agents[scenario.index(name)].parameters
    fed = reversed(robot.pose.targets)  # So that `into` comes before `start`.
    return Pose(**{axis: values[parameter] for axis, parameter in fed})


def why_starts_overlap(scenario: Scenario, radii: Mapping[str, float] | None = None) -> str:
    """Empty if no two simulated robots start inside each other. The usual radii are traffic's."""
    if radii is None:
        vehicles = scenario.traffic.vehicles if scenario.traffic else ()
        radii = {vehicle.name: vehicle.radius for vehicle in vehicles}
    starts = {name: start_pose(scenario, name)[:2] for name in radii}
    for first, second in combinations(radii, 2):
        if math.dist(starts[first], starts[second]) < radii[first] + radii[second]:
            return (
                f"{first} and {second} would start inside each other; "
                "give each robot its own place, as in origin: [1, 0, 0]"
            )
    return ""


class Base:
    """In traffic it is no quicker than `max_acceleration`."""

    def __init__(self, scenario: Scenario, name: str, rng: random.Random):
        robot = scenario.robots[name]
        self._rng = rng
        self.pose = start_pose(scenario, name)
        self._settings = robot.loopback
        self._frame = Frame(scenario.frame)
        drive = robot.cmd_vel
        self._timeout = drive.timeout if drive else 0.0
        self._acceleration = drive.max_acceleration if drive and scenario.traffic else math.inf
        self._command = Velocity()
        self._commanded_at = -math.inf
        self.velocity = Velocity()
        self.charge = robot.loopback.battery
        worker = scenario.workers.get(name)
        self.dock: complex | None = None
        if worker and worker.charge and worker.dock is not None:
            self.dock = place_of(worker.dock, team_parameters(scenario))
        self._dock_reach = tolerance_of(robot)

    def command(self, velocity: Velocity, now: float) -> None:
        self._command = velocity
        self._commanded_at = now

    def commanded(self, now: float) -> Velocity | None:
        """None once it has timed out, as a real base does for when its commander is killed."""
        return self._command if now - self._commanded_at <= self._timeout + 1e-9 else None

    def move(self, wanted: Velocity, seconds: float) -> None:
        if not self.velocity.speed:
            self._recharge(seconds)
        if seconds <= 0 or not (any(wanted) or any(self.velocity)):
            return
        first = self.velocity
        self.velocity = last = approach(first, wanted, self._acceleration * seconds)
        change = math.hypot(last.forward - first.forward, last.sideways - first.sideways)
        lag = change / (2 * self._acceleration * seconds)  # It speeds up evenly, and then holds.
        mean = last._replace(
            forward=last.forward + lag * (first.forward - last.forward),
            sideways=last.sideways + lag * (first.sideways - last.sideways),
        )
        self._drive_to(advance(self.pose, mean, seconds))

    def follow(self, pose: Pose, seconds: float) -> None:
        """In place of `move`, when another simulator has moved it."""
        if distance(self.pose, pose) <= _AT_REST * seconds:
            self._recharge(seconds)
        self._drive_to(pose)

    def _recharge(self, seconds: float) -> None:
        if self.dock is not None and abs(complex(*self.pose[:2]) - self.dock) <= self._dock_reach:
            self.charge = min(1.0, self.charge + max(0.0, seconds) * self._settings.charge_rate)

    def _drive_to(self, pose: Pose) -> None:
        self.charge = max(0.0, self.charge - distance(self.pose, pose) * self._settings.drain)
        self.pose = pose

    def fix(self, now: float) -> Fix:
        """What an agent would hear of it."""
        return Fix(self.sensed(), self._frame, now, 0.0)

    def sensed(self) -> Pose:
        """Its pose, off by up to `noise`."""
        if not self._settings.noise:
            return self.pose
        off = self._settings.noise * math.sqrt(self._rng.random())
        angle = self._rng.uniform(0, math.tau)
        x, y, yaw, z = self.pose
        return Pose(x + off * math.cos(angle), y + off * math.sin(angle), yaw, z)
