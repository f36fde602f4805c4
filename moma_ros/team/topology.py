"""Who talks to whom."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import networkx as nx

_EXACT_DIAMETER_UP_TO = 300


@dataclass(frozen=True)
class Topology:
    """An undirected graph on the agents' indices.

    With a `radius` it is complete, and only the links between robots that near are in use.
    """

    neighbours: tuple[tuple[int, ...], ...]
    radius: float | None = None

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
        """Not for agents: importing networkx would add a quarter to their memory and start-up."""
        import networkx as nx

        graph = nx.empty_graph(len(self.neighbours))
        graph.add_edges_from(self.edges)
        return graph

    @cached_property
    def max_degree(self) -> int:
        return max(map(len, self.neighbours))

    def parts(self) -> list[list[int]]:
        if self._hops_from(0).min() == 0:
            return [list(range(len(self.neighbours)))]
        import networkx as nx

        return sorted(sorted(part) for part in nx.connected_components(self.graph))

    def cut_points(self) -> list[int]:
        """The agents without which the rest would fall apart."""
        import networkx as nx

        return sorted(nx.articulation_points(self.graph))

    @cached_property
    def diameter(self) -> int:
        """For a large team, an upper bound: the exact figure takes quadratic time."""
        size = len(self.neighbours)
        if self.radius:
            return size - 1
        if size <= _EXACT_DIAMETER_UP_TO:
            return max(self._eccentricities)
        return min(size - 1, 2 * self._eccentricities[0])

    @cached_property
    def centre(self) -> int:
        """The first of the agents whose farthest is nearest. In a large team, the first agent."""
        return int(np.argmin(self._eccentricities))

    @cached_property
    def routes_to_centre(self) -> list[tuple[int, int]]:
        """Each agent's hops, and its first neighbour on the way; -1 for the centre's."""
        parents = dict(self.tree(self.centre))
        hops = self._hops_from(self.centre).tolist()
        return [(count, parents.get(agent, -1)) for agent, count in enumerate(hops)]

    def eccentricity(self, agent: int) -> int:
        """The hops to the farthest agent. In a large team, an upper bound."""
        known = self._eccentricities
        return known[agent] if agent < len(known) else self.diameter

    @cached_property
    def _eccentricities(self) -> list[int]:
        size = len(self.neighbours)
        sources = range(size if size <= _EXACT_DIAMETER_UP_TO else 1)
        return [int(self._hops_from(source).max()) for source in sources]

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

    def tree(self, root: int) -> list[tuple[int, int]]:
        """Each agent but the root with its parent, the farthest first, as the agents join up."""
        hops = self._hops_from(root).tolist()
        agents = sorted((a for a, h in enumerate(hops) if h > 0), key=hops.__getitem__)[::-1]
        return [(a, next(b for b in self.neighbours[a] if hops[b] < hops[a])) for a in agents]

    def _hops_from(self, source: int) -> np.ndarray:
        """-1 for an agent that cannot be reached."""
        hops, reached = [-1] * len(self.neighbours), [source]
        hops[source] = 0
        for agent in reached:
            if len(reached) == len(hops):
                break
            for other in self.neighbours[agent]:
                if hops[other] < 0:
                    hops[other] = hops[agent] + 1
                    reached.append(other)
        return np.array(hops)
