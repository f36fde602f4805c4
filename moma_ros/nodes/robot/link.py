"""Joins an agent to its robot, and decides when the robot may move."""

import math
from functools import partial
from time import monotonic

import numpy as np
from rclpy.node import Node

from moma_ros.errors import InputError
from moma_ros.nodes.common import await_delivery, steady_timer, topic_of
from moma_ros.nodes.parameters import LiveParameters
from moma_ros.nodes.robot.inputs import Inputs
from moma_ros.nodes.robot.outputs import Drive, Waypoints
from moma_ros.protocol.member import Member
from moma_ros.protocol.message import FAILED, RUNNING
from moma_ros.scenario import Scenario
from moma_ros.scenario.robot import Pair, Pose

_CONTROL_PERIOD = 0.05
# Seconds for the decision to forget the file's stand-in positions, unless it settles sooner.
_WARM_UP = 1.0


class RobotLink:
    def __init__(
        self, node: Node, team: str, scenario: Scenario, member: Member, live: LiveParameters
    ):
        robot, resolve = (
            scenario.robots[member.agent.name],
            partial(topic_of, team, member.agent.name),
        )
        self._member, self._live, self._offset = member, live, np.array(robot.offset)
        self._inputs = Inputs(node, resolve, robot, scenario.frame)
        self._waypoints = [
            Waypoints(node, resolve(output.topic), output, scenario.frame)
            for output in (robot.goal, robot.path)
            if output
        ]
        self._drive = robot.cmd_vel and Drive(node, resolve(robot.cmd_vel.topic), robot.cmd_vel)
        self._refusal = ""
        self._ready_since, self._sequence, self._stepped_at = math.inf, 0, -math.inf
        member.has_inputs = self._inputs.complete
        self._timer = steady_timer(node, _CONTROL_PERIOD, self._control)

    @property
    def position(self) -> tuple[float, ...]:
        return self._inputs.pose[:2] if self._inputs.pose else ()

    def troubles(self, now: float) -> dict[str, str]:
        """By topic."""
        found = self._inputs.troubles(now) | (self._drive.troubles() if self._drive else {})
        return found | ({"objective": self._refusal} if self._refusal else {})

    def stop(self, deadline: float) -> None:
        self._timer.cancel()
        if self._drive:
            self._drive.halt(deadline)
        if self._member.phase != RUNNING:
            self._offer_waypoints(monotonic())
            for output in self._waypoints:
                await_delivery(output.publisher, deadline)

    def _control(self) -> None:
        member, now = self._member, monotonic()
        if member.phase == RUNNING:
            self._feed_agent()
        if member.sequence != self._sequence:
            self._sequence, self._stepped_at = member.sequence, now
        self._ready_since = min(self._ready_since, now) if member.team_ready else math.inf
        self._offer_waypoints(now)
        if self._drive:
            pose = self._inputs.fresh_pose(now)
            if pose and member.phase == RUNNING and self._can_trust_decision(now):
                self._drive.toward(Pose(*self._places((self._drive.point,))[0].tolist()), pose)
            else:
                self._drive.halt()

    def _feed_agent(self) -> None:
        try:
            self._live.set_boost(self._inputs.boost)
            self._member.change(parameters=self._inputs.parameters)
        except InputError as error:
            self._refusal = f"its inputs do not fit its objective: {str(error).split(' at ')[0]}"
        else:
            self._refusal, self._member.has_inputs = "", self._inputs.complete

    def _can_trust_decision(self, now: float) -> bool:
        member = self._member
        if member.phase != RUNNING:
            return member.phase != FAILED and member.team_ready
        # In lock-step, a distant agent's death shows only as rounds that have stopped.
        stalled = now - self._stepped_at > max(1.0, 5 * member.settings.period)
        alone = bool(member.links) and not member.heard(now)
        warm = member.settled or now - self._ready_since >= _WARM_UP
        return warm and not (stalled or alone or self._refusal)

    def _offer_waypoints(self, now: float) -> None:
        if self._waypoints and self._can_trust_decision(now):
            last = self._member.phase != RUNNING
            for output in self._waypoints:
                output.offer(self._places(output.points), self._inputs.pose, now, last)

    def _places(self, points: tuple[Pair, ...]) -> np.ndarray:
        return self._member.state.decision[np.array(points)] + self._offset
