"""IR-SIM moves eight differential robots by our nodes' cmd_vel over DDS, and judges collisions.

They swap places across a circle, first with traffic and then without, to show that it can object.
"""

import math
import sys
import time
from functools import partial

import irsim
import numpy as np
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry

from benchmarks.live import Observer, running, saved

COUNT = 8
CIRCLE = 3.0
RADIUS = 0.2
STEP = 0.05
PATIENCE = 120
SPEED = 0.5
TURN_RATE = 1.5
ACCELERATION = 1.0
TIMEOUT = 0.5
ANGLES = np.arange(COUNT) * math.tau / COUNT
STARTS = CIRCLE * np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])
NAMES = [f"r{index}" for index in range(COUNT)]


def team(with_traffic):
    """Each robot's goal is its offset from the origin, on which the team agrees."""
    drive = {"max_speed": SPEED, "max_turn_rate": TURN_RATE}
    agents = {
        name: {"objective": "x^2 + y^2", "robot": {"pose": {}, "offset": goal, "cmd_vel": drive}}
        for name, goal in zip(NAMES, (-STARTS).tolist(), strict=True)
    }
    return {
        "variables": ["x", "y"],
        "algorithm": {"law": "exact", "mode": "async", "rate": 10},
        "topology": {"kind": "ring"},
        "agents": agents,
    } | ({"traffic": {"radius": RADIUS}} if with_traffic else {})


def world():
    robots = [
        {
            "kinematics": {"name": "diff"},
            "shape": {"name": "circle", "radius": RADIUS},
            "state": [*start, math.atan2(-start[1], -start[0])],
            "vel_min": [-SPEED, -TURN_RATE],
            "vel_max": [SPEED, TURN_RATE],
            "acce": [ACCELERATION, 10.0],
        }
        for start in STARTS.tolist()
    ]
    floor = {"width": 12, "height": 12, "offset": [-6, -6], "step_time": STEP}
    return {"world": floor | {"collision_mode": "stop"}, "robot": robots}


def odometry(x, y, yaw):
    message = Odometry()
    message.header.frame_id = "map"
    pose = message.pose.pose
    pose.position.x, pose.position.y = x, y
    pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return message


def drive(env, observer):
    """In real time, until all have arrived or IR-SIM sees a collision."""
    commands = [(Twist(), -math.inf)] * COUNT

    def obey(index, twist):
        commands[index] = twist, time.monotonic()

    node = observer.node
    gap = math.inf
    moving = 0
    publishers = [node.create_publisher(Odometry, f"/{name}/odom", 1) for name in NAMES]
    for index, name in enumerate(NAMES):
        node.create_subscription(Twist, f"/{name}/cmd_vel", partial(obey, index), 1)
    began = time.monotonic()
    for tick in range(round(PATIENCE / STEP)):
        observer.executor.spin_once(0)
        while (left := began + tick * STEP - time.monotonic()) > 0:
            observer.executor.spin_once(left)
        fresh = [twist if time.monotonic() - at < TIMEOUT else Twist() for twist, at in commands]
        env.step([np.array([[t.linear.x], [t.angular.z]]) for t in fresh], list(range(COUNT)))
        states = np.array([robot.state[:3, 0] for robot in env.robot_list])
        for publisher, state in zip(publishers, states.tolist(), strict=True):
            publisher.publish(odometry(*state))
        apart = np.linalg.norm(states[:, None, :2] - states[:, :2], axis=2)
        gap = min(gap, apart[np.triu_indices(COUNT, 1)].min() - 2 * RADIUS)
        moving += any(twist.linear.x for twist in fresh)
        collided = sum(robot.collision for robot in env.robot_list)
        arrived = int((np.linalg.norm(states[:, :2] + STARTS, axis=1) < 0.1).sum())
        if collided or arrived == COUNT:
            break
    return collided, arrived, gap, moving * STEP


def main() -> None:
    print("| traffic | robots in collision | arrived | least gap, cm | s | a robot's CPU |")
    print("| --- | --- | --- | --- | --- | --- |")
    outcomes = []
    for with_traffic in (True, False):
        with saved(world()) as floor, saved(team(with_traffic)) as path, Observer() as observer:
            env = irsim.make(str(floor), display=False, disable_all_plot=True, log_level="ERROR")
            agents = [["-m", "moma_ros", "agent", path, *NAMES[half::2]] for half in (0, 1)]
            with running(*agents) as processes:
                began = time.monotonic()
                collided, arrived, gap, seconds = drive(env, observer)
                used = sum(sum(process.cpu_times()[:2]) for process in processes)
                share = used / COUNT / (time.monotonic() - began)
        cells = [("off", "on")[with_traffic], collided, arrived, f"{100 * gap:.0f}"]
        print(
            "|", " | ".join(map(str, [*cells, f"{seconds:.1f}", f"{share:.0%}"])), "|", flush=True
        )
        outcomes.append((collided, arrived))
    if outcomes[0] != (0, COUNT) or not outcomes[1][0]:
        sys.exit("short of the mark")


if __name__ == "__main__":
    main()
