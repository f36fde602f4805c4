"""A robot that does tasks. Call `step` on each control tick."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

from moma_ros.motion.fix import Fix
from moma_ros.motion.interlock import MotionInterlock
from moma_ros.motion.traffic.pilot import Bystander
from moma_ros.protocol.member import Member
from moma_ros.protocol.message import RUNNING
from moma_ros.record.participant import Participant
from moma_ros.record.record import Record
from moma_ros.shift import bids
from moma_ros.shift.applicant import Applicant
from moma_ros.shift.approach import Approach
from moma_ros.shift.battery import Battery
from moma_ros.shift.bids import Bid, Bidder, Bids
from moma_ros.shift.distances import Distances
from moma_ros.shift.docks import queue_place
from moma_ros.shift.job import Job, Tool
from moma_ros.shift.reports import Reports
from moma_ros.shift.upkeep import Upkeep
from moma_ros.work.task import STARTED, WAITING, Task, place_of, stop_name

_BID_PERIOD = 2.0  # Seconds between new bids, while the board stays as it is.
_STEP = 0.3  # Metres that it must have moved for those.
_SAME_STOP = 1.0  # Metres, within which a robot at one stop may keep another from its own.
_ANSWER_TIME = 2.0  # Seconds for which it stands after a task, to hear of its next.
# In its `timeout`s: how long it stays stuck with a load or waits for a service, and for how long
# it leaves a task to others once it was stuck on its way there.
_PERSISTENCE = 4


class Moment(NamedTuple):
    place: complex
    may_move: bool  # The team lets it.
    now: float  # On the agent's clock,
    robot_time: float  # on the robot's,
    clock: float  # and on the team's.
    lag: float  # As in Fix.


class Activity(NamedTuple):
    state: str  # moving, working, charging, waiting or idle
    text: str
    target: complex | None = None  # None if it must stand.


class Worker:
    def __init__(
        self,
        participant: Participant,
        interlock: MotionInterlock,
        pilot: Bystander | None,
        tool: Tool | None = None,
    ):
        own, name = participant.own, participant.name
        self._participant = participant
        self._interlock = interlock
        self._pilot = pilot
        self._tool = tool
        self._settings = settings = own.workers[name]
        self.battery = Battery(settings.charge) if settings.charge else None
        distances = Distances(own, name)
        self._distances = distances
        self._bidder = Bidder(settings, distances, self.battery)
        self._applicant = Applicant(participant)
        self._approach = Approach(own.robots[name])
        self._reports = Reports(participant, self._holds)
        self.upkeep = Upkeep(participant, pilot)
        self.activity = Activity("waiting", "it has not begun")
        self._job: Job | None = None
        self._assigned: Task | None = None
        self._bids = Bids({}, {})
        interlock.stay = self.activity.text
        self._bid_for: tuple[object, ...] = ()  # What the bids depend on,
        self._bid_at = -math.inf, 0j  # and when and where they were made.
        self._shunned: dict[str, float] = {}  # By task: until when.
        self._rests_until = self._free_at = -math.inf
        self._place = self._target = 0j
        self._record: Record | None = None
        self._queue: tuple[Member, complex, complex | None] | None = None

    @property
    def task(self) -> Task | None:
        """That it does, or is on its way to."""
        return self._job.task if self._job else self._assigned

    def refusals(self) -> dict[str, str]:
        """By waiting task: why this robot will not do it, even when it is free and has charged."""
        if not self._record:
            return {}
        found = self._new_bids(self._record, self._place).refusals
        return {name: reason for name, reason in found.items() if reason != bids.LOW_BATTERY}

    def step(self, fix: Fix | None, charge: float, now: float, robot_time: float) -> None:
        participant = self._participant
        record = participant.replica.record
        was_standing = bool(self._interlock.stay)
        self._interlock.stay = ""
        if not (record and participant.takes_part and participant.member.phase == RUNNING):
            self._assigned = None
            self._interlock.stay = "it is not at work"
            return
        if self._record and record.board is not self._record.board:
            self.upkeep.note_progress()
        self._record = record
        self.upkeep.review(record, now)
        offers: Mapping[int, Bid] = {}
        if fix:
            self._place = complex(*fix.pose[:2])
            may_move = self._interlock.holds(now)
            clock = participant.replica.clock(now)
            at = Moment(self._place, may_move, now, robot_time, clock, fix.lag)
            if self.battery:
                self.battery.note(charge, at.place, self.task is not None)
            offers = self._act(record, at)
        else:
            self._assigned = None
            self.activity = Activity("waiting", "it has no pose")
        self._reports.review(record.board, now)
        self._target = self._target if self.activity.target is None else self.activity.target
        # A new target is in the decision only after the law's next round.
        if self.activity.target is None or (was_standing and not self._applicant.has(self._target)):
            self._interlock.stay = self.activity.text or "it sets off"
        self._applicant.apply(offers, self._target)
        participant.note_work(
            self.task.name if self.task else "", self._reports.shared(record.board), now
        )

    def _act(self, record: Record, at: Moment) -> Mapping[int, Bid]:
        """Decides its activity, and returns its bids."""
        is_up_to_date = self._applicant.is_up_to_date(record.version)
        self._follow_board(record, at)
        if not self._job:
            offers = self._seek_work(record, at, is_up_to_date)
            if not self._job:
                return offers
        return self._do_job(self._job, record, at)

    def _follow_board(self, record: Record, at: Moment) -> None:
        """The board may have overruled its job, or know of one that it has forgotten."""
        board, name = record.board, self._participant.name
        if job := self._job:
            known = board.find(job.task.name)
            is_same = known and known.posting == job.task.posting
            is_starting = known and known.state == WAITING and self._holds(job.task, at.now)
            if not (
                known and is_same and (is_starting or (known.state, known.robot) == (STARTED, name))
            ):
                self._reports.pending.pop(job.task.name, None)
                self._end_job(at)
        for task in () if self._job else board.started_by(name):
            if task.name not in self._reports.pending:
                self._job = Job.resumed(task, self._tool, self._patience, at.clock)
                self._assigned = None

    @property
    def _patience(self) -> float:
        return _PERSISTENCE * self._settings.timeout

    def _holds(self, task: Task, now: float | None = None) -> bool:
        is_own = bool(self.task and self.task.posting == task.posting)
        return is_own and (now is None or self._applicant.won(now) == task.slot)

    def _do_job(self, job: Job, record: Record, at: Moment) -> Mapping[int, Bid]:
        before = job.task
        known = record.board.find(before.name)
        assert known
        if not job.is_over and job.arrived_at is None:
            target = place_of(before.via[before.stops_done], record.parameters)
            if self._has_reached(target, at):
                job.arrive(at.robot_time)
            elif self._approach.stuck_for > self._patience:
                whereabouts = f", at ({at.place.real:.1f}, {at.place.imag:.1f})"
                job.fail(f"{before.robot} could not get to {job.stop}", at.clock, whereabouts)
            else:
                self.activity = Activity("moving", f"it goes to {job.stop}", target)
        if not job.is_over and job.arrived_at is not None:
            self.activity = Activity("working", f"it works at {job.stop}")
            job.work(known.progress >= job.task.progress, at.may_move, at.robot_time, at.clock)
        if job.task.progress > known.progress:
            self._reports.send(job.task)
        if job.is_over:
            self._end_job(at)
        return {known.slot: bids.kept(known)} if known.state == WAITING else {}

    def _end_job(self, at: Moment) -> None:
        self._job = self._assigned = None
        self._free_at = at.now
        self._bid_for = ()
        self._approach.forget()
        self.activity = Activity("waiting", "it waits for its next task")

    def _has_reached(self, target: complex, at: Moment) -> bool:
        has_arrived = self._approach.has_arrived(at.place, target, at.robot_time, at.lag)
        pilot = self._pilot
        remaining = self._distances.from_robot(at.place, target, {target})[target]
        is_excused = not at.may_move or bool(pilot and pilot.usual_wait(at.robot_time))
        is_excused = is_excused or self._is_in_use(target)
        self._approach.note_progress(remaining, is_excused, at.robot_time)
        return has_arrived and at.may_move

    def _is_in_use(self, stop: complex) -> bool:
        """Another robot works there. That work ends or fails, so the wait is not for ever."""
        assert self._record
        places = self._record.parameters
        return any(
            abs(place_of(task.via[task.stops_done], places) - stop) < _SAME_STOP
            for task in self._record.board.open
            if task.is_at_stop and task.robot != self._participant.name
        )

    def _seek_work(self, record: Record, at: Moment, is_up_to_date: bool) -> Mapping[int, Bid]:
        """It goes to the task that it has won, or else to its dock."""
        offers = dict(self._current_bids(record, at))
        slot = self._applicant.won(at.now)
        won = offers[slot].task if slot is not None and slot in offers else None
        is_kept = won and self._assigned and won.posting == self._assigned.posting
        self._assigned = task = won if is_kept or is_up_to_date else None
        if (dock_slot := self._settings.dock_slot) is not None:
            offers[dock_slot] = bids.for_dock(self.battery, slot == dock_slot)
        if not task:
            self._approach.forget()
            has_just_bid = self._bids.by_slot and at.now - self._free_at < _ANSWER_TIME
            self.activity = self.activity if has_just_bid else self._resting(record, at, slot)
            return offers
        target = place_of(task.via[0], record.parameters)
        self.activity = Activity("moving", f"it goes to {stop_name(task.via[0])}", target)
        if self._has_reached(target, at) and self._distances.are_exact:
            started = task._replace(state=STARTED, robot=self._participant.name, started=at.clock)
            self._job = Job(started, self._tool, self._patience)
            self._job.arrive(at.robot_time)
        elif self._approach.stuck_for > self._settings.timeout:
            self._shunned[task.name] = at.now + self._patience
            self._rests_until = at.now + self._settings.timeout / 3
        return offers

    def _current_bids(self, record: Record, at: Moment) -> Mapping[int, Bid]:
        battery = self.battery
        self._shunned = {name: until for name, until in self._shunned.items() if until > at.now}
        must_rest = at.now < self._rests_until or bool(battery and battery.must_charge)
        if must_rest or self._participant.is_leaving or (self._tool and self._tool.lack()):
            self._bids = Bids({}, {})
            self._bid_for = ()
            return {}
        charge = repr(battery and battery.charge)  # NaN must equal itself.
        held = self._assigned and self._assigned.posting
        basis = record.rank, self._participant.member, held, tuple(self._shunned), charge
        then, there = self._bid_at
        has_moved = at.now - then >= _BID_PERIOD and abs(at.place - there) > _STEP
        if basis != self._bid_for or has_moved or not self._distances.are_exact:
            self._bids = self._new_bids(record, at.place)
            self._bid_for = basis
            self._bid_at = at.now, at.place
        if battery and not self._bids.by_slot and bids.LOW_BATTERY in self._bids.refusals.values():
            battery.charge_up()
        return self._bids.by_slot

    def _new_bids(self, record: Record, place: complex) -> Bids:
        member = self._participant.member
        waiting = [task for task in record.board.waiting if task.name not in self._reports.pending]
        lack = self._tool and self._tool.lack()
        refused = {
            task.name: lack or "it was stuck on its way there"
            for task in waiting
            if lack or task.name in self._shunned
        }
        tasks = [task for task in waiting if task.name not in refused]
        found = self._bidder.bids(
            tasks, record.parameters, place, self._assigned, member.parameters
        )
        return found._replace(refusals={**found.refusals, **refused})

    def _resting(self, record: Record, at: Moment, slot: int | None) -> Activity:
        settings = self._settings
        must_charge = self.battery and self.battery.must_charge
        if settings.dock is None:
            # Where it stopped is its goal, so that it still makes way for others.
            is_resting = self.activity.state == "idle"
            return Activity("idle", "", self.activity.target if is_resting else at.place)
        dock = place_of(settings.dock, record.parameters)
        if settings.dock_slot not in (None, slot):
            place = self._queue_place(record, dock) or at.place
            return (
                Activity("waiting", "it waits for its dock", place)
                if must_charge
                else Activity("idle", "", place)
            )
        if abs(dock - at.place) > self._approach.tolerance + at.lag:
            text = "it goes to charge" if must_charge else "it goes to its dock"
            return Activity("moving", text, dock)
        return Activity("charging" if must_charge else "idle", "", dock)

    def _queue_place(self, record: Record, dock: complex) -> complex | None:
        participant = self._participant
        if not self._queue or self._queue[:2] != (participant.member, dock):
            place = queue_place(participant.scenario, participant.name, record.parameters)
            self._queue = participant.member, dock, place
        return self._queue[2]
