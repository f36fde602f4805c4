"""Async mode: an agent steps on each tick with the latest that it has heard."""

import math

import numpy as np

from moma_ros.arrays import Vector
from moma_ros.errors import listing
from moma_ros.laws.base import NO_DATA, Timing
from moma_ros.protocol.heartbeat import Heartbeat
from moma_ros.protocol.lease_table import LeaseTable
from moma_ros.protocol.member import Link, Member, calm_needed
from moma_ros.protocol.message import FAILED, FINISHED, RUNNING, Message
from moma_ros.team.problem import Problem


class AsyncMember(Member):
    """Rounds are counted from when the team has gathered, so that nobody finishes alone.

    Under the exact law, law_data ends with the table of leases, if any, and whether it is awake.
    """

    leases: LeaseTable | None = None
    _heartbeat: Heartbeat | None = None

    def __init__(self, problem: Problem, index: int, incarnation: int, now: float):
        super().__init__(problem, index, incarnation, now)
        self._partners: set[int] = set()
        self._met: set[int] = set()
        self._has_gathered = False
        self._has_restart = False
        self._stepped_at = now

    def succeed(self, before: Member, now: float) -> None:
        """Under a new roster, it goes on counting rounds, and does not wait for the dead again."""
        self.round = before.round
        self._decision_sum = self.round * self.state.decision
        self.has_inputs = before.has_inputs
        self.may_stop = before.may_stop
        self.notices = before.notices
        if before.round:
            silent = before.silent(now)
            self._met = {other for other, link in self.links.items() if link.name in silent}

    def heard(self, now: float) -> list[int]:
        """Hearing must be mutual: a link that pulls at one end only would bias the answer."""
        return [other for other, message in self._alive(now).items() if self.index in message.heard]

    def _first_trailer(self, incarnation: int, now: float) -> Vector:
        if not self._law.timed_step:
            return NO_DATA
        if self.problem.quorum:
            self.leases = LeaseTable(self.problem, self.index, incarnation, now)
        self._heartbeat = Heartbeat(self.problem, calm_needed(self.problem))
        return self._next_trailer(self._heartbeat)

    def _next_trailer(self, heartbeat: Heartbeat) -> Vector:
        return np.append(self.leases.numbers if self.leases else NO_DATA, heartbeat.is_awake)

    def _has_lease(self, now: float) -> bool:
        """The decision of a run that has ended stands."""
        return not self.leases or self.phase != RUNNING or self.leases.holds(now)

    def _alive(self, now: float) -> dict[int, Message]:
        """A finished neighbour's last word stands for good."""
        recent = now - self.settings.timeout
        return {
            other: link.latest
            for other, link in self.links.items()
            if link.latest is not None
            and other in self.expected
            and link.latest.phase != FAILED
            and (link.latest.phase == FINISHED or link.claim.heard_at >= recent)
        }

    def _tick(self, now: float) -> list[Message]:
        if self.settings.rate == 0 and now - self._stepped_at < self.settings.period / 2:
            return []
        return self._advance(now)

    def _accept(self, link: Link, message: Message, now: float) -> list[Message]:
        latest = link.latest
        if latest and message.sequence <= latest.sequence and message.phase <= latest.phase:
            return []
        link.latest, link.fresh = message, True
        if message.phase == FAILED:
            self.notice("error", f"going on without {link.name}: {message.failure}", now)
        if self.settings.rate or self.phase != RUNNING:
            return []
        running = [other for other, last in self._alive(now).items() if last.phase == RUNNING]
        answered = running and all(self.links[other].fresh for other in running)
        return self._advance(now) if answered else []

    def _advance(self, now: float) -> list[Message]:
        alive = self._alive(now)
        heard = {other: last for other, last in alive.items() if self.index in last.heard}
        self._hearing, self._stepped_at = tuple(alive), now
        for link in self.links.values():
            link.fresh = False
        if heard.keys() != self._partners:
            self._change_partners(set(heard), now)
        calm = self.calm
        timing = self._timing(heard, now)._replace(has_restart=self._has_restart)
        self._has_restart = False
        if not self._step(heard, now, self._has_met_all(now), timing):
            return [self.message]
        if self.calm > calm and not self._has_news_from_all(heard):
            self.calm = calm
        if self.round or self.team_ready:
            self._count_round()
        if 0 < self.last_round <= self.round or (self.at_rest and self.may_stop):
            self._finish(now)
        is_due = not self._heartbeat or self._beat(self._heartbeat, alive, now)
        self.message = self._compose()
        return [self.message] if is_due else []

    def _timing(self, heard: dict[int, Message], now: float) -> Timing:
        if not self.leases:
            return Timing(now)
        start = -len(self._trailer)
        return self.leases.exchange(((j, m.law_data[start:-1]) for j, m in heard.items()), now)

    def _beat(self, heartbeat: Heartbeat, alive: dict[int, Message], now: float) -> bool:
        """Whether to send this round's message. At rate 0, messages set the pace of the rounds."""
        last = self.message
        before = last.calm, last.ready, last.phase, last.heard, last.waiting
        is_same = before == (self.calm, self.ready, self.phase, self._hearing, self.waiting)
        has_result = self.state.residual < math.inf or bool(self._impasse)
        running = {j: message for j, message in alive.items() if message.phase == RUNNING}
        heard_at = min((self.links[j].claim.heard_at for j in running), default=now)
        heartbeat.review(is_same and has_result and self.settings.rate > 0, now - heard_at, now)
        self._trailer = self._next_trailer(heartbeat)
        return heartbeat.is_due(any(message.law_data[-1] for message in running.values()), now)

    def _has_news_from_all(self, heard: dict[int, Message]) -> bool:
        """Since it last said so. Standing still for want of news is not calm."""
        links = [self.links[other] for other, last in heard.items() if last.phase == RUNNING]
        if any(link.counted is link.latest for link in links):
            return False
        for link in links:
            link.counted = link.latest
        return True

    def _change_partners(self, partners: set[int], now: float) -> None:
        for other in sorted((self._partners - partners) & self.expected):
            self.notice("warning", f"lost {self.links[other].name}; going on without it", now)
        if not self.problem.topology.radius:
            for other in sorted((partners - self._partners) & self._met):
                self.notice("info", f"{self.links[other].name} is back", now)
        self._partners, self.calm = partners, 0
        self._met |= partners

    def _has_met_all(self, now: float) -> bool:
        """Or has given up on those that never came."""
        if self._has_gathered:
            return True
        if self._met >= self.expected:
            self._has_gathered = True
            return True
        waited = now - self._started_at
        patience = self.settings.start_timeout
        if self.round or any(link.latest and link.latest.round for link in self.links.values()):
            patience = min(patience, self.settings.timeout)  # The team is under way already.
        if waited > self.settings.timeout:
            names = listing(self.links[other].name for other in sorted(self.expected - self._met))
            text = f"waiting for {names}" if waited <= patience else f"{names} never came"
            self.notice("info" if self.is_starting(now) else "warning", text, now, "")
        return waited > patience

    def _restarted(self, link: Link, now: float) -> None:
        link.latest, self.calm = None, 0
        self._has_restart = True
        self.notice("info", f"{link.name} was restarted", now)

    def _may_go(self, now: float) -> bool:
        """Repeats its last word for a whole timeout: a link that lost all of them is dead."""
        everyone_done = all(message.phase == FINISHED for message in self._alive(now).values())
        return now - self._ended_at > (self._handover if everyone_done else self.settings.timeout)
