"""When a robot may act on its agent's decision, and where that sends it."""

import math

import numpy as np

from moma_ros.errors import RELEASE_HINT, listing
from moma_ros.motion.fix import Fix
from moma_ros.motion.frames import Pose
from moma_ros.motion.settings import PointIndices, Robot
from moma_ros.protocol.member import Member
from moma_ros.protocol.message import FAILED, RUNNING

# Seconds for the decision to forget the file's stand-in positions, unless it settles sooner.
_WARM_UP = 1.0
_REGROUPING = 2.0  # Seconds for which a robot drives on while the agents meet under a new roster.


class MotionInterlock:
    def __init__(self, member: Member, robot: Robot):
        self.member = member
        self.stay = ""  # Why a worker keeps its robot where it is.
        self._offset = robot.shift
        points = [end.point for end in (robot.goal, robot.setpoint, robot.cmd_vel) if end]
        points += robot.path.points if robot.path else ()
        self._places = [place for point in points for place in point]  # In its decision.
        self._granted = member.state.decision
        self._warm_at = math.inf
        self._sequence = 0
        self._stepped_at = -math.inf
        self._regrouped_by = -math.inf

    def follow(self, member: Member, now: float) -> None:
        """The member under a new roster starts from the last decision, so that is still warm."""
        if now >= self._warm_at:
            self._regrouped_by = now + _REGROUPING
        self.member = member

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
        if member.team_ready:
            self._warm_at = min(self._warm_at, warm_at)
        elif now >= self._regrouped_by:
            self._warm_at = math.inf

    def holds(self, now: float) -> bool:
        """Whether the robot may act on the decision."""
        return not self.why_held(now)

    def why_held(self, now: float) -> str:
        """Empty if the robot may act on the decision."""
        member = self.member
        self._granted = member.granted(now)
        if member.hold:
            return member.hold
        if member.phase == FAILED:
            return "its agent has failed"
        is_granted = not np.isnan(self._granted[self._places]).any()
        if member.phase != RUNNING:
            is_sound = is_granted and member.team_ready
            return "" if is_sound else "its agent has ended without a granted decision"
        if not member.has_inputs:
            return member.waiting or "it lacks an input"
        if member.expected and not member.heard(now) and now >= self._regrouped_by:
            return f"it does not hear {listing(member.silent(now), 3)}; {RELEASE_HINT}"
        # In lock-step, a distant agent's death shows only as rounds that have stopped.
        if now - self._stepped_at > max(1.0, 5 * member.settings.period):
            return "the team's rounds have stopped"
        if now < self._warm_at:
            return member.waiting or "the team is still gathering"
        return (
            self.stay if is_granted else member.standing.caution or "it waits for a share or a task"
        )

    def place(self, point: PointIndices, fix: Fix | None) -> Pose:
        """By the decision that it may act on. Ask only after `holds` has said yes.

        A point with no height is at the robot's own.
        """
        x, y, *height = self._granted[list(point)].tolist()
        shift = self._offset
        level = fix.pose.z if fix else 0.0
        return Pose(x + shift.x, y + shift.y, z=height[0] + shift.z if height else level)
