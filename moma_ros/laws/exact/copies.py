"""ADMM for agents' own variables, on the links that carry them to those who name them.

Each end of a link has a copy of the scalar and a dual variable for it. The routes are fixed, but a
lost link would cut one, and leave two copies that never meet. An agent that has lost a link
therefore also requests that link's scalars from its parent, which requests them in turn. All the
pieces then join at the root.

In a message, each scalar of each link has a column: neighbour, place, whether it is requested,
value, dual variable and stiffness.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from moma_ros.arrays import EMPTY, Vector
from moma_ros.laws.exact.method import Context
from moma_ros.shallow import copy
from moma_ros.solvers.constants import HUGE, RELAXATION
from moma_ros.team.problem import Problem

COLUMN = 6


def relaxed(own: np.ndarray, theirs: np.ndarray, pull: np.ndarray) -> np.ndarray:
    """v, from the two ends' dual variables u and the penalty times the gap between their copies."""
    return own + RELAXATION * (pull - theirs - own)


class Copies:
    """Its methods return a changed copy. Unless they say otherwise, arrays are by column."""

    def __init__(self, problem: Problem, index: int):
        self._index = index
        self._route = problem.routes[index]
        self._holds = problem.agents[index].holds.tolist()
        self._pairs: list[tuple[int, int]] = []  # Neighbour and place.
        self._relayed: list[int] = []  # The places that it holds only to pass them on,
        self._relayed_values = EMPTY  # and their values.
        self._duals = EMPTY
        self._routed_for: object = None
        self._reroute({}, -1)

    def message(self, x: Vector, stiffness: Vector) -> Vector:
        if not self._pairs:
            return EMPTY
        by_column = np.append(stiffness, 0 * self._relayed_values)[self._slots]
        return np.concatenate([self._labels, self._values(x), self._duals, by_column])

    def exchanged(
        self, x: Vector, stiffness: Vector, heard: Mapping[int, Vector], context: Context
    ) -> Copies:
        """Turns each u into v. A link's penalty is the mean of its ends' stiffness, if any."""
        new = copy(self)
        labels = [(j, part[: len(part) // 2].tobytes()) for j, part in heard.items()]
        new._routed_for = context.parent, labels
        if new._routed_for != self._routed_for:
            new._reroute(heard, context.parent)
        if not new._pairs:
            return new
        values, duals, theirs = np.concatenate([*heard.values(), [0.0]])[new._theirs]
        typical, factor = context.penalties[:2]
        own = np.append(stiffness, 0 * new._relayed_values)[new._slots]
        ends = (own > 0).astype(int) + (theirs > 0)
        mean = np.where(ends, (own + theirs) / np.maximum(ends, 1), typical)
        new.penalties = factor * new._is_paired * mean
        pull = new.penalties * (values - new._values(x))
        new._duals = relaxed(new._duals * new._is_paired, duals, pull)
        return new

    def stiffness(self, size: int) -> Vector:
        """Of the links, on each of the first variables."""
        return np.bincount(self._slots, self.penalties, size)[:size] + 0.0

    def pull(self, size: int) -> Vector:
        return np.bincount(self._slots, self._duals, size)[:size] + 0.0

    def moved(self, step: Vector) -> Copies:
        """Turns each v into the next u. A relayed copy has no cost, and goes where it is pulled."""
        new = copy(self)
        if self._relayed:
            size = len(step) + len(self._relayed)
            stiffness = self.stiffness(size)[len(step) :]
            passed = self.pull(size)[len(step) :] / np.where(stiffness > 0, stiffness, 1.0)
            new._relayed_values = self._relayed_values + passed
            step = np.append(step, passed)
        new._duals = self._duals - self.penalties * step[self._slots]
        return new

    def moves(self, x: Vector, before: Copies, x_before: Vector) -> list[float]:
        """Primal and dual, squared, in the penalties' metric."""
        if self._pairs != before._pairs:
            return [HUGE, HUGE]
        primal = self.penalties @ (self._values(x) - before._values(x_before)) ** 2
        divisors = np.where(self.penalties > 0, self.penalties, np.inf)
        return [primal, np.sum((self._duals - before._duals) ** 2 / divisors)]

    def _values(self, x: Vector) -> Vector:
        return np.concatenate([x, self._relayed_values])[self._slots]

    def _reroute(self, heard: Mapping[int, Vector], parent: int) -> None:
        theirs: dict[tuple[int, int], list[int]] = {}  # In the neighbours' messages, end to end.
        offered = set()
        start = 0
        for other, part in heard.items():
            labels = part.reshape(COLUMN, -1)[:3].T.astype(int).tolist()
            for column, (to, place, is_requested) in enumerate(labels):
                if to == self._index:
                    theirs[other, place] = [start + row * len(labels) + column for row in (3, 4, 5)]
                    offered |= {(other, place)} if is_requested else set()
            start += len(part)
        cut = [pair for pair in self._route if pair[0] not in heard]
        requested = {(parent, place) for _, place in (*cut, *offered)} if parent >= 0 else set()
        pairs = sorted({*self._route, *offered, *requested})
        relayed = sorted({place for _, place in pairs} - set(self._holds))
        slots = {place: slot for slot, place in enumerate(self._holds + relayed)}

        numbers = np.concatenate([*heard.values(), EMPTY])
        values = {place: numbers[where[0]] for (_, place), where in theirs.items()}
        values.update(zip(self._relayed, self._relayed_values.tolist(), strict=True))
        duals = dict(zip(self._pairs, self._duals.tolist(), strict=True))
        self._pairs = pairs
        self._relayed = relayed
        self._relayed_values = np.array([values.get(place, 0.0) for place in relayed])
        self._duals = np.array([duals.get(pair, 0.0) for pair in pairs])
        self._labels = np.array([(*pair, pair in requested) for pair in pairs], float).T.ravel()
        self._slots = np.array([slots[place] for _, place in pairs], int)
        self._is_paired = np.array([pair in theirs for pair in pairs], bool)
        self._theirs = np.array([theirs.get(pair, [start] * 3) for pair in pairs], int).T
        self.penalties = np.zeros(len(pairs))
        self.is_connected = all(pair in theirs for pair in pairs if pair[0] in heard)
