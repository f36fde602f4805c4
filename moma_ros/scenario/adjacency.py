"""A `topology` that is given as an adjacency matrix, or as a graph of networkx."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from moma_ros.errors import listing, quote
from moma_ros.scenario.fields import Field
from moma_ros.scenario.notebook import is_data_frame, is_graph


def as_edges(field: Field, names: Sequence[str]) -> Field:
    """Any other value stays as it is. Loops and weights are left out."""
    value = field.value
    if is_graph(value):
        agents = _agents_of(list(value.nodes), field, names)
        pairs = {(agents[a], agents[b]) for a, b in value.edges()}
        pairs |= set() if value.is_directed() else {(b, a) for a, b in pairs}
    elif is_data_frame(value) or field.is_list:
        pairs = _from_matrix(field, names)
    else:
        return field
    if one_way := sorted(pair for pair in pairs if pair[::-1] not in pairs):
        a, b = (names[index] for index in one_way[0])
        raise field.error(f"{a} is linked to {b}, but {b} not to {a}; every link goes both ways")
    edges = [[names[a], names[b]] for a, b in sorted(pairs) if a < b]
    return field._replace(value={"edges": edges})


def _from_matrix(field: Field, names: Sequence[str]) -> set[tuple[int, int]]:
    rows = columns = list(range(len(names)))
    if is_data_frame(table := field.value):
        rows, columns = (
            list(_agents_of(list(labels), field, names).values())
            for labels in (table.index, table.columns)
        )
        field = field._replace(value=table.to_numpy(float))
    elif isinstance(field.value, np.ndarray) and field.value.dtype == bool:
        field = field._replace(value=field.value.astype(float))
    lengths = {field.length, *(row.length for row in field.items())}
    if lengths != {len(names)}:
        raise field.error(
            f"an adjacency matrix has {len(names)} rows of {len(names)} numbers, one for each "
            "agent; write a list of links as {edges: [[scout, hauler]]}"
        )
    found = np.argwhere(field.matrix(len(names)) != 0).tolist()
    return {(rows[row], columns[column]) for row, column in found}


def _agents_of(nodes: list[Any], field: Field, names: Sequence[str]) -> dict[Any, int]:
    """Nodes that are text are names. Numbers from 0 are positions, and others count in order."""
    if len(nodes) != len(names):
        raise field.error(f"the graph has {len(nodes)} nodes, but there are {len(names)} agents")
    if not any(isinstance(node, str) for node in nodes):
        is_numbered = set(nodes) == set(range(len(names)))
        return {node: int(node) if is_numbered else place for place, node in enumerate(nodes)}
    positions = {name: index for index, name in enumerate(names)}
    if strangers := [quote(node) for node in nodes if node not in positions]:
        raise field.error(f"no agent is called {listing(strangers)}; name the nodes as the agents")
    return {node: positions[node] for node in nodes}
