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
