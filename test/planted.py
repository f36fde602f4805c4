"""Seeded convex problems that are built around their optimum, so that no solver need find it.

All data are small integers times powers of two, and so the optimum is exact in the numbers that
the scenario holds. A sum of squares of full rank makes it the only one.
"""

import re

import networkx as nx
import numpy as np
from problems import random_topology

from moma_ros import RunError, build
from moma_ros.simulation.runner import run, start

SIZES = (1, 2, 2, 3, 3, 4, 5, 6, 8, 10, 15, 25, 49, 100)


class Planted:
    def __init__(self, seed, sizes=SIZES):
        self._rng = rng = np.random.default_rng(seed)
        self.size = size = int(rng.choice(sizes))
        self.offset = float(rng.choice([0, 0, 1e3, 1e6, 1e9]))
        # Doubles near 1e9 are 1e-7 apart.
        self.tolerance = max(float(rng.choice([1e-3, 1e-6, 1e-6])), 1e-13 * self.offset)
        self.optimum = self.offset * rng.integers(0, 2, size) + rng.integers(-80, 81, size) / 8
        self._entries = [
            {"terms": [], "linear": [], "balls": []} for _ in range(rng.integers(2, 6))
        ]
        self._slope = np.zeros(size)  # Of all that has been dealt out, at the optimum.
        self.kinds = {"squares"}

        self._add_squares()
        shared = self._add_constraints() if rng.random() < 0.6 else {}
        if rng.random() < 0.3:
            self._add_kinks()
        if rng.random() < 0.3:
            self._add_exponentials()
        agents = [self._agent(entry) for entry in self._entries]
        agents.append({"objective": {"quadratic": {"Q": [0] * size, "b": -self._slope}}})
        if rng.random() < 0.5:
            for agent in agents:
                agent["initial"] = self.optimum + rng.normal(0, 10, size)
        self.document = {
            "variables": size,
            "algorithm": {
                "law": "exact",
                "tolerance": self.tolerance,
                "mode": "async" if seed % 5 == 4 else "lockstep",
            },
            "topology": random_topology(rng),
            "constraints": shared,
            "agents": {f"a{index}": agent for index, agent in enumerate(agents)},
        }

    def _someone(self):
        return self._entries[self._rng.integers(len(self._entries))]

    def _row(self):
        row = np.zeros(self.size)
        places = self._rng.permutation(self.size)[:5]
        row[places] = self._rng.choice([-3, -2, -1, 1, 2, 3], len(places))
        return row

    def _affine(self, row, at_optimum):
        """Measured from the optimum, or from the origin."""
        places = np.flatnonzero(row)
        if self._rng.random() < 0.5:
            terms = [f"{row[k]:g}*(x{k + 1} - {float(self.optimum[k])!r})" for k in places]
            return f"({' + '.join(terms)} + {float(at_optimum)!r})"
        return f"({_linear(row)} - {float(row @ self.optimum - at_optimum)!r})"

    def _add_squares(self):
        rng, size = self._rng, self.size
        wanted = 10 ** rng.uniform(0, 12)
        while True:
            rows = np.array([self._row() for _ in range(size)]) + 8 * np.eye(size)
            scales = 2.0 ** np.round(np.log2(wanted) / 2 * rng.permutation(np.linspace(0, 1, size)))
            self.condition = np.linalg.cond(scales[:, None] * rows) ** 2
            if self.condition <= 1e12:
                break
            wanted /= 2
        scales *= 2.0 ** rng.integers(-10, 3)
        for row, scale in zip(rows, scales, strict=True):
            # Each square's force is of like size, as where a stiff penalty stands for a constraint.
            residual = rng.integers(-4, 5) * (scale <= 4 * scales.min())
            self._someone().setdefault("squares", []).append((row, scale, residual))
            self._slope += 2 * scale**2 * residual * row

    def _add_constraints(self):
        """Some bind, some only touch, some are far, and some follow from the others."""
        rng, x, rows = self._rng, self.optimum, []
        self.kinds.add("constraints")
        for _ in range(rng.integers(1, self.size + 3)):
            row, kind = self._row(), rng.choice(["binds", "binds", "touches", "far", "equal"])
            if rows and rng.random() < 0.3:
                row = rows[rng.integers(len(rows))] + rng.integers(0, 3) * rows[-1]
            if not row.any():
                continue
            rows.append(row)
            bound = float(row @ x + (kind == "far") * 2.0 ** rng.integers(-10, 4))
            relation = "==" if kind == "equal" else "<="
            self._someone()["linear"].append(f"{_linear(row)} {relation} {bound!r}")
            self._slope += row * (kind in ("binds", "equal")) * 2.0 ** rng.integers(-6, 6)
        if self.size > 1 and rng.random() < 0.3:
            axes, spoke = rng.permutation(self.size)[:2], rng.choice([-1, 1], 2) * [3.0, 4.0]
            names = [f"x{k + 1}" for k in axes]
            self._someone()["balls"].append(
                {"center": x[axes] - spoke, "radius": 5, "variables": names}
            )
            self._slope[axes] += spoke * rng.integers(0, 3)
        gaps = rng.choice([0, 0, 0.5, np.inf, np.inf], self.size)
        self._slope -= (gaps == 0) * rng.integers(0, 3, self.size)
        return {"lower": x - gaps} if rng.random() < 0.5 or (gaps == 0).any() else {}

    def _add_kinks(self):
        rng = self._rng
        self.kinds.add("kinks")
        for _ in range(rng.integers(1, 4)):
            rows, weight = [self._row(), self._row()], 5 * 2.0 ** rng.integers(-2, 4)
            # On the kink, with any subgradient up to the edge of their disc, or else off it.
            share, away = rng.choice([0, 0.5, 0.875, 1]), rng.random() < 0.3
            if rng.random() < 0.5:
                parts = [self._affine(row, away * u) for row, u in zip(rows, (3, 4), strict=True)]
                text, force = f"hypot({', '.join(parts)})", weight / 5 * (3 * rows[0] + 4 * rows[1])
            else:
                text, force = f"sqrt({self._affine(rows[0], away)}^2)", weight * rows[0]
            self._someone()["terms"].append(f"{weight}*{text}")
            self._slope += force * (1 if away else share)

    def _add_exponentials(self):
        self.kinds.add("curves")
        row = self._row()
        self._someone()["terms"].append(f"8*softplus({self._affine(row, 0)})")
        self._slope += 4 * row

    def _agent(self, entry):
        squares, terms = entry.get("squares", []), entry["terms"]
        constraints = {key: entry[key] for key in ("linear", "balls") if entry[key]}
        if squares and not terms and self._rng.random() < 0.5:
            a = [scale * row for row, scale, _ in squares]
            b = [scale * (row @ self.optimum - residual) for row, scale, residual in squares]
            return {"objective": {"least_squares": {"A": a, "b": b}}, "constraints": constraints}
        terms += [f"{float(s**2)!r}*{self._affine(row, r)}^2" for row, s, r in squares]
        return {"objective": " + ".join(terms) or "0", "constraints": constraints}

    def with_own_variables(self):
        """The same problem, with the variables dealt out among the agents."""
        given, shared = self.document["agents"], self.document["constraints"]
        names = list(given)

        def qualified(match):
            return f"{names[(int(match[1]) - 1) % len(names)]}.{match[0]}"

        def owned(text):
            return re.sub(r"x(\d+)", qualified, text)

        agents = {}
        for index, (name, agent) in enumerate(given.items()):
            places = range(index, self.size, len(names))
            constraints = agent.get("constraints", {})
            texts = [*constraints.get("linear", []), *map(_ball, constraints.get("balls", []))]
            lower = shared.get("lower", np.full(self.size, -np.inf))
            texts += [f"x{k + 1} >= {float(lower[k])!r}" for k in places if lower[k] > -np.inf]
            agents[name] = {
                "objective": owned(_expression(agent["objective"])),
                "constraints": list(map(owned, texts)),
            }
            agents[name]["variables"] = [f"x{k + 1}" for k in places] or ["spare"]
            if not places:  # Every agent needs one.
                agents[name]["objective"] += " + spare^2"
            if places and "initial" in agent:
                agents[name]["initial"] = {f"x{k + 1}": agent["initial"][k] for k in places}
        document = {key: self.document[key] for key in ("algorithm", "topology")}
        return document | {"agents": agents}

    def outcome(self, form="team"):
        if form == "team":
            return outcome(self.document, self.optimum)
        count = len(self.document["agents"])
        order = [k for index in range(count) for k in range(index, self.size, count)]
        spares = np.zeros(max(0, count - self.size))
        return outcome(self.with_own_variables(), np.append(self.optimum[order], spares))


