"""Agents' own variables on the links that carry them to those who name them.

Each end of a link has a copy of the scalar and a dual variable for it, as for the team's
variables. The routes are fixed, but a lost link would cut one, and leave two copies that never
meet. An agent that has lost a link therefore also seeks that link's scalars toward the census's
root: its parent holds a copy, and seeks in turn. There all the pieces join.

In a message, each scalar of each link has a column: neighbour, place, whether it is sought, and
then value, dual variable and stiffness.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import Vector
from moma_ros.laws.exact.exchange import relaxed

COLUMN = 6


class Plan(NamedTuple):
    """What the links carry while nothing changes. Arrays have an entry for each column."""

    made_for: object
    labels: Vector  # The first half of the message.
    pairs: list[tuple[int, int]]  # Neighbour and place.
    relayed: list[int]  # The places that it holds only to pass them on.
    slots: np.ndarray  # In the decision, followed by those.
    is_paired: np.ndarray  # The neighbour has this column too,
    theirs: np.ndarray  # here, in the neighbours' messages end to end: three rows.
    is_whole: bool  # Every neighbour that is heard has answered.


class Copies(NamedTuple):
    plan: Plan
    relayed: Vector
    duals: Vector
    # From the last exchange.
    penalties: Vector
    gaps: Vector
    imbalances: Vector

    def values(self, x: Vector) -> Vector:
        return np.append(x, self.relayed)[self.plan.slots]

    def message(self, x: Vector, stiffness: Vector) -> Vector:
        own = self.own(stiffness)
        return np.concatenate([self.plan.labels, self.values(x), self.duals, own])

    def own(self, stiffness: Vector) -> Vector:
        return np.append(stiffness, 0 * self.relayed)[self.plan.slots]

    def exchanged(
        self,
        x: Vector,
        stiffness: Vector,
        typical: float,
        factor: float,
        heard: Mapping[int, Vector],
    ) -> Copies:
        """Turns each u into v. A link's penalty is the mean of its ends' stiffness, if any."""
        plan, own = self.plan, self.own(stiffness)
        values, duals, other = np.concatenate([*heard.values(), [0.0]])[plan.theirs]
        ends = (own > 0).astype(int) + (other > 0)
        penalties = (
            factor * plan.is_paired * np.where(ends, (own + other) / np.maximum(ends, 1), typical)
        )
        gaps, before = (values - self.values(x)) * plan.is_paired, self.duals * plan.is_paired
        after = relaxed(before, duals, penalties * gaps)
        return Copies(plan, self.relayed, after, penalties, gaps, before + duals)

    def springs(self, size: int) -> tuple[Vector, Vector]:
        """The stiffness and the pull on each entry of the decision, and on each relayed one."""
        slots, count = self.plan.slots, size + len(self.relayed)
        return np.bincount(slots, self.penalties, count), np.bincount(slots, self.duals, count)

    def moved(self, step: Vector, stiffness: Vector, pull: Vector) -> Copies:
        """A relayed copy has no cost, and goes where the links pull it."""
        stiffness, pull = stiffness[len(step) :], pull[len(step) :]
        passed = pull / np.where(stiffness > 0, stiffness, 1.0)
        duals = self.duals - self.penalties * np.append(step, passed)[self.plan.slots]
        return self._replace(relayed=self.relayed + passed, duals=duals)


class Router:
    def __init__(self, index: int, holds: Sequence[int], route: list[tuple[int, int]]):
        self._index, self._route = index, route
        self._slots = {place: slot for slot, place in enumerate(holds)}

    def first(self) -> Copies:
        plan = self._plan(None, {}, -1)
        zeros = np.zeros(len(plan.pairs))
        return Copies(plan, np.zeros(len(plan.relayed)), zeros, zeros, zeros, zeros)

    def renewed(self, copies: Copies, heard: Mapping[int, Vector], parent: int) -> Copies:
        """`heard` has this part of each neighbour's message."""
        key = parent, [(other, part[: len(part) // 2].tobytes()) for other, part in heard.items()]
        if key == copies.plan.made_for:
            return copies
        old, plan = copies.plan, self._plan(key, heard, parent)
        offered = np.concatenate([*heard.values(), [0.0]])[plan.theirs[0]].tolist()
        values = {
            place: value for (_, place), value in zip(plan.pairs, offered, strict=True) if value
        }
        values |= zip(old.relayed, copies.relayed.tolist(), strict=True)
        duals = dict(zip(old.pairs, copies.duals.tolist(), strict=True))
        zeros = np.zeros(len(plan.pairs))
        return Copies(
            plan,
            np.array([values.get(place, 0.0) for place in plan.relayed]),
            np.array([duals.get(pair, 0.0) for pair in plan.pairs]),
            *[zeros] * 3,
        )

    def _plan(self, key: object, heard: Mapping[int, Vector], parent: int) -> Plan:
        theirs, asked, start = dict[tuple[int, int], list[int]](), set[tuple[int, int]](), 0
        for other, part in heard.items():
            count = len(part) // COLUMN
            for column, (to, place, is_sought) in enumerate(
                part.reshape(COLUMN, -1)[:3].T.tolist()
            ):
                if to == self._index:
                    theirs[other, int(place)] = [start + row * count + column for row in (3, 4, 5)]
                    if is_sought:
                        asked.add((other, int(place)))
            start += len(part)
        cut = [pair for pair in self._route if pair[0] not in heard]
        sought = {(parent, place) for _, place in (*cut, *asked)} if parent >= 0 else set()
        pairs = sorted({*self._route, *asked, *sought})
        relayed = sorted({place for _, place in pairs} - self._slots.keys())
        slots = self._slots | {place: len(self._slots) + at for at, place in enumerate(relayed)}
        return Plan(
            made_for=key,
            labels=np.array([(*pair, pair in sought) for pair in pairs], float).T.ravel(),
            pairs=pairs,
            relayed=relayed,
            slots=np.array([slots[place] for _, place in pairs], int),
            is_paired=np.array([pair in theirs for pair in pairs], bool),
            theirs=np.array([theirs.get(pair, [start] * 3) for pair in pairs], int)
            .reshape(-1, 3)
            .T,
            is_whole=all(pair in theirs for pair in pairs if pair[0] in heard),
        )
