"""Who talks to whom."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import networkx as nx
import numpy as np

_EXACT_DIAMETER_UP_TO = 300


@dataclass(frozen=True)
class Topology:
    """An undirected graph on the agents' indices."""

    neighbours: tuple[tuple[int, ...], ...]

    @classmethod
    def from_edges(cls, size: int, edges: Iterable[tuple[int, int]]) -> Topology:
        neighbours: list[set[int]] = [set() for _ in range(size)]
        for a, b in edges:
            neighbours[a].add(b)
            neighbours[b].add(a)
        return cls(tuple(tuple(sorted(around)) for around in neighbours))

    @cached_property
    def edges(self) -> list[tuple[int, int]]:
        return [(a, b) for a, around in enumerate(self.neighbours) for b in around if a < b]

    @cached_property
    def graph(self) -> nx.Graph:
        graph = nx.empty_graph(len(self.neighbours))
        graph.add_edges_from(self.edges)
        return graph

    @cached_property
    def max_degree(self) -> int:
        return max(map(len, self.neighbours))

    def parts(self) -> list[list[int]]:
        return sorted(sorted(part) for part in nx.connected_components(self.graph))

    @cached_property
    def diameter(self) -> int:
        """For a large team, an upper bound: the exact figure takes quadratic time."""
        if len(self.neighbours) <= _EXACT_DIAMETER_UP_TO:
            return nx.diameter(self.graph)
        return min(len(self.neighbours) - 1, 2 * int(self._hops_from(0).max()))

    @cached_property
    def connectivity(self) -> float:
        """The Laplacian's second eigenvalue, estimated from above in linear time.

        This is the Rayleigh quotient of the hop counts from a remote agent, which vary as
        slowly across the graph as almost anything can.
        """
        if not self.edges:
            return 1.0
        hops = self._hops_from(int(self._hops_from(0).argmax()))
        ends = hops[np.array(self.edges)]
        quotient = np.sum((ends[:, 0] - ends[:, 1]) ** 2) / (len(hops) * hops.var())
        return float(min(quotient, 2 * min(map(len, self.neighbours))))

    def _hops_from(self, source: int) -> np.ndarray:
        hops = nx.single_source_shortest_path_length(self.graph, source)
        return np.array([hops[agent] for agent in range(len(self.neighbours))])
