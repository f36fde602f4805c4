"""An agent's `robot` block: which topics feed it, and where its decision goes."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from moma_ros.scenario.fields import Field
from moma_ros.scenario.names import check_ros_path

POSE_TYPES = ("odometry", "pose_stamped", "pose_with_covariance_stamped")
_OWN_TOPICS = ("state", "report", "objective", "priority")
_OWN_TOPIC_IN_FULL = re.compile(rf"/diagnostics|/\w+/({'|'.join(_OWN_TOPICS)})")
Pair = tuple[int, int]  # The positions of two variables: a point's x and y.


class Pose(NamedTuple):
    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0


class PoseInput(NamedTuple):
    topic: str
    type: str
    into: tuple[str, ...]  # Parameters for x, y and perhaps yaw.
    minus_offset: bool  # Or else parked robots would pull the decision after them for ever.
    timeout: float


class Origin(NamedTuple):
    """Where the robot's own frame lies in the team's."""

    pose: Pose
    frame: str | None  # None stands for any frame called odom, with or without a prefix.


class ScalarInput(NamedTuple):
    topic: str
    into: str
    timeout: float


class BatteryInput(NamedTuple):
    topic: str
    below: float
    boost: float
    timeout: float


class GoalOutput(NamedTuple):
    topic: str
    point: Pair
    period: float
    distance: float


class PathOutput(NamedTuple):
    topic: str
    points: tuple[Pair, ...]
    period: float
    distance: float


class DriveOutput(NamedTuple):
    topic: str
    point: Pair
    stamped: bool
    max_speed: float
    max_turn_rate: float
    arrival: float


class Loopback(NamedTuple):
    battery: float
    drain: float  # Share of a full charge for each metre.


class Robot(NamedTuple):
    pose: PoseInput | None
    origin: Origin | None
    scalars: tuple[ScalarInput, ...]
    battery: BatteryInput | None
    offset: tuple[float, float]
    goal: GoalOutput | None
    path: PathOutput | None
    cmd_vel: DriveOutput | None
    loopback: Loopback

    @property
    def fed_parameters(self) -> list[str]:
        return [*(self.pose.into if self.pose else ()), *(scalar.into for scalar in self.scalars)]


def read_robot(
    block: Field, variables: Mapping[str, int], parameters: Mapping[str, float]
) -> Robot:
    at, given = block.section(*Robot._fields).at, block.entries()
    pose = _pose(at("pose"), parameters) if "pose" in given else None
    scalars = tuple(_scalar(item, parameters) for item in at("scalars").items())
    for key in ("origin", "cmd_vel"):
        if key in given and pose is None:
            raise at(key).error("this needs the robot's pose; add `pose: {topic: odom}`")
    goal = _goal(at("goal"), variables) if "goal" in given else None
    offset = at("offset").vector(2, "of x and y").tolist() if at("offset") else [0.0, 0.0]
    loopback = at("loopback").section(*Loopback._fields).at
    robot = Robot(
        pose=pose,
        origin=_origin(at("origin")) if at("origin") else None,
        scalars=scalars,
        battery=_battery(at("battery")) if "battery" in given else None,
        offset=(offset[0], offset[1]),
        goal=goal,
        path=_path(at("path"), variables) if "path" in given else None,
        cmd_vel=_drive(at("cmd_vel"), variables, goal) if "cmd_vel" in given else None,
        loopback=Loopback(
            loopback("battery").number(1.0, least=0, most=1), loopback("drain").number(0.0, least=0)
        ),
    )
    for name, count in Counter(robot.fed_parameters).items():
        if count > 1:
            raise block.error(f"two inputs feed the parameter {name}; give each its own")
    _check_topics_differ(block, robot)
    return robot


def _check_topics_differ(block: Field, robot: Robot) -> None:
    """ROS refuses two types on one topic, and only once the node is up."""
    uses = dict.fromkeys(_OWN_TOPICS, "the agent itself")
    ends = {name: getattr(robot, name) for name in ("pose", "battery", "goal", "path", "cmd_vel")}
    for name, end in [*ends.items(), *(("scalars", scalar) for scalar in robot.scalars)]:
        if end and _OWN_TOPIC_IN_FULL.fullmatch(end.topic):
            raise block.at(name).error(f"{end.topic} is an agent's own topic; choose another")
        if end and uses.setdefault(end.topic, name) != name:
            raise block.at(name).error(f"{uses[end.topic]} uses the topic {end.topic}; rename it")


def _topic(block: Field, default: str | None) -> str:
    topic = block.at("topic").text(default)
    with block.at("topic").blamed():
        return check_ros_path(topic)


def _timeout(block: Field, default: float) -> float:
    return block.at("timeout").number(default, above=0, infinite=True)


def _pose(block: Field, parameters: Mapping[str, float]) -> PoseInput:
    at = block.section(*PoseInput._fields).at
    into = tuple(item.name_in(parameters, "parameter") for item in at("into").items())
    if len(into) not in (0, 2, 3):
        raise at("into").error("name the parameters for x and y, or for x, y and yaw")
    kind = at("type").choice(POSE_TYPES, "odometry")
    minus_offset = at("minus_offset").flag(True)
    return PoseInput(_topic(block, "odom"), kind, into, minus_offset, _timeout(block, 1.0))


def _origin(block: Field) -> Origin:
    if block.is_list:
        return Origin(Pose(*block.vector(3, "of x, y and yaw").tolist()), None)
    at = block.section("x", "y", "yaw", "frame").at
    pose = Pose(at("x").number(0.0), at("y").number(0.0), at("yaw").number(0.0))
    return Origin(pose, at("frame").text("").lstrip("/") or None)


def _scalar(block: Field, parameters: Mapping[str, float]) -> ScalarInput:
    into = block.section(*ScalarInput._fields).at("into").name_in(parameters, "parameter")
    return ScalarInput(_topic(block, None), into, _timeout(block, 5.0))


def _battery(block: Field) -> BatteryInput:
    at = block.section(*BatteryInput._fields).at
    return BatteryInput(
        _topic(block, "battery_state"),
        at("below").number(0.5, above=0, most=1),
        at("boost").number(100.0, least=1, most=1e9),
        _timeout(block, 30.0),
    )


def _points(block: Field, variables: Mapping[str, int]) -> tuple[Pair, ...]:
    """`from` is a list of pairs or a flat list, and by default all the variables."""
    names = [name for item in block.at("from").items() for name in item.items()]
    axes = [name.position_in(variables, "variable") for name in names] or list(variables.values())
    if len(axes) % 2:
        raise block.at("from").error("name the variables in pairs of x and y, as in [x, y]")
    if any(x == y for x, y in zip(axes[::2], axes[1::2], strict=True)):
        raise block.at("from").error("a point's x and y are the same variable; name two")
    return tuple(zip(axes[::2], axes[1::2], strict=True))


def _point(block: Field, variables: Mapping[str, int]) -> Pair:
    points = _points(block, variables)
    if len(points) != 1:
        raise block.at("from").error("name the two variables of one point, as in [x, y]")
    return points[0]


def _throttle(block: Field) -> tuple[float, float]:
    at = block.section("topic", "from", "period", "distance").at
    return at("period").number(1.0, least=0), at("distance").number(0.05, least=0)


def _goal(block: Field, variables: Mapping[str, int]) -> GoalOutput:
    period, distance = _throttle(block)
    return GoalOutput(_topic(block, "goal_pose"), _point(block, variables), period, distance)


def _path(block: Field, variables: Mapping[str, int]) -> PathOutput:
    period, distance = _throttle(block)
    return PathOutput(_topic(block, "path"), _points(block, variables), period, distance)


def _drive(block: Field, variables: Mapping[str, int], goal: GoalOutput | None) -> DriveOutput:
    at = block.section("topic", "from", "stamped", "max_speed", "max_turn_rate", "arrival").at
    return DriveOutput(
        _topic(block, "cmd_vel"),
        goal.point if goal and not at("from") else _point(block, variables),
        at("stamped").flag(False),
        at("max_speed").number(0.2, above=0),
        at("max_turn_rate").number(1.0, above=0),
        at("arrival").number(0.05, above=0),
    )
