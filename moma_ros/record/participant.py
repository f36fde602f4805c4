"""One agent in a team that can change: its copy of the record, and its member under that roster."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from moma_ros.errors import InputError
from moma_ros.expr.symbols import scalar_names
from moma_ros.fingerprint import digest
from moma_ros.motion.fix import Fix
from moma_ros.motion.frames import Pose
from moma_ros.motion.interlock import MotionInterlock
from moma_ros.motion.traffic.pilot import Bystander
from moma_ros.motion.traffic.settings import Disc
from moma_ros.protocol import join
from moma_ros.protocol.asynchronous import AsyncMember
from moma_ros.protocol.lease_table import lease_time
from moma_ros.protocol.member import Member
from moma_ros.protocol.message import RUNNING
from moma_ros.record import changes
from moma_ros.record.gossip import NO_RANK, Gossip, Presence
from moma_ros.record.model import bodies_in, first_record, scenario_of, shared_parameters, values_in
from moma_ros.record.peers import Peers
from moma_ros.record.proposer import Proposer, Request
from moma_ros.record.record import LEFT, PRESENT, Rank, Record
from moma_ros.record.replica import BALLOT_TIME, Durable, Replica
from moma_ros.scenario import Scenario
from moma_ros.scenario.agents import NamedPriorities
from moma_ros.scenario.fields import Field
from moma_ros.scenario.places import place_parameters
from moma_ros.work.task import Task

PAUSED = "the team is paused; `moma resume FILE` lets it go on"
LEAVING = "it is leaving the team"
UNINFORMED = "it has not yet heard the team's record"
_LEAVE_PATIENCE = 3.0  # Seconds. After that it goes without a word, as if it had died.
_SWITCH_TIME = 3.0  # Seconds in which neighbours may not have heard of a new roster.
_REVIEW_PERIOD = 0.25
_PLACE_PERIOD = 0.5


class Participant:
    """Call `speak` on a timer and `receive` with each gossip. Tick `member` while it `takes_part`.

    A new roster brings a new `member` and `scenario`. With `joins`, the roster comes from the team
    that is running, and not from the file.
    """

    def __init__(
        self,
        own: Scenario,
        name: str,
        incarnation: int,
        now: float,
        joins: bool = False,
        saved: Durable | None = None,
    ):
        self.name = name
        self.own = self.scenario = own
        self.member = join(own, own.index(name), incarnation, now)
        self.takes_part = not joins
        self.is_retired = self.has_left = False
        self.refusal = ""  # Why it cannot be in this team.
        self._place: tuple[float, ...] = ()  # Of its robot, if that is known.
        self._body: tuple[float, ...] = ()  # In traffic: the x, y and radius of its robot at rest.
        self._is_standing = True
        self._bodies: dict[str, Disc] = {}  # Of the others, as they joined.
        self.warnings: list[str] = []
        self.peers = Peers()
        self.describe: Callable[[], Mapping[str, Any]] = dict  # For `moma status`.
        self._is_asked = False
        self._work: tuple[str, tuple[Task, ...]] = "", ()

        record = None if joins else first_record(own)
        self.replica = replica = Replica(name, incarnation, own.fingerprint, record, now)
        replica.counts = own.algorithm.mode == "lockstep"  # There, a restart ends the run.
        replica.lease_time = lease_time(own)
        replica.pace.longest = _PLACE_PERIOD if own.topology.radius else math.inf
        self.proposer = Proposer(replica)
        self._priorities: NamedPriorities | None = None
        self._started_at = now
        self._record = record  # The one that the member goes by.
        self._may_join = joins and not saved  # One that was retired does not come back by itself.
        self._request: Request | None = None  # To join or to leave.
        self._leaves_by = math.inf
        self._why_outside = ""
        self._unfit = ""
        self._values: dict[str, int] = {}
        self._reviewed_at = -math.inf
        if saved:
            replica.restore(saved, now)
            self._follow_record(now)

    @property
    def priorities(self) -> NamedPriorities:
        """Its own, before any emphasis. A new member starts from them."""
        if self._priorities is None:
            field = Field(self.own.document, self.own.name).at("agents").at(self.name)
            positions = {name: index for index, name in enumerate(self.own.names)}
            self._priorities = NamedPriorities.read(field.at("priorities"), positions)
        return self._priorities

    @priorities.setter
    def priorities(self, priorities: NamedPriorities) -> None:
        self._priorities = priorities

    @property
    def rank(self) -> Rank:
        return self._record.rank if self._record else NO_RANK

    @property
    def is_leaving(self) -> bool:
        return self._leaves_by < math.inf

    def has_ended(self, now: float) -> bool:
        """It is no longer in the team, and the team has heard of that or will not."""
        if self.refusal or now > self._leaves_by:
            return True
        if self.is_retired:  # It stays a moment, to say that it has let go of everything.
            return now - self.replica.news_at > 0.5
        return self.has_left and self.replica.echoed >= self.rank

    def leave(self, now: float) -> None:
        """It holds its robot, and then asks the team to go on without it."""
        can_leave = self.takes_part and self.member.phase == RUNNING
        can_leave = can_leave and not self.own.algorithm.why_closed and self.replica.counts
        patience = _LEAVE_PATIENCE if can_leave and len(self.replica.voters) > 1 else -1.0
        self._leaves_by = min(self._leaves_by, now + patience)
        self.member.hold = LEAVING

    def stand_at(self, pose: Pose) -> None:
        """For a simulation in which its robot does not drive."""
        self._place = pose[:2]
        if traffic := self.own.traffic:
            self._body = (*pose[:2], traffic.vehicles[traffic.names.index(self.name)].radius)

    def meet_robot(
        self,
        interlock: MotionInterlock,
        pilot: Bystander | None,
        fix: Fix | None,
        now: float,
        robot_time: float,
    ) -> None:
        """On each control tick: the robot learns of a new roster, and the agent of its place."""
        if interlock.member is not self.member:
            interlock.follow(self.member, now)
        if fix:
            self._place = fix.pose[:2]
        if pilot and (traffic := self.scenario.traffic):
            if pilot.traffic is not traffic:
                pilot.regroup(traffic, self._bodies, robot_time)
            self._body = pilot.body
            self._is_standing = pilot.is_standing(robot_time)

    def note_work(self, task: str, reports: tuple[Task, ...], now: float) -> None:
        """Of its worker, as in a Presence."""
        if (task, reports) != self._work:
            self._work = task, reports
            self.replica.pace.hurry(now)

    def receive(self, gossip: Gossip, now: float) -> None:
        replica = self.replica
        if gossip.incarnation == replica.incarnation:
            return
        if not replica.receive(gossip, now):
            if gossip.sender and self._record and gossip.rank != NO_RANK:
                self._notice_stranger(gossip.sender, now)
            return
        self.proposer.advance(now)
        self._follow_record(now)
        if (change := replica.votes.change) and change.is_of_roster:
            self.member.quiet_until = now + _SWITCH_TIME  # Others may switch before it does.
        if gossip.asks:
            self._is_asked = True
            replica.pace.reset(now)
        is_peer = gossip.sender in replica.voters and gossip.sender != self.name
        if is_peer and self.peers.note(gossip, now):  # A new process has heard nothing yet.
            replica.pace.reset(now)
        record = self._record
        if record and gossip.sender in record.removed and gossip.rank >= record.rank:
            self._release(gossip.sender)
        self.member.hold = self._why_held(now)

    def speak(self, now: float) -> Gossip | None:
        """None if nothing is due."""
        self._ask_to_join_or_leave(now)
        self.proposer.advance(now)
        self._follow_record(now)
        if now - self._reviewed_at >= _REVIEW_PERIOD:
            self._review(now)
        self.member.hold = self._why_held(now)
        if not (gossip := self.replica.speak(now)):
            return None
        place = self._whereabouts() if self.own.topology.radius else ()
        status = self.describe() if self._is_asked else {}
        self._is_asked = False
        return gossip._replace(presence=Presence(self._values, place, status, *self._work))

    def _why_held(self, now: float) -> str:
        if self.is_leaving or self.is_retired:
            return LEAVING
        if not self.takes_part:
            return f"it waits to join the team{self._why_outside}"
        if self.replica.is_paused:
            return PAUSED
        return self._unfit or ("" if self.replica.is_informed(now) else UNINFORMED)

    def _ask_to_join_or_leave(self, now: float) -> None:
        request = self._request
        if request and request.is_over:
            self._request = None
            self._why_outside = f": {request.failure}" if request.failure else ""
            if request.refusal and self.is_leaving:
                self._leaves_by = -math.inf
            elif request.refusal and not self.takes_part:
                self.refusal = request.refusal
        if self._request or self.is_retired or self.refusal:
            return
        if self.is_leaving:
            if self.takes_part and self._is_standing:
                self._request = self.proposer.submit(
                    partial(changes.leave, self.name, self._body), now
                )
        elif not self.takes_part and self._record and self._is_ready():
            make = partial(changes.join, self.own, self.name, self.replica.incarnation, self._body)
            self._request = self.proposer.submit(make, now)

    def _is_ready(self) -> bool:
        """A newcomer with no pose yet would hold up the whole team."""
        robot = self.own.robots.get(self.name)
        has_body = bool(self._body) or not (self.own.traffic and robot and robot.pose)
        return self.member.has_inputs and has_body

    def _follow_record(self, now: float) -> None:
        record = self.replica.record
        before = self._record
        if record is before or record is None or self.refusal:
            return
        self._record = record
        try:
            if before is None:
                changes.check_newcomer(self.own, self.name, record)
            if before is None or before.roster_id != record.roster_id:
                self._follow_roster(record, now)
        except InputError as error:
            self.refusal = str(error)
            self.takes_part = False
            return
        self._take_values(record, before, now)

    def _follow_roster(self, record: Record, now: float) -> None:
        entry = record.entry(self.name)
        state = entry.state if entry else None
        self.peers.keep_only(record)
        if state == PRESENT:
            self._switch(record, now)
            self._may_join = False
        elif state == LEFT:
            self.has_left = self.is_leaving
        else:
            self.is_retired = not self._may_join
        self.takes_part = state == PRESENT

    def _switch(self, record: Record, now: float) -> None:
        """It gives up its grant with its old member, before the new one can be heard."""
        before = self.member
        scenario = self._carried_over(scenario_of(self.own, record, self.name), now)
        incarnation = self.replica.incarnation ^ record.roster_history
        member = join(scenario, scenario.index(self.name), incarnation, now)
        assert isinstance(member, AsyncMember) and isinstance(before, AsyncMember)
        member.change(parameters=before.parameters)
        member.succeed(before, now)
        member.quiet_until = now + _SWITCH_TIME
        if member.leases:
            entry = record.entry(self.name)
            is_new = not self.takes_part and entry and entry.incarnation == self.replica.incarnation
            known = before.leases.heard_at if before.leases and not is_new else {}
            unknown = -math.inf if is_new else self._started_at
            member.leases.inherit(lambda name: known.get(name, unknown), record.removed)
        self.scenario = scenario
        self.member = member
        self._bodies = bodies_in(record)
        self.replica.lease_time = lease_time(scenario)
        self._review(now)

    def _carried_over(self, scenario: Scenario, now: float) -> Scenario:
        """With its own priorities, and starting from what its robot was doing."""
        index = scenario.index(self.name)
        agent = scenario.agents[index]
        cost = agent.cost
        initial = agent.initial
        if self.takes_part and self.member.round and not self.member.impasse:
            names = [self.scenario.variables[place] for place in self.member.agent.holds]
            granted = dict(zip(names, self.member.granted(now), strict=True))
            values = np.array([granted.get(scenario.variables[p], np.nan) for p in agent.holds])
            initial = np.where(np.isnan(values), initial, values)
        agent = replace(agent, initial=initial, priorities=self.priorities.over(scenario.names))
        vars(agent)["cost"] = cost
        agents = (*scenario.agents[:index], agent, *scenario.agents[index + 1 :])
        return replace(scenario, agents=agents)

    def _take_values(self, record: Record, before: Record | None, now: float) -> None:
        """Only those that were set since, so that a change on this agent alone stays until then."""
        values = values_in(self.own, record)
        if before and record.version == before.version + 1 and record.last:
            values = dict(record.last.parameters)
        names = shared_parameters(self.scenario, self.name)
        wanted: dict[str, Any] = {name: values[name] for name in names if name in values}
        if not wanted or self.member.phase != RUNNING:
            return
        try:
            self.member.change(parameters=wanted)
            self._unfit = ""
        except InputError as error:
            self._unfit = f"it cannot take the team's {', '.join(wanted)}: {error}"
        self._review(now)

    def _review(self, now: float) -> None:
        self._reviewed_at = now
        member = self.member
        values = {}
        for name in shared_parameters(self.scenario, self.name):
            scalars = [
                member.parameters[key] for key in scalar_names(name, member.agent.shapes[name])
            ]
            values[name] = int(digest(np.array(scalars)), 16) >> 32
        if values != self._values:
            self._values = values
            self.replica.pace.hurry(now)
        since = now - 3 * self.replica.pace.rest_interval
        version = self._record.version if self._record else 0
        self.warnings = self.peers.disagreements(values, version, since)
        if radius := self.own.topology.radius:
            place = self._whereabouts()
            member.expected = {
                other
                for other, link in member.links.items()
                if other not in self.scenario.absent
                and self.peers.is_in_range(link.name, place, radius, other in member.expected)
            }
        if not self.replica.is_informed(now):
            member.quiet_until = max(
                member.quiet_until, min(now + 0.5, self._started_at + BALLOT_TIME)
            )

    def _whereabouts(self) -> tuple[float, ...]:
        robot = self.own.robots.get(self.name)
        if robot and robot.pose:
            return self._place
        names = place_parameters(self.member.agent, robot)
        return tuple(self.member.parameters[name] for name in names[:2])

    def _release(self, name: str) -> None:
        member: Member = self.member
        if isinstance(member, AsyncMember) and member.leases:
            member.leases.release(name)

    def _notice_stranger(self, name: str, now: float) -> None:
        text = (
            f"{name} runs another team in this namespace, from a different scenario; give every "
            "agent the same file and flags, or start a newcomer with --join"
        )
        self.member.notice("warning", text, now, "another team")
