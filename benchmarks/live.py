"""Starting processes, and glancing at their topics without staying to slow them."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import rclpy
import yaml
from rclpy.executors import SingleThreadedExecutor

from moma_ros.nodes.wire import STATE_QOS
from moma_ros.plan import environment

MEGABYTE = 1e6


@contextmanager
def running(*commands, **env):
    """Each command is the arguments of this Python."""
    processes = [
        psutil.Popen(
            [sys.executable, *map(str, command)],
            env=os.environ | environment() | env,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        for command in commands
    ]
    try:
        yield processes
    finally:
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.terminate()
        for process in processes:
            process.wait()


@contextmanager
def saved(document):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scenario.yaml")
        path.write_text(yaml.safe_dump(document, sort_keys=False))
        yield path


class Observer:
    def __enter__(self):
        os.environ.setdefault("ROS_DOMAIN_ID", "17")
        os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
        rclpy.init(args=[])
        self.node, self.executor = rclpy.create_node("observer"), SingleThreadedExecutor()
        self.executor.add_node(self.node)
        return self

    def __exit__(self, *exception):
        self.node.destroy_node()
        rclpy.shutdown()

    def glance(self, kind, topic, wanted=lambda message: True):
        """The first wanted message, and when it came."""
        found, deadline = [], time.monotonic() + 120

        def receive(message):
            if wanted(message):
                found.append((message, time.monotonic()))

        subscription = self.node.create_subscription(kind, topic, receive, STATE_QOS)
        while not found:
            assert time.monotonic() < deadline, f"nothing wanted came on {topic}"
            self.executor.spin_once(0.1)
        self.node.destroy_subscription(subscription)
        return found[0]
