"""The distance that a robot has driven, from poses that are noisy and may jump."""

import math

from moma_ros.motion.fix import Fix
from moma_ros.motion.frames import Pose
from moma_ros.motion.planar import distance
from moma_ros.motion.settings import USUAL_JUMP, PoseInput

_ROUNDING = 1e-9  # Metres. Such steps would add up for ever, and the team would never settle.


class Odometer:
    """It measures the path of a point that follows the pose with backlash.

    Noise within the backlash leaves that point where it is, and so does not add up.
    """

    def __init__(self, source: PoseInput, fix: Fix):
        self._source = source
        # Noise of a greater radius would be taken for jumps.
        self._backlash = (source.jump if math.isfinite(source.jump) else USUAL_JUMP) / 2
        self._last = fix
        self._has_gap = False
        self.start = self._follower = fix.pose
        self._followed = self.driven = 0.0

    def note(self, fix: Fix | None) -> None:
        """Call it on each control tick, with None while no pose is to be trusted."""
        if fix is None:
            self._has_gap = True
            return
        before = self._last.pose
        if distance(before, fix.pose) > self._reach(fix):
            # The robot has not moved, so all of its way lay elsewhere than was thought.
            self.start = _shifted(self.start, before, fix.pose)
            self._follower = _shifted(self._follower, before, fix.pose)
        self._last = fix
        self._has_gap = False
        self._follow(fix.pose)

    def _reach(self, fix: Fix) -> float:
        """The longest step since the last fix that counts as driving."""
        source = self._source
        # A robot with no pose is held, and a latched pose speaks as soon as the robot has moved.
        if self._has_gap or fix.lag:
            return source.jump + fix.lag
        return source.jump + source.max_speed * (fix.heard_at - self._last.heard_at)

    def _follow(self, pose: Pose) -> None:
        ahead = distance(self._follower, pose)
        self.driven = max(self.driven, self._followed + ahead)
        if (step := ahead - self._backlash) > _ROUNDING:
            self._follower = _shifted(self._follower, self._follower, pose, step / ahead)
            self._followed += step


def _shifted(pose: Pose, first: Pose, last: Pose, share: float = 1.0) -> Pose:
    """By that share of the way from `first` to `last`."""
    axes = zip(pose.place, first.place, last.place, strict=True)
    x, y, z = (own + share * (end - begin) for own, begin, end in axes)
    return Pose(x, y, pose.yaw, z)
