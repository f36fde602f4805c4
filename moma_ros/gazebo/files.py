"""The folder that holds a scenario's world."""

from pathlib import Path
from typing import NamedTuple

from moma_ros.gazebo.bridge import bridge_yaml
from moma_ros.gazebo.robots import gazebo_robots, warnings_about, with_missing_inputs
from moma_ros.gazebo.wall_mesh import wall_mesh
from moma_ros.gazebo.world import world_sdf
from moma_ros.results.folder import claim
from moma_ros.scenario import Scenario

_WORLD = "world.sdf"
_BRIDGE = "bridge.yaml"
_WALLS = "walls.stl"


class GazeboFiles(NamedTuple):
    world: Path
    bridge: Path
    needs_sensors: bool  # `moma sensors` must run beside Gazebo.
    warnings: list[str]


def write_gazebo_files(
    scenario: Scenario, folder: Path, team: str = "", real_time_factor: float = 1.0
) -> GazeboFiles:
    """The folder must be new or empty, since a user may have edited an earlier world."""
    robots = gazebo_robots(scenario)
    followed = with_missing_inputs(scenario, robots)
    mesh = wall_mesh(scenario.building.occupancy) if scenario.building else b""
    files = {
        _WORLD: world_sdf(scenario, robots, _WALLS if mesh else "", real_time_factor).encode(),
        _BRIDGE: bridge_yaml(robots, team, followed).encode(),
    }
    if mesh:
        files[_WALLS] = mesh
    claim(folder, files)
    return GazeboFiles(folder / _WORLD, folder / _BRIDGE, bool(followed), warnings_about(robots))
