"""Problems that move, for the tests and for the benchmark."""

from pathlib import Path

import numpy as np
import yaml

from moma_ros import build
from moma_ros.motion.interlock import MotionInterlock
from moma_ros.simulation.network import SimulatedTeam

CASES = Path(__file__).parent / "moving" / "cases"
ASYNC = {"law": "exact", "mode": "async", "tolerance": 1e-3}
FOLLOWERS = 7


def case(name):
    return yaml.safe_load((CASES / f"{name}.yaml").read_text())


def formation(kind):
    """Robot i belongs at the leader's place plus [-i, i]. `kind` is "team" or "own"."""
    is_team = kind == "team"
    own = {} if is_team else {"variables": {"p": 2}}
    leader = "p0" if is_team else "p"
    agents = {
        "r0": own | {"parameters": {"x": 0}, "objective": 0, "constraints": [f"{leader} == [x, 0]"]}
    }
    for i in range(1, FOLLOWERS + 1):
        gap = f"p{i} - p{i - 1}" if is_team else f"p - r{i - 1}.p"
        agents[f"r{i}"] = own | {"objective": f"sumsq({gap} - [-1, 1])"}
    team = {"variables": {f"p{i}": 2 for i in range(FOLLOWERS + 1)}} if is_team else {}
    return team | {"algorithm": ASYNC, "topology": "line", "agents": agents}


def lag(kind, index, decision, x):
    """Metres from where that robot belongs, with the leader at x."""
    place = decision[2 * index : 2 * index + 2] if kind == "team" else decision[:2]
    return float(np.hypot(*(np.array(place) - [x - index, index])))


def ticks(team, seconds):
    """Runs a simulated team until that time."""
    while team.now < seconds:
        with np.errstate(all="ignore"):
            team.tick()
        yield team.now


def running(document, **algorithm):
    """A simulated team that does not end when it has settled."""
    team = SimulatedTeam(build(**document).with_algorithm(**algorithm))
    team.advance_to(1)
    return team


def lasting(document, *events):
    """The simulator keeps a team running until its last event."""
    network = document.get("network", {})
    events = [*network.get("events", []), *events, {"at": 1e6, "heal": True}]
    return document | {"network": network | {"events": events}}


def holders(team, task=0):
    """The agents whose robots are sent to that task."""
    return [i for i, member in team.members.items() if member.granted(team.now)[task] == 1]


def tied_robots(noise, seconds, seed=0):
    """Four stand equally far from a task. Yields the time, and the robots that are sent to it."""
    document = lasting(case("noisy_tie"))
    team = SimulatedTeam(build(**document).with_algorithm(rate=20))
    robots = build(**document).robots
    interlocks = [MotionInterlock(each, robots[each.agent.name]) for each in team.members.values()]
    places = [agent["parameters"]["here"] for agent in document["agents"].values()]
    rng = np.random.default_rng(seed)
    for tenth in range(1, round(10 * seconds)):
        for member, place in zip(team.members.values(), places, strict=True):
            member.change(parameters={"here": place + rng.normal(0, noise, 2)})
        for now in ticks(team, tenth / 10):
            for interlock in interlocks:
                interlock.review(now)
            yield now, [index for index in holders(team) if interlocks[index].holds(now)]


def takeover(count, seed=0):
    """Seconds from a holder's death until its lease has ended, and until another has its task."""
    rng = np.random.default_rng(seed)
    tasks = count // 2
    costs = rng.uniform(1, 9, (count, tasks))
    costs[seed % count, 0] = 0.01
    worker = {
        "variables": {"take": {"size": tasks, "binary": True}},
        "objective": "cost @ take",
        "constraints": ["sum(take) <= 1"],
    }
    document = {
        "algorithm": ASYNC | {"needs_majority": True},
        "topology": {"kind": "random", "degree": 4, "seed": seed},
        "constraints": ["total(take) == 1"],
        "agents": {f"a{i}": worker | {"parameters": {"cost": row}} for i, row in enumerate(costs)},
    }
    team = running(lasting(document))
    next(now for now in ticks(team, 30) if holders(team) and team.members[0].settled)
    [holder] = holders(team)
    dead = team.members.pop(holder)
    died_at = team.now
    lease_end = None
    for now in ticks(team, died_at + 30):
        if lease_end is None and np.isnan(dead.granted(now)[0]):
            lease_end = now - died_at
        if holders(team):
            return lease_end, now - died_at
    return lease_end, np.inf
