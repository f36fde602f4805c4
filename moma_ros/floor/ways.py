"""Shortest ways between the cells of a grid that a robot fits in, by Dijkstra's algorithm."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from moma_ros.arrays import Matrix, Vector
from moma_ros.floor.grid import Grid

# The king's moves and the knight's. No move is long enough to jump a wall and the room beside it.
_MOVES = [(a, b) for a in range(-2, 3) for b in range(-2, 3) if math.gcd(a, b) == 1]
_ENTRANCES = len(_MOVES)  # Nodes by which a place between the cells is reached.
_AT_ONCE = 8192  # Nodes whose edges are worked out together. All at once would double the memory.


class Field(NamedTuple):
    """The ways from every node to one goal."""

    goal: complex
    costs: Vector
    successors: np.ndarray | None  # The next node on the way; negative at the end, or with none.


class Ways:
    """`room` is each cell's distance from the nearest wall. Those with `clearance` are nodes."""

    def __init__(self, grid: Grid, room: Matrix, clearance: float):
        self.grid = grid
        self.clearance = clearance
        self.is_free = room >= clearance
        self.nodes = np.full(room.shape, -1, np.int32)
        self.nodes[self.is_free] = np.arange(np.count_nonzero(self.is_free))
        self.places = grid.centres_of(self.is_free)
        self.room = room[self.is_free]
        self.room_by_cell = room

    def around(self, place: complex, reach: float) -> Ways:
        """The part within about so many metres, on which a search is quicker."""
        grid = self.grid
        rows, columns = grid.window(place, reach)
        room = self.room_by_cell[rows, columns]
        if room.shape == self.room_by_cell.shape:
            return self
        corner = grid.corner + complex(columns.start, rows.start) * grid.step
        return Ways(Grid(corner, grid.step, *room.shape), room, self.clearance)

    def entrances(self, place: complex, room: float) -> tuple[np.ndarray, Vector]:
        """The nearest nodes with no wall before them, and how far each is.

        `room` is that of the place itself, which may be less than the clearance.
        """
        reach = 1.5 * max(0.0, self.clearance - room) + 2.5 * self.grid.cell
        window = self.nodes[self.grid.window(place, reach)]
        nodes = window[window >= 0]
        distances = abs(self.places[nodes] - place)
        seen = np.flatnonzero(distances < room + self.room[nodes])
        nearest = seen[np.argsort(distances[seen], kind="stable")[:_ENTRANCES]]
        return nodes[nearest], distances[nearest]

    def field(self, goal: complex, room: float, factors: Vector | None = None) -> Field:
        """With `factors`, a metre at each node costs so much, and the field has successors."""
        from scipy.sparse import csr_matrix  # SciPy is slow to import, and most teams have no map.
        from scipy.sparse.csgraph import dijkstra

        count = len(self.places)
        nodes, distances = self.entrances(goal, room)
        if not len(nodes):
            return Field(goal, np.full(count, np.inf), None)
        lengths, targets, starts = self._edges
        steps = np.hypot(*np.transpose(_MOVES)) * self.grid.cell
        np.multiply(steps, 1.0 if factors is None else factors[:, None], out=lengths[:-1])
        # The goal is one more node, whose edges are the last.
        targets[-1] = np.resize(nodes, _ENTRANCES)
        lengths[-1] = np.resize(distances, _ENTRANCES) + 1e-12
        graph = csr_matrix((lengths.ravel(), targets.ravel(), starts), shape=(count + 1, count + 1))
        found: Any = dijkstra(graph, indices=count, return_predecessors=factors is not None)
        if factors is None:
            return Field(goal, found[:count], None)
        costs, successors = found
        return Field(goal, costs[:count], np.where(successors == count, -1, successors))

    def way(self, field: Field, place: complex, room: float) -> np.ndarray | None:
        """The nodes from that place to the field's goal; None if there is no way."""
        nodes, distances = self.entrances(place, room)
        costs = field.costs[nodes] + distances
        if field.successors is None or not np.isfinite(costs).any():
            return None
        return self.way_from(field, int(nodes[costs.argmin()]))

    def way_from(self, field: Field, node: int) -> np.ndarray:
        assert field.successors is not None
        way = [node]
        following = field.successors.item
        while (node := following(way[-1])) >= 0:
            way.append(node)
        return np.array(way)

    @cached_property
    def _edges(self) -> tuple[Matrix, np.ndarray, np.ndarray]:
        """As the three arrays of a sparse matrix, with space at the end for those of a goal.

        A move into a wall leads back to its own node, so that all nodes have as many edges.
        `field` fills in the lengths.
        """
        padded = np.pad(self.nodes, 2, constant_values=-1)
        cells = np.flatnonzero(padded >= 0)
        offsets = np.array([down * padded.shape[1] + across for down, across in _MOVES])
        targets = np.empty((len(cells) + 1, len(_MOVES)), np.int32)
        for first in range(0, len(cells), _AT_ONCE):
            some = cells[first : first + _AT_ONCE, None]
            neighbours = padded.ravel()[some + offsets]
            own = padded.ravel()[some]
            targets[first : first + len(some)] = np.where(neighbours >= 0, neighbours, own)
        starts = len(_MOVES) * np.arange(len(cells) + 2, dtype=np.int32)
        return np.empty(targets.shape), targets, starts
