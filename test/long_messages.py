"""Teams whose messages do not fit one packet, on a complete graph."""

import numpy as np
from assignments import document

_ALGORITHM = {"law": "exact", "mode": "async", "tolerance": 1e-6, "keep_running": True}


def fifty_tasks(objective="cost @ take"):
    """For five robots. With the default objective, it is a plain assignment."""
    costs = np.random.default_rng(0).uniform(1, 10, (5, 50)).round(3).tolist()
    team = document(costs, objective=objective)
    return team | {"algorithm": dict(_ALGORITHM), "topology": "complete"}


def forty_coupled(agents=5, **algorithm):
    """Every agent's Hessian is dense, and changes from one point to the next."""
    objective = "sum((x - {0})^2) + exp((sum(x) - {0}) / 40)"
    return {
        "variables": {"x": 40},
        "algorithm": _ALGORITHM | algorithm,
        "topology": "complete",
        "agents": {f"a{i}": {"objective": objective.format(i)} for i in range(agents)},
    }
