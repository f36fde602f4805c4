"""The robots that Gazebo simulates for a scenario, and the scenarios that it cannot simulate."""

import math
from typing import NamedTuple

from moma_ros.errors import InputError, listing
from moma_ros.motion.frames import Frame, Pose, known_frame
from moma_ros.motion.settings import Robot
from moma_ros.scenario import Scenario
from moma_ros.simulation.base import start_pose, why_starts_overlap

USUAL_RADIUS = 0.2  # Metres, for a robot whose file gives none.
# Gazebo renders in single precision, which resolves a millimetre up to this many metres.
_FARTHEST = 1e4


class GazeboRobot(NamedTuple):
    name: str
    settings: Robot
    start: Pose
    radius: float
    is_pose_bridged: bool  # Or else `moma sensors` converts it to what the agent reads.

    @property
    def model(self) -> str:
        """Its name in Gazebo. SDF keeps the name `world` for itself."""
        return "world-robot" if self.name == "world" else self.name

    @property
    def is_holonomic(self) -> bool:
        return bool(self.settings.cmd_vel and self.settings.cmd_vel.holonomic)

    def gazebo_topic(self, name: str) -> str:
        return f"/model/{self.model}/{name}"

    def true_pose_topic(self, team: str) -> str:
        """In ROS, for `moma sensors`."""
        return f"{team}/moma/gazebo/{self.name}/odom"


def gazebo_robots(scenario: Scenario) -> list[GazeboRobot]:
    """One for each agent that reads a pose."""
    traffic = scenario.traffic
    radii = {vehicle.name: vehicle.radius for vehicle in traffic.vehicles} if traffic else {}
    robots = [
        GazeboRobot(
            name,
            settings,
            start_pose(scenario, name),
            radii.get(name, USUAL_RADIUS),
            _reads_true_odometry(settings, Frame(scenario.frame)),
        )
        for name, settings in scenario.robots.items()
        if settings.pose
    ]
    if not robots:
        raise InputError(
            f"{scenario.name}: no agent has a robot with a pose, so Gazebo has nothing to "
            "simulate; add `robot: {pose: {topic: odom}, cmd_vel: {}}` to each agent"
        )
    _check_settings(scenario)
    _check_starts(scenario, robots)
    return robots


def with_missing_inputs(scenario: Scenario, robots: list[GazeboRobot]) -> list[str]:
    """The agents that read something that Gazebo does not publish."""
    converted = {robot.name for robot in robots if not robot.is_pose_bridged}
    return [
        name
        for name, settings in scenario.robots.items()
        if settings.battery or settings.scalars or name in converted
    ]


def warnings_about(robots: list[GazeboRobot]) -> list[str]:
    undriven = [
        robot.name for robot in robots if robot.settings.destination and not robot.settings.cmd_vel
    ]
    if not undriven:
        return []
    return [
        f"nothing will drive {listing(undriven)}, because Gazebo's robots follow only velocities; "
        "add `cmd_vel: {}` to the robot block"
    ]


def _reads_true_odometry(settings: Robot, team: Frame) -> bool:
    """Gazebo publishes odometry in the team's frame, with no noise."""
    assert settings.pose
    is_in_team_frame = settings.pose.world or known_frame(team.name, team, settings.origin) == team
    return settings.pose.type == "odometry" and is_in_team_frame and not settings.loopback.noise


def _check_settings(scenario: Scenario) -> None:
    for name, settings in scenario.robots.items():
        where = f"{scenario.name}: agents.{name}.robot"
        if settings.uses_height:
            raise InputError(
                f"{where}: it uses a height or setpoints, but Gazebo's robots stay on the floor; "
                "simulate it with loopback instead"
            )
        if settings.domain is not None:
            raise InputError(
                f"{where}.domain: Gazebo's bridge serves only the team's domain; remove this key, "
                "and give each robot a namespace of its own"
            )


def _check_starts(scenario: Scenario, robots: list[GazeboRobot]) -> None:
    for robot in robots:
        if math.hypot(robot.start.x, robot.start.y) > _FARTHEST:
            raise InputError(
                f"{scenario.name}: {robot.name} starts over {_FARTHEST:,.0f} m from the origin, "
                "where Gazebo's lidars lose their precision; move the origin of the team's frame"
            )
    if reason := why_starts_overlap(scenario, {robot.name: robot.radius for robot in robots}):
        raise InputError(f"{scenario.name}: {reason}")
