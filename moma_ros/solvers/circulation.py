"""The cheapest whole flow round a network. Its costs are integers of any size, so it is exact."""

from collections.abc import Sequence
from typing import NamedTuple

import networkx as nx


class Arc(NamedTuple):
    tail: int
    head: int
    least: int
    most: int
    cost: int = 0


def cheapest_flows(arcs: Sequence[Arc]) -> list[int]:
    """One for each arc, such that as much leaves each node as enters it. There must be some."""
    graph = nx.DiGraph()
    graph.add_nodes_from((node for arc in arcs for node in arc[:2]), demand=0)
    for tail, head, least, most, cost in arcs:
        graph.add_edge(tail, head, capacity=most - least, weight=cost)
        graph.nodes[tail]["demand"] += least
        graph.nodes[head]["demand"] -= least
    _, flows = nx.network_simplex(graph)
    return [arc.least + flows[arc.tail][arc.head] for arc in arcs]


def potentials(arcs: Sequence[Arc], flows: Sequence[int], origin: int) -> dict[int, int]:
    """Multipliers of the cheapest flows: what it would cost to send a unit from `origin` to a node.

    If some node cannot take one, they are other multipliers that prove the same flows optimal.
    """
    residual = nx.DiGraph()
    residual.add_nodes_from(node for arc in arcs for node in arc[:2])
    for (tail, head, least, most, cost), flow in zip(arcs, flows, strict=True):
        if flow < most:
            residual.add_edge(tail, head, weight=cost)
        if flow > least:
            residual.add_edge(head, tail, weight=-cost)
    source: object = origin
    if len(nx.descendants(residual, origin)) < len(residual) - 1:
        source = "anywhere"
        residual.add_edges_from([(source, node) for node in residual], weight=0)
    lengths = nx.single_source_bellman_ford_path_length(residual, source)
    return {node: lengths[node] - lengths[origin] for arc in arcs for node in arc[:2]}
