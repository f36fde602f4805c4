"""Where a robot is taken to be, when its pose says that it is somewhere that it cannot be."""

from functools import lru_cache

import numpy as np

from moma_ros.floor.building import Building
from moma_ros.floor.ways import Ways

# In clearances. The floor behind a thin wall is two of them away from the floor before it.
_THROUGH_A_WALL = 3.0


def on_free_floor(building: Building, pose: complex, home: complex, clearance: float) -> complex:
    """The pose itself, or else the nearest node. The side of a wall that `home` is on comes first.

    Shelves are often hollow on a map, and from inside one a robot could reach nothing.
    """
    ways = building.ways(clearance)
    if not len(ways.places):
        return pose
    parts = _connected_parts(ways)
    nodes, _ = building.entrances(pose, clearance)
    at_home, _ = building.entrances(home, clearance)
    if len(nodes) and (not len(at_home) or parts[at_home[0]] in parts[nodes]):
        return pose
    distances = abs(ways.places - pose)
    if len(at_home):
        from_home = np.where(parts == parts[at_home[0]], distances, np.inf)
        if from_home.min() <= distances.min() + _THROUGH_A_WALL * clearance:
            return complex(ways.places[from_home.argmin()])
    return pose if len(nodes) else complex(ways.places[distances.argmin()])


@lru_cache(maxsize=8)
def _connected_parts(ways: Ways) -> np.ndarray:
    """A number for each node."""
    from scipy.ndimage import label

    return np.asarray(label(ways.is_free, np.ones((3, 3)))[0][ways.is_free])