class PlantedNetwork:
    """A chain, a tree or a mesh of agents that are tied together, under bounds and a total."""

    def __init__(self, seed, sizes=(3, 4, 6, 9, 12, 16)):
        rng = np.random.default_rng(seed)
        self.size = size = int(rng.choice(sizes))
        self.offset = float(rng.choice([0, 0, 1e3, 1e6]))
        self.optimum = x = self.offset + rng.integers(-80, 81, size) / 8
        graph = _graph(seed % 3, size, rng)
        spread = rng.integers(0, 21)
        self.condition = 2.0**spread
        terms, slopes = [[] for _ in x], np.zeros(size)
        for a, b in graph.edges:
            stiffness = 2.0 ** rng.integers(0, spread + 1)
            stretch = rng.integers(-4, 5) / stiffness
            terms[a].append(f"{stiffness}*(p - a{b}.p - {float(x[a] - x[b] - stretch)!r})^2")
            slopes[[a, b]] += 2 * stiffness * stretch * np.array([1, -1])

        shares = rng.integers(1, 4, size)
        kind = rng.choice(["equal", "binds", "touches", "far"])
        slopes += shares * (kind in ("equal", "binds")) * 2.0 ** rng.integers(-3, 6)
        limit = float(shares @ x + (kind == "far"))
        agents = {}
        for index, gap in enumerate(rng.choice([0, 0, 0.5, 64], size).tolist()):
            slope = slopes[index] - (gap == 0) * rng.integers(0, 3)
            bend = 2.0 ** rng.integers(-4, 3) * (index == 0 or rng.random() < 0.5)
            place = float(x[index])
            own = f"{bend}*(p - {place!r})^2 - {float(slope)!r}*p"
            agents[f"a{index}"] = {
                "variables": ["p"],
                "parameters": {"share": shares[index]},
                "objective": " + ".join([own, *terms[index]]),
                "constraints": [f"p >= {place - gap!r}"],
            }
        self.document = {
            "algorithm": {
                "law": "exact",
                "tolerance": float(rng.choice([1e-3, 1e-6])),
                "mode": "async" if seed % 5 == 4 else "lockstep",
            },
            "topology": {"edges": [[f"a{a}", f"a{b}"] for a, b in graph.edges]},
            "constraints": [f"total(share*p) {'==' if kind == 'equal' else '<='} {limit!r}"],
            "agents": agents,
        }

    def outcome(self):
        return outcome(self.document, self.optimum)


