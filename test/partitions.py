"""Seeded schedules of splits and deaths under a moving problem, and an observer of the totals.

The observer takes only what each robot would be given, and adds that up by itself.
"""

from typing import NamedTuple

import numpy as np
from problems import random_topology

from moma_ros import build
from moma_ros.simulation.network import SimulatedTeam

TOLERANCE = 1e-4
KINDS = ("tasks", "supply", "rewards", "two supplies", "tasks", "demand", "relaxed tasks")
LONGEST_RECOVERY = 120.0


class Outcome(NamedTuple):
    kind: str
    excess: float  # The most by which the robots were ever over a limit.
    handovers: int  # Times that a task had a new holder, or a share grew by over a tenth.
    recovery: float  # Seconds from the last event until all had settled, and had a grant.


def _model(kind, rng, count):
    """The keys of an agent, the total, and its limits."""
    if kind.endswith(("tasks", "rewards")):
        size = int(rng.integers(1, max(2, count // 2 + 1)))
        agent = {
            "variables": {"x": {"size": size, "binary": True}},
            "objective": "(c - 12) @ x" if kind == "rewards" else "c @ x",
            "constraints": ["sum(x) <= one" if kind == "relaxed tasks" else "sum(x) <= 1"],
        }
        return agent, "total(x) <= 1" if kind == "rewards" else "total(x) == 1", np.ones(size)
    limits = rng.uniform(2, 3, 2 if kind == "two supplies" else 1) * count
    agent = {
        "variables": {"x": len(limits)} if len(limits) > 1 else {"x": {"size": 1}},
        "objective": "sumsq(x - c) + (sum(x) - 5)^2 / 4",
        "constraints": [f"0 <= x <= {limits.max()}"],
    }
    return agent, f"total(x) {'==' if kind == 'demand' else '<='} {limits.tolist()}", limits


def _events(rng, names):
    """Gaps are about as long as a timeout or a lease, where races are. All is well at the end."""
    events = []
    time = rng.uniform(0, 4)
    dead = set()
    for _ in range(rng.integers(2, 7)):
        action = rng.choice(["split", "split", "heal", "heal", "restart", "kill"])
        some = rng.permutation(names)[: rng.integers(1, len(names))].tolist()
        if action == "kill" and len(dead) < len(names) - 1:
            dead.add(some[0])
            events.append({"at": time, "kill": some[0]})
        elif action == "restart":
            dead -= set(some)
            events.append({"at": time, "restart": some})
        elif action == "heal":
            events.append({"at": time, "heal": True})
        else:
            events.append({"at": time, "split": some})
        time += rng.choice([0.3, 2.2, 4.1, 6.0]) * rng.uniform(0.8, 1.3)
    revival = [{"at": time, "restart": sorted(dead)}] if dead else []
    return [*events, *revival, {"at": time, "heal": True}]


def play(seed, sizes=(2, 3, 4, 4, 5, 6, 9), needs_majority=True):
    rng = np.random.default_rng(seed)
    kind = KINDS[seed % len(KINDS)]
    names = [f"a{index}" for index in range(rng.choice(sizes))]
    agent, total, limits = _model(kind, rng, len(names))
    costs = rng.uniform(1, 9, (len(names), len(limits)))
    events = _events(rng, names)
    scenario = build(
        parameters={"one": 1},
        algorithm={
            "law": "exact",
            "mode": "async",
            "tolerance": TOLERANCE,
            "rate": rng.choice([10, 20]),
            "start_timeout": 4,
            "needs_majority": needs_majority,
        },
        topology=random_topology(rng),
        constraints=[total],
        agents={n: {**agent, "parameters": {"c": c}} for n, c in zip(names, costs, strict=True)},
        network={
            "seed": seed,
            "loss": min(0.4, rng.uniform(0, 0.5)),
            "burst": rng.choice([1, 1, 2, 3]),
            "delay": rng.choice([0, 0, 0.05, 0.1]),
            "jitter": rng.choice([0, 0.05, 0.2]),
            "duplicates": rng.choice([0, 0.3]),
            "events": events,
        },
    )
    team = SimulatedTeam(scenario)
    end = events[-1]["at"]
    restlessness = rng.choice([0, 0.02, 0.2])
    excess = -np.inf
    handovers = 0
    last = np.full(costs.shape, np.inf)
    while not team.finished and team.now < end + LONGEST_RECOVERY:
        for index, member in team.members.items():
            if team.now < end and rng.random() < restlessness:
                costs[index] = (costs[index] + rng.normal(0, 1, len(limits))).clip(1, 9)
                member.change(parameters={"c": costs[index]})
        with np.errstate(all="ignore"):
            team.tick()
        given = np.full(costs.shape, np.nan)
        for index, member in team.members.items():
            given[index] = member.granted(team.now)
        excess = max(excess, (np.nansum(given, axis=0) - limits).max())
        handovers += (given > last + 0.1).sum()
        last = np.where(np.isnan(given), last, given)
    is_well = all(member.settled for member in team.members.values()) and not np.isnan(given).any()
    return Outcome(kind, float(excess), int(handovers), team.now - end if is_well else np.inf)
