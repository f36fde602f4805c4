"""The leg that a robot is on: where it began, and how far the robot has driven since."""

from moma_ros.motion.errands import ErrandDetector, Sample
from moma_ros.motion.fix import Fix, fed_values
from moma_ros.motion.interlock import MotionInterlock
from moma_ros.motion.odometer import Odometer
from moma_ros.motion.settings import Robot


class Leg:
    """The first leg begins when the robot is sent off, and another with each new errand."""

    def __init__(self, robot: Robot, interlock: MotionInterlock):
        self._source = source = robot.pose if robot.pose and robot.pose.leg_parameters else None
        self._offset = robot.shift
        self._destination = robot.destination
        self._interlock = interlock
        fed = set(robot.fed_parameters)
        self._unfed = [name for name in interlock.member.parameters if name not in fed]
        self._errands = ErrandDetector(source.new_leg if source else 0.0)
        self._odometer: Odometer | None = None
        self._next: Odometer | None = None  # Since a step of the goal that may be a new errand.
        self._has_begun = False

    def parameters(self) -> dict[str, float]:
        source = self._source
        if not (source and self._odometer):
            return {}
        as_start = source._replace(into=source.start, axes=source.start_axes)
        values = fed_values(as_start, self._odometer.start, self._offset)
        return values | ({source.driven: self._odometer.driven} if source.driven else {})

    def review(self, fix: Fix | None, now: float) -> None:
        """Call it on each control tick, with the interlock's time."""
        if not self._source:
            return
        for odometer in filter(None, (self._odometer, self._next)):
            odometer.note(fix)
        sample = self._sample(now) if fix else None
        self._has_begun = self._has_begun or bool(sample)
        if fix and not (self._has_begun and self._odometer):
            self._odometer = Odometer(self._source, fix)
        if not (fix and sample):
            self._errands.pause()
        elif self._errands.detects(sample):
            self._odometer = self._next
        elif not self._next and self._errands.has_stepped:
            self._next = Odometer(self._source, fix)
        if not self._errands.has_stepped:
            self._next = None

    def _sample(self, now: float) -> Sample | None:
        """None while the robot is sent nowhere."""
        interlock = self._interlock
        if not (self._destination and interlock.holds(now)):
            return None
        member = interlock.member
        goal = interlock.place(self._destination, None)
        parameters = [member.parameters[name] for name in self._unfed]
        return Sample(now, goal, member.state.priorities.copy(), parameters)
