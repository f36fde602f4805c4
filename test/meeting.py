"""Agents that each want the decision at their own place, so that the optimum is a mean."""

import numpy as np

PLACES = {"a": (0, 0), "b": (6, 0), "c": (0, 9), "d": (-4, 3), "e": (5, 5)}
PRIORITIES = {
    "a": (5, 1, 2, 1, 3),
    "b": (1, 1, 1, 2, 1),
    "c": (2, 3, 1, 1, 6),
    "d": (1, 2, 3, 4, 5),
    "e": (3, 1, 1, 1, 2),
}


def team(names="abc", topology="line", **algorithm):
    return {
        "variables": ["x", "y"],
        "algorithm": {"law": "exact", "step_size": 0.02, "rate": 100, **algorithm},
        "topology": {"kind": topology},
        "agents": {
            name: {
                "objective": "(x - px)^2 + (y - py)^2",
                "parameters": {"px": PLACES[name][0], "py": PLACES[name][1]},
                "priorities": list(PRIORITIES[name][: len(names)]),
            }
            for name in names
        },
    }


def mean_priorities(document, living=None):
    rows = np.array([document["agents"][n]["priorities"] for n in living or document["agents"]])
    return (rows / rows.sum(axis=1, keepdims=True)).mean(axis=0)


def optimum(document, living=None):
    agents = document["agents"]
    weights = mean_priorities(document, living) * [name in (living or agents) for name in agents]
    places = [list(agent["parameters"].values()) for agent in agents.values()]
    return weights @ np.array(places) / weights.sum()


def turtlebots(robot, **algorithm):
    """tb1's map is the team's. tb2's is called `map` too, and lies 4 m along and turned about."""
    pose = {"topic": "amcl_pose", "type": "pose_with_covariance_stamped", "into": ["px", "py"]}
    document = team("ab", **({"mode": "async", "rate": 50, "tolerance": 1e-4} | algorithm))
    agent = {"objective": "(x - px)^2 + (y - py)^2", "parameters": {"px": 0, "py": 0}}
    origin = {"x": 4, "yaw": "pi", "frame": "map"}
    document["agents"] = {
        "tb1": agent | {"robot": {"pose": pose, **robot}},
        "tb2": agent | {"robot": {"pose": pose, "origin": origin, **robot}},
    }
    return document


def have_met(tb1, tb2):
    """From each one's place in its own map. Nav2 stops 0.25 m short, and AMCL lags as much."""
    return np.hypot(tb1[0] - (4 - tb2[0]), tb1[1] + tb2[1]) < 1.0
