"""Seeded fault schedules, each with the optimum that every survivor must reach."""

import networkx as nx
import numpy as np
from problems import document, mean_of, random_pieces, random_topology, reference_optimum

from moma_ros.scenario import build
from moma_ros.simulation.runner import run, start

TOLERANCE = 1e-7


class Pieces:
    """Smooth costs of the team's variables, in the form of those in kinds.py."""

    def __init__(self, rng, count):
        self._pieces = random_pieces(rng, count, int(rng.integers(1, 4)), each_bounded=True)
        self.document = document(rng, self._pieces)
        for agent in self.document["agents"].values():
            agent.update(objective=f"{agent['objective']} + tilt*x1", parameters={"tilt": 0})

    def error(self, part, weights, tilts, values):
        pieces = [self._pieces[index] for index in part]
        tilted = [
            piece._replace(slope=piece.slope + tilt / piece.scale * np.eye(len(piece.slope))[0])
            for piece, tilt in zip(pieces, tilts, strict=True)
        ]
        found = np.array([list(each.values()) for each in values])
        return abs(found - reference_optimum(tilted, weights)).max()


class Schedule:
    """Keeps its own account of who is alive, who is cut off and what each agent wants."""

    def __init__(self, seed, sizes=(2, 3, 4, 5, 5, 6, 8, 8, 12, 20), kind=Pieces):
        self._rng = rng = np.random.default_rng(seed)
        self.size = int(rng.choice(sizes))
        self.mode = "lockstep" if seed % 10 == 9 else "async"
        self.kind = kind(rng, self.size)
        settings = {"law": "exact", "mode": self.mode, "tolerance": TOLERANCE, "start_timeout": 4}
        written = {**self.kind.document, "algorithm": settings}
        if "topology" not in written:
            written["topology"] = random_topology(rng)
            for agent in written["agents"].values():
                agent["priorities"] = (
                    rng.uniform(0.1, 1, self.size).tolist() if seed % 2 else [1] * self.size
                )
        self._as_written = [(agent["priorities"], 0.0) for agent in written["agents"].values()]
        self._alive = dict(enumerate(self._as_written))
        self._cuts = []

        self.loss = min(0.5, rng.uniform(0, 0.6))
        times = np.cumsum(rng.exponential(1.5, rng.integers(1, 7))).tolist()
        self.events = [{"at": time, **self._event()} for time in times]
        network = {
            "seed": seed,
            "loss": self.loss,
            "burst": rng.choice([1, 1, 2, 4]),
            "delay": rng.choice([0, 0, 0.03, 0.06]),
            "jitter": rng.choice([0, 0.02, 0.08]),
            "duplicates": rng.choice([0, 0.3]),
            "events": self.events,
        }
        self.scenario = build(**written, network=network)

    def _event(self):
        rng = self._rng
        actions = ["priorities", "parameters"]
        if self.mode == "async":
            actions += ["restart", "split"] + ["kill"] * 2 * (len(self._alive) > 1)
            actions += ["heal"] * 3 * bool(self._cuts)
        action = rng.choice(actions)
        who = int(rng.choice(list(self._alive)))
        priorities, tilt = self._alive[who]
        if action == "priorities":
            self._alive[who] = priorities, _ = (10 ** rng.uniform(-2, 0, self.size)).tolist(), tilt
            return {"change": f"a{who}", "priorities": priorities}
        if action == "parameters":
            self._alive[who] = _, tilt = priorities, rng.normal(0, 10)
            return {"change": f"a{who}", "parameters": {"tilt": tilt}}
        if action == "kill":
            del self._alive[who]
            return {"kill": f"a{who}"}
        if action == "restart":
            who = int(rng.choice(sorted({who, *range(self.size)} - self._alive.keys() | {who})))
            self._alive[who] = self._as_written[who]
            return {"restart": f"a{who}"}
        if action == "split":
            self._cuts.append(set(rng.permutation(self.size)[: rng.integers(1, self.size)]))
            return {"split": [f"a{index}" for index in sorted(self._cuts[-1])]}
        self._cuts.clear()
        return {"heal": True}

    def parts(self):
        """The groups that can still talk at the end."""
        graph = nx.empty_graph(self._alive)
        for a, b in self.scenario.topology.edges:
            if a in graph and b in graph and all((a in cut) == (b in cut) for cut in self._cuts):
                graph.add_edge(a, b)
        return [sorted(part) for part in nx.connected_components(graph)]

    def error(self, snapshot):
        """The furthest that any survivor's decision or priorities are from its part's."""
        assert sorted(snapshot.reports) == sorted(self._alive)
        errors = []
        for part in self.parts():
            mean = mean_of([self._alive[index][0] for index in part])
            tilts = np.array([self._alive[index][1] for index in part])
            reports = [snapshot.reports[index] for index in part]
            agents = [self.scenario.agents[index] for index in part]
            values = [agent.values(r.decision) for agent, r in zip(agents, reports, strict=True)]
            errors.append(self.kind.error(part, mean[part], tilts, values))
            errors += [abs(report.priorities - mean).max() for report in reports]
        return np.max(errors)

    def play(self):
        """The last snapshot, and the simulated seconds from the last event to the end."""
        team = start(self.scenario)
        return run(team), team.now - self.events[-1]["at"]
