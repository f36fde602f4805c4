"""How the poses respond to the commands: how late, how far, and in what direction.

For each of a range of delays, least squares fits the last few seconds of poses to dead reckoning:

    place(t) = gain * reckoned(t - delay) + constant

Places are complex numbers, so the size of the gain is the share of the way that the robot really
drove, and its angle is the error in the heading. The yaw gets a fit of its own. A drive at a steady
speed fits every delay, so what an earlier fit has shown stands until a later one rules it out.
"""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import Vector
from moma_ros.motion.dead_reckoning import DeadReckoning, Travel
from moma_ros.motion.fix import Fix
from moma_ros.motion.pose_estimate import BoundedEstimate

LONGEST_DELAY = 3.0  # Seconds. A stamp that is older is taken to be from another clock.
_STEP = 0.1  # Seconds between the delays that are tried, and between the poses that are kept.
# To add to the age that a stamp gives, which may be too high as well as too low.
_OFFSETS = _STEP * np.arange(-round(LONGEST_DELAY / _STEP), round(LONGEST_DELAY / _STEP) + 1)
_WINDOW = 4.0  # Seconds.
_FEWEST_POSES = 8  # The window is longer for a slow sensor.
_SIGMAS = 4.0  # The width of a confidence interval, to each side.
_UNEXPLAINED = 0.1  # The share of the variance, beyond noise, that a usable fit may leave.
_MISFIT_RATIO = 4.0  # Of squares. A base is not its model, so a delay must fit much worse to go.
_LEAST_MISFIT = 0.015  # Metres or radians, under which a misfit says nothing of the delay.
_RESOLUTION = 0.002  # The least noise that is assumed, in the same units.
# The median size of a second difference of white noise, in standard deviations along one axis.
_SECOND_DIFFERENCE = {1: 0.6745 * math.sqrt(6), 2: 1.1774 * math.sqrt(6)}
_JUMP = 0.1  # Metres or radians, beyond noise and thrice the commands, that make a relocalisation.
_UNKNOWN_HEADING = BoundedEstimate(0.0, math.pi)


class _PoseSample(NamedTuple):
    heard_at: float
    place: complex
    yaw: float  # Not wrapped.
    travel: Travel  # At the likely delay.
    # These have an entry for each offset.
    reckoned_places: np.ndarray
    reckoned_yaws: Vector
    expected_places: np.ndarray  # The reckoned steps, each turned to the heading that was measured.


class _Fit(NamedTuple):
    """Of one measured series. The arrays have an entry for each offset."""

    gains: np.ndarray
    misfits: Vector  # Sums of squares, as are the next three.
    excitations: Vector
    variation: float
    noise: float
    size: int

    @property
    def is_usable(self) -> bool:
        return bool(self.misfits.min() <= _UNEXPLAINED * self.variation + 2 * self.noise)

    def fitting(self) -> np.ndarray:
        """Whether each offset fits about as well as the best."""
        best = float(self.misfits.min())
        limit = max(best, self.noise + _MISFIT_RATIO * (best - self.noise))
        # A few poses can fit a wrong delay by chance.
        limit += (_SIGMAS**2 * self.noise + _UNEXPLAINED * self.variation) / self.size
        return np.asarray(self.misfits <= limit + self.size * _LEAST_MISFIT**2)

    def errors(self) -> Vector:
        """The radii of the gains' confidence intervals."""
        variances = np.maximum(self.misfits, self.noise) / (2 * (self.size - 2)) + _RESOLUTION**2
        return np.asarray(_SIGMAS * np.sqrt(variances / self.excitations))


