"""Goals and paths. Nav2 starts a new action for each, so they go out sparingly."""

import math
from collections.abc import Sequence
from itertools import pairwise

from nav_msgs.msg import Path
from rclpy.node import Node

from moma_ros.nodes.robot.output import Channel, Outlet, Output, stamped
from moma_ros.robot.fix import Fix
from moma_ros.robot.planar import bearing, distance
from moma_ros.robot.progress import Progress
from moma_ros.scenario.robot.frames import Pose
from moma_ros.scenario.robot.outputs import GoalOutput, PathOutput


class Throttle:
    def __init__(self, output: GoalOutput | PathOutput):
        self._output = output
        self._sent: Sequence[Pose] = ()
        self._sent_at, self._listeners = -math.inf, 0

    def forget(self) -> None:
        self._sent = ()

    def lets_through(self, places: Sequence[Pose], listeners: int, now: float, ended: bool) -> bool:
        """The last offer of a run does not wait its turn."""
        if listeners > self._listeners:  # Nav2 may start late, and does not ask what it missed.
            self.forget()
        self._listeners = listeners
        if now - self._sent_at < self._output.period and not ended:
            return False
        if max(map(distance, places, self._sent), default=math.inf) <= self._output.distance:
            return False
        self._sent, self._sent_at = places, now
        return True


class Route(Output):
    def __init__(self, node: Node, topic: str, output: PathOutput):
        self._outlet, self._frame = Outlet(node, topic, output), output.frame
        self._throttle, self.topic, self.points = Throttle(output), topic, output.points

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
    """Nav2's topic never answers, so only the pose shows whether a goal was taken.

    A goal beside cmd_vel or a setpoint is only for show, and is not `watched`.
    """

    def __init__(self, outlet: Channel, output: GoalOutput, watched: bool):
        self._output, self._watched = output, watched
        self._throttle, self._progress = Throttle(output), Progress(output.patience)
        self._outlet, self.topic, self.points = outlet, outlet.topic, (output.point,)

    def follow(self, places: Sequence[Pose], fix: Fix | None, now: float, ended: bool) -> None:
        output, (goal,) = self._output, places
        if fix:
            # Within its own `distance` of the decision, the goal that Nav2 has is not renewed.
            near = output.arrival + output.distance + fix.lag
            if self._watched and self._progress.watch(fix.pose, goal, near, now):
                self._throttle.forget()
            # Close by, the bearing is noise, and Nav2 would turn on the spot to meet it.
            is_there = math.dist(fix.pose[:2], goal[:2]) <= output.arrival + fix.lag
            goal = goal._replace(yaw=fix.pose.yaw if is_there else bearing(fix.pose, goal))
        if self._throttle.lets_through(places, self._outlet.listeners(), now, ended):
            self._outlet.send(stamped(goal, output.frame, len(output.point) == 3))

    def hold(self, fix: Fix | None, now: float) -> None:
        self._progress.pause()

    def close(self, deadline: float) -> None:
        self._outlet.close(deadline)

    def trouble(self) -> str:
        frame = self._output.frame.name
        cure = f"the goal is repeated, so see that Nav2 is active, knows {frame!r} and has a way"
        return (self._outlet.trouble() or self._progress.trouble(cure)) if self._watched else ""
