"""Blondin and Hale's equations as they print them, sharing no code with moma_ros."""

from itertools import islice

import numpy as np


def mixing_matrix(adjacency, w):
    """A = Z o W + (W o H~) J o I, where Z = H + I and H~ = J - Z."""
    identity = np.eye(len(w))
    ones = np.ones((len(w), len(w)))
    z = adjacency + identity
    return z * w + ((w * (ones - z)) @ ones) * identity


def paper_rounds(adjacency, priorities, initial, gradients, step_size, gain):
    """Yields x(k) and W(k), with a row for each agent, for k = 1, 2, ..."""
    h, w, x = (np.array(matrix, float) for matrix in (adjacency, priorities, initial))
    w = w / w.sum(axis=1, keepdims=True)
    p = np.eye(len(h)) - gain * (np.diag(h.sum(axis=1)) - h)
    while True:
        d = np.array([gradient(row) for gradient, row in zip(gradients, x, strict=True)])
        x = mixing_matrix(h, w) @ x - step_size * d
        w = p @ w
        yield x, w


def run_paper(adjacency, priorities, initial, gradients, step_size, gain, rounds):
    """The decisions, their averages over rounds 1 to `rounds`, and the priorities."""
    total = 0.0
    states = paper_rounds(adjacency, priorities, initial, gradients, step_size, gain)
    for x, w in islice(states, rounds):  # noqa: B007
        total = total + x
    return x, total / rounds, w
