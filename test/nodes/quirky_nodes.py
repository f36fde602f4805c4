"""Bodies with quirks, as ROS nodes that the probe spins, and perhaps on a simulator's clock."""

import cmath
import itertools
import time

from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from quirks import Body, Quirks
from rosgraph_msgs.msg import Clock
from stand_ins import turn

TICK = 0.02
UNCHECKED = {"max_unconfirmed": "inf"}  # For a test whose pose does not follow the commands.


def walker(origin, goal, pose=None, **cmd_vel):
    return {
        "variables": {"p": 2},
        "objective": "sumsq(p - goal)",
        "parameters": {"goal": list(goal)},
        "robot": {
            "pose": pose or {},
            "origin": list(origin),
            "cmd_vel": {"from": "p", "max_speed": 0.5} | cmd_vel,
        },
    }


def walkers(traffic=None, **agents):
    algorithm = {"law": "exact", "mode": "async", "tolerance": 1e-3, "rate": 10}
    document = {"algorithm": algorithm, "topology": "line", "agents": agents}
    return document | ({"traffic": traffic} if traffic else {})


def write_time(seconds, stamp):
    stamp.sec, stamp.nanosec = divmod(round(seconds * 1e9), 10**9)


class Base:
    """Its odometry counts from where it starts, unless it is in `world` coordinates."""

    def __init__(self, floor, name, quirks, stamped, world):
        agent = floor.document["agents"][name]
        self.goal = complex(*agent["parameters"]["goal"])
        self.body = Body(*agent["robot"]["origin"], quirks)
        self.body.advance(floor.now)
        self.commands = []  # Each with the floor's time.
        self._floor = floor
        self._origin = (0j, 0.0) if world else (self.body.place, self.body.yaw)
        self._frame = f"{name}/odom"
        self._sent = None
        self._poses = floor.node.create_publisher(Odometry, f"/{name}/odom", 10)
        kind = TwistStamped if stamped else Twist
        floor.node.create_subscription(kind, f"/{name}/cmd_vel", self._on_command, 10)

    @property
    def remaining(self):
        return abs(self.body.place - self.goal)

    def _on_command(self, message):
        twist = getattr(message, "twist", message)
        self.commands.append((self._floor.now, twist))
        self.body.command(twist.linear.x, twist.angular.z, twist.linear.y, self._floor.now)

    def step(self, now):
        self.body.advance(now)
        if (reading := self.body.read()) is self._sent:
            return
        self._sent = reading
        place, yaw = self._origin
        own = (complex(reading.x, reading.y) - place) * cmath.rect(1, -yaw)
        message = Odometry()
        message.header.frame_id = self._frame
        write_time(reading.stamp, message.header.stamp)
        message.pose.pose.position.x, message.pose.pose.position.y = own.real, own.imag
        turn(message.pose.pose.orientation, reading.yaw - yaw)
        self._poses.publish(message)


class Floor:
    """With a `speed` it is a simulator, and publishes /clock."""

    def __init__(self, probe, document, speed=None):
        self.document = document
        self.speed = speed
        self.node = probe.robot("floor")
        self.now = time.time() if speed is None else 10.0
        self.bases = []
        self.least_distance = float("inf")  # Between two centres.
        self._ticked_at = time.time()
        self._clock = speed is not None and self.node.create_publisher(Clock, "/clock", 1)
        self.node.create_timer(TICK / max(1, (speed or 1) / 2), self._tick)

    def add(self, name, stamped=False, world=False, **quirks):
        self.bases.append(Base(self, name, Quirks(**quirks), stamped, world))
        return self.bases[-1]

    def _tick(self):
        elapsed = time.time() - self._ticked_at
        self._ticked_at = time.time()
        if self.speed is None:
            self.now = self._ticked_at
        else:
            # A simulator that is short of CPU falls behind, and takes no long steps.
            self.now += min(self.speed * elapsed, 3 * TICK)
            clock = Clock()
            write_time(self.now, clock.clock)
            self._clock.publish(clock)
        for base in self.bases if self.speed != 0 else ():
            base.step(self.now)
        for one, other in itertools.combinations(self.bases, 2):
            self.least_distance = min(self.least_distance, abs(one.body.place - other.body.place))
