"""A pose that is believed."""

from typing import NamedTuple

from moma_ros.motion.frames import Frame, Pose
from moma_ros.motion.settings import PoseInput

USUAL_TIMEOUT = 1.0


class Fix(NamedTuple):
    pose: Pose  # In the team's frame.
    frame: Frame  # In which it came.
    heard_at: float
    lag: float  # Metres by which the robot may have moved on without a word.
    age: float = 0.0  # Seconds from its stamp until it was heard. The stamp's clock may be wrong.


def fed_values(source: PoseInput, pose: Pose, offset: Pose) -> dict[str, float]:
    """The parameters that a pose feeds."""
    shift = offset if source.minus_offset else Pose()
    values = (getattr(pose, axis) - getattr(shift, axis) for axis in source.axes)
    return dict(zip(source.into, values, strict=True))