def outcome(document, optimum):
    """Right, loud or wrong, the rounds, and the reason. A refusal raises InputError."""
    scenario = build(**document)
    try:
        snapshot = run(start(scenario))
    except RunError as error:
        return "loud", 0, str(error)
    reports = snapshot.reports
    error = max(
        abs(reports[index].decision - optimum[agent.holds]).max(initial=0)
        for index, agent in enumerate(scenario.agents)
    )
    if not any(report.settled for report in reports.values()):
        return "loud", snapshot.round, f"{snapshot.impasse or 'out of rounds'} (off by {error:.1e})"
    is_right = error <= document["algorithm"]["tolerance"]
    return "right" if is_right else "wrong", snapshot.round, f"off by {error:.1e}"


def _graph(kind, size, rng):
    if kind == 0:
        return nx.path_graph(size)
    if kind == 1:
        return nx.Graph((int(rng.integers(index)), index) for index in range(1, size))
    width = round(size**0.5)
    across = [(index - 1, index) for index in range(size) if index % width]
    return nx.Graph(across + [(index - width, index) for index in range(width, size)])


def _expression(objective):
    if isinstance(objective, str):
        return objective
    if "quadratic" in objective:
        return _linear(objective["quadratic"]["b"], exactly=True) or "0"
    rows = zip(*objective["least_squares"].values(), strict=True)
    return " + ".join(f"({_linear(row, exactly=True)} - {float(b)!r})^2" for row, b in rows)


def _ball(ball):
    pairs = zip(ball["variables"], ball["center"].tolist(), strict=True)
    return f"hypot({', '.join(f'{name} - {at!r}' for name, at in pairs)}) <= {ball['radius']}"


def _linear(row, exactly=False):
    form = "{!r}*x{}" if exactly else "{:g}*x{}"
    return " + ".join(form.format(float(row[k]), k + 1) for k in np.flatnonzero(row))
