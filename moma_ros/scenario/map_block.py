"""The `map` block. The map itself is written into the document, which then stands alone."""

import base64
import binascii
import zlib
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from moma_ros import limits
from moma_ros.floor.building import Box, Building, Circle
from moma_ros.floor.occupancy import OccupancyMap
from moma_ros.scenario.document import amended
from moma_ros.scenario.fields import Field
from moma_ros.scenario.map_file import read_map_file, read_origin, read_resolution
from moma_ros.scenario.map_image import check_pixels
from moma_ros.scenario.traffic import read_obstacles

_SAVED_KEYS = ("resolution", "origin", "size", "cells")
_LEAST_CLEARANCE = 0.02


def with_map(root: Field, folder: Path | None) -> Field:
    """The same scenario, with the map's cells in the place of its file."""
    block = root.at("map")
    if "map" in root.entries() and not block:
        raise block.error("missing; name a map's YAML file, as in `map: floor.yaml`")
    if not block or (block.is_mapping and block.at("cells")):
        return root
    file = block.section("file", "clearance").at("file") if block.is_mapping else block
    path = (folder or Path()) / file.as_path().expanduser()
    with file.blamed():
        occupancy = read_map_file(path)
    saved: dict[str, Any] = {
        "resolution": occupancy.resolution,
        "origin": list(occupancy.origin),
        "size": list(occupancy.cells.shape[::-1]),
        "cells": base64.b64encode(zlib.compress(occupancy.cells.tobytes())).decode(),
    }
    kept = amended(block.value if block.is_mapping else {}, **saved)
    kept.pop("file", None)
    return root._replace(value=amended(root.value, map=kept))


def read_building(root: Field) -> Building | None:
    """`root` is what `with_map` has returned. Traffic's obstacles and bounds are drawn in."""
    block = root.at("map")
    if not block:
        return None
    at = block.section("clearance", *_SAVED_KEYS).at
    at("size").vector(2, "of the width and the height")
    width, height = (item.whole(least=1) for item in at("size").items())
    discs, bounds = read_obstacles(root.at("traffic"))
    circles = tuple((complex(*centre), radius) for centre, radius in discs)
    box = (complex(*bounds[0]), complex(*bounds[1])) if bounds else None
    scale = read_resolution(at("resolution")), read_origin(at("origin"))
    with at("cells").blamed():
        check_pixels(width, height)
    building = _building(at("cells").text(), (height, width), *scale, circles, box)
    if building is None:
        raise at("cells").error("they are damaged; name the map's file in their place")
    if building.occupancy.is_blocked.all():
        raise block.error(
            "it has no free cell; check `negate` and the thresholds in the map's file"
        )
    return building


def read_clearances(root: Field, building: Building | None) -> Mapping[str, float]:
    """For each agent, the metres that its robot's centre keeps from walls."""
    if not building:
        return {}
    block = root.at("map")
    given = block.at("clearance").number(0.0, least=_LEAST_CLEARANCE, most=100)
    usual = root.at("traffic").at("radius").number(0.0, above=0)
    radii = {
        name: max(given, entry.at("robot").at("radius").number(usual, above=0))
        for name, entry in root.at("agents").entries().items()
    }
    if not (largest := max(radii.values())):
        raise block.error(
            "the robots have no radius; give the metres that they keep from walls, as in "
            "`map: {file: floor.yaml, clearance: 0.25}`"
        )
    clearances = {name: max(_LEAST_CLEARANCE, radius or largest) for name, radius in radii.items()}
    grid = building.grid(min(clearances.values()))
    if grid.rows * grid.columns > limits.MAP_CELLS:
        raise block.error(
            f"it would take {grid.rows * grid.columns:,} cells of {grid.cell:.2g} m, and the limit "
            f"is {limits.MAP_CELLS:,}; crop the map, or raise `clearance`"
        )
    return clearances


@lru_cache(maxsize=2)
def _building(
    text: str,
    shape: tuple[int, int],
    resolution: float,
    origin: tuple[float, float, float],
    discs: tuple[Circle, ...],
    box: Box | None,
) -> Building | None:
    """A new roster reads the document again, and keeps the ways that it has worked out."""
    try:
        data = zlib.decompressobj().decompress(base64.b64decode(text), shape[0] * shape[1] + 1)
        cells = np.frombuffer(data, np.int8).reshape(shape)
    except (binascii.Error, zlib.error, ValueError):
        return None
    return Building(OccupancyMap(cells, resolution, origin), discs, box)
