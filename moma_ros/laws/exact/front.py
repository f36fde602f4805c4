"""The variables that an agent works on in an elimination along the tree: its front.

They are in three groups: the team's, which only the root solves for; the separator, which agents
outside its subtree hold too; and the rest, which it eliminates. A label is a variable's place in
the problem, or that of a flow.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import Vector
from moma_ros.laws.exact.term import Term
from moma_ros.team.problem import Problem

_FLOW_HOLDERS = 2


class Front(NamedTuple):
    labels: np.ndarray
    kept: int  # The length of the first two groups.
    own: np.ndarray  # The places in the front of the agent's decision and flows,
    below: Mapping[int, np.ndarray]  # and of the variables that each child has kept.
    shown: np.ndarray  # Those of the children's separators together.
    is_measured: np.ndarray  # Eliminated here, and no flow: the tolerance applies to these.
    start: Vector
    scale: Vector
    message: Vector  # For each of the separator: its label, holders, sum of values, and scale.

    @classmethod
    def joined(cls, problem: Problem, term: Term, messages: Mapping[int, Vector]) -> Front:
        """From the agent's own variables, and its children's messages."""
        team, variables = problem.common, len(problem.variables)
        own = np.append(problem.agents[term.flows.index].holds, term.flows.labels)
        tables = {child: message.reshape(4, -1) for child, message in messages.items()}
        table = np.hstack([[own, np.ones(len(own)), term.start, term.scale], *tables.values()])
        labels, places = np.unique(table[0].astype(int), return_inverse=True)
        counts, values, scale = (np.bincount(places, row, len(labels)) for row in table[1:])

        is_flow = labels >= variables
        holders = np.where(is_flow, _FLOW_HOLDERS, problem.holders[labels * ~is_flow])
        # A variable that a dead agent held goes up to the root.
        is_kept = (labels < team) | ((counts < holders) & (term.flows.parent >= 0))
        order = np.argsort(~is_kept, kind="stable")
        rank = np.argsort(order)

        def places_of(some: np.ndarray) -> np.ndarray:
            return rank[labels.searchsorted(some)]

        separators = {child: places_of(table[0]) for child, table in tables.items()}
        separator = order[team : is_kept.sum()]
        return cls(
            labels=labels[order],
            kept=int(is_kept.sum()),
            own=places_of(own),
            below={c: np.append(np.arange(team), s) for c, s in separators.items() if len(s)},
            shown=np.unique(np.concatenate([np.empty(0, int), *separators.values()])),
            is_measured=~(is_kept | is_flow)[order],
            start=(values / counts)[order],
            scale=scale[order],
            message=np.array([labels, counts, values, scale])[:, separator].ravel(),
        )
