"""Seeded problems with vectors, own variables and totals, each with a reference of its own.

Every agent has a parameter `tilt`. `error` gives how far a group's values are from the optimum of
that group alone, under these weights and tilts. The references use NumPy and SciPy only.
"""

import numpy as np
from scipy.optimize import brentq, linear_sum_assignment, linprog, minimize


def names(count):
    return [f"a{index}" for index in range(count)]


def stacked(values, name):
    return np.array([each[name] for each in values], float)


def slsqp(cost, gradient, start, limits, slopes):
    """Where limits(x) >= 0."""
    constraints = {"type": "ineq", "fun": limits, "jac": slopes}
    for _ in range(3):
        options = {"ftol": 1e-16, "maxiter": 500}
        start = minimize(cost, start, jac=gradient, constraints=constraints, options=options).x
    return start


class Dispatch:
    """A shared supply, with a live parameter in a cost and in a bound."""

    def __init__(self, rng, count):
        self.bend = 10 ** rng.uniform(-1, 1, count)
        self.gain = rng.uniform(5, 50, count)
        self.most = rng.uniform(3, 10, count)
        self.supply = 2.0 * count
        self.document = {
            "parameters": {"supply": self.supply},
            "constraints": ["total(p) <= supply"],
            "agents": {
                name: {
                    "variables": {"p": 1},
                    "parameters": {"c2": c2, "c1": c1, "most": most, "tilt": 0},
                    "objective": "c2*p^2 - (c1 + tilt)*p",
                    "constraints": ["0 <= p <= most + abs(tilt)/10"],
                }
                for name, c2, c1, most in zip(
                    names(count), self.bend, self.gain, self.most, strict=True
                )
            },
        }

    def error(self, part, weights, tilts, values):
        def taken(price):
            wanted = (self.gain[part] + tilts - price / weights) / (2 * self.bend[part])
            return np.clip(wanted, 0, self.most[part] + abs(tilts) / 10)

        def excess(price):
            return taken(price).sum() - self.supply

        price = brentq(excess, 0, 1e3, xtol=1e-16, rtol=1e-15) if excess(0) > 0 else 0
        return abs(stacked(values, "p") - taken(price)).max()


class Assignment:
    """Rewards, so that any number of robots will do. Whole rewards tie."""

    def __init__(self, rng, count):
        tasks = max(2, count + int(rng.integers(-2, 3)))
        has_ties = rng.random() < 0.4
        rewards = rng.uniform(1, 4, (count, tasks))
        self.rewards = np.floor(rewards) if has_ties else rewards
        self.document = {
            "constraints": ["total(take) <= 1"],
            "agents": {
                name: {
                    "variables": {"take": {"size": tasks, "binary": True}},
                    "parameters": {"reward": row, "tilt": 0},
                    "objective": "tilt*take[0]/10 - reward @ take",
                    "constraints": ["sum(take) <= 1"],
                }
                for name, row in zip(names(count), self.rewards, strict=True)
            },
        }

    def error(self, part, weights, tilts, values):
        rewards = self.rewards[part]
        take = stacked(values, "take")
        rewards[:, 0] -= tilts / 10
        rewards *= weights[:, None] / weights.min()
        if set(take.ravel()) - {0, 1} or take.sum(axis=0).max() > 1 or take.sum(axis=1).max() > 1:
            return np.inf
        best = np.maximum(rewards, 0)[linear_sum_assignment(np.maximum(rewards, 0), maximize=True)]
        return best.sum() - (rewards * take).sum()


class Formation:
    """Each keeps its place beside two others, whether they are its neighbours or not."""

    def __init__(self, rng, count):
        self.homes = rng.uniform(-9, 9, (count, 2))
        self.anchors = 10 ** rng.uniform(-1, 0, count)
        self.others = [(index + rng.integers(1, count, 2)) % count for index in range(count)]
        self.offsets = rng.uniform(-2, 2, (count, 2, 2))
        self.document = {
            "agents": {
                name: {
                    "variables": {"p": 2},
                    "parameters": {"home": home, "k": k, "d": offsets, "tilt": 0},
                    "objective": "k*sumsq(p - home - [tilt, 0]) + "
                    f"sumsq(p - a{first}.p - d[0]) + sumsq(p - a{second}.p - d[1])",
                }
                for name, home, k, offsets, (first, second) in zip(
                    names(count), self.homes, self.anchors, self.offsets, self.others, strict=True
                )
            }
        }

    def error(self, part, weights, tilts, values):
        unit = np.eye(len(self.homes))
        rows = []
        sides = []
        for index, weight, tilt in zip(part, weights, tilts, strict=True):
            root = np.sqrt(weight * self.anchors[index])
            rows.append(root * unit[index])
            sides.append(root * (self.homes[index] + [tilt, 0]))
            for other, offset in zip(self.others[index], self.offsets[index], strict=True):
                rows.append(np.sqrt(weight) * (unit[index] - unit[other]))
                sides.append(np.sqrt(weight) * offset)
        best = np.linalg.lstsq(np.array(rows), np.array(sides), rcond=None)[0]
        return abs(stacked(values, "p") - best[part]).max()


