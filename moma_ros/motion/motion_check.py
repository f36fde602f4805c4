"""Whether the robot does what it was told: the one place where poses meet commands.

It gives the pose to steer by, with how wrong that may be, and stops a robot that does not follow.
"""

import cmath
import math
from collections import deque
from typing import NamedTuple

import numpy as np

from moma_ros.motion import faults
from moma_ros.motion.dead_reckoning import DeadReckoning, Travel
from moma_ros.motion.fix import USUAL_TIMEOUT, Fix
from moma_ros.motion.frames import Pose
from moma_ros.motion.planar import Velocity, scaled
from moma_ros.motion.pose_estimate import BoundedEstimate, PoseEstimate
from moma_ros.motion.response import CommandResponse
from moma_ros.motion.settings import DriveOutput
from moma_ros.motion.stall import DRIVING, TURNING, Stall
from moma_ros.motion.traffic.shapes import DIRECTIONS, ConvexShape, segment, swung

_TURN_TIME = 0.8  # Seconds at `max_turn_rate` within which the heading must change,
_LEAST_TURN = 0.8  # or radians, if that is more.
_WIDEST_DEAD_BAND = 0.25  # Metres a second.
_HEADING_WARNING = 0.3  # Radians.
_HEADING_LIMIT = 0.5
_SPEED_GAIN_LIMIT = 1.5
_TURN_GAIN_WARNING = 0.3
_PERSISTENCE = 0.25  # Metres over which a misfit must last.
_LATE = 0.4  # Seconds.
_IN_FLIGHT = 0.6  # Of `max_unconfirmed`, that a late pose may be behind its robot.
_RESPONSE_TIME = 1.0  # Seconds in which a healthy base responds, and its delay is fitted.
_REST_TIME = 1.0
_SAME_STAMP = 0.005  # Seconds.
_JITTER = 1.25  # On the time between two poses.


class _Stop(NamedTuple):
    cause: str
    stall: Stall | None = None  # That caused it.
    resting_place: Pose | None = None  # Where the robot first stood after it.


