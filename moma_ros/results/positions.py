"""Where an agent is, by its report or its parameters."""

from moma_ros.protocol.message import Report
from moma_ros.scenario.loader import Scenario

_PLACE_PARAMETERS = (("px", "py"), ("position[0]", "position[1]"), ("here[0]", "here[1]"))


def place_parameters(scenario: Scenario, index: int) -> tuple[str, ...]:
    """The parameters that hold an agent's position: those that its pose feeds, or usual names."""
    agent = scenario.agents[index]
    robot = scenario.robots.get(agent.name)
    if robot and robot.pose and (fed := robot.pose.into or robot.pose.start):
        return fed
    return next((pair for pair in _PLACE_PARAMETERS if agent.parameters.keys() >= {*pair}), ())


def agent_place(scenario: Scenario, index: int, report: Report) -> tuple[float, float] | None:
    if report.position:
        return report.position[0], report.position[1]
    if not (names := place_parameters(scenario, index)):
        return None
    values = dict(zip(scenario.agents[index].parameters, report.parameters, strict=True))
    return values[names[0]], values[names[1]]


def live_place(scenario: Scenario, index: int, report: Report) -> tuple[float, float] | None:
    """Until a robot has told its pose, its parameters hold only the file's stand-in."""
    robot = scenario.robots.get(scenario.names[index])
    if robot and robot.pose and not report.position:
        return None
    return agent_place(scenario, index, report)
