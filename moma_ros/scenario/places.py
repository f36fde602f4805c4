"""Which of an agent's parameters hold its position."""

from collections.abc import Mapping

from moma_ros.motion.settings import Robot
from moma_ros.scenario.fields import Field
from moma_ros.team.problem import Agent, Problem

_USUAL_NAMES = (("px", "py"), ("position[0]", "position[1]"), ("here[0]", "here[1]"))


def place_parameters(agent: Agent, robot: Robot | None) -> tuple[str, ...]:
    return place_among(agent.parameters, robot)


def place_among(parameters: Mapping[str, float], robot: Robot | None) -> tuple[str, ...]:
    """Those that its pose feeds, or else those with the usual names."""
    if robot and robot.pose and (fed := robot.pose.into or robot.pose.start):
        return fed
    return next((pair for pair in _USUAL_NAMES if parameters.keys() >= {*pair}), ())


def check_range(problem: Problem, robots: Mapping[str, Robot], block: Field) -> None:
    """What `topology: {kind: range}` needs."""
    if not problem.topology.radius:
        return
    if problem.algorithm.why_closed:
        raise block.error("kind: range needs law: exact and mode: async, since its links change")
    for agent in problem.agents:
        robot = robots.get(agent.name)
        if not ((robot and robot.pose) or place_parameters(agent, robot)):
            raise block.error(
                f"kind: range needs the place of {agent.name}; give it a robot block with a pose, "
                "or the parameters px and py"
            )
