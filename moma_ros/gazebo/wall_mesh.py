"""A map's walls as one mesh, which costs Gazebo far less than thousands of boxes."""

import struct

import numpy as np

from moma_ros.floor.occupancy import OccupancyMap
from moma_ros.viz.walls import Walls, rectangles

HEIGHT = 0.6

# Corners 0 to 3 of a box are on the floor, anticlockwise, and 4 to 7 are above them. Each face is
# anticlockwise when seen from outside.
_FACES = np.array(
    [[0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7], [4, 5, 6, 7], [3, 2, 1, 0]]
)
_TRIANGLES = np.concatenate([_FACES[:, [0, 1, 2]], _FACES[:, [0, 2, 3]]])
_STL_HEADER = bytes(80)
_STL_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("unused", "<u2")])


def wall_mesh(occupancy: OccupancyMap) -> bytes:
    """A binary STL file, or nothing if there is no wall. Unknown cells are left as open floor."""
    walls = Walls.of(occupancy)
    if not walls.is_wall.any():
        return b""
    footprints = rectangles(walls.grid, walls.is_wall)
    boxes = np.zeros((len(footprints), 8, 3))
    boxes[:, :, :2] = np.tile(footprints, (1, 2, 1))
    boxes[:, 4:, 2] = HEIGHT
    corners = boxes[:, _TRIANGLES].reshape(-1, 3, 3)
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])

    triangles = np.zeros(len(corners), _STL_TRIANGLE)
    triangles["corners"] = corners
    triangles["normal"] = normals / np.linalg.norm(normals, axis=1, keepdims=True)
    return _STL_HEADER + struct.pack("<I", len(triangles)) + triangles.tobytes()
