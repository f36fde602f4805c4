"""Teams of workers, and an observer that judges a shift by the robots' true places."""

import math
from collections import defaultdict
from pathlib import Path

import numpy as np
import yaml
from crowds import clearance

import moma_ros
from moma_ros.simulation.driven import DrivenTeam

RADIUS = 0.2
DRIVE = {"max_speed": 1, "max_turn_rate": 3, "max_acceleration": 2, "timeout": 0.2}
WAREHOUSE = Path(__file__).parents[1] / "config" / "warehouse.yaml"
AT_A_STOP = 0.16  # Metres.


def worker(x, y, loopback=None, **keys):
    """Its dock is where it starts, unless the keys say otherwise."""
    robot = {"pose": {}, "origin": [x, y, 0], "cmd_vel": DRIVE, "loopback": loopback or {}}
    return {"worker": {"dock": [x, y], **keys}, "robot": robot}


def task(name, *via, **keys):
    return {"name": name, "via": list(via), **keys}


def team(agents, tasks, events=(), loss=0.0, seed=0, **keys):
    """A list of agents gets the names r0, r1 and so on."""
    if not isinstance(agents, dict):
        agents = {f"r{index}": each for index, each in enumerate(agents)}
    network = {"seed": seed, "loss": loss, "events": sorted(events, key=lambda e: e["at"])}
    keys = {"traffic": {"radius": RADIUS}, **keys}
    return moma_ros.build(agents=agents, tasks=tasks, network=network, **keys)


class Watched:
    """A shift under observation."""

    def __init__(self, scenario, has_disks=False):
        self.scenario = scenario
        self.team = DrivenTeam(scenario, has_disks)
        self.names = self.team.team.everybody.names
        self.trails = []
        self.charges = []
        self.holders = defaultdict(list)  # Of each task, in turn.
        self.double_holds = []
        self.endings = defaultdict(set)  # Of each posting, by any agent's record.
        self._boards = {}
        tick = self.team.tick
        self.team.tick = lambda: (tick(), self._observe())

    @property
    def now(self):
        return self.team.now

    @property
    def board(self):
        return self.team.team.record.board

    def run(self, seconds=600):
        self.team.run(seconds)
        self.result = self.team.result()
        self.tasks = self.result.to_json()["driving"]["tasks"]
        return self

    def until(self, condition, seconds=120):
        deadline = self.now + seconds
        while not condition():
            assert self.now < deadline
            self.team.tick()

    def kill(self, name):
        index = self.names.index(name)
        self.team.team.members.pop(index, None)
        del self.team.team.participants[index]
        self.team.fleet._stop(index)

    def restart(self, name):
        self.team.restart(self.names.index(name))

    def worker(self, name):
        return self.team.workforce.workers[self.names.index(name)]

    def _observe(self):
        fleet = self.team.fleet
        absent = fleet.logbook.off_floor
        far = [(1e3 * (1 + index), 1e3) for index in fleet.bases]
        self.trails.append([far[i] if i in absent else b.pose[:2] for i, b in fleet.bases.items()])
        self.charges.append([base.charge for base in fleet.bases.values()])
        held = {}
        for index, each in self.team.workforce.workers.items():
            if each.task:
                name = self.names[index]
                if held.setdefault(each.task.name, name) != name:
                    self.double_holds.append((self.now, each.task.name))
                if self.holders[each.task.name][-1:] != [name]:
                    self.holders[each.task.name].append(name)
        for index, participant in self.team.team.participants.items():
            record = participant.replica.record
            if record and self._boards.get(index) is not record.board:
                self._boards[index] = record.board
                for each in record.board.ended:
                    self.endings[each.name, each.posted].add((each.state, each.robot, each.ended))

    def least_gap(self):
        trails = np.array(self.trails)
        jumps = np.flatnonzero(abs(np.diff(trails, axis=0)).max(axis=(1, 2)) > 10) + 1
        pieces = [piece for piece in np.split(trails, jumps) if len(piece) > 1]
        return min(clearance(piece, np.full(len(self.names), RADIUS)) for piece in pieces)

    def unvisited(self):
        """Tasks that are called done, though their robot was not at each stop in turn."""
        trails = np.array(self.trails)
        places = self.scenario.document.get("parameters", {})
        names = []
        for name, each in self.tasks.items():
            if each["state"] == "done":
                first, last = (round(10 * each[key]) for key in ("started", "done"))
                trail = trails[max(0, first - 3) : last + 3, self.names.index(each["robot"])]
                for stop in each["via"]:
                    spot = np.array(places[stop] if isinstance(stop, str) else stop, float)
                    is_there = np.linalg.norm(trail - spot, axis=1) < AT_A_STOP
                    names += [name] * bool(is_there.sum() < max(1, 10 * each["work"] - 1))
                    trail = trail[is_there.argmax() :]
        return names

    def faults(self):
        """Empty for a shift in which all went as promised."""
        listed = [each["name"] for each in self.scenario.document["tasks"]]
        ends = defaultdict(list)
        for (name, _), endings in self.endings.items():
            ends[name] += endings
        found = {
            "not ended once": [name for name in listed if len(ends[name]) != 1],
            "two holders": self.double_holds,
            "not visited": self.unvisited(),
            "contact": self.least_gap() <= 0,
            "a wall": any(each.startswith("contact") for each in self.result.warnings),
            "flat": np.min(self.charges) <= 0,
        }
        return {fault: cases for fault, cases in found.items() if cases}


