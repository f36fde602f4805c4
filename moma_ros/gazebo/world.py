"""The world in SDF: the floor, the walls, the obstacles and the robots."""

from xml.etree import ElementTree

from moma_ros.gazebo import wall_mesh
from moma_ros.gazebo.robot_model import robot_model
from moma_ros.gazebo.robots import GazeboRobot
from moma_ros.gazebo.sdf import cylinder, material, plugin, pose
from moma_ros.scenario import Scenario
from moma_ros.viz.palette import BOUNDARY, PALE, WALL, colours, rgba

WORLD_NAME = "moma"
_STEP = 0.01  # Seconds. Each step is also a message on /clock, which every agent must read.
_FLOOR_MARGIN = 50.0  # Metres around the robots' starts. Only the drawn floor ends there.
# No agent's name has a hyphen, so the names of all other models have one.
_SUN = """
    <light name="sun-light" type="directional">
      <direction>-0.3 0.4 -0.9</direction>
      <diffuse>0.8 0.8 0.8 1</diffuse>
      <cast_shadows>false</cast_shadows>
    </light>"""


def world_sdf(
    scenario: Scenario, robots: list[GazeboRobot], walls_file: str, real_time_factor: float
) -> str:
    """`walls_file` is the name of a mesh beside the world, or empty if there are no walls."""
    palette = colours(len(scenario.agents))
    parts = [
        f"""<physics name="default" type="ignored">
              <max_step_size>{_STEP}</max_step_size>
              <real_time_factor>{real_time_factor}</real_time_factor>
            </physics>""",
        plugin("physics", "Physics"),
        plugin("user-commands", "UserCommands"),
        plugin("scene-broadcaster", "SceneBroadcaster"),
        plugin("sensors", "Sensors", render_engine="ogre2"),
        _SUN,
        _floor(robots),
    ]
    if walls_file:
        mesh = f"<geometry><mesh><uri>{walls_file}</uri></mesh></geometry>"
        parts.append(_fixture("map-walls", mesh, WALL))
    for number, (centre, radius) in enumerate(_discs(scenario), 1):
        height = wall_mesh.HEIGHT
        place = pose(centre.real, centre.imag, height / 2)
        parts.append(_fixture(f"obstacle-{number}", cylinder(radius, height), BOUNDARY, place))
    for robot in robots:
        colour = tuple(palette[scenario.index(robot.name)])
        parts.append(robot_model(robot, colour, scenario.frame))

    world = f'<sdf version="1.8"><world name="{WORLD_NAME}">{"".join(parts)}</world></sdf>'
    root = ElementTree.fromstring(world)
    ElementTree.indent(root)
    return f'<?xml version="1.0"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'


def _discs(scenario: Scenario) -> list[tuple[complex, float]]:
    if scenario.building:
        return list(scenario.building.discs)
    obstacles = scenario.traffic.obstacles if scenario.traffic else ()
    return [(complex(*centre), radius) for centre, radius in obstacles]


def _floor(robots: list[GazeboRobot]) -> str:
    centre = sum(complex(*robot.start[:2]) for robot in robots) / len(robots)
    spread = max(abs(complex(*robot.start[:2]) - centre) for robot in robots)
    size = round(2 * (spread + _FLOOR_MARGIN))
    plane = f"<geometry><plane><normal>0 0 1</normal><size>{size} {size}</size></plane></geometry>"
    return _fixture("ground-plane", plane, PALE, pose(centre.real, centre.imag))


def _fixture(name: str, geometry: str, colour: str, place: str = "") -> str:
    return f"""
        <model name="{name}">
          <static>true</static>
          {place}
          <link name="link">
            <collision name="collision">{geometry}</collision>
            <visual name="visual">{geometry}{material(rgba(colour))}</visual>
          </link>
        </model>"""
