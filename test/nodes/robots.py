"""A team of two, of which `a` has a robot that the test plays."""

import json
from importlib.util import find_spec

import numpy as np
import pytest
from crowds import clearance
from meeting import optimum, team

from moma_ros.motion.frames import Pose
from moma_ros.nodes.robot.planar import write_pose
from moma_ros.nodes.robot.types import POSE_MESSAGES, pose_in

needs_nav2 = pytest.mark.skipif(not find_spec("nav2_msgs"), reason="nav2_msgs is not on PyPI")
POSE = {"into": ["px", "py"]}
AMCL = POSE | {"topic": "amcl_pose", "type": "pose_with_covariance_stamped"}


def with_robot(robot, names="ab", **algorithm):
    document = team(names, **({"mode": "async", "tolerance": 1e-7} | algorithm))
    document["agents"]["a"]["robot"] = robot
    return document


def pose_message(x, y, frame="map", kind="odometry"):
    message = POSE_MESSAGES[kind]()
    message.header.frame_id = frame
    return put(message, x, y)


def put(message, x, y, yaw=0.0, z=0.0):
    write_pose(Pose(x, y, yaw, z), pose_in(message))
    return message


def place(message):
    return [pose_in(message).position.x, pose_in(message).position.y]


def moving(twist):
    return any((twist.linear.x, twist.linear.y, twist.linear.z, twist.angular.z))


def optimum_with(document, **parameters):
    document["agents"]["a"]["parameters"] |= parameters
    return optimum(document)


def traffic_team(starts, goals):
    agents = {
        name: {
            "variables": {"p": 2},
            "objective": "sumsq(p - goal)",
            "parameters": {"goal": list(goals[name]), "here": list(start)},
            "robot": {
                "pose": {"into": "here"},
                "cmd_vel": {"from": "p", "max_speed": 0.6, "max_turn_rate": 2},
            },
        }
        for name, start in starts.items()
    }
    algorithm = {"law": "exact", "mode": "async", "rate": 10}
    return {
        "algorithm": algorithm,
        "topology": "ring",
        "traffic": {"radius": 0.25},
        "agents": agents,
    }


def least_gap(odometries):
    """Between the rims of a traffic team's robots, from all that each one published."""

    def seconds(message):
        return message.header.stamp.sec + message.header.stamp.nanosec / 1e9

    moments = [seconds(message) for message in next(iter(odometries))]
    trails = []
    for heard in odometries:
        times = list(map(seconds, heard))
        places = np.array(list(map(place, heard)))
        trails.append([np.interp(moments, times, axis) for axis in places.T])
    return clearance(np.transpose(trails, (2, 0, 1)), np.full(len(trails), 0.25))


def examined(start, probe, *arguments, **env):
    doctor = start("doctor", *arguments, **env)
    probe.until(lambda: doctor.process.poll() is not None)
    return doctor


def problems(doctor):
    """By agent and subject."""
    return {
        (name, finding["subject"]): finding["text"]
        for name, findings in json.loads(doctor.out)["agents"].items()
        for finding in findings
        if not finding["ok"]
    }
