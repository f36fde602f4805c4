"""Joins an agent to its robot, and decides when the robot may move."""

import math
from collections.abc import Iterator
from time import monotonic

from rclpy.node import Node

from moma_ros.errors import InputError
from moma_ros.motion.interlock import MotionInterlock
from moma_ros.motion.leg import Leg
from moma_ros.motion.pose_estimate import PoseEstimate
from moma_ros.motion.settings import Robot
from moma_ros.motion.traffic.pilot import Pilot
from moma_ros.nodes.common import log
from moma_ros.nodes.parameters import LiveParameters
from moma_ros.nodes.robot.clock import RobotClock
from moma_ros.nodes.robot.domain import robot_node
from moma_ros.nodes.robot.drive import Drive
from moma_ros.nodes.robot.graph import DISCOVERY_TIME
from moma_ros.nodes.robot.inputs import RobotInputs
from moma_ros.nodes.robot.output import Outlet, Output
from moma_ros.nodes.robot.setpoints import Setpoints
from moma_ros.nodes.robot.transport import TrafficTransport
from moma_ros.nodes.robot.waypoints import Goal, PathPublisher
from moma_ros.nodes.robot.work_service import WorkService
from moma_ros.protocol.member import Member
from moma_ros.protocol.message import RUNNING
from moma_ros.record.participant import PAUSED, Participant
from moma_ros.scenario.robot.warnings import own_warnings
from moma_ros.shift.worker import Worker

_CONTROL_PERIOD = 0.05
_NO_SIM_TIME = (
    "a simulator publishes its time, but this agent drives by real time; set use_sim_time:=true"
)


