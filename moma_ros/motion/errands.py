"""Whether a robot's goal has moved because the team has a new errand. Time is an argument."""

import math
from collections import deque
from typing import NamedTuple

from moma_ros.arrays import Vector
from moma_ros.motion.frames import Pose
from moma_ros.motion.planar import distance

_WINDOW = 1.0  # Seconds within which a step happens, and for which it must then last.
_LAG = 5.0  # Seconds by which the goal may follow its cause.
# Of all priority, passed between agents. Less moves a meeting by under 1 m in 50.
_NOTABLE_SHARE = 0.02


class Sample(NamedTuple):
    at: float
    goal: Pose
    priorities: Vector  # The team's.
    parameters: list[float]  # Those of the agent that no sensor feeds.


class ErrandDetector:
    """A new errand is a lasting step of the goal that new priorities alone do not explain.

    It does not ask whether the robot has arrived. All robots of a meeting see the same step, so
    they begin their legs together. One that began alone would lose the credit for its way.
    """

    def __init__(self, least_step: float):
        self._least_step = least_step
        self._samples: deque[Sample] = deque()
        self._stepped_at = math.inf
        self._detected_at = self._priorities_changed_at = self._parameters_changed_at = -math.inf

    @property
    def has_stepped(self) -> bool:
        """The goal has stepped, and it is too soon to say whether that will last."""
        return self._stepped_at < math.inf

    def detects(self, sample: Sample) -> bool:
        """Call it on each control tick on which the robot is sent somewhere."""
        now = sample.at
        before = self._remember(sample)
        self._note_causes(before, sample)
        is_near = distance(sample.goal, before.goal) <= self._least_step
        if is_near and not self.has_stepped:
            return False
        # The new legs move the goal once more.
        is_false = is_near or now - self._detected_at < _WINDOW
        self._stepped_at = min(self._stepped_at, now)
        if not is_false and now - self._stepped_at < _WINDOW:
            return False
        self._samples = deque([sample])
        self._stepped_at = math.inf
        if is_false or self._is_due_to_priorities(now):
            return False
        self._detected_at = now
        return True

    def pause(self) -> None:
        """The robot is held. A step counts only if it lasts while the decision is trusted."""
        if self.has_stepped:
            self._samples = deque([self._samples[0]])
            self._stepped_at = math.inf

    def _remember(self, sample: Sample) -> Sample:
        """Returns the last from before the window, however long the robot was held since."""
        samples = self._samples
        samples.append(sample)
        while not self.has_stepped and len(samples) > 1 and sample.at - samples[1].at >= _WINDOW:
            samples.popleft()
        return samples[0]

    def _note_causes(self, before: Sample, sample: Sample) -> None:
        if len(sample.priorities) != len(before.priorities):  # A new roster is a new problem.
            self._parameters_changed_at = sample.at
        elif abs(sample.priorities - before.priorities).sum() / 2 > _NOTABLE_SHARE:
            self._priorities_changed_at = sample.at
        if sample.parameters != before.parameters:
            self._parameters_changed_at = sample.at

    def _is_due_to_priorities(self, now: float) -> bool:
        has_new_priorities = now - self._priorities_changed_at < _LAG
        has_new_parameters = now - self._parameters_changed_at < _LAG
        return has_new_priorities and not has_new_parameters
