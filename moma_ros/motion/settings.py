"""A robot's inputs and outputs, as validated values."""

from collections.abc import Iterator
from typing import NamedTuple

from moma_ros.motion.frames import Frame, Origin, Pose

PointIndices = tuple[int, ...]  # The positions of the variables for x, y and perhaps z.
HIGHEST_DOMAIN = 232  # Above it, DDS runs out of UDP ports.
LEAST_RATE = 10.0  # Commands a second: one for each step of traffic.
USUAL_JUMP = 0.5  # Metres.


class PoseInput(NamedTuple):
    topic: str
    type: str
    into: tuple[str, ...]  # Parameters, of which the first two are for x and y.
    axes: tuple[str, ...]  # What each of them takes: a field of Pose.
    minus_offset: bool  # Or else parked robots would pull the decision after them for ever.
    timeout: float | None  # None leaves it to how the topic is published.
    jump: float
    max_speed: float
    zeros: str  # accept, refuse, or doubt: refuse them once there has been another pose.
    frame: str  # With tf: where to look the robot up, and the robot's own frame.
    child_frame: str
    world: bool | None = None  # It is in the team's frame, whatever it says. None is not known.
    start: tuple[str, ...] = ()  # As `into` and `axes`, for the pose at which the leg began.
    start_axes: tuple[str, ...] = ()
    driven: str = ""  # The parameter for the metres driven on the leg.
    new_leg: float = 1.0  # Metres by which the goal must step for another leg to begin.

    @property
    def leg_parameters(self) -> tuple[str, ...]:
        return (*self.start, self.driven) if self.driven else self.start

    @property
    def targets(self) -> list[tuple[str, str]]:
        """Each parameter that takes a part of a pose, after that part: a field of Pose."""
        return list(zip(self.axes + self.start_axes, self.into + self.start, strict=True))


class ScalarInput(NamedTuple):
    topic: str
    into: str
    timeout: float | None


class BatteryInput(NamedTuple):
    topic: str
    below: float
    boost: float
    timeout: float | None
    scale: float | None  # What a full battery reads; None is to guess.
    ignore_present: bool
    needs: tuple[str, ...] | None = None  # Variables of which more is no work; None is to guess.


class ScanInput(NamedTuple):
    topic: str
    mount: tuple[float, float, float]  # The lidar's x, y and yaw in the robot's own frame.
    upside_down: bool
    timeout: float
    latency: float  # The most seconds from a beam until its scan is heard, if no stamp says more.
    use_stamp: bool
    no_return: str  # What the driver sends for free space, besides +inf.
    range_error: float
    body_radius: float | None  # Hits within it are the robot's own body; None is its radius.
    max_gap: float  # Radians with no reading that still count as seen.


class GoalOutput(NamedTuple):
    topic: str  # Or the action's name.
    point: PointIndices
    frame: Frame
    period: float
    distance: float
    is_action: bool
    arrival: float
    patience: float


class PathOutput(NamedTuple):
    topic: str
    points: tuple[PointIndices, ...]
    frame: Frame
    period: float
    distance: float


class SetpointOutput(NamedTuple):
    topic: str
    point: PointIndices
    rate: float
    arrival: float
    patience: float


class DriveOutput(NamedTuple):
    topic: str
    point: PointIndices
    stamped: bool
    holonomic: bool
    max_speed: float
    max_turn_rate: float
    arrival: float
    max_acceleration: float
    timeout: float  # After which the base brakes by itself, if no command comes.
    rate: float | None = None  # At which a command is repeated; None sends each one once.
    min_speed: float = 0.0
    min_turn_rate: float = 0.0
    max_unconfirmed: float = 0.5  # Metres that the robot may drive while its pose does not follow.
    watchdog: bool = True
    detects_type: bool = False  # `stamped` was left out, so the base's subscription decides.

    @property
    def hold_time(self) -> float:
        """For how long the base may follow one command, if no other is worked out after it."""
        return self.timeout + (1 / LEAST_RATE if self.rate else 0.0)


class Loopback(NamedTuple):
    battery: float
    drain: float  # Share of a full charge for each metre.
    noise: float  # The most, in metres, by which a pose is off.
    charge_rate: float = 0.01  # Share of a full charge for each second at a worker's dock.


class Robot(NamedTuple):
    namespace: (
        str  # Of its relative topics; itself relative to the team's, unless it starts with /.
    )
    pose: PoseInput | None
    origin: Origin | None
    scalars: tuple[ScalarInput, ...]
    battery: BatteryInput | None
    offset: tuple[float, ...]  # x, y and perhaps z.
    goal: GoalOutput | None
    path: PathOutput | None
    setpoint: SetpointOutput | None
    cmd_vel: DriveOutput | None
    loopback: Loopback
    radius: float | None  # For traffic, where it differs from the rest's.
    domain: int | None = None  # The ROS domain of its topics; None is the team's.
    scan: ScanInput | None = None

    @property
    def fed_parameters(self) -> list[str]:
        of_pose = self.pose.into + self.pose.leg_parameters if self.pose else ()
        return [*of_pose, *(scalar.into for scalar in self.scalars)]

    @property
    def destination(self) -> PointIndices:
        """The point to which it is sent; empty if it has no output."""
        if output := self.cmd_vel or self.setpoint or self.goal:
            return output.point
        return self.path.points[-1] if self.path else ()

    @property
    def shift(self) -> Pose:
        """The offset, with a height even if none was given."""
        return Pose(**dict(zip("xyz", self.offset, strict=False)))

    @property
    def uses_height(self) -> bool:
        moved = (output.point for output in (self.goal, self.cmd_vel) if output)
        fed = self.pose and "z" in self.pose.axes + self.pose.start_axes
        return bool(fed or self.setpoint or any(len(point) == 3 for point in moved))

    @property
    def is_steered(self) -> bool:
        """Then a goal on a topic is only for show."""
        return bool(self.cmd_vel or self.setpoint)

    def topics(self) -> Iterator[tuple[str, str]]:
        """Each with the key of the block that names it."""
        for key in ("pose", "battery", "scan", "goal", "path", "setpoint", "cmd_vel"):
            if end := getattr(self, key):
                yield key, end.topic
        yield from (("scalars", scalar.topic) for scalar in self.scalars)

    def resolve(self, team: str, topic: str) -> str:
        """`team` is the team's namespace, as a prefix."""
        base = self.namespace if self.namespace.startswith("/") else f"{team}/{self.namespace}"
        return topic if topic.startswith("/") else f"{base.rstrip('/')}/{topic}"
