"""A small building, for the tests of the views."""

import cmath

import numpy as np
import yaml
from PIL import Image

from moma_ros import build

UTM = (456123.4, 5411952.74, 0.5)


def rooms():
    """Two rooms with a door at the top, amid much that is unknown. Row 0 is at the bottom."""
    greys = np.full((200, 300), 205, np.uint8)
    greys[20:62, 30:112] = 0
    greys[21:61, 31:111] = 254
    greys[21:50, 70] = 0
    greys[25:35, 95:105] = 205
    return greys


def place(column, row, origin=(0, 0, 0)):
    """The x and y of a pixel's centre."""
    spot = complex(*origin[:2]) + complex(column + 0.5, row + 0.5) * cmath.rect(0.1, origin[2])
    return spot.real, spot.imag


def team_in(folder, greys, origin=(0, 0, 0)):
    """Two agents, which stand in the left room."""
    Image.fromarray(greys[::-1]).save(folder / "floor.png")
    keys = {"image": "floor.png", "resolution": 0.1, "origin": list(origin)}
    keys |= {"free_thresh": 0.196, "occupied_thresh": 0.65}
    (folder / "floor.yaml").write_text(yaml.safe_dump(keys))
    agent = {"objective": "sumsq(meet - here)"}
    return build(
        map={"file": folder / "floor.yaml", "clearance": 0.25},
        variables={"meet": 2},
        algorithm={"law": "exact", "tolerance": 1e-3},
        topology="line",
        agents={f"r{k}": {**agent, "parameters": {"here": place(k, 28, origin)}} for k in (40, 55)},
    )
