"""Joins an agent to its robot, and decides when the robot may move."""

import math
from collections.abc import Iterator
from time import monotonic

from rclpy.node import Node

from moma_ros.errors import InputError
from moma_ros.nodes.common import log, steady_timer
from moma_ros.nodes.parameters import LiveParameters
from moma_ros.nodes.robot.drive import Drive
from moma_ros.nodes.robot.graph import DISCOVERY_TIME
from moma_ros.nodes.robot.inputs import Inputs
from moma_ros.nodes.robot.locator import Fix
from moma_ros.nodes.robot.output import Outlet, Output
from moma_ros.nodes.robot.setpoints import Setpoints
from moma_ros.nodes.robot.waypoints import Goal, Route
from moma_ros.protocol.member import Member
from moma_ros.protocol.message import FAILED, RUNNING
from moma_ros.scenario import Scenario
from moma_ros.scenario.robot import Pose, Robot
from moma_ros.scenario.robot.doubts import own_doubts
from moma_ros.scenario.robot.outputs import Point

_CONTROL_PERIOD = 0.05
# Seconds for the decision to forget the file's stand-in positions, unless it settles sooner.
_WARM_UP = 1.0


class RobotLink:
    def __init__(
        self, node: Node, team: str, scenario: Scenario, member: Member, live: LiveParameters
    ):
        robot, self._started_at = scenario.robots[member.agent.name], monotonic()
        self._member, self._live, self._shift = member, live, robot.shift
        self._inputs = Inputs(node, team, robot, scenario.frame)
        self._outputs = list(_outputs(node, team, robot))
        self._refusal = ""
        self.goal: tuple[float, ...] = ()  # The x and y to which the robot is being sent.
        self._warm_at, self._sequence, self._stepped_at = math.inf, 0, -math.inf
        self.lack = self._inputs.lack(self._started_at)
        member.has_inputs = not self.lack
        for doubt in own_doubts(robot, scenario.variables):
            log(node, "warning", doubt)
        self._timer = steady_timer(node, _CONTROL_PERIOD, self._control)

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

    def input_troubles(self, now: float) -> dict[str, str]:
        """By topic."""
        return self._inputs.troubles(now) | ({"objective": self._refusal} if self._refusal else {})

    def output_troubles(self, now: float) -> dict[str, str]:
        if now - self._started_at < DISCOVERY_TIME:
            return {}
        return {output.topic: text for output in self._outputs if (text := output.trouble())}

    def stop(self, deadline: float) -> None:
        """The goal of a run that has done its last round stands. Any other is taken back."""
        self._timer.cancel()
        self._command(monotonic(), self._member.phase != RUNNING)
        for output in self._outputs:
            output.close(deadline)

    def _control(self) -> None:
        member, now = self._member, monotonic()
        self._inputs.poll(now)
        if member.phase == RUNNING:
            self._feed_agent(now)
        if member.sequence != self._sequence:
            self._sequence, self._stepped_at = member.sequence, now
        # Once warm it stays so, or a pose's noise would stop a robot that has just started.
        warm_at = now if member.settled else now + _WARM_UP
        self._warm_at = min(self._warm_at, warm_at) if member.team_ready else math.inf
        self._command(now)

    def _feed_agent(self, now: float) -> None:
        self.lack = self._inputs.lack(now)
        try:
            self._live.set_boost(self._inputs.boost)
            self._member.change(parameters=self._inputs.parameters())
        except InputError as error:
            self._refusal = f"its inputs do not fit it: {str(error).split(' at ')[0]}"
            self.lack = self.lack or "has inputs that do not fit its objective"
        else:
            self._refusal = ""
        self._member.has_inputs = not self.lack

    def _command(self, now: float, may_move: bool = True) -> None:
        locator, ended = self._inputs.locator, self._member.phase != RUNNING
        fix = locator.fix(now) if locator else None
        may_move = may_move and bool(fix or not locator) and self._can_trust_decision(now)
        self.goal = ()
        for output in self._outputs:
            if may_move:
                places = [self._place(point, fix) for point in output.points]
                if not (self.goal or isinstance(output, Route)):
                    self.goal = places[0][:2]
                output.follow(places, fix, now, ended)
            else:
                output.hold(fix, now)

    def _can_trust_decision(self, now: float) -> bool:
        member = self._member
        if member.phase != RUNNING:
            return member.phase != FAILED and member.team_ready
        # In lock-step, a distant agent's death shows only as rounds that have stopped.
        stalled = now - self._stepped_at > max(1.0, 5 * member.settings.period)
        alone = bool(member.links) and not member.heard(now)
        return now >= self._warm_at and not (stalled or alone or self.lack)

    def _place(self, point: Point, fix: Fix | None) -> Pose:
        """A point with no height is at the robot's own."""
        x, y, *height = self._member.state.decision[list(point)].tolist()
        shift, level = self._shift, fix.pose.z if fix else 0.0
        return Pose(x + shift.x, y + shift.y, z=height[0] + shift.z if height else level)


def _outputs(node: Node, team: str, robot: Robot) -> Iterator[Output]:
    """Those that move the robot directly come first, so that they are the first to be stopped."""
    if robot.cmd_vel:
        yield Drive(node, robot.resolve(team, robot.cmd_vel.topic), robot.cmd_vel)
    if robot.setpoint:
        yield Setpoints(node, robot.resolve(team, robot.setpoint.topic), robot.setpoint)
    if robot.goal and robot.goal.is_action:
        from moma_ros.nodes.robot.navigation import ActionGoal

        yield ActionGoal(node, robot.resolve(team, robot.goal.topic), robot.goal)
    elif robot.goal:
        outlet = Outlet(node, robot.resolve(team, robot.goal.topic), robot.goal)
        yield Goal(outlet, robot.goal, watched=not robot.is_steered)
    if robot.path:
        yield Route(node, robot.resolve(team, robot.path.topic), robot.path)
