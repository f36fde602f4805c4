"""Seeded random problems, each with its own NumPy form for solvers that share no code with ours."""

from typing import NamedTuple

import numpy as np

from moma_ros.scenario import build

KINDS = ("ring", "line", "star", "complete", "grid", "random")


class Piece(NamedTuple):
    """|A x - b|^2 + slope' x + sum of softplus(C x) + sum of exp(E x), times `scale`."""

    a: np.ndarray
    b: np.ndarray
    slope: np.ndarray
    c: np.ndarray
    e: np.ndarray
    scale: float

    def value(self, x):
        smooth = np.logaddexp(0, self.c @ x).sum() + np.exp(self.e @ x).sum()
        return self.scale * (np.sum((self.a @ x - self.b) ** 2) + self.slope @ x + smooth)

    def gradient(self, x):
        smooth = self.c.T @ (0.5 + np.tanh(self.c @ x / 2) / 2) + self.e.T @ np.exp(self.e @ x)
        return self.scale * (2 * self.a.T @ (self.a @ x - self.b) + self.slope + smooth)

    def text(self):
        terms = [
            f"({linear(row)} - {b!r})^2" for row, b in zip(self.a, self.b.tolist(), strict=True)
        ]
        terms += [f"softplus({linear(row)})" for row in self.c]
        terms += [f"exp({linear(row)})" for row in self.e]
        return f"{self.scale!r} * ({' + '.join([*terms, linear(self.slope)])})"


def linear(row):
    return " + ".join(f"{factor!r}*x{k + 1}" for k, factor in enumerate(row.tolist()))


def random_pieces(rng, agents, size, quadratic=False, each_bounded=False):
    """Scales differ a hundredfold. Unless `each_bounded`, only the sum need have a minimum."""
    pieces = []
    for index in range(agents):
        full = each_bounded or index == agents // 2
        rows = size + 1 if full else rng.integers(0, size + 1)
        a = rng.normal(size=(rows, size)) + 2 * full * np.eye(rows, size)
        extra = 0 if quadratic else rng.integers(0, 2, 2)
        c, e = (rng.normal(size=(count, size)) for count in np.broadcast_to(extra, 2))
        scale = float(10 ** rng.uniform(-1, 1))
        pieces.append(Piece(a, 3 * rng.normal(size=rows), rng.normal(size=size), c, e / 3, scale))
    return pieces


def random_topology(rng):
    kind = KINDS[rng.integers(len(KINDS))]
    return {"kind": kind, "seed": int(rng.integers(1000))} if kind == "random" else {"kind": kind}


def document(rng, pieces, **algorithm):
    size = len(pieces[0].slope)
    return {
        "variables": size,
        "algorithm": algorithm,
        "topology": random_topology(rng),
        "agents": {
            f"a{index}": {
                "objective": piece.text(),
                "priorities": rng.uniform(0.1, 1, len(pieces)).tolist(),
                "initial": rng.uniform(-2, 2, size).tolist(),
            }
            for index, piece in enumerate(pieces)
        },
    }


def mean_of(priorities):
    rows = np.array(priorities, float)
    return (rows / rows.sum(axis=1, keepdims=True)).mean(axis=0)


def reference_optimum(pieces, weights):
    """A root of the weighted gradient, by SciPy alone."""
    from scipy.optimize import minimize, root

    def gradient(x):
        return sum(w * piece.gradient(x) for w, piece in zip(weights, pieces, strict=True))

    def value(x):
        return sum(w * piece.value(x) for w, piece in zip(weights, pieces, strict=True))

    near = minimize(value, np.zeros(len(pieces[0].slope)), jac=gradient, method="BFGS").x
    return root(gradient, near, tol=1e-14).x


def team_of(objectives, variables=1, topology="ring", initial=None, constraints=None, **algorithm):
    """Agents a0, a1, ... An objective is an expression, or an agent's whole entry."""
    entries = [o if isinstance(o, dict) else {"objective": o} for o in objectives]
    return build(
        variables=variables,
        algorithm={"law": "exact", **algorithm},
        topology=topology,
        constraints=constraints,
        agents={f"a{i}": {"initial": initial, **entry} for i, entry in enumerate(entries)},
    )


def random_team(seed, agents, size=2, each_bounded=False, **algorithm):
    """A scenario, its pieces, and its optimum."""
    rng = np.random.default_rng(seed)
    pieces = random_pieces(rng, agents, size, each_bounded=each_bounded)
    written = document(rng, pieces, **algorithm)
    weights = mean_of([agent["priorities"] for agent in written["agents"].values()])
    return build(**written), pieces, reference_optimum(pieces, weights)


def adjacency(scenario):
    matrix = np.zeros((len(scenario.agents),) * 2)
    for a, b in scenario.topology.edges:
        matrix[a, b] = matrix[b, a] = 1
    return matrix
