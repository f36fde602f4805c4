"""An agent's `robot` block: which topics feed it, and where its decision goes."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from moma_ros.scenario.fields import Field
from moma_ros.scenario.names import check_ros_path
from moma_ros.scenario.robot import inputs, outputs
from moma_ros.scenario.robot.frames import Frame, Origin, Pose, read_origin
from moma_ros.scenario.robot.inputs import BatteryInput, PoseInput, ScalarInput
from moma_ros.scenario.robot.outputs import DriveOutput, GoalOutput, PathOutput, SetpointOutput

__all__ = ["Pose", "Robot", "read_robot"]

_OWN_TOPICS = ("state", "report", "objective", "priority")
_OWN_TOPIC_IN_FULL = re.compile(rf"/diagnostics|/\w+/({'|'.join(_OWN_TOPICS)})")


class Loopback(NamedTuple):
    battery: float
    drain: float  # Share of a full charge for each metre.
    noise: float  # The most, in metres, by which a pose is off.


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

    @property
    def fed_parameters(self) -> list[str]:
        return [*(self.pose.into if self.pose else ()), *(scalar.into for scalar in self.scalars)]

    @property
    def shift(self) -> Pose:
        """The offset, with a height even if none was given."""
        return Pose(**dict(zip("xyz", self.offset, strict=False)))

    @property
    def uses_height(self) -> bool:
        moved = (output.point for output in (self.goal, self.cmd_vel) if output)
        fed = self.pose and "z" in self.pose.axes
        return bool(fed or self.setpoint or any(len(point) == 3 for point in moved))

    @property
    def is_steered(self) -> bool:
        """Then a goal on a topic is only for show."""
        return bool(self.cmd_vel or self.setpoint)

    def topics(self) -> Iterator[tuple[str, str]]:
        """Each with the key of the block that names it."""
        for key in ("pose", "battery", "goal", "path", "setpoint", "cmd_vel"):
            if end := getattr(self, key):
                yield key, end.topic
        yield from (("scalars", scalar.topic) for scalar in self.scalars)

    def resolve(self, team: str, topic: str) -> str:
        """`team` is the team's namespace, as a prefix."""
        base = self.namespace if self.namespace.startswith("/") else f"{team}/{self.namespace}"
        return topic if topic.startswith("/") else f"{base.rstrip('/')}/{topic}"


def read_robot(
    block: Field,
    name: str,
    variables: Mapping[str, int],
    parameters: Mapping[str, float],
    team_frame: str,
) -> Robot:
    at, given = block.section(*Robot._fields).at, block.entries()
    for key in ("origin", "cmd_vel", "setpoint"):
        if key in given and "pose" not in given:
            raise at(key).error("this needs the robot's pose; add `pose: {topic: odom}`")
    origin, team = read_origin(at("origin")) if at("origin") else None, Frame(team_frame)
    goal = outputs.read_goal(at("goal"), variables, team, origin) if "goal" in given else None
    drive = outputs.read_drive(at("cmd_vel"), variables, goal) if "cmd_vel" in given else None
    loopback = at("loopback").section(*Loopback._fields).at
    robot = Robot(
        namespace=_namespace(block, name),
        pose=(
            inputs.read_pose(at("pose"), parameters, team, origin, drive.max_speed if drive else 0)
            if "pose" in given
            else None
        ),
        origin=origin,
        scalars=tuple(inputs.read_scalar(item, parameters) for item in at("scalars").items()),
        battery=inputs.read_battery(at("battery")) if "battery" in given else None,
        offset=_offset(at("offset")),
        goal=goal,
        path=outputs.read_path(at("path"), variables, team, origin) if "path" in given else None,
        setpoint=outputs.read_setpoint(at("setpoint"), variables) if "setpoint" in given else None,
        cmd_vel=drive,
        loopback=Loopback(
            loopback("battery").number(1.0, least=0, most=1),
            loopback("drain").number(0.0, least=0),
            loopback("noise").number(0.0, least=0, most=10),
        ),
        radius=at("radius").number(above=0, most=1e8) if at("radius") else None,
    )
    fed = robot.fed_parameters
    for parameter in fed:
        if fed.count(parameter) > 1:
            raise block.error(f"two inputs feed the parameter {parameter}; give each its own")
    _check_topics_differ(block, robot, name)
    return robot


def _namespace(block: Field, name: str) -> str:
    field = block.at("namespace")
    if "namespace" in block.entries() and not field:
        raise field.error("it is empty; write / for a robot that has no namespace")
    path = field.text(name).rstrip("/")
    with field.blamed():
        return check_ros_path(path) if path else "/"


def _offset(field: Field) -> tuple[float, ...]:
    size = 3 if field.length == 3 else 2
    return tuple(field.vector(size, "of x and y, and perhaps z").tolist()) if field else (0.0, 0.0)


def _check_topics_differ(block: Field, robot: Robot, name: str) -> None:
    """ROS refuses two types on one topic, and only once the node is up."""
    uses = {f"/{name}/{topic}": "the agent itself" for topic in _OWN_TOPICS}
    for key, topic in robot.topics():
        full = robot.resolve("", topic)
        if _OWN_TOPIC_IN_FULL.fullmatch(topic):
            raise block.at(key).error(f"{topic} is an agent's own topic; choose another")
        if uses.setdefault(full, key) != key:
            raise block.at(key).error(f"{uses[full]} uses the topic {topic}; rename it")
