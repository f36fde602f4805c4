"""Addressing a running team from outside: commands, its status, and a newcomer's first look."""

import os
import random
from collections.abc import Callable
from time import monotonic
from typing import Any, TypeVar

from moma_ros import middleware
from moma_ros.errors import InputError, RunError
from moma_ros.nodes.common import create_node
from moma_ros.nodes.process import Process
from moma_ros.nodes.record_topic import RecordTopic
from moma_ros.record import changes
from moma_ros.record.commands import Command, Observer, Outcome, check_same_team
from moma_ros.record.gossip import Gossip
from moma_ros.record.record import Record
from moma_ros.record.status import StatusQuery
from moma_ros.scenario import Scenario
from moma_ros.scenario.names import MONITOR_NAMESPACE

T = TypeVar("T")
_PATIENCE = 10.0
_ANSWER_TIME = 3.5  # Seconds. Discovery can find one robot 3 s later than another.


class RecordFollower:
    """An Observer on the record's topic."""

    def __init__(self, topic: RecordTopic, own: Scenario):
        self._topic = topic
        self.observer = Observer(own, random.SystemRandom().getrandbits(63), monotonic())
        topic.listen(self._hear)

    def stop(self) -> None:
        self._topic.forget(self._hear)

    def _hear(self, gossip: Gossip | None) -> None:
        now = monotonic()
        if gossip:
            self.observer.receive(gossip, now)
        if answer := self.observer.speak(now):
            self._topic.publish(answer)


def operator_topic(process: Process, team: str) -> RecordTopic:
    """On a node of its own, whose name is no agent's."""
    name = f"operator_{os.getpid()}_{random.SystemRandom().getrandbits(16)}"
    return RecordTopic(process.add(create_node(team, MONITOR_NAMESPACE, name)), team)


class Operator(RecordFollower):
    """Each method spins the process until it has its answer, or until `is_stopped`."""

    def __init__(
        self, process: Process, topic: RecordTopic, own: Scenario, is_stopped: Callable[[], bool]
    ):
        super().__init__(topic, own)
        self._process = process
        self._own = own
        self._is_stopped = is_stopped

    def execute(self, command: Command) -> Outcome:
        if command.action != "pause":  # That must go out with the very first message.
            self._find_team(_PATIENCE)
        outcome = self._until(self.observer.execute(command, monotonic()).poll)
        if self.observer.replica.record is None:
            raise _no_team()
        return outcome

    def status(self) -> dict[str, Any]:
        check_same_team(self._own, self._find_team(_PATIENCE))
        query = self._ask()
        self._until(query.poll)
        return query.to_json()

    def check_newcomer(self, name: str) -> None:
        """Before it has any topic, so that the team does not notice one that is refused."""
        record = self._find_team(self._own.algorithm.start_timeout)
        changes.check_newcomer(self._own, name, record)
        if name in record.voters:
            query = self._ask()
            if self._until(lambda now: name in query.answers or query.poll(now)) and (
                name in query.answers
            ):
                raise InputError(f"the name {name} is taken by an agent that runs; choose another")

    def _ask(self) -> StatusQuery:
        return StatusQuery(self.observer.replica, self.observer.peers, _ANSWER_TIME, monotonic())

    def _find_team(self, patience: float) -> Record:
        deadline = monotonic() + patience
        self._until(lambda now: self.observer.replica.record or now > deadline)
        if (record := self.observer.replica.record) is None:
            raise _no_team()
        return record

    def _until(self, poll: Callable[[float], T | None]) -> T:
        while not (found := poll(monotonic())):
            if self._is_stopped():
                raise KeyboardInterrupt
            self._process.spin(0.01)
        return found


def _no_team() -> RunError:
    server = f"; {middleware.discovery_hint()}" if middleware.discovery_server() else ""
    return RunError(
        "no agent of the team has answered; check that it runs, and give its --namespace and "
        f"ROS_DOMAIN_ID (`moma run` prints its own){server}"
    )
