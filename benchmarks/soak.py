"""Memory over a long run with live changes: python -m benchmarks.soak [MINUTES]."""

import random
import sys
import time
from tempfile import TemporaryDirectory

import numpy as np
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter

from benchmarks.live import MEGABYTE, Observer, running
from moma_ros import load
from moma_ros.msg import TeamStatus

SAMPLES = 10


def main(minutes=20.0):
    """The driving robots of `battery`, recorded, with new priorities every second."""
    scenario = load("battery")
    draw = random.Random(0)
    with Observer() as observer, TemporaryDirectory() as folder:
        clients = [
            observer.node.create_client(SetParameters, f"/{name}/agent/set_parameters")
            for name in scenario.names
        ]
        command = ["-m", "moma_ros", "run", "battery", "--loopback", f"--out={folder}"]
        with running(command) as (run,):
            observer.glance(TeamStatus, "/moma/status", lambda status: status.round)
            processes = [run, *run.children()]
            began = time.monotonic()
            changes = 0
            print("| minute | changes | monitor, MB | largest agent, MB |\n" + "| --- " * 4 + "|")
            for sample in range(1, SAMPLES + 1):
                while time.monotonic() - began < 60 * minutes * sample / SAMPLES:
                    value = [draw.uniform(1, 9) for _ in clients]
                    change = Parameter("priorities", value=value).to_parameter_msg()
                    answer = draw.choice(clients).call_async(
                        SetParameters.Request(parameters=[change])
                    )
                    observer.executor.spin_until_future_complete(answer, 5.0)
                    changes += answer.done() and answer.result().results[0].successful
                    time.sleep(1)
                monitor, *agents = (process.memory_info().rss / MEGABYTE for process in processes)
                minute = minutes * sample / SAMPLES
                print(f"| {minute:g} | {changes} | {monitor:.1f} | {max(agents):.1f} |", flush=True)
            status, _ = observer.glance(TeamStatus, "/moma/status", lambda status: status.settled)
    np.testing.assert_allclose(status.decision, status.optimum, rtol=0, atol=1e-2)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
