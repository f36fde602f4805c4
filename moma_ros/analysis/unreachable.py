"""Places that are given to travel(), and that no robot can reach."""

import math
from collections.abc import Mapping

from moma_ros.errors import InputError
from moma_ros.model.trips import described
from moma_ros.team.problem import Problem


def unreachable(problem: Problem, values: Mapping[int, tuple[float, ...]]) -> list[str]:
    """A warning for each. `values` are the parameters of the living agents, by their indices."""
    names: dict[complex, str] = {}
    reached = set()
    for index, numbers in values.items():
        agent = problem.agents[index]
        if not agent.trips:
            continue
        parameters = dict(zip(agent.parameters, numbers, strict=True))
        try:
            lengths = agent.trips.lengths(parameters)
        except InputError:  # A report can hold parameters that its agent would refuse.
            continue
        points = agent.trips.points(parameters)
        for name, (_, goal) in agent.trips.by_name.items():
            names.setdefault(points[goal], described(goal, points[goal]))
            if math.isfinite(lengths[name]):
                reached.add(points[goal])
    return [
        f"no robot can reach {name}; move it, or lower the clearance"
        for point, name in names.items()
        if point not in reached
    ]
