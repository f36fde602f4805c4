"""Which of a sensor's poses to believe. There is no ROS here, and time is an argument."""

import math

from moma_ros.motion.frames import Pose
from moma_ros.motion.planar import distance
from moma_ros.motion.settings import PoseInput

RELOCALISATION_TIME = 2.0  # For which a pose must hold after a jump.
_LONGEST_GAP = 1.0  # Or else any spike after a silence would pass for a drive.
_AT_ZERO = 1e-3
_NEAR_ZERO = 0.25
_STEP_TO_ZERO = 0.15
_METRES_PER_RADIAN = 0.25

_ZEROS = (
    "it is exactly zero, as motion capture sends for a hidden body; if the robot is really there, "
    "set zeros: accept under pose"
)
_RESTARTED = (
    "its odometry started again from zero; relocalise the robot, or correct `origin` and restart "
    "the agent"
)


class PoseFilter:
    """Believes a pose that the robot could have reached, or one that holds after a jump.

    A fall to the sensor's zero holds too, but is no relocalisation, and is never believed.
    """

    def __init__(self, source: PoseInput):
        self._source = source
        self.pose: Pose | None = None  # The last that it believed.
        self.refusal = ""  # Of the latest.
        self.only_zeros = True
        self._own = self._offered_own = Pose()  # As the sensor counted that, and the latest.
        self._offered_at = -math.inf
        self._candidate: Pose | None = None  # The latest since a jump.
        self._jumped_at = math.inf
        self._restarted: Pose | None = None  # The latest of an odometry that counts anew.

    def offer(self, pose: Pose, own: Pose, is_odometry: bool, now: float) -> None:
        """`pose` is in the team's frame, and `own` is the same as the sensor counts it."""
        source = self._source
        is_zero = not any(own.place)
        reach = source.jump + source.max_speed * min(now - self._offered_at, _LONGEST_GAP)
        self._offered_at = now
        self._offered_own = own
        if is_zero and source.zeros == "refuse":
            self.refuse(_ZEROS)
        elif self.pose is None:
            self._believe(pose)
        elif self._counts_on(pose, reach) or self._fell_to_zero(pose, own, is_odometry, reach):
            if is_odometry:
                self._restarted = pose
                self._own = own
            self.refuse(_RESTARTED if is_odometry else _ZEROS)
        elif (jump := distance(pose, self.pose)) <= reach:
            self._believe(pose)
        else:
            if self._candidate is None or distance(pose, self._candidate) > reach:
                self._jumped_at = now
            self._candidate = pose
            self.refusal = (
                f"it jumped by {jump:,.1f} m; the new pose is accepted once it has been steady "
                f"for {RELOCALISATION_TIME:g} s; for a fast robot, raise max_speed under pose"
            )
            self.review(now)
        self.only_zeros &= is_zero

    def refuse(self, reason: str) -> None:
        self.refusal = reason
        self._candidate = None

    def review(self, now: float) -> None:
        """Also for a sensor that says a thing once, where silence confirms it."""
        if self._candidate and now - self._jumped_at >= RELOCALISATION_TIME:
            self._believe(self._candidate)

    def _believe(self, pose: Pose) -> None:
        self.pose = pose
        self.refusal = ""
        self._candidate = None
        self._restarted = None
        self._own = self._offered_own

    def _counts_on(self, pose: Pose, reach: float) -> bool:
        last = self._restarted
        believed = self.pose
        if last is None or believed is None:
            return False
        return distance(pose, last) <= reach and _pose_distance(pose, last) < _pose_distance(
            pose, believed
        )

    def _fell_to_zero(self, pose: Pose, own: Pose, is_odometry: bool, reach: float) -> bool:
        if self.pose is None or self._source.zeros == "accept" or math.isinf(reach):
            return False
        # A robot that has only turned is still at zero, so its yaw must tell.
        measure = _pose_distance if abs(own.yaw) <= _AT_ZERO else distance
        # In both frames: a relocalised robot may have been at its odometry's zero all along.
        step = min(measure(pose, self.pose), measure(own, self._own))
        radius = math.hypot(own.x, own.y)
        if radius <= (_AT_ZERO if is_odometry else 0):
            return step > _STEP_TO_ZERO
        return is_odometry and radius <= _NEAR_ZERO and step > reach  # It restarted on the move.


def _pose_distance(a: Pose, b: Pose) -> float:
    return distance(a, b) + _METRES_PER_RADIAN * abs(math.remainder(a.yaw - b.yaw, math.tau))
