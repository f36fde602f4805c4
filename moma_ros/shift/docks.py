"""Where a worker waits for a dock that it shares."""

import cmath
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from moma_ros.floor.passages import passages_of
from moma_ros.motion.traffic.right_of_way import passing_width
from moma_ros.scenario import Scenario
from moma_ros.work.task import place_of

_USUAL_RADIUS = 0.25
_SPACING = 5.0  # Radii between two robots that stand, so that a third can pass between them.
_RINGS = 12


def queue_place(scenario: Scenario, name: str, places: Mapping[str, Any]) -> complex | None:
    """Each sharer has its own, near the dock and clear of doors, docks and the team's places."""
    workers = scenario.workers
    own = workers[name]
    assert own.dock is not None
    dock = place_of(own.dock, places)
    sharers = [other for other, worker in workers.items() if worker.dock_slot == own.dock_slot]
    traffic = scenario.traffic
    radius = max(vehicle.radius for vehicle in traffic.vehicles) if traffic else _USUAL_RADIUS
    spacing = _SPACING * radius
    taken = [complex(*value) for value in places.values() if np.shape(value) == (2,)]
    taken += [place_of(each.dock, places) for each in workers.values() if each.dock is not None]
    first = len(taken)
    for place in _candidates(scenario, dock, spacing):
        if all(abs(place - other) > 0.99 * spacing for other in taken):
            taken.append(place)
            if len(taken) - first > sharers.index(name):
                return place
    return None


def _candidates(scenario: Scenario, dock: complex, spacing: float) -> list[complex]:
    """From the nearest to the farthest."""
    traffic, building = scenario.traffic, scenario.building
    if traffic and building:
        clearance = max(scenario.clearances.values())
        ways = building.ways(clearance)
        lengths = building.travels(dock, clearance)
        can_wait = passages_of(ways, passing_width(traffic)).can_wait[ways.is_free]
        nodes = np.flatnonzero(can_wait & (lengths < _RINGS * spacing))
        return list(ways.places[nodes[np.argsort(lengths[nodes], kind="stable")]].tolist())
    rings = [
        dock + cmath.rect(ring * spacing, math.tau * step / (6 * ring))
        for ring in range(1, _RINGS)
        for step in range(6 * ring)
    ]
    return [place for place in rings if not traffic or traffic.has_room(place, spacing / _SPACING)]
