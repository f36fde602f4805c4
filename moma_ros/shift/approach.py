"""Whether a worker has reached a place, or is stuck on its way there."""

import math

from moma_ros.motion.settings import Robot

_STILL_TIME, _STILL_DISTANCE = 0.2, 0.03  # It moves less than that in that time.
_PATIENT_TIME = 2.0  # Seconds near enough, after which a noisy pose does not keep it waiting.
_GAIN = 0.5  # Metres of its way that count as progress.


def tolerance_of(robot: Robot) -> float:
    """Metres from a stop or a dock, within which it is there."""
    if robot.cmd_vel:
        return 3 * robot.cmd_vel.arrival
    return robot.goal.arrival + robot.goal.distance if robot.goal else 0.0


class Approach:
    """Time is the robot's."""

    def __init__(self, robot: Robot):
        self.tolerance = tolerance_of(robot)
        self._target: complex | None = None
        self._anchor = 0j, 0.0  # Where it has stood since when.
        self._near_since = math.inf
        self._least = math.inf
        self._noted_at = 0.0
        self._set_off_at = 0.0
        self.stuck_for = 0.0  # Seconds in which it could have driven, and has gained nothing.

    def has_arrived(self, place: complex, target: complex, now: float, lag: float) -> bool:
        """Call it on each control tick on the way. The robot may be `lag` metres beyond `place`."""
        if target != self._target:
            self.forget()
            self._target = target
            self._noted_at = now
            self._set_off_at = now
        if abs(place - self._anchor[0]) > _STILL_DISTANCE:
            self._anchor = place, now
        is_near = abs(target - place) <= self.tolerance
        self._near_since = min(self._near_since, now) if is_near else math.inf
        is_still = now - self._anchor[1] >= _STILL_TIME
        # A latched pose stands still between its updates too, so only a long stand shows a stop.
        has_stopped = now - max(self._anchor[1], self._set_off_at) >= _PATIENT_TIME
        if has_stopped and abs(target - place) <= self.tolerance + lag:
            return True
        return is_near and (is_still or now - self._near_since >= _PATIENT_TIME)

    def note_progress(self, remaining: float, is_excused: bool, now: float) -> None:
        """It is excused while it is held, or waits for its turn."""
        elapsed = now - self._noted_at
        self._noted_at = now
        if remaining < self._least - _GAIN:
            self._least = remaining
            self.stuck_for = 0.0
        elif not is_excused:
            self.stuck_for += max(0.0, elapsed)

    def forget(self) -> None:
        self._target = None
        self._least = self._near_since = math.inf
        self.stuck_for = 0.0
