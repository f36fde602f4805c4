"""Small maps in Nav2's format, drawn from rectangles."""

import numpy as np
from PIL import Image

RESOLUTION = 0.1
# Two rooms of a 10 m by 6 m floor, with a door of 1.5 m at the top of the wall between them.
WALL = (4.9, 0, 5.1, 4.5)
# A closet in the lower right corner, with no door.
CLOSET = [(8, 0, 8.1, 2), (8, 1.9, 10, 2)]


def write_map(folder, walls, size=(10, 6), clearance=0.25):
    """Each wall is left, bottom, right and top, in metres. Returns the `map` block."""
    pixels = np.full([round(metres / RESOLUTION) for metres in size[::-1]], 254, np.uint8)
    for wall in walls:
        left, bottom, right, top = (round(metres / RESOLUTION) for metres in wall)
        pixels[bottom:top, left:right] = 0
    Image.fromarray(pixels[::-1]).save(folder / "floor.pgm")
    (folder / "floor.yaml").write_text(
        f"image: floor.pgm\nresolution: {RESOLUTION}\norigin: [0, 0, 0]\nnegate: 0\n"
        "occupied_thresh: 0.65\nfree_thresh: 0.25\n"
    )
    return {"file": str(folder / "floor.yaml"), "clearance": clearance}
