"""Which links carry an agent's variable to those that name it."""

from collections import defaultdict
from collections.abc import Collection, Sequence

from moma_ros.team.topology import Topology


def routes(
    topology: Topology, holds: Sequence[Sequence[int]], owners: Sequence[int]
) -> list[list[tuple[int, int]]]:
    """For each agent, pairs of a neighbour and the place of a scalar that their link carries.

    `owners` has an agent for each scalar, or -1 for the team's, which need no route.
    """
    holders = defaultdict(set)
    for agent, places in enumerate(holds):
        for place in places:
            if owners[place] not in (-1, agent):
                holders[place].add(agent)
    found: list[list[tuple[int, int]]] = [[] for _ in holds]
    carriers: dict[object, set[int]] = {}
    for place, agents in holders.items():
        if (key := (owners[place], frozenset(agents))) not in carriers:
            carriers[key] = _on_shortest_paths(topology, owners[place], agents)
        for agent in carriers[key]:
            around = topology.neighbours[agent]
            found[agent] += [(other, place) for other in around if other in carriers[key]]
    return [sorted(pairs) for pairs in found]


def _on_shortest_paths(topology: Topology, source: int, targets: Collection[int]) -> set[int]:
    """Those between two agents that are not neighbours pass a copy along."""
    parents, reached, left = {source: source}, [source], set(targets)
    for agent in reached:
        for other in topology.neighbours[agent]:
            if other not in parents:
                parents[other] = agent
                reached.append(other)
                left.discard(other)
        if not left:
            break
    carriers = {source}
    for agent in targets:
        while agent not in carriers:
            carriers.add(agent)
            agent = parents[agent]
    return carriers
