"""Starting processes, and glancing at their topics without staying to slow them."""

import os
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
PROFILES = "FASTDDS_DEFAULT_PROFILES_FILE"
# The LOCALHOST range always adds shared memory, which no counter sees.
UDP_ONLY = {
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
    PROFILES: str(Path(__file__).with_name("loopback_udp.xml")),
}


@contextmanager
def running(*commands, **env):
    """Each command is the arguments of this Python. What they print shows after a failure."""
    with tempfile.TemporaryFile("w+") as log:
        options = {"env": os.environ | environment() | env, "stdout": log, "stderr": log}
        processes = [psutil.Popen([sys.executable, *map(str, c)], **options) for c in commands]
        try:
            yield processes
        except Exception:
            log.seek(0)
            print(commands[0], log.read()[-5000:], sep="\n", file=sys.stderr)
            raise
        finally:
            for process in processes:
                with suppress(psutil.NoSuchProcess):
                    process.terminate()
            for stuck in psutil.wait_procs(processes, timeout=20)[1]:  # See moma_ros/teardown.py.
                stuck.kill()
                stuck.wait()


@contextmanager
def saved(document):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scenario.yaml")
        path.write_text(yaml.safe_dump(document, sort_keys=False))
        yield path


class Observer:
    """Make one for each team: one that had seen many come and go has missed the next."""

    def __init__(self, eager=False):
        self._eager = eager

    def __enter__(self):
        os.environ.setdefault("ROS_DOMAIN_ID", "17")
        os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
        if self._eager:
            os.environ[PROFILES] = str(Path(__file__).with_name("eager_observer.xml"))
        rclpy.init(args=[])
        self.node, self.executor = rclpy.create_node("observer"), SingleThreadedExecutor()
        self.executor.add_node(self.node)
        os.environ.pop(PROFILES, None)
        return self

    def __exit__(self, *exception):
        self.executor.shutdown()
        self.node.destroy_node()
        rclpy.shutdown()

    def glance(self, kind, topic, wanted=lambda message: True):
        """The first wanted message, and when it came."""
        found = []
        deadline = time.monotonic() + 120

        def receive(message):
            if wanted(message):
                found.append((message, time.monotonic()))

        subscription = self.node.create_subscription(kind, topic, receive, STATE_QOS)
        while not found:
            assert time.monotonic() < deadline, f"nothing wanted came on {topic}"
            self.executor.spin_once(0.1)
        self.node.destroy_subscription(subscription)
        return found[0]
