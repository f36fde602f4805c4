"""What `moma gazebo` writes, read as Gazebo and its bridge would. benchmarks/gazebo.py runs it."""

import cmath
import math
import struct
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from PIL import Image

from moma_ros import load
from moma_ros.scenario.shipped import shipped_names


def pair(first=None, second=None, names=("scout", "hauler"), **more):
    """Each robot's block is merged over that of a differential drive."""
    agents = {}
    for name, x, block in zip(names, (-1, 2), (first, second), strict=True):
        robot = {"pose": {"topic": "odom"}, "origin": [x, 0.5, 1], "cmd_vel": {}} | (block or {})
        robot = {key: value for key, value in robot.items() if value is not None}
        agents[name] = {"objective": "x^2 + y^2", "robot": robot}
    algorithm = {"law": "exact", "mode": "async"}
    keys = {"variables": ["x", "y"], "algorithm": algorithm, "topology": "line", "agents": agents}
    return keys | more


class Export:
    def __init__(self, folder, answer):
        self.folder = folder
        self.answer = answer
        self.world = ElementTree.parse(folder / "world.sdf").find("world")
        self.models = {model.get("name"): model for model in self.world.findall("model")}
        entries = yaml.safe_load((folder / "bridge.yaml").read_text())
        self.bridge = {entry["ros_topic_name"]: entry for entry in entries}
        assert len(self.bridge) == len(entries)
        assert len(self.models) == len(self.world.findall("model"))

    def numbers(self, model, path):
        return [float(word) for word in self.models[model].findtext(path).split()]

    def setting(self, model, system, key):
        return self.models[model].findtext(f"plugin[@name='gz::sim::systems::{system}']/{key}")


@pytest.fixture
def export(moma, saved, tmp_path):
    def run(scenario, *flags):
        source = saved(scenario) if isinstance(scenario, dict) else scenario
        answer = moma("gazebo", source, "--out", tmp_path / "out", "--json", *flags).json
        return Export(tmp_path / "out", answer)

    return run


def has_robots(name):
    return any(robot.pose for robot in load(name).robots.values())


@pytest.mark.parametrize("name", [name for name in shipped_names() if has_robots(name)])
def test_the_bridge_names_only_topics_that_the_world_has(export, name):
    files = export(name)
    texts = {element.text for element in files.world.iter()}
    texts.add(f"/world/{files.world.get('name')}/clock")
    assert {entry["gz_topic_name"] for entry in files.bridge.values()} <= texts
    assert set(load(name).names) <= files.models.keys()


def test_a_robot_has_its_place_its_size_and_its_brakes(export):
    own = {"radius": 0.4, "cmd_vel": {"max_acceleration": 0.7}}
    files = export(pair(own, traffic={"radius": 0.25}))
    assert files.numbers("scout", "pose") == [-1, 0.5, 0, 0, 0, 1]
    radius = ".//collision/geometry/cylinder/radius"
    assert files.numbers("scout", radius) == [0.4]
    assert files.numbers("hauler", radius) == [0.25]
    assert files.setting("scout", "DiffDrive", "min_linear_acceleration") == "-0.7"


def test_the_drive_knows_the_true_size_of_the_wheels(export):
    files = export(pair(traffic={"radius": 0.3}))
    centres = {}
    for side in ("left", "right"):
        joint = files.setting("scout", "DiffDrive", f"{side}_joint")
        link = files.models["scout"].findtext(f"joint[@name='{joint}']/child")
        centres[side] = files.numbers("scout", f"link[@name='{link}']/pose")
        [radius] = files.numbers("scout", f"link[@name='{link}']//sphere/radius")
        assert float(files.setting("scout", "DiffDrive", "wheel_radius")) == radius
        assert centres[side][2] == radius
    separation = float(files.setting("scout", "DiffDrive", "wheel_separation"))
    assert centres["left"][1] - centres["right"][1] == pytest.approx(separation)


def test_a_holonomic_robot_can_drive_sideways(export):
    files = export(pair({"cmd_vel": {"holonomic": True}}))
    topic = files.bridge["/scout/cmd_vel"]["gz_topic_name"]
    assert files.setting("scout", "VelocityControl", "topic") == topic
    assert files.setting("scout", "DiffDrive", "topic") is None


def test_the_lidar_is_where_the_file_says(export):
    scan = {"topic": "laser", "mount": [0.1, -0.05, 2], "upside_down": True, "timeout": 0.2}
    files = export(pair({"scan": scan}, traffic={"radius": 0.25}))
    x, y, _, roll, _, yaw = files.numbers("scout", ".//sensor/pose")
    assert [x, y, roll, yaw] == pytest.approx([0.1, -0.05, math.pi, 2])
    assert files.numbers("scout", ".//sensor/update_rate")[0] > 2 / 0.2
    assert not files.bridge["/scout/laser"]["lazy"]
    assert files.bridge["/hauler/scan"]["lazy"]


def test_the_bridge_carries_the_topics_of_the_file(export):
    own = {"namespace": "/tb4", "cmd_vel": {"topic": "base/go", "stamped": True}}
    files = export(pair(own), "--namespace", "red")
    kinds = {topic: (e["ros_type_name"], e["direction"]) for topic, e in files.bridge.items()}
    assert kinds == {
        "/clock": ("rosgraph_msgs/msg/Clock", "GZ_TO_ROS"),
        "/tb4/odom": ("nav_msgs/msg/Odometry", "GZ_TO_ROS"),
        "/tb4/base/go": ("geometry_msgs/msg/TwistStamped", "ROS_TO_GZ"),
        "/red/scout/scan": ("sensor_msgs/msg/LaserScan", "GZ_TO_ROS"),
        "/red/hauler/odom": ("nav_msgs/msg/Odometry", "GZ_TO_ROS"),
        "/red/hauler/cmd_vel": ("geometry_msgs/msg/Twist", "ROS_TO_GZ"),
        "/red/hauler/scan": ("sensor_msgs/msg/LaserScan", "GZ_TO_ROS"),
    }
    assert not files.answer["needs_sensors"]


