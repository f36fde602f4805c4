"""Assignments with awkward costs, and their best answers by trying every one."""

from fractions import Fraction
from itertools import product
from math import inf

import numpy as np

LARGEST = float(2**63 - 1)
ONE_MARK_IS_NEEDED = [[0.4, 1, 0.5, 1e9], [0, 1e9, 0, 0.1], [0.3, 0.35, 1e9, 1e9], [1e9] * 4]
NO_MARK_IS_NEEDED = [[LARGEST, 2, 8], [3, LARGEST, 7], [6, 5, 4], [9, 8, LARGEST]]


def document(costs, each="== 1", all_="<= 1", **worker):
    worker = {
        "variables": {"take": {"size": len(costs[0]), "binary": True}},
        "objective": "cost @ take",
        "constraints": [f"sum(take) {each}"],
        **worker,
    }
    return {
        "algorithm": {"law": "exact", "tolerance": 1e-6},
        "topology": "ring",
        "constraints": [f"total(take) {all_}"],
        "agents": {f"a{i}": {**worker, "parameters": {"cost": row}} for i, row in enumerate(costs)},
    }


def awkward(seed):
    """Costs, and the limits for each robot and for each task."""
    rng = np.random.default_rng(seed)
    robots, tasks = shape = rng.integers(2, 5, 2)
    digits = rng.integers(0, 4, shape)
    small = [rng.uniform(0, 1, shape), digits, 1 + 1e-9 * digits, rng.normal(size=shape) * 1e-9]
    mark = rng.choice([1e9, 1e18, LARGEST, -1e18, 1e90])
    costs = np.where(rng.random(shape) < rng.choice([0, 0.4, 0.7]), mark, small[seed % 4])
    if rng.random() < 0.25:
        return costs - 2, "<= 1", "<= 1"
    return costs, "== 1" if robots <= tasks else "<= 1", "== 1" if tasks <= robots else "<= 1"


def _meets(counts, limit):
    sign, number = limit.split()
    excess = np.asarray(counts) - int(number)
    return {"<=": excess <= 0, "==": excess == 0, ">=": excess >= 0}[sign].all()


def cost_of(costs, take):
    return sum(map(Fraction, np.array(costs, float)[np.asarray(take) == 1].tolist()))


def every_answer(costs, each, all_):
    """From the cheapest to the dearest."""
    rows = [row for row in product((0, 1), repeat=len(costs[0])) if _meets(sum(row), each)]
    allowed = [[row for row in rows if inf not in np.compress(row, own)] for own in costs]
    answers = [take for take in product(*allowed) if _meets(np.sum(take, axis=0), all_)]
    return sorted(answers, key=lambda take: cost_of(costs, take))
