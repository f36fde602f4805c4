"""How far one agent alone can move the outcome, by changing only its own priorities."""

from typing import Any

import numpy as np

from moma_ros.pareto.ends import FAVOURS
from moma_ros.pareto.front import Front
from moma_ros.scenario import Scenario


def extremes(scenario: Scenario, name: str) -> list[np.ndarray]:
    """The scenario's priorities, and then with this agent giving all to each agent in turn."""
    index = scenario.index(name)
    written = np.array([a.priorities for a in scenario.agents])
    cases = [written]
    for favoured in range(len(written)):
        cases.append(written.copy())
        cases[-1][index] = np.where(np.arange(len(written)) == favoured, FAVOURS[0], 1)
    return cases


def influence(front: Front, name: str) -> dict[str, Any]:
    """Of the points of `extremes`."""
    now, *moved = front.points
    distances = [float(np.linalg.norm(point.x - now.x)) for point in moved]
    own = front.objectives[:, front.scenario.index(name)]
    return {
        "agent": name,
        "distance": max(distances),
        "toward": front.scenario.names[int(np.argmax(distances))],
        "objective": {"now": float(own[0]), "least": float(own.min()), "most": float(own.max())},
    }
