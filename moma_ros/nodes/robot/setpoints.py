"""A steady stream of positions for an autopilot, which leaves offboard mode without one."""

from collections.abc import Sequence

from geometry_msgs.msg import PoseStamped
from rclpy.node import Node

from moma_ros.motion.fix import Fix
from moma_ros.motion.frames import Pose
from moma_ros.motion.planar import distance
from moma_ros.motion.progress import ProgressChecker
from moma_ros.motion.settings import SetpointOutput
from moma_ros.nodes.robot.clock import RobotClock
from moma_ros.nodes.robot.output import Outlet, Output, stamped

_MOVED_BY_HAND = 1.0  # Metres.


class Setpoints(Output):
    """They are in the frame that the pose comes in, since MAVROS reads no frame id.

    With no pose to trust the stream stops. PX4 then starts its failsafe; ArduCopter does not.
    """

    def __init__(self, node: Node, clock: RobotClock, topic: str, output: SetpointOutput):
        self._node = node
        self._output = output
        self.points = (output.point,)
        self._outlet = Outlet(node, topic, output)
        self._progress = ProgressChecker(output.patience)
        self.topic = self._outlet.topic
        self._held: Pose | None = None  # Gives the heading, and the height if the point has none.
        self._is_holding = False
        self._message: PoseStamped | None = None
        clock.every(1 / output.rate, self._send)

    def follow(self, places: Sequence[Pose], fix: Fix | None, now: float, ended: bool) -> None:
        if not fix:
            return self.hold(fix, now)
        self._held = self._held or fix.pose
        self._is_holding = False
        goal = places[0]._replace(yaw=self._held.yaw)
        if len(self._output.point) == 2:
            goal = goal._replace(z=self._held.z)
        self._progress.watch(fix.pose, goal, self._output.arrival + fix.lag, now)
        self._message = stamped(goal, fix.frame, has_height=True)
        return None

    def hold(self, fix: Fix | None, now: float) -> None:
        """At one place: a setpoint that followed the pose would drift with the wind."""
        self._progress.pause()
        if not fix:
            self._message = None
            self._held = None
            self._is_holding = False
        elif not (self._is_holding and self._held) or (
            distance(fix.pose, self._held) > _MOVED_BY_HAND
        ):
            self._held = fix.pose
            self._is_holding = True
            self._message = stamped(fix.pose, fix.frame, has_height=True)

    def close(self, deadline: float) -> None:
        self._send()
        self._outlet.close(deadline)

    def trouble(self) -> str:
        hint = "see that it is armed, and in offboard or guided mode"
        return self._outlet.trouble() or self._progress.trouble(hint)

    def _send(self) -> None:
        if self._message:
            self._message.header.stamp = self._node.get_clock().now().to_msg()
            self._outlet.send(self._message)
