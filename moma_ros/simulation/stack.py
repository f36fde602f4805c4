"""What the two laws' matrix forms share: teams laid out as one graph, with a row for each agent.

The forms are kept for speed, and stand for lock-step on a perfect network. Property tests hold
them equal to the laws that the nodes run. The teams differ only in their priorities.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from moma_ros.analysis.snapshot import Snapshot
from moma_ros.arrays import Vector
from moma_ros.errors import RunError
from moma_ros.protocol.member import LENIENCE, calm_needed, divergence
from moma_ros.protocol.message import FINISHED, RUNNING, Message, Report
from moma_ros.team.problem import Problem

_DENSE_UP_TO = 64  # Rows. Past this a sparse product is the faster.


class Stack:
    """Its entries are, row by row, the row's own and then one for each neighbour."""

    def __init__(self, teams: Sequence[Problem]):
        self.teams = teams
        self.problem = teams[0]
        self.agents = [agent for team in teams for agent in team.agents]
        self.team_size = len(self.problem.agents)
        self.calm_needed = calm_needed(self.problem) if self.problem.algorithm.tolerance else 1

        local = [(index, *around) for index, around in enumerate(self.problem.topology.neighbours)]
        lengths = np.array([len(entries) for entries in local] * len(teams))
        self.own_entries = np.cumsum(lengths) - lengths
        self.rows = np.repeat(np.arange(len(self.agents)), lengths)
        self.indices = np.tile(np.concatenate(local), len(teams))  # Within the team.
        self.columns = self.indices + self.rows // self.team_size * self.team_size

    def message(self, w: Vector, x: Vector, law_data: Vector) -> Message:
        """One that is as long as the agent's. Its counters are zero."""
        return Message(0, 0, 0, 0, 0, 0, 0, RUNNING, False, (), w, x, law_data, "")

    def matrix(self, entries: Vector) -> Any:
        shape = (len(self.agents),) * 2
        if shape[0] <= _DENSE_UP_TO:
            matrix = np.zeros(shape)
            matrix[self.rows, self.columns] = entries
            return matrix
        from scipy.sparse import csr_matrix

        return csr_matrix((entries, self.columns, np.append(self.own_entries, len(entries))), shape)

    def next_calm(self, calm: np.ndarray, residuals: Vector, tolerance: float) -> np.ndarray:
        """The agents' own counters, a round later."""
        least = np.minimum.reduceat(calm[self.columns], self.own_entries)
        allowed = np.where(2 * calm > self.calm_needed, tolerance * LENIENCE, tolerance)
        return np.minimum(least + 1, self.calm_needed) * (residuals <= allowed)

    def settled_somewhere(self, calm: np.ndarray) -> np.ndarray:
        """For each team, whether one of its agents would propose the last round."""
        return calm.reshape(-1, self.team_size).max(axis=1) >= self.calm_needed

    def check(self, xs: np.ndarray, k: int) -> None:
        """Raises RunError if any of the rounds after round k has diverged."""
        within = np.einsum("kij,kij->ki", xs, xs) < self.problem.escape_radius**2
        if not within.all():
            step, row = np.argwhere(~within)[0].tolist()
            raise RunError(divergence(self.problem, self.agents[row].name, k + step + 1))

    def snapshot(
        self, team: int, k: int, finished: bool, *by_row: np.ndarray, impasses: Sequence[str] = ()
    ) -> Snapshot:
        """Takes each row's calm, priorities, decision, sum of decisions and gradient norm."""
        problem = self.teams[team]
        reports = {}
        for index, agent in enumerate(problem.agents):
            row = team * self.team_size + index
            calm, w, x, x_sum, norm = (part[row] for part in by_row)
            at_rest = bool(calm >= self.calm_needed)
            impasse = impasses[row] if impasses else ""
            reports[index] = Report(
                round=k,
                phase=FINISHED if finished else RUNNING,
                settled=at_rest and not impasse,
                priorities=w,
                decision=x,
                average=x_sum / k if k else x,
                preference=agent.priorities,
                parameters=tuple(agent.parameters.values()),
                gradient_norm=float(norm),
                changed=False,
                heard=tuple(problem.names[other] for other in problem.topology.neighbours[index]),
                failure="",
                impasse=impasse if at_rest else "",
            )
        return Snapshot(reports)