@pytest.mark.parametrize(
    "block",
    [
        {"pose": {"topic": "odom", "type": "pose_stamped"}},
        {"origin": {"x": 5, "y": 1, "frame": "map"}},  # Its own map would be added twice.
        {"loopback": {"noise": 0.01}},
    ],
)
def test_a_pose_that_gazebo_does_not_have_is_left_to_the_sensors(export, block):
    files = export(pair(block))
    assert files.answer["needs_sensors"]
    assert "/scout/odom" not in files.bridge
    assert "/moma/gazebo/scout/odom" in files.bridge
    assert "/hauler/odom" in files.bridge


def test_obstacles_stand_on_the_floor(export):
    discs = [{"center": [0, 3], "radius": 0.5}, {"center": [-4, 1], "radius": 0.1}]
    files = export(pair(traffic={"radius": 0.2, "obstacles": discs}))
    for number, disc in enumerate(discs, 1):
        name = f"obstacle-{number}"
        x, y, z = files.numbers(name, "pose")[:3]
        assert [x, y] == disc["center"]
        assert files.numbers(name, ".//collision//radius") == [disc["radius"]]
        assert files.numbers(name, ".//collision//length") == [2 * z]


def triangles_in(file):
    data = file.read_bytes()
    rows = list(struct.iter_unpack("<12fH", data[84:]))
    assert struct.unpack("<I", data[80:84]) == (len(rows),)
    return np.array([row[3:12] for row in rows]).reshape(-1, 3, 3)


def test_the_walls_are_the_black_pixels_of_a_turned_map(export, tmp_path):
    pixel, corner, yaw = 0.25, complex(-4, -5), 0.3
    shades = np.full((40, 48), 254, np.uint8)
    shades[:6] = np.random.default_rng(0).choice([0, 205, 254], (6, 48))
    Image.fromarray(shades).save(tmp_path / "floor.pgm")
    keys = {"image": "floor.pgm", "resolution": pixel, "origin": [corner.real, corner.imag, yaw]}
    keys |= {"negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.196}
    (tmp_path / "floor.yaml").write_text(yaml.safe_dump(keys))
    files = export(pair(map="floor.yaml", traffic={"radius": 0.2}))

    triangles = triangles_in(files.folder / files.models["map-walls"].findtext(".//uri"))
    height = triangles[..., 2].max()
    assert height > files.numbers("scout", ".//sensor/pose")[2]
    # This sum is the volume only if every face points outward.
    volume = np.linalg.det(triangles).sum() / 6
    assert volume == pytest.approx((shades == 0).sum() * pixel**2 * height, rel=1e-4)
    tops = triangles[(triangles[..., 2] == height).all(axis=1)]
    tops = tops[..., 0] + 1j * tops[..., 1]
    for (row, column), shade in np.ndenumerate(shades[:8]):
        place = corner + cmath.rect(pixel, yaw) * complex(column + 0.41, len(shades) - row - 0.53)
        sides = (np.roll(tops, -1, axis=1) - tops).conj() * (place - tops)
        assert (sides.imag > 0).all(axis=1).any() == (shade == 0), (row, column)


def test_names_stay_text(export):
    files = export(pair(names=("world", "sun"), frame="a<b&c"))
    assert "world" not in files.models
    assert files.setting("sun", "OdometryPublisher", "odom_frame") == "a<b&c"
    assert files.bridge["/world/odom"]["gz_topic_name"] == files.setting(
        "world-robot", "OdometryPublisher", "odom_topic"
    )


def test_the_real_time_factor_is_in_the_world(export):
    files = export("crossing", "--real-time-factor", "0.5")
    assert files.world.findtext("physics/real_time_factor") == "0.5"


def test_a_robot_that_only_takes_goals_is_reported(export):
    [warning] = export(pair({"cmd_vel": None, "goal": {}})).answer["warnings"]
    assert "nothing will drive scout," in warning


@pytest.mark.parametrize(
    ("scenario", "flags", "text"),
    [
        ("rendezvous", [], "no agent has a robot with a pose"),
        ("crossing", ["--real-time-factor", "0"], "--real-time-factor"),
        ("crossing", ["--real-time-factor", "fast"], "--real-time-factor"),
        (pair({"origin": [1.9, 0.5, 0]}), [], "scout and hauler would start inside each other"),
        (pair({"origin": [5e5, 4e6, 0]}), [], "scout starts over 10,000 m from the origin"),
        (pair({"domain": 11}), [], "agents.scout.robot.domain"),
        (pair({"cmd_vel": None, "setpoint": {}}), [], "stay on the floor"),
    ],
)
def test_what_gazebo_cannot_simulate_is_refused(moma, saved, tmp_path, scenario, flags, text):
    source = saved(scenario) if isinstance(scenario, dict) else scenario
    outcome = moma("gazebo", source, "--out", tmp_path / "out", *flags)
    assert outcome.status == 2
    assert text in outcome.err
    assert not (tmp_path / "out").exists()


def test_an_edited_world_is_never_overwritten(moma, export):
    world = export("crossing").folder / "world.sdf"
    world.write_text("edited")
    outcome = moma("gazebo", "crossing", "--out", world.parent)
    assert outcome.status == 2
    assert world.read_text() == "edited"
