"""The variables that an agent works on in an elimination along the tree: its front.

First comes the separator, which agents outside its subtree hold too. It eliminates the rest.

A total would tie all agents together. So each agent has the constraint that its term, plus what
flows in from its children, equals what flows out to its parent. Added up, these constraints are
the total, and the multiplier of each is the total's price. The flows are further variables.
"""

from collections.abc import Mapping

import numpy as np

from moma_ros.arrays import Vector
from moma_ros.team.problem import Problem


class Front:
    """A label is a variable's place in the problem. Flows follow, by the agent that they leave."""

    def __init__(
        self,
        problem: Problem,
        index: int,
        parent: int,
        x: Vector,
        stiffness: Vector,
        payloads: Mapping[int, Vector],
    ):
        """A payload has a separator's labels, and their holders' number, values and stiffness."""
        variables, rows = len(problem.variables), len(problem.is_equality)
        self.is_root = parent < 0
        self.links = [*payloads, parent] if parent >= 0 else [*payloads]
        sources = np.array([index if link == parent else link for link in self.links], int)
        self.signs = np.where(sources == index, -1.0, 1.0)  # Of each link's flows.
        flows = (variables + rows * sources[:, None] + np.arange(rows)).ravel()
        own = np.zeros((4, len(x) + len(flows)))
        own[0] = np.append(problem.agents[index].holds, flows)
        own[1] = 1
        own[2:, : len(x)] = x, stiffness

        tables = {child: payload.reshape(4, -1) for child, payload in payloads.items()}
        table = np.hstack([own, *tables.values()])
        labels, places = np.unique(table[0].astype(int), return_inverse=True)
        sums = np.array([labels, *(np.bincount(places, row, len(labels)) for row in table[1:])])
        is_flow = labels >= variables
        holders = np.where(is_flow, 2, problem.holders[labels * ~is_flow])  # A link has two ends.
        # A variable that a dead agent held goes up to the root.
        is_kept = (sums[1] < holders) & (parent >= 0)
        order = np.argsort(~is_kept, kind="stable")
        rank = np.argsort(order)

        self.labels = labels[order]
        self.kept = int(is_kept.sum())
        self.own = rank[labels.searchsorted(own[0])]  # The places of its decision and its flows,
        # and those of each child's separator.
        self.below = {child: rank[labels.searchsorted(each[0])] for child, each in tables.items()}
        self.shown = rank[np.unique(places[len(self.own) :])]  # All of those, by label.
        self.is_flow = is_flow[order]
        self.start = (sums[2] / sums[1])[order]
        self.stiffness = sums[3][order]
        self.payload = sums[:, is_kept].ravel()