class MotionCheck:
    """On each step, call `observe` and then `commanded`."""

    def __init__(self, drive: DriveOutput):
        self._drive = drive
        self._reckoning = DeadReckoning(drive)
        self._response = CommandResponse(self._reckoning)
        self._driving = Stall(DRIVING, self._reckoning, self._response)
        self._turning = Stall(TURNING, self._reckoning, self._response)
        self._command = Velocity()
        self._fix: Fix | None = None
        self._stamp = -math.inf  # Of that fix, on the agent's clock.
        self._taken = Travel()  # When the latest pose was likely taken,
        self._earliest = Travel()  # and the earliest that it may have been.
        self._changed_at = -math.inf
        self._update_periods = deque([0.0, 0.0], maxlen=2)
        self._misfit_from = math.inf  # The length driven when the poses ceased to fit.
        self._delay = 0.0  # As reported, which should not change with every pose.
        self._ignored_speed = 0.0
        self._slow_way = 0.0  # Of the unconfirmed way, the metres that a dead band could explain.
        self._stop: _Stop | None = None
        self._rest = Pose()
        self._rests_since = math.inf
        self._suspicion = ""
        self._unsuspected_at = -math.inf

    @property
    def has_stopped(self) -> bool:
        """Then the robot is held until something else has moved it, or its pose."""
        return self._stop is not None

    @property
    def _has_misfit(self) -> bool:
        return self._taken.length - self._misfit_from >= _PERSISTENCE

    def observe(self, fix: Fix | None, now: float) -> PoseEstimate | None:
        before = self._reckoning.latest.length
        self._reckoning.advance(self._command, now)
        if self._is_slow(self._command):
            self._slow_way += self._reckoning.latest.length - before
        if not fix:
            return None
        if self._is_news(fix):
            self._take(self._with_usable_age(fix))
        if not self._driving.unconfirmed:
            self._slow_way = 0.0
        self._note_rest(fix.pose, now)
        self._note_suspicion(now)
        if self._stop:
            self._review(self._stop, fix, now)
        elif math.isfinite(self._drive.max_unconfirmed):
            self._stop = self._why_stop(fix, now)
        return self._pose_estimate(fix)

    def commanded(self, command: Velocity) -> Velocity:
        """Returns what to send: the command, without any part that the base seems to ignore.

        A frozen pose looks the same, so slow commands must not be sent for ever. A faster one may
        still get through a dead band.
        """
        drive = self._drive
        ignored = min(self._driving.missing, self._slow_way)
        if command.speed and self._is_slow(command) and ignored > drive.max_unconfirmed / 3:
            self._ignored_speed = self._ignored_speed or command.speed
            command = scaled(command, 0.0)
        else:
            self._ignored_speed = 0.0
        is_gentle = abs(command.turn) < drive.max_turn_rate / 2
        if is_gentle and self._turning.missing > self._turn_limit() / 3:
            command = command._replace(turn=0.0)
        self._command = command
        return command

    def fault(self) -> str:
        if self._stop:
            return faults.stopped(self._stop.cause)
        if self._ignored_speed:
            return faults.dead_band(self._ignored_speed)
        if self._has_misfit and self._response.heading_error.likely > _HEADING_WARNING:
            return faults.WRONG_HEADING
        return faults.late(self._delay, self._speed_limit()) if self._delay else ""

    def suspicion(self) -> str:
        """What may explain a robot that gets no closer, but is too slight to stop it for."""
        return self._suspicion

    def _is_slow(self, command: Velocity) -> bool:
        return command.speed < min(_WIDEST_DEAD_BAND, 0.9 * self._drive.max_speed)

    def _note_suspicion(self, now: float) -> None:
        """A healthy base also takes a moment to respond, so a slight fault must last."""
        fault = self._slight_fault()
        if not fault:
            self._unsuspected_at = now
        self._suspicion = fault if now - self._unsuspected_at > _RESPONSE_TIME else ""

    def _slight_fault(self) -> str:
        if self._response.heading_error.likely > _HEADING_WARNING:
            return faults.WRONG_HEADING
        if self._driving.missing > self._driving.nudge / 2:
            return faults.NOT_DRIVING
        if self._turning.missing > self._turning.nudge:
            return faults.NOT_TURNING
        return faults.HARDLY_TURNING if self._response.most_turn_gain < _TURN_GAIN_WARNING else ""

    def _is_news(self, fix: Fix) -> bool:
        """A slow sensor's pose may be published again and again until its next one is due."""
        if not self._fix or fix.pose != self._fix.pose:
            return True
        is_overdue = fix.heard_at - self._changed_at > _JITTER * min(self._update_periods)
        return is_overdue and fix.heard_at != self._fix.heard_at

    def _with_usable_age(self, fix: Fix) -> Fix:
        """A pose that is repeated with its old stamp is frozen, and not ever later."""
        last_stamp = self._stamp
        self._stamp = fix.heard_at - fix.age
        if self._fix and self._stamp < last_stamp + _SAME_STAMP:
            return fix._replace(age=self._fix.age)
        return fix

    def _take(self, fix: Fix) -> None:
        response = self._response
        if not self._fix or fix.pose != self._fix.pose:
            period = fix.heard_at - self._changed_at
            if period <= _JITTER * USUAL_TIMEOUT:  # Or else the robot only stood.
                self._update_periods.append(period)
            self._changed_at = fix.heard_at
        self._fix = fix
        has_jumped = response.add(fix)  # It may have undone a move.
        for stall in (self._driving, self._turning):
            was_stalled = stall.missing > stall.nudge / 2
            stall.measure(fix)
            # A very late pose moves before it has caught up, so a stop outlasts its first move.
            if (has_jumped or stall.has_moved()) and not (self._stop and self._stop.stall):
                if was_stalled:  # The poses may be later from now on, by as long as they stood.
                    response.doubt_delay(fix.heard_at - stall.confirmed_at)
                stall.confirm(fix)
        taken_at = response.taken_at(fix, response.offset.likely)
        self._taken = self._reckoning.at(taken_at)
        self._earliest = self._reckoning.at(response.taken_at(fix, response.offset.most))

        is_off = response.heading_error.likely > _HEADING_WARNING
        if not (is_off or response.speed_gain > _SPEED_GAIN_LIMIT):
            self._misfit_from = math.inf
        elif math.isinf(self._misfit_from):
            # A relocalisation gives a misfit too, but not in the poses that come after it.
            self._misfit_from = self._taken.length
            response.clear_window()

        delay = fix.heard_at - taken_at
        if delay < _LATE / 2:
            self._delay = 0.0
        elif abs(delay - self._delay) > (_LATE / 2 if self._delay else _LATE):
            self._delay = delay

    def _why_stop(self, fix: Fix, now: float) -> _Stop | None:
        response = self._response
        if self._has_misfit and response.least_heading_error > _HEADING_LIMIT:
            return _Stop(faults.WRONG_HEADING)
        if self._has_misfit and response.least_speed_gain > _SPEED_GAIN_LIMIT:
            return _Stop(faults.TOO_FAST)
        if fix.lag:
            return self._why_stop_if_latched(fix, now)
        if self._driving.unconfirmed > self._driving_limit():
            return _Stop(faults.NOT_DRIVING, self._driving)
        if self._turning.unconfirmed > self._turn_limit():
            is_frozen = self._driving.missing > self._driving.nudge / 2
            return _Stop(faults.NOT_DRIVING if is_frozen else faults.NOT_TURNING, self._turning)
        return None

    def _why_stop_if_latched(self, fix: Fix, now: float) -> _Stop | None:
        """Its silence says that the robot has not moved by more than `lag`."""
        latest = self._reckoning.latest
        if now - fix.heard_at <= USUAL_TIMEOUT:
            return None
        if DRIVING.commanded(self._taken, latest) > max(self._drive.max_unconfirmed, 2 * fix.lag):
            return _Stop(faults.NOT_DRIVING, self._driving)
        if TURNING.commanded(self._taken, latest) > self._turn_limit():
            return _Stop(faults.NOT_DRIVING, self._turning)
        return None

    def _driving_limit(self) -> float:
        """It leaves room to brake, as far as that leaves a healthy robot room to start."""
        drive = self._drive
        braking = self._command.speed**2 / (2 * drive.max_acceleration)
        limit = max(drive.max_unconfirmed - braking, drive.max_unconfirmed / 2)
        return max(limit, self._driving.hidden)

    def _turn_limit(self) -> float:
        if math.isinf(self._drive.max_unconfirmed):
            return math.inf
        limit = max(_LEAST_TURN, _TURN_TIME * self._drive.max_turn_rate)
        return max(limit, self._turning.hidden)

    def _speed_limit(self) -> float:
        drive = self._drive
        limit = _IN_FLIGHT * drive.max_unconfirmed / self._delay if self._delay else math.inf
        return min(drive.max_speed, max(limit, drive.min_speed))

    def _differ(self, one: Pose, other: Pose, nudges: float) -> bool:
        stalls = (self._driving, self._turning)
        return any(stall.differ(one, other, nudges * stall.nudge) for stall in stalls)

    def _note_rest(self, pose: Pose, now: float) -> None:
        if math.isinf(self._rests_since) or self._differ(pose, self._rest, nudges=0.2):
            self._rest = pose
            self._rests_since = now

    def _review(self, stop: _Stop, fix: Fix, now: float) -> None:
        """Lets the robot go on once its pose has moved without any command, and rests again."""
        if now - self._rests_since < _REST_TIME + max(self._update_periods):
            return
        has_followed = stop.stall and stop.stall.has_moved(stop.stall.nudge)
        was_moved = stop.resting_place and self._differ(fix.pose, stop.resting_place, nudges=1)
        if has_followed or was_moved:
            self._stop = None
            self._misfit_from = math.inf
            self._response.doubt_delay(math.inf)
            self._response.forget_heading()
            self._driving.confirm(fix)
            self._turning.confirm(fix)
            self._taken = self._earliest = self._reckoning.latest
        elif not stop.resting_place:
            self._stop = stop._replace(resting_place=fix.pose)

    def _pose_estimate(self, fix: Fix) -> PoseEstimate:
        """The pose is carried on to the present by dead reckoning, unless it is latched."""
        latest = self._reckoning.latest
        to_team = cmath.rect(1, fix.pose.yaw - self._taken.yaw)
        pose = fix.pose
        shift = 0j
        if not fix.lag and latest != self._taken:
            shift = (latest.place - self._taken.place) * to_team
            yaw = math.remainder(pose.yaw + latest.yaw - self._taken.yaw, math.tau)
            pose = Pose(pose.x + shift.real, pose.y + shift.imag, yaw, pose.z)

        turned = latest.turning - self._earliest.turning + self._turning.missing
        heading_error = BoundedEstimate(*(turned + angle for angle in self._response.heading_error))
        reach = self._reach(to_team, heading_error.most)
        error = np.maximum(reach, fix.lag) - np.array([shift.real, shift.imag]) @ DIRECTIONS
        return PoseEstimate(pose, error, heading_error, self._speed_limit())

    def _reach(self, to_team: complex, heading_error: float) -> ConvexShape:
        """Where the robot can be, from its latest pose, if it followed any part of the commands."""
        latest = self._reckoning.latest
        reach = _way(self._earliest, latest, to_team)
        if self._driving.missing:  # Then even the part that noise could explain may be missing.
            reach += _way(*self._driving.span, to_team)
        return swung(reach, heading_error)


def _way(start: Travel, end: Travel, to_team: complex) -> ConvexShape:
    """A path lies within the ellipse that has its ends as foci and its length as major axis."""
    chord = (end.place - start.place) * to_team
    length = abs(end.length - start.length)
    return segment(chord) + math.sqrt(max(0.0, length**2 - abs(chord) ** 2)) / 2
