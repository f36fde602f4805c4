"""A simulated team whose robots drive: its decisions send them, and their sensors feed it."""

import math
from collections.abc import Callable

import numpy as np

from moma_ros.analysis.driving import DrivenResult
from moma_ros.analysis.result import Results
from moma_ros.errors import InputError, RunError
from moma_ros.motion.battery_priority import BatteryPriority
from moma_ros.motion.fix import fed_values
from moma_ros.motion.interlock import MotionInterlock
from moma_ros.motion.leg import Leg
from moma_ros.motion.traffic.message import PERIOD
from moma_ros.motion.traffic.navigator import Order
from moma_ros.protocol.member import Member
from moma_ros.protocol.message import RUNNING
from moma_ros.record.participant import Participant
from moma_ros.scenario import Scenario
from moma_ros.shift.worker import Worker
from moma_ros.simulation.fleet import Fleet
from moma_ros.simulation.network import SimulatedTeam
from moma_ros.simulation.workforce import Workforce

USUAL_SECONDS, LONGEST_SHIFT = 300.0, 86_400.0
_SAMPLE_TICKS, _SHIFT_SAMPLE_TICKS = 2, 5
_SETTLING = 10.0  # Seconds for which a team whose robots have arrived may still settle.
_STANDSTILL = 15.0  # Longer than any wait for a silent robot, or than a stuck one's patience.


class _LastingTeam(SimulatedTeam):
    """It heeds `keep_running`, as nodes do. A team that ended would stop its robots."""

    def __init__(self, scenario: Scenario, has_disks: bool):
        super().__init__(scenario, has_disks)
        self._may_stop &= not scenario.algorithm.keep_running

    def _has_felt_all_events(self) -> bool:
        return not self._scenario.algorithm.keep_running and super()._has_felt_all_events()