class RobotLink:
    """The robot keeps the time of its RobotClock. The team's rounds keep real time."""

    def __init__(self, node: Node, team: str, participant: Participant, live: LiveParameters):
        scenario = participant.own
        member = participant.member
        robot = scenario.robots[participant.name]
        self._started_at = monotonic()
        self._participant = participant
        self.is_sent = bool(robot.destination)  # It has an output.
        ends = [end.arrival for end in (robot.cmd_vel, robot.setpoint, robot.goal) if end]
        self._arrival = 2 * ends[0] if ends else 0.0
        self._live = live
        self._interlock = MotionInterlock(member, robot)
        self._leg = Leg(robot, self._interlock)
        self._is_steered = bool(robot.cmd_vel)
        self.node = robot_node(node, team, robot)  # In the robot's domain.
        self._clock = clock = RobotClock(self.node)
        self._inputs = RobotInputs(self.node, team, robot, scenario.frame, clock)
        self._transport = None
        if scenario.traffic and robot.pose:
            self._transport = TrafficTransport(
                node, team, scenario.traffic, member.agent.name, clock
            )
        pilot = self._transport.pilot if self._transport else None
        self._pilot = pilot
        self._bystander = None if robot.cmd_vel else pilot
        steered = pilot if isinstance(pilot, Pilot) else None
        self._outputs = list(_outputs(self.node, clock, team, robot, self._interlock, steered))
        for output in self._outputs:
            if pilot and isinstance(output, Goal) and not robot.is_steered:
                output.heed(pilot, self._interlock)
        self.worker = None
        self._service = None
        if settings := scenario.workers.get(participant.name):
            if settings.service:
                self._service = WorkService(self.node, robot.resolve(team, settings.service))
            self.worker = Worker(participant, self._interlock, pilot, self._service)
        self._refusal = ""
        self.goal: tuple[float, ...] = ()  # The x and y to which the robot is being sent.
        self.lack = self._inputs.lack(clock())
        member.has_inputs = not self.lack
        for warning in own_warnings(scenario, member.agent.name):
            log(node, "warning", warning)
        clock.every(_CONTROL_PERIOD, self._control)

    @property
    def _member(self) -> Member:
        return self._participant.member

    @property
    def position(self) -> tuple[float, ...]:
        locator = self._inputs.locator
        return locator.pose[:2] if locator and locator.pose else ()

    @property
    def heading(self) -> float:
        locator = self._inputs.locator
        return locator.pose.yaw if locator and locator.pose else math.nan

    @property
    def battery(self) -> float:
        return self._inputs.battery

    def why_held(self) -> str:
        """Empty if the team lets it move."""
        return self._interlock.why_held(monotonic())

    def activity(self) -> tuple[str, str]:
        """What the robot does, and what is wrong or what it waits for."""
        troubles = self.input_troubles() | self.output_troubles()
        trouble = "; ".join(f"{topic}: {text}" for topic, text in troubles.items())
        held = "" if self.goal else self.why_held()
        if self.worker and held in ("", self._interlock.stay):
            state, text, _ = self.worker.activity
            why = trouble or self.usual_wait()
            return "waiting" if why and state == "moving" else state, "; ".join(
                filter(None, [text, why])
            )
        if held:
            return "waiting", trouble if self.lack and trouble else held
        if self.position and self.goal and math.dist(self.position, self.goal) <= self._arrival:
            return "arrived", trouble
        if why := trouble or self.usual_wait():
            return "waiting", why
        return "moving" if self.position else "sent", ""

    def input_troubles(self) -> dict[str, str]:
        """By topic."""
        troubles = self._inputs.troubles(self._clock())
        if self._refusal:
            troubles["objective"] = self._refusal
        if self._is_steered and self._clock.is_ignoring_simulator():
            troubles["/clock"] = _NO_SIM_TIME
        return troubles

    def output_troubles(self) -> dict[str, str]:
        if monotonic() - self._started_at < DISCOVERY_TIME or not self._participant.takes_part:
            return {}
        troubles = (
            {self._transport.topic: self._transport.trouble(self._clock())}
            if self._transport
            else {}
        )
        troubles |= {output.topic: output.trouble() for output in self._outputs}
        if self._service:
            troubles[self._service.name] = self._service.lack()
        usual = self.usual_wait()
        return {topic: text for topic, text in troubles.items() if text and text != usual}

    def usual_wait(self) -> str:
        """For its turn in a narrow place, which is no trouble."""
        return self._pilot.usual_wait(self._clock()) if self._pilot else ""

    def stop(self, deadline: float) -> None:
        """The goal of a run that has done its last round stands. Any other is taken back."""
        self._clock.cancel_timers()
        self._command(self._clock(), self._member.phase != RUNNING)
        for output in self._outputs:
            output.close(deadline)

    def _control(self) -> None:
        now = self._clock()
        self._inputs.poll(now)
        if self._inputs.scans and self._pilot and self._pilot.lookout:
            self._pilot.lookout.scan = self._inputs.scans.latest
        locator = self._inputs.locator
        fix = locator.fix(now) if locator else None
        self._participant.meet_robot(self._interlock, self._pilot, fix, monotonic(), now)
        if self._member.phase == RUNNING:
            self._feed_agent(now)
        self._interlock.review(monotonic())
        if self.worker:
            self.worker.step(fix, self.battery, monotonic(), now)
        self._command(now)

    def _feed_agent(self, now: float) -> None:
        self.lack = self._inputs.lack(now)
        locator = self._inputs.locator
        self._leg.review(locator.fix(now) if locator else None, monotonic())
        try:
            self._live.set_boost(self._inputs.boost)
            self._member.change(parameters=self._inputs.parameters() | self._leg.parameters())
        except InputError as error:
            self._refusal = (
                f"its objective cannot use the values of its inputs: {str(error).split(' at ')[0]}"
            )
            self.lack = self.lack or "has inputs that its objective cannot use"
        else:
            self._refusal = ""
        self._member.has_inputs = not self.lack

    def _command(self, now: float, may_move: bool = True) -> None:
        locator = self._inputs.locator
        ended = self._member.phase != RUNNING
        fix = locator.fix(now) if locator else None
        may_move = may_move and bool(fix or not locator) and self._interlock.holds(monotonic())
        self.goal = ()
        for output in self._outputs:
            if may_move:
                places = [self._interlock.place(point, fix) for point in output.points]
                if not (self.goal or isinstance(output, PathPublisher)):
                    self.goal = places[0][:2]
                output.follow(places, fix, now, ended)
            elif self._member.hold == PAUSED:
                output.pause(fix, now)
            else:
                output.hold(fix, now)
        if self._bystander and self._bystander.is_due(now):
            self._bystander.step(fix and PoseEstimate(fix.pose, fix.lag), None, now)
        if self._transport and self._participant.takes_part:
            self._transport.flush(now)


def _outputs(
    node: Node,
    clock: RobotClock,
    team: str,
    robot: Robot,
    interlock: MotionInterlock,
    pilot: Pilot | None,
) -> Iterator[Output]:
    """Those that move the robot directly come first, so that they are the first to be stopped."""
    if robot.cmd_vel:
        topic = robot.resolve(team, robot.cmd_vel.topic)
        yield Drive(node, clock, topic, robot.cmd_vel, interlock, pilot)
    if robot.setpoint:
        yield Setpoints(node, clock, robot.resolve(team, robot.setpoint.topic), robot.setpoint)
    if robot.goal and robot.goal.is_action:
        from moma_ros.nodes.robot.navigation import ActionGoal

        yield ActionGoal(node, robot.resolve(team, robot.goal.topic), robot.goal)
    elif robot.goal:
        outlet = Outlet(node, robot.resolve(team, robot.goal.topic), robot.goal)
        yield Goal(node, outlet, robot.goal, watched=not robot.is_steered)
    if robot.path:
        yield PathPublisher(node, robot.resolve(team, robot.path.topic), robot.path)
