"""moma sensors: publish the inputs that the agents read and Gazebo does not have."""

from argparse import ArgumentParser, Namespace
from collections.abc import Mapping

from moma_ros.cli import ros
from moma_ros.cli.options import load_scenario
from moma_ros.cli.output import print_json, print_notice
from moma_ros.gazebo.robots import GazeboRobot, gazebo_robots, with_missing_inputs
from moma_ros.scenario import Scenario


def add_arguments(parser: ArgumentParser) -> None:
    ros.add_node_arguments(parser)


def run(options: Namespace) -> None:
    stop = ros.StopRequest(options.starter)
    scenario = load_scenario(options, evaluated=())
    robots = gazebo_robots(scenario)
    names = with_missing_inputs(scenario, robots)
    if names:
        bodies = {robot.name: robot for robot in robots}
        _publish(scenario, {name: bodies.get(name) for name in names}, options, stop)
    else:
        print_notice("Gazebo publishes all that these agents read, so there is nothing to add")
    if options.json:
        print_json({"agents": names})


def _publish(
    scenario: Scenario,
    bodies: Mapping[str, GazeboRobot | None],
    options: Namespace,
    stop: ros.StopRequest,
) -> None:
    team = ros.team_of(options)
    ros.require_ros()
    from moma_ros.nodes.common import create_node
    from moma_ros.nodes.process import ros_process
    from moma_ros.nodes.robot.gazebo_sensors import GazeboSensors

    with ros_process(options.ros_args) as process:
        node = process.add(create_node(team, "moma", "sensors"))
        for name, body in bodies.items():
            GazeboSensors(node, team, scenario, name, body)
        while not stop:
            process.spin(0.1)
