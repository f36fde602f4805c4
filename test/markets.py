"""Small teams whose agents have variables of their own, with answers that are plain to see."""

SITES = [[0, 4], [5, 5]]


def _team(agents, algorithm, **keys):
    settings = {"law": "exact", "mode": "async", "rate": 100, "tolerance": 1e-6, "timeout": 0.3}
    return {"algorithm": settings | algorithm, "topology": "line", "agents": agents, **keys}


def dispatch(**algorithm):
    """They want 4, 6 and 8 of 12. Each gets 2 less, where its slope, the price, is 4."""
    agents = {
        name: {"variables": {"power": 1}, "objective": f"(power - {wish})^2"}
        for name, wish in zip("abc", (4, 6, 8), strict=True)
    }
    return _team(agents, algorithm, constraints=["total(power) <= 12"])


def errands(**algorithm):
    """a takes the first site and c the second. b is the farthest from both."""
    agents = {
        name: {
            "variables": {"take": {"size": 2, "binary": True}},
            "parameters": {"here": here},
            "objective": "norm(sites - here, axis=1) @ take",
            "constraints": ["sum(take) <= 1"],
        }
        for name, here in zip("abc", ([0, 0], [2, -3], [6, 1]), strict=True)
    }
    return _team(agents, algorithm, parameters={"sites": SITES}, constraints=["total(take) == 1"])


def convoy(**algorithm):
    """a goes to (3, 1), b to (4, 1) beside it, and c to (5, 1)."""
    wishes = {"a": "target", "b": "a.p + [1, 0]", "c": "b.p + [1, 0]"}
    agents = {
        name: {"variables": {"p": 2}, "objective": f"sumsq(p - ({wish}))"}
        for name, wish in wishes.items()
    }
    return _team(agents, algorithm, parameters={"target": [3, 1]})
