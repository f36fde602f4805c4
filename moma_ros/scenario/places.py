"""Where things are on the floor, for markers and plots."""

import numpy as np

from moma_ros.protocol.message import Report
from moma_ros.scenario.loader import Scenario
from moma_ros.scenario.robot.outputs import Point

_SPRING_LAYOUT_UP_TO = 300


def decision_points(scenario: Scenario) -> tuple[Point, ...]:
    """The points that a decision stands for, seen from above; none if the problem is not spatial.

    A robot's outputs tell. Failing that, variables called x and y are a point.
    """
    robots, variables = scenario.robots.values(), scenario.variables
    for robot in robots:
        if robot.path:
            return tuple(point[:2] for point in robot.path.points)
    for robot in robots:
        if output := robot.goal or robot.setpoint or robot.cmd_vel:
            return (output.point[:2],)
    if "x" in variables and "y" in variables:
        return ((variables.index("x"), variables.index("y")),)
    return ()


def place_parameters(scenario: Scenario, index: int) -> tuple[str, ...]:
    """The parameters that hold an agent's position: those that its pose feeds, or px and py."""
    agent = scenario.agents[index]
    robot = scenario.robots.get(agent.name)
    if robot and robot.pose and robot.pose.into:
        return robot.pose.into
    return ("px", "py") if {"px", "py"} <= agent.parameters.keys() else ()


def agent_place(scenario: Scenario, index: int, report: Report) -> tuple[float, float] | None:
    if report.position:
        return report.position[0], report.position[1]
    values = dict(zip(scenario.agents[index].parameters, report.parameters, strict=True))
    names = place_parameters(scenario, index)
    return (values[names[0]], values[names[1]]) if names else None


def graph_layout(scenario: Scenario) -> np.ndarray:
    """A row of x and y for each agent, within 1 of the origin."""
    import networkx as nx

    graph, size = scenario.topology.graph, len(scenario.agents)
    fits = 2 < size <= _SPRING_LAYOUT_UP_TO
    places = nx.kamada_kawai_layout(graph) if fits else nx.circular_layout(graph)
    return np.array([places[index] for index in range(size)], float)
