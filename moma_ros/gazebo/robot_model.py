"""One robot in SDF: a cylinder of the robot's radius on two wheels and a caster, with a lidar."""

import math
from xml.sax.saxutils import escape

from moma_ros.gazebo.robots import GazeboRobot
from moma_ros.gazebo.sdf import cylinder, inertial, material, plugin, pose, sphere
from moma_ros.motion.traffic.lookout import range_needed
from moma_ros.viz.palette import Colour

_HEIGHT = 0.3
_GROUND_CLEARANCE = 0.02
_LIDAR_HEIGHT = 0.2  # Below the top, so that the robots see each other.
_BODY_MASS = 10.0
_WHEEL_MASS = 0.5
_WHITE = (1.0, 1.0, 1.0, 1.0)
_FRICTIONLESS = "<surface><friction><ode><mu>0</mu><mu2>0</mu2></ode></friction></surface>"

# These are fractions of the robot's radius.
_WHEEL_RADIUS = 0.25
_WHEEL_OFFSET = 0.7  # From the centre to each wheel, and to the caster behind.
_MASS_OFFSET = 0.25  # Behind the axle and above the floor, so that braking does not tip it over.

_POSE_RATE = 20
_SCAN_RATE = 10.0
_BEAMS = 360
_LEAST_RANGE = 0.05
_USUAL_RANGE = 8.0


def robot_model(robot: GazeboRobot, colour: Colour, frame: str) -> str:
    """`frame` is the team's, which is Gazebo's world frame too."""
    drive = _holonomic_drive(robot) if robot.is_holonomic else _differential_drive(robot)
    odometry = plugin(
        "odometry-publisher",
        "OdometryPublisher",
        odom_topic=robot.gazebo_topic("odometry"),
        odom_frame=escape(frame),
        robot_base_frame=f"{robot.name}/base_link",
        odom_publish_frequency=_POSE_RATE,
    )
    start = pose(robot.start.x, robot.start.y, yaw=robot.start.yaw)
    return f'<model name="{robot.model}">{start}{_body(robot, colour)}{drive}{odometry}</model>'


def _body(robot: GazeboRobot, colour: Colour) -> str:
    radius = robot.radius
    shape = pose(z=(_HEIGHT + _GROUND_CLEARANCE) / 2) + cylinder(
        radius, _HEIGHT - _GROUND_CLEARANCE
    )
    mass_centre = pose(-_MASS_OFFSET * radius, z=_MASS_OFFSET * radius)
    front = pose(0.6 * radius, z=_HEIGHT) + cylinder(0.25 * radius, 0.01)
    # Nothing holds a holonomic body up: its plugin sets its whole velocity on every step.
    support = "<gravity>false</gravity>" if robot.is_holonomic else _caster(radius)
    return f"""
        <link name="base_link">
          {inertial(_BODY_MASS, radius, mass_centre)}
          <collision name="body_collision">{shape}</collision>
          <visual name="body">{shape}{material(colour)}</visual>
          <visual name="front">{front}{material(_WHITE)}</visual>
          {support}
          {_lidar(robot)}
        </link>"""


def _caster(radius: float) -> str:
    size = _WHEEL_RADIUS * radius
    shape = pose(-_WHEEL_OFFSET * radius, z=size) + sphere(size)
    return f'<collision name="caster">{shape}{_FRICTIONLESS}</collision>'


def _differential_drive(robot: GazeboRobot) -> str:
    wheel_radius = _WHEEL_RADIUS * robot.radius
    offset = _WHEEL_OFFSET * robot.radius
    limits = {}
    if drive := robot.settings.cmd_vel:
        limits["min_linear_acceleration"] = -drive.max_acceleration
        limits["max_linear_acceleration"] = drive.max_acceleration
    controller = plugin(
        "diff-drive",
        "DiffDrive",
        topic=robot.gazebo_topic("cmd_vel"),
        odom_topic=robot.gazebo_topic("wheel_odometry"),
        left_joint="left_axle",
        right_joint="right_axle",
        wheel_separation=2 * offset,
        wheel_radius=wheel_radius,
        **limits,
    )
    wheels = _wheel("left", offset, wheel_radius) + _wheel("right", -offset, wheel_radius)
    return wheels + controller


def _wheel(side: str, y: float, radius: float) -> str:
    """A sphere, which touches the floor at one point and so turns the robot as it should."""
    return f"""
        <link name="{side}_wheel">
          {pose(y=y, z=radius)}
          {inertial(_WHEEL_MASS, radius)}
          <collision name="tyre">{sphere(radius)}</collision>
        </link>
        <joint name="{side}_axle" type="revolute">
          <parent>base_link</parent>
          <child>{side}_wheel</child>
          <axis><xyz>0 1 0</xyz></axis>
        </joint>"""


def _holonomic_drive(robot: GazeboRobot) -> str:
    return plugin("velocity-control", "VelocityControl", topic=robot.gazebo_topic("cmd_vel"))


def _lidar(robot: GazeboRobot) -> str:
    """It sees all round. Gazebo renders its scans only while something subscribes to them."""
    scan = robot.settings.scan
    mount = pose(z=_LIDAR_HEIGHT)
    rate = _SCAN_RATE
    farthest = _USUAL_RANGE
    if scan and robot.settings.cmd_vel:
        x, y, yaw = scan.mount
        mount = pose(x, y, _LIDAR_HEIGHT, roll=math.pi if scan.upside_down else 0.0, yaw=yaw)
        rate = max(rate, 3 / scan.timeout)
        farthest = max(farthest, 2 * range_needed(scan, robot.settings.cmd_vel, robot.radius))
    return f"""
        <sensor name="lidar" type="gpu_lidar">
          {mount}
          <topic>{robot.gazebo_topic("scan")}</topic>
          <update_rate>{rate}</update_rate>
          <lidar>
            <scan>
              <horizontal>
                <samples>{_BEAMS}</samples>
                <min_angle>{-math.pi}</min_angle>
                <max_angle>{math.pi - math.tau / _BEAMS}</max_angle>
              </horizontal>
            </scan>
            <range><min>{_LEAST_RANGE}</min><max>{farthest}</max></range>
          </lidar>
        </sensor>"""