class DrivenTeam:
    """It does for each agent what its node does, with the same parts."""

    def __init__(
        self, scenario: Scenario, has_disks: bool = False, reference: np.ndarray | None = None
    ):
        self.team = _LastingTeam(scenario, has_disks)
        self._scenario = self.team.everybody
        hint = "; `moma run --loopback` simulates robots that take goals" * bool(scenario.workers)
        if not any(robot.cmd_vel for robot in self._scenario.robots.values()):
            raise InputError(
                f"{scenario.name}: no robot has cmd_vel, so there is none to drive{hint}"
            )
        for name in self._scenario.workers:
            if not self._scenario.robots[name].cmd_vel:
                raise InputError(
                    f"{scenario.name}: {name} has no cmd_vel, so it cannot be driven here{hint}"
                )
        self.results = Results(scenario, given=reference)
        self.fleet = Fleet(scenario)
        self._served: dict[int, Participant] = {}
        self._interlocks: dict[int, MotionInterlock] = {}
        self._pilots: dict[int, object] = {}  # Those that the workers were given.
        self._legs: dict[int, Leg] = {}
        self._battery_priorities: dict[int, BatteryPriority] = {}
        self.workforce = Workforce(self._scenario, self.fleet.bases) if scenario.workers else None
        self._disturbed_at = self._arrived_at = 0.0

    @property
    def usual_seconds(self) -> float:
        return LONGEST_SHIFT if self.workforce else USUAL_SECONDS

    @property
    def now(self) -> float:
        return self.fleet.now

    def run(self, seconds: float, observe: Callable[[], None] | None = None) -> None:
        """Until all have arrived, or nothing moves any more, or for `seconds`."""
        stride = _SHIFT_SAMPLE_TICKS if self.workforce else _SAMPLE_TICKS
        with np.errstate(all="ignore"):
            for tick in range(math.ceil(seconds / PERIOD)):
                self.tick()
                if self._is_over():
                    break
                if observe and tick % stride == 0:
                    observe()

    def result(self, is_last: bool = True) -> DrivenResult:
        snapshot = self.team.snapshot()
        reports = dict(snapshot.reports)
        for index in reports.keys() & self.fleet.bases.keys():
            reports[index] = reports[index]._replace(position=self.fleet.bases[index].pose[:2])
        shift = self.workforce.shift(self.now, with_reasons=is_last) if self.workforce else None
        assess = self.results if is_last else self.results.preview
        result = assess(snapshot._replace(reports=reports, held=self.fleet.held, shift=shift))
        holds = {index: each.why_held(self.now) for index, each in self._interlocks.items()}
        driving = self.fleet.driving(holds)
        return DrivenResult(result.scenario, result.snapshot, result.assessment, driving)

    def restart(self, index: int) -> None:
        """As the event does."""
        self.team.restart(index)
        self.fleet.restart(index)

    def tick(self) -> None:
        team = self.team
        fleet = self.fleet
        orders = {}
        for index in team.participants.keys() & fleet.bases.keys():
            if order := self._serve(index, team.participants[index]):
                orders[index] = order
        fleet.outside = team.participants.keys() - team.members.keys()
        if fleet.has_events or team.is_changing:
            self._disturbed_at = self.now
        fleet.tick(orders)
        while team.now + self._scenario.algorithm.period <= self.now + 1e-9:
            team.tick()
        for index in fleet.bases.keys() & (departures := team.take_departures()).keys():
            fleet.depart(index, is_taken_away=departures[index])
        if workforce := self.workforce:
            workforce.workers = {
                i: w for i, w in workforce.workers.items() if i in team.participants
            }
            workforce.follow(team.record, self.now)
        is_at_work = workforce and not workforce.is_done
        if fleet.has_events or team.is_changing or is_at_work or not fleet.has_arrived:
            self._arrived_at = self.now

    def _serve(self, index: int, participant: Participant) -> Order | None:
        """Feeds an agent, and returns what it asks of its robot."""
        member = participant.member
        robot = self._scenario.robots[participant.name]
        is_new = self._served.get(index) is not participant
        if is_new:
            self._served[index] = participant
            self._interlocks[index] = MotionInterlock(member, robot)
            self._legs[index] = Leg(robot, self._interlocks[index])
        interlock = self._interlocks[index]
        pilot = self.fleet.pilots.get(index)
        # The fleet may play a restart one tick later than the team does.
        if self.workforce and (is_new or pilot is not self._pilots[index]):
            self._pilots[index] = pilot
            self.workforce.workers[index] = Worker(participant, interlock, pilot)
        if robot.battery and (is_new or interlock.member is not member):
            self._battery_priorities[index] = BatteryPriority(robot.battery._replace(scale=1.0))
        fix = self.fleet.fixes[index]
        participant.meet_robot(interlock, pilot, fix, self.now, self.now)
        if member.phase == RUNNING and robot.pose:
            self._legs[index].review(fix, self.now)
            fed = fed_values(robot.pose, fix.pose, robot.shift) | self._legs[index].parameters()
            try:
                member.change(self._boosted(index, member), fed)
            except InputError as error:
                raise RunError(f"{member.agent.name} at {self.now:.1f} s: {error}") from error
        interlock.review(self.now)
        if self.workforce:
            charge = self._battery_priorities[index].share if robot.battery else math.nan
            self.workforce.workers[index].step(fix, charge, self.now, self.now)
        if robot.cmd_vel and member.phase == RUNNING and interlock.holds(self.now):
            return Order(interlock.place(robot.cmd_vel.point, fix), interlock.priority)
        return None

    def _boosted(self, index: int, member: Member) -> np.ndarray | None:
        """Its priorities, if its battery has changed them."""
        if not (battery_priority := self._battery_priorities.get(index)):
            return None
        before = battery_priority.boost
        battery_priority.read(self.fleet.bases[index].charge, math.nan, math.nan, present=True)
        if battery_priority.boost == before:
            return None
        priorities = member.own.preference.copy()
        priorities[member.index] *= battery_priority.boost / before
        return priorities

    def _is_over(self) -> bool:
        members = self.team.members.values()
        settings = self._scenario.algorithm
        settling = 0.5 if all(member.settled for member in members) else _SETTLING
        if self.now - self._arrived_at >= settling:
            return True
        start = max(self._disturbed_at, self.fleet.logbook.moved_at)
        if self.workforce and not self.workforce.is_done:
            return not self.fleet.has_events and self.workforce.is_at_a_standstill(start, self.now)
        patience = _STANDSTILL + (0 if self.fleet.logbook.moved_at else settings.start_timeout)
        return self.now - start >= patience
