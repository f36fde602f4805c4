"""Goals and paths. Nav2 starts a new action for each, so they go out sparingly."""

import math
from collections.abc import Sequence
from itertools import pairwise

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.node import Node

from moma_ros.motion.fix import Fix
from moma_ros.motion.frames import Pose
from moma_ros.motion.interlock import MotionInterlock
from moma_ros.motion.planar import bearing, distance
from moma_ros.motion.progress import ProgressChecker
from moma_ros.motion.settings import GoalOutput, PathOutput
from moma_ros.motion.traffic.navigator import Order
from moma_ros.motion.traffic.pilot import Bystander
from moma_ros.nodes.robot import graph
from moma_ros.nodes.robot.goal_status import GoalTracker
from moma_ros.nodes.robot.output import Endpoint, Outlet, Output, stamped

# Of the way to a goal. A shift by less changes the bearing by under six degrees.
_NEGLIGIBLE_SHARE = 0.1
_CONFIRMATION_TIME = 0.5  # Seconds for which Nav2 keeps its goal while a claim is confirmed.


class Throttle:
    def __init__(self, output: GoalOutput | PathOutput):
        self._output = output
        self._sent: Sequence[Pose] = ()
        self._sent_at = -math.inf
        self._listeners = 0

    @property
    def has_sent(self) -> bool:
        return bool(self._sent)

    def forget(self) -> None:
        self._sent = ()

    def lets_through(
        self, places: Sequence[Pose], listeners: int, now: float, ended: bool, slack: float = 0.0
    ) -> bool:
        """A shift within `slack` is held back. The last offer of a run has none, and no wait."""
        if listeners > self._listeners:  # Nav2 may start late, and does not ask what it missed.
            self.forget()
        self._listeners = listeners
        if now - self._sent_at < self._output.period and not ended:
            return False
        shift = max(map(distance, places, self._sent), default=math.inf)
        if shift <= self._output.distance or (shift <= slack and not ended):
            return False
        self._sent = places
        self._sent_at = now
        return True


class PathPublisher(Output):
    def __init__(self, node: Node, topic: str, output: PathOutput):
        self._outlet = Outlet(node, topic, output)
        self._frame = output.frame
        self._throttle = Throttle(output)
        self.topic = topic
        self.points = output.points

    def follow(self, places: Sequence[Pose], fix: Fix | None, now: float, ended: bool) -> None:
        """Each pose faces the way in which it is reached."""
        if self._throttle.lets_through(places, self._outlet.listeners(), now, ended):
            headings = [bearing(*leg) for leg in pairwise(places)] or [0.0]
            poses = [
                stamped(place._replace(yaw=yaw), self._frame, len(self.points[0]) == 3)
                for place, yaw in zip(places, [headings[0], *headings], strict=False)
            ]
            self._outlet.send(Path(header=poses[0].header, poses=poses))

    def hold(self, fix: Fix | None, now: float) -> None:
        """A path cannot be taken back."""

    def close(self, deadline: float) -> None:
        self._outlet.close(deadline)

    def trouble(self) -> str:
        return self._outlet.trouble()


class Goal(Output):
    """Each new goal resets Nav2's recoveries, so one that Nav2 works on is left alone.

    A goal beside cmd_vel or a setpoint is only for show, and is not `watched`.
    """

    def __init__(self, node: Node, outlet: Endpoint, output: GoalOutput, watched: bool):
        self._output = output
        self._watched = watched
        self._throttle = Throttle(output)
        self._progress = ProgressChecker(output.patience)
        self._outlet = outlet
        self.topic = outlet.topic
        self.points = (output.point,)
        action = self.topic if output.is_action else graph.sibling(self.topic, "navigate_to_pose")
        self._tracker = GoalTracker(node, action)
        self._traffic: tuple[Bystander, MotionInterlock] | None = None
        self._unconfirmed_since = math.inf

    def heed(self, bystander: Bystander, interlock: MotionInterlock) -> None:
        """From now on, Nav2 is sent to a place to wait at while another robot has right of way."""
        self._traffic = bystander, interlock

    def follow(self, places: Sequence[Pose], fix: Fix | None, now: float, ended: bool) -> None:
        output = self._output
        (goal,) = places
        slack = 0.0
        if fix:
            # Within its own `distance` of the decision, the goal that Nav2 has is not renewed.
            near = output.arrival + output.distance + fix.lag
            goal, along = self._with_right_of_way(fix.pose, goal, near, now, ended)
            if 0 <= now - self._unconfirmed_since < _CONFIRMATION_TIME and not ended:
                return  # A place to wait at would stand for a whole `period`.
            is_overdue = self._watched and self._progress.watch(fix.pose, goal, near, now, along)
            if self._tracker.is_active():
                slack = _NEGLIGIBLE_SHARE * distance(fix.pose, goal)
            elif is_overdue:
                self._throttle.forget()
            # Close by, the bearing is noise, and Nav2 would turn on the spot to meet it.
            is_there = math.dist(fix.pose[:2], goal[:2]) <= output.arrival + fix.lag
            goal = goal._replace(yaw=fix.pose.yaw if is_there else bearing(fix.pose, goal))
        if self._throttle.lets_through([goal], self._outlet.listeners(), now, ended, slack):
            self._send(stamped(goal, output.frame, len(output.point) == 3))

    def hold(self, fix: Fix | None, now: float) -> None:
        self._progress.pause()
        if self._traffic:
            self._traffic[0].release(now)

    def pause(self, fix: Fix | None, now: float) -> None:
        """A goal on a topic cannot be taken back, so the robot is sent to where it is."""
        self.hold(fix, now)
        if fix and self._watched and self._throttle.has_sent:
            self._throttle.forget()
            self._send(stamped(fix.pose, self._output.frame, len(self._output.point) == 3))

    def close(self, deadline: float) -> None:
        self._outlet.close(deadline)

    def trouble(self) -> str:
        if not self._watched:
            return ""
        wait = self._traffic[0].wait if self._traffic else ""
        return self._outlet.trouble() or self._progress.trouble(self._hint()) or wait

    def _with_right_of_way(
        self, pose: Pose, goal: Pose, arrival: float, now: float, ended: bool
    ) -> tuple[Pose, float | None]:
        """Where Nav2 may go, and how far that is on the map. A run's last goal is the true one."""
        if not self._traffic or ended:
            return goal, None
        bystander, interlock = self._traffic
        order = bystander.redirect(pose, Order(goal, interlock.priority), arrival, now)
        is_unconfirmed = order.is_waiting and not bystander.wait
        self._unconfirmed_since = min(self._unconfirmed_since, now) if is_unconfirmed else math.inf
        return order.goal, bystander.way_length(pose, order.goal)

    def _send(self, pose: PoseStamped) -> None:
        self._tracker.expect(None)
        self._outlet.send(pose)

    def _hint(self) -> str:
        if self._tracker.is_active():
            return "Nav2 still works on the goal, so this may be a detour or a recovery"
        if self._tracker.is_aborted():
            return "Nav2 aborted the goal, which is repeated; its log has the cause"
        frame = self._output.frame.name
        return f"the goal is repeated, so see that Nav2 is active, knows {frame!r} and has a path"