class CommandResponse:
    def __init__(self, reckoning: DeadReckoning):
        self._reckoning = reckoning
        self._samples: deque[_PoseSample] = deque()
        self.offset = BoundedEstimate(0.0, LONGEST_DELAY)
        self.heading_error = _UNKNOWN_HEADING  # Radians, to either side.
        self.place_noise = 0.0  # Standard deviations.
        self.yaw_noise = 0.0
        # These two are what the present window proves, and are zero if it proves nothing.
        self.least_heading_error = 0.0
        self.least_speed_gain = 0.0  # The speed that was driven, over the one that was asked for.
        self.speed_gain = 0.0  # As the last window that proved anything had it.
        self.most_turn_gain = 1.0

    def taken_at(self, fix: Fix, offset: float) -> float:
        """When the robot was at this pose. One step of the delay is lost in the fit's rounding."""
        return fix.heard_at - max(0.0, _age(fix) + offset - _STEP)

    def clear_window(self) -> None:
        self._samples.clear()
        self.least_heading_error = 0.0
        self.least_speed_gain = 0.0

    def doubt_delay(self, seconds: float) -> None:
        """The delay may have grown by this much, so the poses so far say nothing of it."""
        self.offset = self.offset._replace(most=min(self.offset.most + seconds, LONGEST_DELAY))
        self.clear_window()

    def forget_heading(self) -> None:
        self.heading_error = _UNKNOWN_HEADING

    def add(self, fix: Fix) -> bool:
        """Returns whether the pose has jumped, as it does in a relocalisation."""
        samples = self._samples
        if samples and fix.heard_at - samples[-1].heard_at < 0.9 * _STEP:
            return False
        sample = self._sample(fix)
        has_jumped = bool(samples) and self._has_jumped(samples[-1], sample)
        if has_jumped:
            self.clear_window()
        samples.append(sample)
        while len(samples) > _FEWEST_POSES and fix.heard_at - samples[0].heard_at > _WINDOW:
            samples.popleft()
        if len(samples) > 2:
            self._update()
        return has_jumped

    def _sample(self, fix: Fix) -> _PoseSample:
        moments = fix.heard_at - np.maximum(_age(fix) + _OFFSETS, 0)
        places, yaws = self._reckoning.poses_at(moments)
        yaw = fix.pose.yaw
        expected = np.zeros(len(_OFFSETS), complex)
        if self._samples:
            last = self._samples[-1]
            reckoned = (yaws - last.reckoned_yaws)[self._index]
            yaw = last.yaw + reckoned + math.remainder(yaw - last.yaw - reckoned, math.tau)
            rotation = np.exp(0.5j * (yaw - yaws + last.yaw - last.reckoned_yaws))
            expected = last.expected_places + (places - last.reckoned_places) * rotation
        travel = self._reckoning.at(moments[self._index])
        place = complex(fix.pose.x, fix.pose.y)
        return _PoseSample(fix.heard_at, place, yaw, travel, places, yaws, expected)

    @property
    def _index(self) -> int:
        return round((self.offset.likely + LONGEST_DELAY) / _STEP)

    def _has_jumped(self, last: _PoseSample, sample: _PoseSample) -> bool:
        """A relocalisation is no motion. After one that turns, the heading is unknown again."""
        if len(self._samples) < 3:  # The noise is not known yet.
            return False
        turn = abs(sample.reckoned_yaws - last.reckoned_yaws).max()
        if abs(sample.yaw - last.yaw) > _JUMP + 2 * _SIGMAS * self.yaw_noise + 3 * turn:
            self.forget_heading()
            return True
        way = abs(sample.reckoned_places - last.reckoned_places).max()
        step = abs(sample.place - last.place)
        return bool(step > _JUMP + 2 * _SIGMAS * self.place_noise + 3 * way)

    def _update(self) -> None:
        _, places, yaws, travels, _, reckoned_yaws, expected = zip(*self._samples, strict=True)
        index = self._index
        yaw_fit, self.yaw_noise = _fit(yaws, reckoned_yaws, index, self.yaw_noise)
        place_fit, self.place_noise = _fit(places, expected, index, self.place_noise)
        for fit in (yaw_fit, place_fit):
            if fit.is_usable:
                offsets = _OFFSETS[fit.fitting()].tolist()
                self.offset = self.offset.within(offsets[0], offsets[-1])

        if (error := yaw_fit.errors().item(self._index)) < 1:
            self.most_turn_gain = abs(yaw_fit.gains.item(self._index)) + error
        self.least_heading_error = 0.0
        self.least_speed_gain = 0.0
        if place_fit.is_usable:
            self._judge_gain(place_fit, travels[0], travels[-1])

    def _judge_gain(self, fit: _Fit, start: Travel, end: Travel) -> None:
        """A fault must show at every delay that may be true, or it may only be that delay."""
        sizes = abs(fit.gains)
        errors = fit.errors()
        index = self._index
        if errors[index] >= sizes[index]:
            return
        angles = abs(np.angle(fit.gains))
        margins = np.where(errors < sizes, np.arcsin(errors / np.maximum(sizes, errors)), np.pi)
        is_possible = fit.fitting() & (self.offset.most + _STEP / 2 >= _OFFSETS)
        is_possible[index] = True
        self.least_heading_error = max(0.0, float((angles - margins)[is_possible].min()))
        most = angles.item(index) + margins.item(index)
        self.heading_error = self.heading_error.within(self.least_heading_error, most)
        if asked := end.asked - start.asked:
            share = (end.length - start.length) / asked
            self.least_speed_gain = share * float((sizes - errors)[is_possible].min())
            self.speed_gain = self.least_speed_gain


def _age(fix: Fix) -> float:
    return fix.age if 0 <= fix.age <= LONGEST_DELAY else 0.0


def _fit(
    series: Sequence[complex], rows: Sequence[np.ndarray], index: int, last_deviation: float
) -> tuple[_Fit, float]:
    """Also the standard deviation of the noise. `rows` are what was reckoned, for each offset."""
    measured = np.array(series)
    reckoned = np.array(rows)
    count = len(measured)
    axes = 2 if np.iscomplexobj(measured) else 1
    rest = measured - reckoned[:, index]
    second_differences = np.sort(abs(rest[2:] - 2 * rest[1:-1] + rest[:-2]))
    deviation = float(second_differences[(count - 3) // 2]) / _SECOND_DIFFERENCE[axes]
    if count < _FEWEST_POSES:
        deviation = max(deviation, last_deviation)

    measured = measured - measured.sum() / count
    reckoned = reckoned - reckoned.sum(axis=0) / count
    excitations = (abs(reckoned) ** 2).sum(axis=0) + _RESOLUTION**4
    gains = measured @ reckoned.conj() / excitations
    variation = float((abs(measured) ** 2).sum())
    misfits = np.maximum(variation - abs(gains) ** 2 * excitations, 0)
    noise = axes * count * deviation**2
    return _Fit(gains, misfits, excitations, variation, noise, count), deviation
