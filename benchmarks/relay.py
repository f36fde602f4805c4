"""The least that a lock-step ring can do in rclpy: average the neighbours, and republish.

python benchmarks/relay.py TEAM_SIZE INDEX...
"""

import signal
import sys
from array import array
from functools import partial

import numpy as np
import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.experimental import EventsExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future
from std_msgs.msg import Float64MultiArray

QOS = QoSProfile(depth=4, reliability=ReliabilityPolicy.BEST_EFFORT)
VARIABLES = 10
RESEND = 0.1  # Seconds, as under `moma run`.


class Relay:
    """A message is the round, then the values. Agent i starts with every value at i."""

    def __init__(self, index, size):
        self.node = rclpy.create_node("relay", namespace=f"a{index}")
        self.round = 0
        self.watched = -1
        self.x = np.full(VARIABLES, float(index))
        self.inboxes = {other: {} for other in ((index - 1) % size, (index + 1) % size)}
        self.publisher = self.node.create_publisher(Float64MultiArray, "state", QOS)
        for other, inbox in self.inboxes.items():
            receive = partial(self.receive, inbox)
            self.node.create_subscription(Float64MultiArray, f"/a{other}/state", receive, QOS)
        self.previous = self.message = Float64MultiArray(data=array("d", [0, *self.x]))
        self.node.create_timer(RESEND, self.resend, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def receive(self, inbox, message):
        data = message.data
        if data[0] < self.round:
            return
        inbox[data[0]] = data
        while all(self.round in box for box in self.inboxes.values()):
            total = self.x
            for box in self.inboxes.values():
                total = total + np.frombuffer(box.pop(self.round))[1:]
            self.x, self.round = total / (len(self.inboxes) + 1), self.round + 1
            data = array("d", [self.round])
            data.frombytes(self.x.tobytes())
            self.previous, self.message = self.message, Float64MultiArray(data=data)
            self.publisher.publish(self.message)

    def resend(self):
        if self.watched == self.round:
            self.publisher.publish(self.previous)
            self.publisher.publish(self.message)
        self.watched = self.round


if __name__ == "__main__":
    size, *indices = map(int, sys.argv[1:])
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    executor = EventsExecutor()
    relays = [Relay(index, size) for index in indices]
    for relay in relays:
        executor.add_node(relay.node)
    stopped = Future()
    signal.signal(signal.SIGTERM, lambda *_: stopped.set_result(None))
    while not stopped.done():
        executor.spin_until_future_complete(stopped, timeout_sec=0.1)
    # Or else Fast DDS's shared memory stays behind, and upsets later runs.
    executor.shutdown()
    for relay in relays:
        relay.node.destroy_node()
    rclpy.shutdown()