def troubled_shift(seed, robots, tasks, pace=5.0, fault_every=60.0):
    """In the shipped warehouse, with 20% loss, deaths, restarts, splits, a newcomer and charging.

    A task comes up every `pace` seconds. The last of the robots joins, and pairs share a dock.
    """
    rng = np.random.default_rng(seed)
    shipped = yaml.safe_load(WAREHOUSE.read_text())
    places = {name: at for name, at in shipped["parameters"].items() if "dock" not in name}
    loopback = {"drain": 0.004, "charge_rate": 0.05}

    def robot(index):
        dock = [2 + 3 * (index // 2), 0.7]
        charge = {"below": 0.25, "until": 0.8}
        battery = loopback | {"battery": rng.uniform(0.3, 1)}
        return worker(dock[0] + 1.2 * (index % 2), 0.7, battery, dock=dock, charge=charge)

    listed = [
        task(
            f"t{number}",
            *rng.choice(list(places), rng.integers(1, 3), replace=False).tolist(),
            work=int(rng.integers(0, 3)),
            urgency=int(rng.choice([1, 1, 1, 3])),
            at=round(pace * number * rng.uniform(0.9, 1), 1),
        )
        for number in range(tasks)
    ]
    names = [f"r{index}" for index in range(robots - 1)]
    events = [{"at": 4.0, "join": {f"r{robots - 1}": robot(robots - 1)}}]
    for at in np.arange(fault_every / 3, pace * tasks, fault_every).tolist():
        lasts = rng.uniform(3, 0.7 * fault_every)
        if rng.random() < 0.6:
            victim = str(rng.choice(names))
            events += [{"at": at, "kill": victim}, {"at": at + lasts, "restart": victim}]
        else:
            apart = rng.choice(names, rng.integers(1, len(names)), replace=False).tolist()
            events += [{"at": at, "split": apart}, {"at": at + lasts / 2, "heal": True}]
    agents = [robot(index) for index in range(robots - 1)]
    floor = str(WAREHOUSE.parent / shipped["map"])
    return team(agents, listed, events, 0.2, seed, map=floor, parameters=places)


def length_of(trails):
    return float(np.linalg.norm(np.diff(trails, axis=0), axis=-1).sum())


def is_at(shift, name, place):
    return math.dist(shift.trails[-1][shift.names.index(name)], place) < AT_A_STOP
