"""An operator's commands, whether they come from a terminal, a ROS service or the simulator."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from moma_ros.errors import InputError, listing, quote
from moma_ros.record import changes, task_changes
from moma_ros.record.gossip import Gossip
from moma_ros.record.model import MODEL_KEYS, differences, team_parameters
from moma_ros.record.peers import Peers
from moma_ros.record.proposer import Maker, Proposer, Request
from moma_ros.record.record import RETIRED, Change, Record
from moma_ros.record.replica import BALLOT_TIME, Replica
from moma_ros.scenario import Scenario
from moma_ros.scenario.document import parse_yaml
from moma_ros.scenario.fields import Field
from moma_ros.scenario.task_table import stops_in, words_in
from moma_ros.scenario.tasks import TASK_KEYS, Site, read_label, read_task
from moma_ros.work.task import DONE as TASK_DONE
from moma_ros.work.task import OPEN, Task

DONE, FAILED, REFUSED = range(3)  # The exit statuses.
_ACTIONS = ("status", "set", "pause", "resume", "retire", "add", "cancel")


class Command(NamedTuple):
    action: str
    values: Mapping[str, Field] = {}
    names: Sequence[str] = ()
    is_forced: bool = False
    task: Field = Field(None, "")  # For add and cancel: its keys, as in a file.


class Outcome(NamedTuple):
    status: int
    text: str


def read_command(action: str, arguments: Sequence[str], is_forced: bool = False) -> Command:
    action = Field(action, "command").choice(_ACTIONS)
    if is_forced and action != "retire":
        raise InputError(f"force means nothing to {action}; only retire takes it")
    if action == "set":
        return Command(action, _assignments(arguments))
    if action == "retire":
        names = [name.strip("/") for name in " ".join(arguments).replace(",", " ").split()]
        if not names:
            raise InputError("name the agent to retire")
        return Command(action, names=names, is_forced=is_forced)
    if action in ("add", "cancel"):
        if not arguments:
            raise InputError(f"give the task's name, as in {action} linen")
        texts = _texts(arguments[1:]) if arguments[1:] else {}
        return Command(action, task=task_field({**texts, "name": arguments[0]}))
    if arguments:
        raise InputError(f"{action} is for the whole team, and takes no arguments")
    return Command(action)


def task_field(texts: Mapping[str, str | None]) -> Field:
    """From what a person has typed for each key."""
    keys: dict[str, Any] = {key: text for key, text in texts.items() if text or key == "name"}
    for key, split in (("via", stops_in), ("needs", words_in)):
        if key in keys:
            keys[key] = split(keys[key])
    return Field(keys, "the task")


def check_task_command(command: Command, own: Scenario, record: Record | None = None) -> Task:
    """Returns the task. To cancel one takes only its name."""
    if not own.workers:
        raise InputError(f"{own.name}: no agent has a `worker` block, so the team has no board")
    if command.action == "cancel":
        return Task(read_label(command.task.section("name").at("name")), ())
    site = Site(record.parameters if record else team_parameters(own), own.building)
    return read_task(command.task.section(*TASK_KEYS[:-1]), site)


def _texts(words: Sequence[str]) -> dict[str, str]:
    """NAME=VALUE, as a person types it: a shell may have split it at the spaces."""
    texts: dict[str, str] = {}
    name = ""
    for word in " ".join(words).replace(" =", "=").split():
        key, sign, value = word.partition("=")
        if sign and key in texts:
            raise InputError(f"{quote(key)} is given twice; remove one")
        if sign and key:
            name = key
            texts[name] = value
        elif name and not sign:
            texts[name] += f" {word}"
        else:
            raise InputError(f"{quote(word)} is not NAME=VALUE; write it as in supply=14")
    return texts


def _assignments(words: Sequence[str]) -> dict[str, Field]:
    texts = _texts(words)
    if not texts:
        raise InputError("nothing to set; write NAME=VALUE, as in supply=14")
    fields = {
        name: Field(parse_yaml(text, quote(name)), quote(name)) for name, text in texts.items()
    }
    for field in fields.values():
        if not field:
            raise field.error("the value is missing; write it as in supply=14")
    return fields


class Execution:
    """One command on its way. Call `poll` until it has an outcome."""

    def __init__(
        self, command: Command, own: Scenario, replica: Replica, proposer: Proposer, now: float
    ):
        self._command = command
        self._own = own
        self._replica = replica
        self._proposer = proposer
        self._names = list(dict.fromkeys(command.names))
        self._stood_at: float | None = None
        self._request = self._submit(now)

    def poll(self, now: float) -> Outcome | None:
        request, replica = self._request, self._replica
        record = replica.record
        if request.refusal:
            return Outcome(REFUSED, request.refusal)
        if request.failure:
            return Outcome(FAILED, self._why_not(request))
        if not (request.stands and record):
            return None
        self._names = [n for n in self._names if (e := record.entry(n)) and e.state != RETIRED]
        if self._names:
            self._request = self._submit(now)
            return None
        self._stood_at = now if self._stood_at is None else self._stood_at
        # The voters would finish the change by themselves, but only after seconds.
        is_known = replica.name in replica.voters or replica.echoed >= record.rank
        if is_known or (now - self._stood_at > BALLOT_TIME and not self._command.is_forced):
            return Outcome(DONE, self._summary())
        if now - self._stood_at > BALLOT_TIME:
            return Outcome(FAILED, "none of the remaining agents has confirmed the change")
        return None

    def _submit(self, now: float) -> Request:
        command, own = self._command, self._own
        if command.action == "pause":
            return self._proposer.submit_pause(now)
        if command.action == "resume":
            return self._proposer.submit(self._checked(changes.resume), now)
        if command.action == "set":
            make = partial(changes.set_values, own, command.values)
            return self._proposer.submit(self._checked(make), now)
        if command.task:
            return self._proposer.submit(self._checked(partial(self._of_task, now)), now)
        names = self._names
        force = self._checked(partial(changes.retire, own, names)) if command.is_forced else None
        return self._proposer.submit(
            self._checked(partial(changes.retire, own, names[:1])), now, force
        )

    def _of_task(self, now: float, record: Record) -> Change:
        task = check_task_command(self._command, self._own, record)
        clock = self._replica.clock(now)
        if self._command.action == "cancel":
            return task_changes.cancel(task.name, clock, record)
        return task_changes.add(task, clock, record)

    def _checked(self, make: Maker) -> Maker:
        def checked(record: Record) -> Change:
            check_same_team(self._own, record)
            if self._names:
                changes.check_retirement(self._names, self._command.is_forced, record)
            return make(record)

        return checked

    def _why_not(self, request: Request) -> str:
        if self._command.action != "pause" or not request.answered:
            return request.failure
        heard = listing(sorted(request.answered))
        return f"the pause holds {heard}, but may not have reached the rest: {request.failure}"

    def _summary(self) -> str:
        command = self._command
        if command.action == "set":
            return f"the team has the new {listing(command.values)}"
        if command.task and (record := self._replica.record):
            name = check_task_command(command, self._own, record).name
            return _state_of(name, record.board.find(name))
        if command.action == "retire":
            return f"retired {listing(command.names)}; a retired robot is no longer an obstacle"
        return "the team is paused" if command.action == "pause" else "the team goes on"


def _state_of(name: str, task: Task | None) -> str:
    if task is None or task.state == TASK_DONE:
        return f"{quote(name)} is done already; to have it done again, give it another name"
    words = [f"{quote(name)} is {'on the board' if task.state in OPEN else task.state}", task.why]
    return "; ".join(filter(None, words))


def check_same_team(own: Scenario, record: Record) -> None:
    if found := differences(own, record, MODEL_KEYS):
        raise InputError(f"the running team has another model than this file: {found}")


class Observer:
    """A copy of the record outside the team, for a command or a monitor."""

    def __init__(self, own: Scenario, incarnation: int, now: float):
        self._own = own
        self.replica = Replica("", incarnation, own.fingerprint, None, now)
        self.proposer = Proposer(self.replica)
        self.peers = Peers()

    def execute(self, command: Command, now: float) -> Execution:
        return Execution(command, self._own, self.replica, self.proposer, now)

    def receive(self, gossip: Gossip, now: float) -> None:
        if gossip.incarnation != self.replica.incarnation and self.replica.receive(gossip, now):
            self.proposer.advance(now)
            if gossip.sender:
                self.peers.note(gossip, now)

    def speak(self, now: float) -> Gossip | None:
        self.proposer.advance(now)
        return self.replica.speak(now)
