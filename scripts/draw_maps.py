#!/usr/bin/env python3
"""Draws the images in config/maps, for the shipped scenarios `office` and `warehouse`."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import Image

RESOLUTION = 0.05  # As in the maps' YAML files, whose origin is the lower left corner.
WIDTH, HEIGHT = 14.0, 9.0
WALL, UNKNOWN, FREE = 0, 205, 254  # The greys that Nav2's map_saver writes.

# Each is the left, bottom, right and top of a rectangle, in metres.
CORRIDOR = [(0.2, 3.6, 13.8, 5.4)]
NORTH_ROOMS = [(0.2, 5.6, 4.6, 8.8), (4.8, 5.6, 9.2, 8.8), (9.4, 5.6, 13.8, 8.8)]
SOUTH_ROOMS = [(0.2, 0.2, 5.4, 3.4), (8.6, 0.2, 13.8, 3.4)]
NORTH_DOORS = [(left, 5.4, left + 0.9, 5.6) for left in (2.9, 6.55, 10.2)]
SOUTH_DOORS = [(left, 3.4, left + 0.9, 3.6) for left in (1.2, 11.9)]
AISLE = [(5.4, 0.6, 8.6, 1.5)]
DESKS = [
    (0.2, 8.0, 1.8, 8.8),
    (6.1, 8.0, 7.9, 8.8),
    (12.2, 8.0, 13.8, 8.8),
    (3.2, 2.6, 4.8, 3.4),
    (9.2, 2.6, 10.8, 3.4),
]
STAIRWELL = [(5.6, 1.7, 8.4, 3.4)]  # No robot has seen the inside.
OFFICE = CORRIDOR + NORTH_ROOMS + SOUTH_ROOMS + NORTH_DOORS + SOUTH_DOORS + AISLE

HALL = [(0.2, 0.2, 13.8, 8.8)]
SHELVES = [(4.0, bottom, 10.0, bottom + 0.6) for bottom in (2.4, 4.0, 5.6, 7.2)]
BENCHES = [(13.3, 6.2, 13.8, 8.2), (13.3, 1.2, 13.8, 3.2), (0.2, 6.6, 0.7, 8.8)]

Rectangles = Sequence[tuple[float, float, float, float]]


def draw(floor: Rectangles, furniture: Rectangles, unseen: Rectangles = ()) -> np.ndarray:
    pixels = np.full((round(HEIGHT / RESOLUTION), round(WIDTH / RESOLUTION)), WALL, np.uint8)
    for grey, rectangles in ((FREE, floor), (WALL, furniture), (UNKNOWN, unseen)):
        for rectangle in rectangles:
            left, bottom, right, top = (round(metres / RESOLUTION) for metres in rectangle)
            pixels[bottom:top, left:right] = grey
    return pixels[::-1]


MAPS = {"office": draw(OFFICE, DESKS, STAIRWELL), "warehouse": draw(HALL, SHELVES + BENCHES)}

if __name__ == "__main__":
    for name, pixels in MAPS.items():
        path = Path(__file__).parents[1] / f"config/maps/{name}.png"
        Image.fromarray(pixels).save(path, optimize=True)
