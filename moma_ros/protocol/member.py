"""One agent's part in a run: all that lock-step and async mode have in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from moma_ros.arrays import Vector
from moma_ros.errors import InputError, RunError, listing
from moma_ros.laws import law_for
from moma_ros.laws.base import NO_DATA, Own, Standing, Timing
from moma_ros.protocol.claim import Claim, Verdict
from moma_ros.protocol.message import FAILED, FINISHED, RUNNING, Message, Report
from moma_ros.team.problem import Problem, normalised_priorities
from moma_ros.team.tied import tied_variables

# On the tolerance, once the count is half full, so that a ripple does not unsettle the team.
LENIENCE = 10.0
_REPEAT_NOTICE_AFTER = 5.0
_FAREWELL_TICKS = 5


class Notice(NamedTuple):
    """A line for the log."""

    level: str  # info, warning or error
    text: str


@dataclass(slots=True)
class Link:
    """What an agent knows of one neighbour."""

    name: str
    data_size: int
    claim: Claim
    latest: Message | None = None
    rounds: dict[int, Message] = field(default_factory=dict)  # In lock-step: at most two.
    fresh: bool = False  # In async mode: heard since the last step.
    counted: Message | None = None  # In async mode: the latest when the calm count last rose.


def calm_needed(problem: Problem) -> int:
    """Quiet rounds after which news of any disturbance would have come from anywhere."""
    lockstep = problem.algorithm.mode == "lockstep"
    return 5 + (2 * problem.topology.diameter if lockstep else len(problem.agents))


def startup_time(problem: Problem) -> float:
    """Seconds within which a team that starts together gathers. Such a wait is no trouble."""
    return min(problem.algorithm.start_timeout, 10.0 + len(problem.agents))


def divergence(problem: Problem, name: str, k: int) -> str:
    hint = "check that the prioritised sum has a minimum"
    if problem.algorithm.law == "paper":
        hint = (
            f"lower step_size from {problem.algorithm.step_size:g} (`moma check` gives a stable "
            f"one) or use law: exact, and {hint}"
        )
    return f"{name} diverged or left its objective's domain at round {k}; {hint}"


class Member(ABC):
    """Call `tick` on a timer and `receive` for each message, and send what they return."""

    def __init__(self, problem: Problem, index: int, incarnation: int, now: float):
        self.problem, self.index, self.agent = problem, index, problem.agents[index]
        self.settings = settings = problem.algorithm
        self.round = self.sequence = self.calm = self.ready = 0
        self.last_round = settings.iterations or 0
        self.phase, self.failure = RUNNING, ""
        self.gone = False  # Nobody needs it any more.
        self.may_stop = not settings.keep_running
        self.has_inputs = True
        self.hold = ""  # Why its robot must stand whatever the decision is, as in a pause.
        self.quiet_until = -math.inf  # Until then, a neighbour may have another roster.
        self.waiting = ""  # See `note_waiting`.
        self.revision = 0  # How often its priorities or parameters have changed.
        self.notices: list[Notice] = []

        self.parameters = dict(self.agent.parameters)
        self.own = Own(self.agent.cost, self.agent.priorities)
        self._law = law_for(problem, index)
        self.state = self._law.init(self.own)
        self._decision_sum = np.zeros(len(self.agent.holds))
        # Half the timeout, so that a restarted neighbour is known before it counts as dead.
        self._handover = max(min(1.0, settings.timeout / 2), 3 * settings.period)
        self._trailer = self._first_trailer(incarnation, now)  # It follows the law's data.
        self.links = {
            other: Link(
                problem.names[other],
                self._law.data_size(other) + len(self._trailer),
                Claim(self._handover),
            )
            for other in problem.topology.neighbours[index]
        }
        self.expected = set(self.links) - problem.absent  # The neighbours that it listens to.
        self._incarnation, self._started_at, self._ended_at = incarnation, now, math.inf
        self._calm_needed = calm_needed(problem)
        self._farewells, self._impasse = 0, ""
        self._noticed_at: dict[tuple[str, str], float] = {}
        self._hearing: tuple[int, ...] = ()
        self._sizes = (len(problem.agents), problem.common)
        self._holds_only_common = len(self.agent.holds) == problem.common
        self.message = self._compose()

    @property
    def at_rest(self) -> bool:
        """More rounds would change nothing: the team has settled, or is at an impasse."""
        return self.calm >= self._calm_needed

    @property
    def settled(self) -> bool:
        """The whole team is within the tolerance."""
        return self.calm >= self._calm_needed and not self._impasse

    @property
    def impasse(self) -> str:
        """Why the team has stopped short of the tolerance; empty if it has not."""
        return self._impasse if self.at_rest else ""

    @property
    def standing(self) -> Standing:
        return self._law.standing(self.state)

    def granted(self, now: float) -> Vector:
        """What its robot may act on. A variable that waits for a share or a task is NaN."""
        decision = self.state.decision
        if self.problem.cells and self.standing.granted is None:
            return decision * math.nan  # `initial` may well be inside a wall.
        if not self.problem.has_grants:
            return decision
        granted = self.standing.granted if self._has_lease(now) else None
        is_tied = tied_variables(self.problem)[self.agent.holds]
        return np.where(is_tied, math.nan if granted is None else granted, decision)

    def age(self, now: float) -> float | None:
        """Seconds since that was known to fit the team's parameters; None if it never was."""
        return self.standing.age(now)

    @property
    def team_ready(self) -> bool:
        """Every agent has its inputs, and has met its neighbours or given them up."""
        return self.ready >= self._calm_needed

    def is_starting(self, now: float) -> bool:
        """In lock-step an agent is at most a round ahead for each hop to one that is not up."""
        is_early = now - self._started_at < startup_time(self.problem)
        return is_early and self.round <= self.problem.topology.diameter

    @abstractmethod
    def heard(self, now: float) -> list[int]:
        """The neighbours that count as alive."""

    def silent(self, now: float) -> list[str]:
        """The neighbours that it should hear, and does not."""
        return [
            self.links[other].name for other in sorted(self.expected.difference(self.heard(now)))
        ]

    def report(self, now: float) -> Report:
        state, standing = self.state, self.standing
        return Report(
            self.round,
            self.phase,
            self.settled,
            state.priorities,
            state.decision,
            self._decision_sum / self.round if self.round else state.decision,
            self.own.preference,
            tuple(self.parameters.values()),
            state.gradient_norm,
            self.revision > 0,
            tuple(self.links[other].name for other in self.heard(now)),
            self.failure,
            impasse=self.impasse,
            prices=standing.prices,
            caution=standing.caution,
            age=standing.age(now),
        )

    def note_waiting(self, lack: str, now: float) -> None:
        """Call it now and then, with what its own robot lacks, to keep `waiting` true.

        `ready` grows with each hop from an agent that is not ready, so the neighbour with the
        least lies toward the cause, and an old reason cannot go round in a circle.
        """
        if self.phase != RUNNING:
            return
        if self.team_ready:
            self.waiting = ""
        elif lack:
            self.waiting = f"{self.agent.name} {lack}"
        else:
            heard = self.heard(now)
            messages = [last for other in heard if (last := self.links[other].latest)]
            nearer = [m for m in messages if m.waiting and m.ready < self.ready]
            silent = self.silent(now)
            self.waiting = ""
            if nearer:
                self.waiting = min(nearer, key=lambda message: message.ready).waiting
            elif silent and not self.ready:
                self.waiting = f"{self.agent.name} does not hear {listing(silent)}"

    def propose(
        self,
        priorities: Sequence[float] | Vector | None = None,
        parameters: Mapping[str, Any] | None = None,
    ) -> Own:
        """Checks a live change without making it. Raises InputError with the reason."""
        if self.phase != RUNNING:
            raise InputError(f"{self.agent.name} has done its last round")
        cost, preference = self.own
        if priorities is not None:
            preference = normalised_priorities(priorities, self.problem.names)
        parameters = self.agent.scalars_of(parameters or {})
        if not parameters.items() <= self.parameters.items():
            try:
                cost = self.agent.cost_with({**self.parameters, **parameters}, self.state.decision)
            except RunError as error:
                raise InputError(str(error)) from error
        return Own(cost, preference)

    def change(
        self,
        priorities: Sequence[float] | Vector | None = None,
        parameters: Mapping[str, Any] | None = None,
    ) -> None:
        """Makes all of a live change, or raises InputError and makes none of it."""
        own = self.propose(priorities, parameters)
        if own.cost is not self.own.cost or (own.preference != self.own.preference).any():
            self.own = own
            self.revision += 1
            self.calm = 0
            self.parameters.update(self.agent.scalars_of(parameters or {}))

    def tick(self, now: float) -> list[Message]:
        if self.phase == RUNNING:
            return self._tick(now)
        if self.phase == FAILED or self._may_go(now):
            self._farewells += 1
            self.gone = self._farewells >= _FAREWELL_TICKS
        return self._resend()

    def receive(self, sender: int, message: Message, now: float) -> list[Message]:
        link = self.links[sender]
        if fault := self._fault(link, message):
            if now >= self.quiet_until:
                self.drop(sender, fault, now)
            return []
        verdict = link.claim.judge(message.incarnation, now)
        if verdict is Verdict.HOLDER:
            return self._accept(link, message, now)
        if verdict is Verdict.SUCCESSOR:
            self._restarted(link, now)
            return self._accept(link, message, now)
        if verdict is Verdict.DUPLICATE:
            text = f"two processes claim the name {link.name}; listening to the first, stop one"
            self.notice("error", text, now, link.name)
        return []

    def drop(self, sender: int, fault: str, now: float) -> None:
        name = self.links[sender].name
        self.notice("warning", f"dropped a message from {name}: {fault}", now, name)

    def notice(self, level: str, text: str, now: float, topic: str | None = None) -> None:
        """Notices of one level on one topic come at most every few seconds."""
        if topic is not None:
            if now - self._noticed_at.get((level, topic), -math.inf) < _REPEAT_NOTICE_AFTER:
                return
            self._noticed_at[level, topic] = now
        self.notices.append(Notice(level, text))

    @abstractmethod
    def _tick(self, now: float) -> list[Message]: ...

    @abstractmethod
    def _accept(self, link: Link, message: Message, now: float) -> list[Message]: ...

    @abstractmethod
    def _restarted(self, link: Link, now: float) -> None: ...

    @abstractmethod
    def _may_go(self, now: float) -> bool:
        """Whether the neighbours can do without this agent, which has finished."""

    def _first_trailer(self, incarnation: int, now: float) -> Vector:
        return NO_DATA

    def _has_lease(self, now: float) -> bool:
        return True

    def _resend(self) -> list[Message]:
        return [self.message]

    def _fault(self, link: Link, message: Message) -> str:
        if message.scenario != self.problem.fingerprint:
            return "it runs a different scenario; give every agent the same file and flags"
        priorities, decision, data = message.priorities, message.decision, message.law_data
        # A sum of squares is finite only if every term is, and is the fastest test there is.
        squares = priorities.dot(priorities) + decision.dot(decision)
        if not (squares + data.dot(data) if len(data) else squares) < math.inf:
            return "it holds a value that is not finite"
        if len(data) and not self._law.can_read(data):
            return "it runs another release of moma_ros; install the same one on every robot"
        extra, growth = len(data) - link.data_size, self._law.data_growth
        fits = not extra or (extra > 0 and growth and not extra % growth)
        if (len(priorities), len(decision)) != self._sizes or not fits:
            return "its vectors have the wrong size"
        return "" if priorities[self.index] > 0 else "it holds a priority that is not positive"

    def _step(
        self,
        heard: Mapping[int, Message],
        now: float,
        complete: bool = True,
        timing: Timing | None = None,
    ) -> bool:
        """Applies the law, and says whether that went well."""
        try:
            if timed_step := self._law.timed_step:
                state = timed_step(self.state, self.own, heard, self.round, timing or Timing(now))
            else:
                state = self._law.step(self.state, self.own, heard, self.round)
        except RunError as error:
            self._fail(f"{self.agent.name}: {error}", now)
            return False
        except np.linalg.LinAlgError:
            state = self.state._replace(decision=self.state.decision * math.nan)
        x, data = state.decision, state.law_data
        if not math.sqrt(x.dot(x)) < self.problem.escape_radius or (
            len(data) and not data.dot(data) < math.inf
        ):
            self._fail(divergence(self.problem, self.agent.name, self.round + 1), now)
            return False
        self.state = state
        self.sequence += 1
        if complete and self.has_inputs:
            self._count_quiet_round(heard.values())
        else:
            self.calm = self.ready = 0
        return True

    def _count_quiet_round(self, messages: Iterable[Message]) -> None:
        """Each counter is one more than the least in sight, so a zero anywhere spreads."""
        calm, ready, full = self.calm, self.ready, self._calm_needed
        tolerance, lenience = self.settings.tolerance, LENIENCE if 2 * calm > full else 1
        before, self._impasse = self._impasse, self._law.impasse(self.state)
        quiet = tolerance and (before or self.state.residual <= tolerance * lenience)
        for message in messages:
            # In async mode, a finished neighbour's counters would stand still for ever.
            if message.phase == RUNNING or self.settings.mode == "lockstep":
                if message.calm < calm:
                    calm = message.calm
                if message.ready < ready:
                    ready = message.ready
        # In lock-step the tree stands, so a root's word is already that of the whole team.
        if self._law.has_root and self.settings.mode == "lockstep":
            calm = ready
        self.calm = calm + (calm < full) if quiet and before == self._impasse else 0
        self.ready = ready + (ready < full)

    def _count_round(self) -> None:
        self.round += 1
        self._decision_sum += self.state.decision

    def _finish(self, now: float) -> None:
        self.phase, self._ended_at = FINISHED, now

    def _fail(self, failure: str, now: float) -> None:
        self.phase, self.failure, self._ended_at, self.calm = FAILED, failure, now, 0
        self.message = self._compose()

    def _compose(self) -> Message:
        state = self.state
        return Message(
            self.problem.fingerprint,
            self._incarnation,
            self.round,
            self.sequence,
            self.last_round,
            self.calm,
            self.ready,
            self.phase,
            self.settled,
            self._hearing,
            state.priorities,
            state.decision if self._holds_only_common else state.decision[: self._sizes[1]],
            np.append(state.law_data, self._trailer) if len(self._trailer) else state.law_data,
            self.failure,
            self.waiting,
        )
