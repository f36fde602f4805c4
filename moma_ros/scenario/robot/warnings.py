"""What is legal in `robot` blocks, and is probably a mistake."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from moma_ros.errors import listing
from moma_ros.expr.symbols import positions_in
from moma_ros.motion.settings import Robot
from moma_ros.scenario import Scenario
from moma_ros.scenario.robot.rewards import reward_warnings

_HEIGHT = re.compile(r"(\w*_|[a-z]|pos)?z_?\d*|z_\w+|\w*(height|alt(itude)?|depth|elev)\w*", re.I)
_ANGLE = re.compile(r"\w*(yaw|theta|heading|psi|angle)\w*", re.I)


def robot_warnings(scenario: Scenario, team_domain: int | None = None) -> Iterator[str]:
    """A team's domain that is not known is taken to differ from those that the file names."""
    yield from _shared_topics(scenario.robots, team_domain)
    for name in scenario.robots:
        yield from (f"{name}: {text}" for text in own_warnings(scenario, name))


def own_warnings(scenario: Scenario, name: str) -> Iterator[str]:
    robot = scenario.robots[name]
    places = positions_in(scenario.agents[scenario.index(name)].layout)
    yield from _block_warnings(robot, sorted(places, key=places.__getitem__))
    yield from reward_warnings(scenario, name)
    if scenario.traffic and robot.loopback.noise > scenario.traffic.pose_error:
        yield "its loopback noise exceeds traffic's pose_error, so it may touch others; raise that"
    if len(scenario.workers) > 1 and robot.cmd_vel and not scenario.traffic:
        yield "nothing keeps it clear of the other workers; add `traffic: {radius: 0.2}`, or a map"
    is_any_steered = any(each.cmd_vel for each in scenario.robots.values())
    if scenario.traffic and is_any_steered and not robot.cmd_vel:
        if not robot.pose:
            yield "it has no pose, so traffic does not see it"
        elif robot.goal or robot.setpoint:
            yield "traffic does not steer it, and keeps the others clear of it only while it stands"


def _block_warnings(robot: Robot, variables: Sequence[str]) -> Iterator[str]:
    if pose := robot.pose:
        yield from _yaw_as_height("into", pose.into, pose.axes)
        yield from _yaw_as_height("start", pose.start, pose.start_axes)
        if pose.leg_parameters and not robot.destination:
            yield (
                "nothing sends it anywhere, so no leg begins: `start` follows its pose, and "
                "`driven` stays 0; add goal, path, setpoint or cmd_vel"
            )
    for output in (robot.goal, robot.setpoint, robot.cmd_vel):
        if output and output.point[2:] and _ANGLE.fullmatch(third := variables[output.point[2]]):
            yield f"{output.topic} takes {third} as a height, which looks like an angle; drop it"
    if robot.goal and not robot.pose:
        yield "it has a goal and no pose, so nobody can tell whether it gets there; add `pose`"


def _yaw_as_height(key: str, names: Sequence[str], axes: tuple[str, ...]) -> Iterator[str]:
    if axes[2:] == ("yaw",) and _HEIGHT.fullmatch(names[2]):
        x, y, third = names
        yield (
            f"its pose feeds the yaw into {third}, which looks like a height; for that, write "
            f"{key}: {{x: {x}, y: {y}, z: {third}}}"
        )


def _shared_topics(robots: Mapping[str, Robot], team_domain: int | None) -> Iterator[str]:
    """Scalars may well be shared, and so may a tf tree in which each has its own frame."""
    users = defaultdict(list)
    for name, robot in robots.items():
        for key, topic in robot.topics():
            what = robot.resolve("", topic)
            if key == "pose" and robot.pose and robot.pose.type == "tf":
                what = f"the frame {robot.pose.child_frame} on {what}"
            if robot.domain not in (None, team_domain):
                what = f"{what} in domain {robot.domain}"
            if key != "scalars":
                users[what].append(name)
    for what, names in users.items():
        if len(names) > 1:
            yield (
                f"{listing(names)} share {what}, and ROS does not keep machines apart; give each "
                "robot its own"
            )
