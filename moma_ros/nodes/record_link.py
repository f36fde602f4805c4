"""Joins an agent to the team's record: its gossip, its state on disk, and its service."""

import json
from collections.abc import Callable
from functools import partial
from time import monotonic
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future

from moma_ros.errors import InputError, RunError
from moma_ros.nodes.common import topic_of
from moma_ros.nodes.record_topic import RecordTopic
from moma_ros.record.commands import DONE, REFUSED, Execution, Outcome, read_command
from moma_ros.record.gossip import Gossip
from moma_ros.record.participant import Participant
from moma_ros.record.state_file import StateFile
from moma_ros.record.status import StatusQuery
from moma_ros.srv import TeamCommand

_STATUS_PATIENCE = 1.0

Poll = Callable[[float], Outcome | None]


class RecordLink:
    """It calls `on_change` whenever the participant may have changed."""

    def __init__(
        self,
        node: Node,
        team: str,
        participant: Participant,
        topic: RecordTopic,
        state: StateFile | None,
        on_change: Callable[[], None],
    ):
        self._node = node
        self._participant = participant
        self._topic = topic
        self._state = state
        self._on_change = on_change
        self._pending: list[tuple[Poll, Future]] = []
        self.failure = ""
        topic.listen(self._hear)
        # A command waits for the team, and the node's other callbacks must go on meanwhile.
        group = ReentrantCallbackGroup()
        name = topic_of(team, participant.name, "command")
        node.create_service(TeamCommand, name, self._serve, callback_group=group)

    def stop(self) -> None:
        self._topic.forget(self._hear)
        if self._state:
            self._state.close()

    def _hear(self, gossip: Gossip | None) -> None:
        now = monotonic()
        participant = self._participant
        if gossip:
            participant.receive(gossip, now)
        answer = participant.speak(now)
        try:
            self._save()
        except RunError as error:  # A vote that is not on disk must not be given.
            self.failure = str(error)
            self._topic.forget(self._hear)
            return
        if answer:
            self._topic.publish(answer)
        self._on_change()
        for poll, future in self._pending[:]:
            if outcome := poll(now):
                self._pending.remove((poll, future))
                future.set_result(outcome)

    def _save(self) -> None:
        """A newcomer has nothing to remember until it is in the roster."""
        state, replica = self._state, self._participant.replica
        if state and (state.saved or replica.name in replica.voters) and (now := replica.durable()):
            state.write(now)

    async def _serve(self, request: Any, response: Any) -> Any:
        try:
            poll = self._begin(request, monotonic())
        except InputError as error:
            outcome = Outcome(REFUSED, str(error))
        else:
            future = Future(executor=self._node.executor)
            self._pending.append((poll, future))
            outcome = await future
        response.status, response.message = outcome
        response.success = outcome.status == DONE
        return response

    def _begin(self, request: Any, now: float) -> Poll:
        participant = self._participant
        command = read_command(request.command, list(request.arguments), request.force)
        if command.action == "status":
            query = StatusQuery(participant.replica, participant.peers, _STATUS_PATIENCE, now)
            return partial(self._status, query)
        replica, proposer = participant.replica, participant.proposer
        return Execution(command, participant.own, replica, proposer, now).poll

    def _status(self, query: StatusQuery, now: float) -> Outcome | None:
        participant = self._participant
        participant.peers.statuses[participant.name] = participant.describe(), now
        return Outcome(DONE, json.dumps(query.to_json())) if query.poll(now) else None
