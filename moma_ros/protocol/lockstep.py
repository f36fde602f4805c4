"""Lock-step: round k + 1 comes from all neighbours' round k, whatever the network does."""

from moma_ros.errors import listing
from moma_ros.protocol.member import Link, Member
from moma_ros.protocol.message import FAILED, FINISHED, LEAVING, RUNNING, Message
from moma_ros.team.problem import Problem

_NAME_AWAITED_AFTER = 2.0


class LockStepMember(Member):
    """Neighbours are never more than a round apart, so two rounds are all that is kept."""

    def __init__(self, problem: Problem, index: int, incarnation: int, now: float):
        super().__init__(problem, index, incarnation, now)
        self._previous = self.message
        self._stepped_at = now
        self._idle_ticks = 0

    def heard(self, now: float) -> list[int]:
        recent = now - self._handover
        return [other for other, link in self.links.items() if link.claim.heard_at >= recent]

    def _tick(self, now: float) -> list[Message]:
        if sent := self._advance(now):
            return sent
        self._idle_ticks += 1
        if self.settings.rate == 0 and self._idle_ticks == 1 and self.round:
            return []  # It has stepped since the last tick.
        self._watch(now)
        return self._resend()

    def _accept(self, link: Link, message: Message, now: float) -> list[Message]:
        k, latest = message.round, link.latest
        if latest is None or k > latest.round or message.phase > latest.phase:
            link.latest = message
        if self.phase != RUNNING:
            return []
        if message.phase == FAILED:
            self._fail(message.failure or f"{link.name} failed", now)
        elif k > self.round + 1:
            self._fail(
                f"{self.agent.name} is at round {self.round}, but {link.name} is at round "
                f"{k}: {self.agent.name} was restarted, or two processes claim its "
                "name. In lock-step, restart the whole team; mode: async lets an agent rejoin",
                now,
            )
        elif k >= self.round:
            link.rounds[k] = message
            return [] if self.settings.rate else self._advance(now)
        return []

    def _advance(self, now: float) -> list[Message]:
        """Does a round on a timer, and at rate 0 all that it can."""
        sent: list[Message] = []
        while self.phase == RUNNING:
            k, heard = self.round, {}
            for other, link in self.links.items():
                if k not in link.rounds:
                    return sent
                heard[other] = link.rounds[k]
            for link in self.links.values():
                del link.rounds[k]
            if not self._step(heard, now):
                return [*sent, self.message]
            self._count_round()
            if self.settings.tolerance:
                self._agree_on_last_round(heard)
            if self.round == self.last_round:
                self._finish(now)
            self._previous, self.message = self.message, self._compose()
            self._stepped_at, self._idle_ticks = now, 0
            sent.append(self.message)
            if self.settings.rate or (not self.links and len(sent) >= 1000):
                break
        return sent

    def _agree_on_last_round(self, heard: dict[int, Message]) -> None:
        """The earliest proposal wins, and lies far enough ahead to reach everybody in time."""
        proposals = [self.last_round, *(message.last_round for message in heard.values())]
        if self.at_rest and self.may_stop:
            topology = self.problem.topology
            hops = topology.eccentricity(self.index) if self._law.has_root else topology.diameter
            proposals.append(self.round + hops)
        self.last_round = min((k for k in proposals if k >= self.round), default=0)

    def _resend(self) -> list[Message]:
        behind = any(
            link.latest is None or link.latest.round < self.round for link in self.links.values()
        )
        if behind and self.round and self.phase != FAILED:
            return [self._previous, self.message]
        return [self.message]

    def _watch(self, now: float) -> None:
        settings = self.settings
        awaited = [link for link in self.links.values() if self.round not in link.rounds]
        for link in awaited:
            silence = now - max(link.claim.heard_at, self._started_at)
            if link.latest is None:
                if silence > settings.start_timeout:
                    text = (
                        f"{link.name} never came: {self.agent.name} heard nothing valid from it "
                        f"in {silence:.0f} s. Check that it runs, with the same scenario, "
                        "namespace and ROS_DOMAIN_ID, or raise start_timeout"
                    )
                    return self._fail(text, now)
            elif link.claim.rival_spoke_last and silence > self._handover:
                return self._restarted(link, now)
            elif silence > settings.timeout:
                text = (
                    f"{link.name} has been silent for {silence:.0f} s, at round {self.round}. "
                    "Lock-step cannot go on without it; mode: async can"
                )
                return self._fail(text, now)
        if now - self._stepped_at > max(_NAME_AWAITED_AFTER, 3 * settings.period):
            names = listing(link.name for link in awaited)
            level = "info" if self.is_starting(now) else "warning"
            self.notice(level, f"waiting for {names} at round {self.round}", now, "")
        return None

    def _restarted(self, link: Link, now: float) -> None:
        if self.round == 0:  # Nothing of its first life has been used.
            link.latest = None
            link.rounds.clear()
        elif self.phase == RUNNING:
            text = (
                f"{link.name} was restarted at round {self.round}, and lost its state. In "
                "lock-step, restart the whole team; mode: async lets an agent rejoin"
            )
            self._fail(text, now)

    def _may_go(self, now: float) -> bool:
        """FINISHED asks for an answer, and LEAVING gives it: 'I have seen you all finish'."""
        running, unanswered = False, False
        for link in self.links.values():
            phase = link.latest.phase if link.latest else RUNNING
            silence = now - link.claim.heard_at
            running |= phase == RUNNING and silence <= self.settings.timeout
            unanswered |= phase == FINISHED and silence <= self._handover
        if not running and self.phase == FINISHED:
            self.phase = LEAVING
            self.message = self._compose()
        return not running and not unanswered
