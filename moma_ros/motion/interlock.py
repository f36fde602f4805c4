"""When a robot may act on its agent's decision, and where that sends it."""

import math

import numpy as np

from moma_ros.motion.fix import Fix
from moma_ros.motion.frames import Pose
from moma_ros.motion.settings import PointIndices, Robot
from moma_ros.protocol.member import Member
from moma_ros.protocol.message import FAILED, RUNNING

# Seconds for the decision to forget the file's stand-in positions, unless it settles sooner.
_WARM_UP = 1.0


class MotionInterlock:
    def __init__(self, member: Member, robot: Robot):
        self.member = member
        self._offset = robot.shift
        points = [end.point for end in (robot.goal, robot.setpoint, robot.cmd_vel) if end]
        points += robot.path.points if robot.path else ()
        self._places = [place for point in points for place in point]  # In its decision.
        self._granted = member.state.decision
        self._warm_at = math.inf
        self._sequence = 0
        self._stepped_at = -math.inf

    @property
    def priority(self) -> float:
        """The agent's share of the team's priorities, as it stands."""
        return float(self.member.state.priorities[self.member.index])

    def review(self, now: float) -> None:
        """Call it on each control tick."""
        member = self.member
        if member.sequence != self._sequence:
            self._sequence = member.sequence
            self._stepped_at = now
        # Once warm it stays so, or a pose's noise would stop a robot that has just started.
        warm_at = now if member.settled else now + _WARM_UP
        self._warm_at = min(self._warm_at, warm_at) if member.team_ready else math.inf

    def holds(self, now: float) -> bool:
        member = self.member
        self._granted = member.granted(now)
        if np.isnan(self._granted[self._places]).any():
            return False
        if member.phase != RUNNING:
            return member.phase != FAILED and member.team_ready
        # In lock-step, a distant agent's death shows only as rounds that have stopped.
        stalled = now - self._stepped_at > max(1.0, 5 * member.settings.period)
        alone = bool(member.links) and not member.heard(now)
        return now >= self._warm_at and member.has_inputs and not (stalled or alone)

    def place(self, point: PointIndices, fix: Fix | None) -> Pose:
        """By the decision that it may act on. Ask only after `holds` has said yes.

        A point with no height is at the robot's own.
        """
        x, y, *height = self._granted[list(point)].tolist()
        shift = self._offset
        level = fix.pose.z if fix else 0.0
        return Pose(x + shift.x, y + shift.y, z=height[0] + shift.z if height else level)
