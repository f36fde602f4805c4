"""Seeded schedules of an operator's commands and of faults, and an observer of the outcome.

The observer takes what each robot is given and where it truly is, and judges that by itself.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from moma_ros import build
from moma_ros.simulation.driven import DrivenTeam
from moma_ros.simulation.network import SimulatedTeam

RADIUS = 0.2
TASKS = 2
DOCKS = 10
LONGEST_RECOVERY = 90.0
_ACTIONS = ["join", "leave", "retire", "set", "pause", "kill", "restart", "split", "heal"]
_TOPOLOGIES = ["ring", "complete", "line", "star", {"kind": "range", "radius": 30}]


def dock(number):
    angle = math.tau * (3 * number % DOCKS) / DOCKS
    return [round(4 * math.cos(angle), 2), round(4 * math.sin(angle), 2)]


def worker(number, drives, **keys):
    """Its cost is from its dock, so that the best assignment does not depend on the drive."""
    agent = {
        "variables": {"take": {"size": TASKS, "binary": True}, "p": 2},
        "objective": "(norm(spots - dock, axis=1) - 20) @ take",
        "constraints": ["sum(take) <= 1", "p == take @ spots + (1 - sum(take))*dock"],
        "parameters": {"dock": dock(number), "px": dock(number)[0], "py": dock(number)[1]},
    }
    drive = {"from": "p", "max_speed": 0.8, "max_turn_rate": 3, "max_acceleration": 2}
    robot = {"robot": {"pose": {}, "origin": [*dock(number), 0], "cmd_vel": drive}}
    return agent | (robot if drives else {}) | keys


def team(count, drives=False, events=(), **keys):
    algorithm = {"law": "exact", "mode": "async", "tolerance": 1e-4, "needs_majority": True}
    document = {
        "parameters": {"spots": [[1.5, 0.2], [-1.4, 0.6]]},
        "algorithm": algorithm | {"rate": 20},
        "topology": "ring",
        "constraints": ["total(take) <= 1"],
        "agents": {f"a{number}": worker(number, drives) for number in range(count)},
        "network": {"events": list(events)},
    }
    return document | ({"traffic": {"radius": RADIUS}} if drives else {}) | keys


def best_takers(names, spots):
    """For each task, the robot that should have it, or None."""
    docks = np.array([dock(int(name[1:])) for name in names])
    robots, tasks = linear_sum_assignment(np.linalg.norm(docks[:, None] - spots, axis=2))
    takers = dict(zip(tasks.tolist(), (names[robot] for robot in robots), strict=True))
    return [takers.get(task) for task in range(TASKS)]


class Outcome(NamedTuple):
    faults: list[str]
    acknowledged: int
    has_settled: bool


def _events(rng, count, drives, has_disks):
    """With no disks, one robot at a time loses its memory, and only while all can hear it."""
    events = []
    names = [f"a{number}" for number in range(count)]
    retired = set()
    stopped = set()
    time = rng.uniform(2, 4)
    is_split = False
    for action in rng.choice(_ACTIONS, rng.integers(4, 9)):
        name = str(rng.choice([each for each in names if each not in retired]))
        if action in ("retire", "leave", "kill") and set(names) - retired - stopped == {name}:
            continue  # The simulator refuses to run with no agent.
        if action == "join" and len(names) < DOCKS:
            events.append({"at": time, "join": {f"a{len(names)}": worker(len(names), drives)}})
            names.append(f"a{len(names)}")
        elif action == "set":
            spots = rng.uniform(0.6, 2, (TASKS, 2)) * [[1, rng.choice([-1, 1])], [-1, 1]]
            events.append({"at": time, "set": {"spots": spots.round(2).tolist()}})
        elif action == "pause":
            events += [
                {"at": time, "pause": True},
                {"at": time + rng.uniform(0, 6), "resume": True},
            ]
        elif action == "split":
            events.append({"at": time, "split": rng.permutation(names)[: len(names) // 2].tolist()})
            is_split = True
        elif action == "heal":
            events.append({"at": time, "heal": True})
            is_split = False
        elif action == "retire" and len(names) - len(retired) > 2:
            events.append({"at": time, "retire": name})
            retired.add(name)
        elif action in ("leave", "kill") and (has_disks or action == "leave"):
            events.append({"at": time, str(action): name})
            stopped.add(name)
        elif action == "restart" and has_disks:
            started = rng.permutation(names)[: rng.integers(1, 4)].tolist()
            events.append({"at": time, "restart": started})
            stopped -= set(started)
        elif action in ("restart", "kill") and not is_split:
            events.append({"at": time, "restart": name})
            stopped.discard(name)
            time += 6
        time += rng.choice([0.1, 0.6, 2.2, 4.5, 7]) * rng.uniform(0.8, 1.3)
    events += [{"at": time + 6, "heal": True}, {"at": time + 6, "resume": True}]
    if has_disks:
        events.append(
            {"at": time + 6, "restart": [name for name in names if rng.random() < 0.3] or names}
        )
    return sorted(events, key=lambda event: event["at"])


class Schedule:
    def __init__(self, seed, drives):
        rng = np.random.default_rng(seed)
        count = int(rng.integers(3, 6))
        has_disks = bool(rng.random() < 0.7)
        self.events = _events(rng, count, drives, has_disks)
        network = {
            "seed": seed,
            "loss": min(0.4, rng.uniform(0, 0.5)),
            "delay": rng.choice([0, 0, 0.05]),
            "jitter": rng.choice([0, 0.05]),
            "duplicates": rng.choice([0, 0.3]),
            "events": self.events,
        }
        topology = _TOPOLOGIES[rng.integers(len(_TOPOLOGIES))]
        document = team(count, drives, topology=topology, network=network)
        scenario = build(**document).with_algorithm(keep_running=True)
        self.driven = DrivenTeam(scenario, has_disks) if drives else None
        self.team = self.driven.team if drives else SimulatedTeam(scenario, has_disks)
        self.faults = set()
        self._histories = {}
        self._rosters = {}  # In the order in which they first gave out a task.
        self._held = {}
        self._revived = False

    def play(self):
        team = self.team
        end = self.events[-1]["at"]
        while team.now < end + LONGEST_RECOVERY and not self._is_over(end):
            with np.errstate(all="ignore"):
                self.driven.tick() if self.driven else team.tick()
            self._watch()
            if team.now > end and not self._revived:
                self._revive()
        has_settled = self._is_over(end)
        acknowledged = self._check_acknowledged()
        if has_settled:
            self._check_optimum()
        return Outcome(sorted(self.faults), acknowledged, has_settled)

    def _revive(self):
        """The operator starts every agent of the roster that does not run."""
        self._revived = True
        for name in self.team.record.voters:
            if (index := self.team.everybody.index(name)) not in self.team.participants:
                (self.driven or self.team).restart(index)

    def _is_over(self, end):
        team = self.team
        members = team.members.values()
        names = sorted(member.agent.name for member in members)
        if team.now < end + 1 or team.is_changing or names != sorted(team.record.voters):
            self._revived &= team.now % 5 > 0.1
            return False
        return all(m.settled and not np.isnan(m.granted(team.now)).any() for m in members)

    def _watch(self):
        team = self.team
        takes = {}
        for member in team.members.values():
            granted = member.granted(team.now)[:TASKS]
            if not np.isnan(granted).any():
                takes[member.agent.name] = granted
        if takes and (sum(takes.values()) > 1).any():
            self.faults.add("a task has two holders")
        for participant in team.participants.values():
            if record := participant.replica.record:
                if self._histories.setdefault(record.version, record.history) != record.history:
                    self.faults.add(f"there are two records of version {record.version}")
                self._watch_grants(participant, record)
        if self.driven:
            fleet = self.driven.fleet
            on_floor = [
                b.pose[:2] for i, b in fleet.bases.items() if i not in fleet.logbook.off_floor
            ]
            if any(math.dist(a, b) < 2 * RADIUS for a, b in itertools.combinations(on_floor, 2)):
                self.faults.add("robots touch")

    def _watch_grants(self, participant, record):
        """A robot may use up a lease that it has. But an older roster gives out nothing new."""
        granted = participant.member.granted(self.team.now)[:TASKS]
        has_task = participant.takes_part and bool((granted == 1).any())
        held = (record.roster_history, granted.tolist()) if has_task else None
        if held and held != self._held.get(participant.name):
            order = self._rosters.setdefault(record.roster_history, len(self._rosters))
            if order < len(self._rosters) - 1:
                self.faults.add("two rosters act at once")
        self._held[participant.name] = held

    def _check_acknowledged(self):
        """Each must be in the final record, unless a later command may have replaced it."""
        record = self.team.record
        outcomes = self.team.operator.outcomes
        done = [(event, seen) for event, outcome, seen in outcomes if outcome.status == 0]
        for event, seen in done:
            if (
                record.version < seen.version
                or self._histories.get(seen.version, seen.history) != seen.history
            ):
                self.faults.add(f"the {event.action} at {event.at:.1f} s is lost")
            if event.action == "retire":
                name = self.team.everybody.names[event.agents[0]]
                comes_back = any(
                    name in e.get("restart", ()) and e["at"] > event.at for e in self.events
                )
                if name in record.voters and not comes_back:
                    self.faults.add(f"{name} is not retired")
        sets = [(event, outcome) for event, outcome, _ in outcomes if event.action == "set"]
        last = max((place for place, (_, o) in enumerate(sets) if o.status == 0), default=None)
        if last is not None:
            allowed = [
                e.parameters["spots"]
                for place, (e, o) in enumerate(sets)
                if place == last or o.status
            ]
            if record.parameters["spots"] not in allowed:
                self.faults.add("the last set is lost")
        return len(done)

    def _check_optimum(self):
        team = self.team
        spots = np.array(team.record.parameters["spots"])
        takers = [None] * TASKS
        for member in team.members.values():
            for task in np.flatnonzero(member.granted(team.now)[:TASKS] == 1):
                takers[task] = member.agent.name
        if takers != best_takers(team.record.voters, spots):
            self.faults.add(f"it ends with {takers}, which is not the optimum")
