"""An agent's `robot` block: which topics feed it, and where its decision goes."""

import re
from collections.abc import Mapping

from moma_ros.motion.frames import Frame
from moma_ros.motion.settings import HIGHEST_DOMAIN, Loopback, Robot
from moma_ros.scenario.fields import Field
from moma_ros.scenario.names import check_ros_path
from moma_ros.scenario.robot import inputs, outputs
from moma_ros.scenario.robot.frames import read_origin

_OWN_TOPICS = ("state", "state_parts", "standing", "report", "objective", "priority")
_OWN_TOPIC_IN_FULL = re.compile(rf"/diagnostics|/\w+/({'|'.join(_OWN_TOPICS)})")


def read_robot(
    block: Field,
    name: str,
    variables: Mapping[str, int],
    parameters: Mapping[str, float],
    team_frame: str,
) -> Robot:
    at = block.section(*Robot._fields).at
    given = block.entries()
    for key in ("origin", "cmd_vel", "setpoint"):
        if key in given and "pose" not in given:
            raise at(key).error("this needs the robot's pose; add `pose: {topic: odom}`")
    if "scan" in given and "cmd_vel" not in given:
        raise at("scan").error("only a robot with cmd_vel brakes for a scan; Nav2 reads its own")
    origin = read_origin(at("origin")) if at("origin") else None
    team = Frame(team_frame)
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
        battery=inputs.read_battery(at("battery"), variables) if "battery" in given else None,
        offset=_offset(at("offset")),
        goal=goal,
        path=outputs.read_path(at("path"), variables, team, origin) if "path" in given else None,
        setpoint=outputs.read_setpoint(at("setpoint"), variables) if "setpoint" in given else None,
        cmd_vel=drive,
        loopback=Loopback(
            loopback("battery").number(1.0, least=0, most=1),
            loopback("drain").number(0.0, least=0),
            loopback("noise").number(0.0, least=0, most=10),
            loopback("charge_rate").number(0.01, above=0),
        ),
        radius=at("radius").number(above=0, most=1e8) if at("radius") else None,
        domain=at("domain").whole(most=HIGHEST_DOMAIN) if at("domain") else None,
        scan=inputs.read_scan(at("scan")) if "scan" in given else None,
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
