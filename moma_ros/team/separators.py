"""Whether the variables can be eliminated along a tree of the agents at a bearable cost."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from moma_ros.team.topology import Topology

# The variables that a subtree shares with the rest. Its message holds their Hessian: 66 kB here.
LARGEST_SEPARATOR = 128
# The variables that one agent works on at once. Their eigenvectors take about 0.1 s.
LARGEST_FRONT = 800


def front_sizes(
    topology: Topology, holds: Sequence[np.ndarray], holders: np.ndarray, total_rows: int
) -> list[int] | None:
    """The variables that each agent works on at once, or None if some are over a limit.

    A variable is eliminated by the first agent whose subtree has all of its `holders`.
    """
    fronts = [Counter(places.tolist()) for places in holds]
    for agent, parent in topology.tree(topology.centre):
        separator = {place: n for place, n in fronts[agent].items() if n < holders[place]}
        if len(separator) + total_rows > LARGEST_SEPARATOR:
            return None
        fronts[parent].update(separator)
    flows = (total_rows * len(around) for around in topology.neighbours)
    sizes = [len(front) + count for front, count in zip(fronts, flows, strict=True)]
    return sizes if max(sizes) <= LARGEST_FRONT else None
