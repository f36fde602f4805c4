"""Real processes, and a real ROS node that watches them."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest

from moma_ros.plan import environment

PATIENCE = 90


def wait_until(condition, what="the condition", idle=lambda: time.sleep(0.02), patience=PATIENCE):
    deadline = time.monotonic() + patience
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        idle()
    return value


def gone(processes):
    def alive(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return not any(map(alive, processes))


def near(values, expected, tolerance=1e-6):
    return len(values) == len(expected) and np.allclose(values, expected, rtol=0, atol=tolerance)


class Program:
    def __init__(self, command, folder, env):
        self._files = [Path(tempfile.mkdtemp(dir=folder), name) for name in ("out", "err")]
        with self._files[0].open("w") as out, self._files[1].open("w") as err:
            self.process = subprocess.Popen(
                [str(word) for word in command],
                stdout=out,
                stderr=err,
                cwd=folder,
                env=os.environ | environment() | env,
                start_new_session=True,
                # A shell ignores SIGINT in its background jobs, and children inherit that.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )

    @classmethod
    def moma(cls, arguments, folder, env, prefix=()):
        return cls([*prefix, sys.executable, "-m", "moma_ros", *arguments], folder, env)

    @property
    def out(self):
        return self._files[0].read_text()

    @property
    def err(self):
        return self._files[1].read_text()

    def says(self, text):
        wait_until(lambda: text in self.err + self.out, repr(text))

    def children(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def ctrl_c(self):
        """As a terminal sends it, to the whole process group."""
        os.killpg(self.process.pid, signal.SIGINT)

    def status(self):
        status = self.process.wait(2 * PATIENCE)
        assert "Traceback" not in self.err + self.out
        return status

    def json(self):
        assert self.status() == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)

    def kill(self):
        if self.process.poll() is None:
            for child in self.children():
                with suppress(psutil.NoSuchProcess):
                    child.kill()
            self.process.kill()
            self.process.wait()


class Probe:
    def __init__(self, domain=None, executor=None):
        import rclpy
        from rclpy.executors import SingleThreadedExecutor

        self.context = rclpy.Context()
        self.context.init(domain_id=domain)
        self.domain = self.context.get_domain_id()
        self.executor = executor or SingleThreadedExecutor(context=self.context)
        self.node = self.robot(None, "probe" if domain is None else f"probe_{domain}")
        self._others = []
        self._clients = {}

    def beside(self, domain):
        """A probe in another domain. Both spin while either waits, and they close together."""
        self._others.append(Probe(domain, self.executor))
        return self._others[-1]

    def close(self):
        nodes = self.executor.get_nodes()
        self.executor.shutdown()
        for node in nodes:
            node.destroy_node()
        for probe in (*self._others, self):
            probe.context.shutdown()

    def robot(self, namespace, name="robot_side"):
        """Another node, which spins while the probe waits."""
        import rclpy

        # Nobody calls its six parameter services, and each spin would look at them all.
        node = rclpy.create_node(
            name, namespace=namespace, context=self.context, start_parameter_services=False
        )
        self.executor.add_node(node)
        return node

    def health(self):
        """Each agent's latest diagnostics, by name. They start empty."""
        from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus

        latest = defaultdict(str)

        def note(array):
            for status in array.status:
                is_ok = status.level == DiagnosticStatus.OK
                latest[status.hardware_id] = "OK" if is_ok else status.message

        self.node.create_subscription(DiagnosticArray, "/diagnostics", note, 20)
        return latest

    def rounds(self, states, count):
        """Lets the agent go on, to show that something does not happen."""
        first = self.latest(states).sequence
        self.latest(states, lambda state: state.sequence >= first + count)

    def until(self, condition, what="the condition", patience=PATIENCE):
        return wait_until(condition, what, lambda: self.executor.spin_once(0.02), patience)

    def listen(self, kind, topic, best_effort=False):
        """A list that fills while the probe waits."""
        heard = []
        self.node.create_subscription(kind, topic, heard.append, _qos(best_effort))
        return heard

    def latest(self, heard, condition=lambda message: True):
        """Waits until a new message is the latest, and meets the condition."""
        count = len(heard)
        try:
            return self.until(lambda: len(heard) > count and condition(heard[-1]) and heard[-1])
        except AssertionError:
            pytest.fail(f"no message met the condition; the last was {heard[-1:]}")

    def repeat(self, topic, message, best_effort=False):
        """Publishes the message as it then is, until the returned timer is cancelled."""
        publisher = self.node.create_publisher(type(message), topic, _qos(best_effort))
        return self.node.create_timer(0.05, lambda: publisher.publish(message))

    def call(self, kind, service, **fields):
        if service not in self._clients:
            self._clients[service] = self.node.create_client(kind, service)
        client = self._clients[service]
        self.until(client.service_is_ready, service)
        for _ in range(PATIENCE):  # An answer is lost while discovery is still one-sided.
            answer = client.call_async(kind.Request(**fields))
            self.executor.spin_until_future_complete(answer, 1.0)
            if answer.done():
                return answer.result()
        return pytest.fail(f"{service} never answered")

    def set(self, node, name, value):
        from rcl_interfaces.srv import SetParameters
        from rclpy.parameter import Parameter

        parameters = [Parameter(name, value=value).to_parameter_msg()]
        return self.call(SetParameters, f"{node}/set_parameters", parameters=parameters).results[0]


def _qos(best_effort):
    from rclpy.qos import QoSProfile, ReliabilityPolicy

    reliability = ReliabilityPolicy.BEST_EFFORT if best_effort else ReliabilityPolicy.RELIABLE
    return QoSProfile(depth=20, reliability=reliability)