class Lasso:
    def __init__(self, rng, count, size=5):
        truth = rng.normal(0, 2, size) * (np.arange(size) % 2)
        self.a = rng.normal(0, 1, (count, size + 2, size))
        self.b = self.a @ truth + rng.normal(0, 0.3, (count, size + 2))
        objective = "sumsq(A @ w - b - tilt/10) + 2*norm(w, 1)"
        self.document = {
            "variables": {"w": size},
            "agents": {
                name: {"parameters": {"A": a, "b": b, "tilt": 0}, "objective": objective}
                for name, a, b in zip(names(count), self.a, self.b, strict=True)
            },
        }

    def error(self, part, weights, tilts, values):
        """By coordinate descent."""
        a, b = self.a[part], self.b[part] + tilts[:, None] / 10
        gram = np.einsum("i,irj,irk->jk", weights, a, a)
        side = np.einsum("i,irj,ir->j", weights, a, b)
        w = np.zeros(len(side))
        for k in list(range(len(w))) * 5000:
            pull = side[k] - gram[k] @ w + gram[k, k] * w[k]
            w[k] = np.sign(pull) * max(abs(pull) - weights.sum(), 0) / gram[k, k]
        return abs(stacked(values, "w") - w).max()


class L1Fit:
    """The team's slopes, and each agent's own offset. Many points may be best, so costs compare."""

    def __init__(self, rng, count, size=2):
        self.a = rng.normal(0, 1, (count, 5, size))
        self.b = self.a @ rng.normal(0, 2, size) + rng.laplace(0, 0.3, (count, 5))
        self.document = {
            "variables": {"w": size},
            "agents": {
                name: {
                    "variables": {"c": 1},
                    "parameters": {"A": a, "b": b, "tilt": 0},
                    "objective": "sum(abs(A @ w + c - b - tilt))",
                }
                for name, a, b in zip(names(count), self.a, self.b, strict=True)
            },
        }

    def error(self, part, weights, tilts, values):
        rows = np.hstack([np.vstack(self.a[part]), np.repeat(np.eye(len(part)), 5, axis=0)])
        sides = (self.b[part] + tilts[:, None]).ravel()
        prices = np.repeat(weights / weights.max(), 5)
        least = -linprog(sides, A_eq=rows.T, b_eq=0 * rows[0], bounds=np.c_[-prices, prices]).fun
        w = stacked(values, "w")
        offsets = stacked(values, "c")
        found = prices @ abs(rows @ np.append(w[0], offsets) - sides)
        return max(abs(found - least), np.ptp(w, axis=0).max())


class Trajectory:
    """One route from a fixed start, at a limited speed, past each agent's site."""

    def __init__(self, rng, count, steps=6):
        self.steps = steps
        self.visits = rng.integers(1, steps, count)
        self.sites = rng.uniform(-1, 1, (count, 2)) * steps
        self.document = {
            "variables": {"route": [steps, 2]},
            "constraints": ["route[0] == 0", "norm(diff(route), axis=1) <= 1", "route[:, 1] <= 2"],
            "agents": {
                name: {
                    "parameters": {"site": site, "tilt": 0},
                    "objective": f"sumsq(route[{k}] - site - tilt/10) + sumsq(diff(route))",
                }
                for name, k, site in zip(names(count), self.visits, self.sites, strict=True)
            },
        }

    def error(self, part, weights, tilts, values):
        """The unknowns are the steps."""
        count = self.steps - 1
        weights = weights / weights.sum()
        reach = np.kron(np.tril(np.ones((self.steps, count)), -1), np.eye(2))
        rows = reach.reshape(self.steps, 2, -1)[self.visits[part]]
        sites = self.sites[part] + tilts[:, None] / 10
        gram = np.einsum("i,irj,irk->jk", weights, rows, rows) + np.eye(2 * count)
        side = np.einsum("i,irj,ir->j", weights, rows, sites)
        pairs = np.repeat(np.eye(count), 2, 1)
        moves = slsqp(
            lambda d: d @ gram @ d / 2 - side @ d,
            lambda d: gram @ d - side,
            np.zeros(2 * count),
            lambda d: np.append(1 - pairs @ d**2, 2 - reach[3::2] @ d),
            lambda d: np.vstack([-2 * pairs * d, -reach[3::2]]),
        )
        return abs(stacked(values, "route") - (reach @ moves).reshape(-1, 2)).max()


class Depot:
    """All at once: the team's depot, each one's place within reach of it, and a curved total."""

    def __init__(self, rng, count):
        self.homes = rng.uniform(-8, 8, (count, 2))
        self.budget = 12.0 * count
        self.document = {
            "variables": {"depot": 2},
            "constraints": [f"total(sumsq(p)) <= {self.budget}", "norm(p - depot) <= 3"],
            "agents": {
                name: {
                    "variables": {"p": 2},
                    "parameters": {"home": home, "tilt": 0},
                    "objective": "sumsq(p - home - tilt/3) + sumsq(depot - home)/10",
                }
                for name, home in zip(names(count), self.homes, strict=True)
            },
        }

    def error(self, part, weights, tilts, values):
        homes = self.homes[part]
        count = len(part)
        wanted = np.vstack([weights @ homes / weights.sum(), homes + tilts[:, None] / 3]).ravel()
        scales = np.repeat(np.append(weights.sum() / 10, weights), 2) / weights.min()
        spokes = np.kron(np.c_[-np.ones(count), np.eye(count)], np.eye(2)).reshape(count, 2, -1)
        is_own = np.arange(len(wanted)) >= 2
        best = slsqp(
            lambda x: scales @ (x - wanted) ** 2 / 2,
            lambda x: scales * (x - wanted),
            0 * wanted,
            lambda x: np.append(9 - ((spokes @ x) ** 2).sum(axis=1), self.budget - is_own @ x**2),
            lambda x: -2 * np.vstack([np.einsum("ir,irk->ik", spokes @ x, spokes), is_own * x]),
        ).reshape(-1, 2)
        return max(
            abs(stacked(values, "depot") - best[0]).max(),
            abs(stacked(values, "p") - best[1:]).max(),
        )


KINDS = (Dispatch, Assignment, Formation, Lasso, L1Fit, Trajectory, Depot)
