"""Asking every robot what it does."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from moma_ros.errors import RELEASE_HINT, listing
from moma_ros.record.peers import Peers
from moma_ros.record.record import LEFT, RETIRED, Record
from moma_ros.record.replica import Replica
from moma_ros.record.task_status import task_json, with_holders, with_reason
from moma_ros.work.task import ASSIGNED, ENDED, STARTED, WAITING

VERSION = 1
_LEFT = {"state": "left", "why": "its agent has left the team; start it again, or retire it"}
_SILENT = {"state": "silent", "why": "its agent does not answer"}


class StatusQuery:
    """Call `poll` until it is true. `patience` is the seconds that a robot has to answer."""

    def __init__(self, replica: Replica, peers: Peers, patience: float, now: float):
        self._replica = replica
        self._peers = peers
        self._patience = patience
        self._asked_at = now
        self._deadline: float | None = None

    @property
    def answers(self) -> dict[str, Any]:
        statuses = self._peers.statuses.items()
        return {name: status for name, (status, at) in statuses if at >= self._asked_at}

    def poll(self, now: float) -> bool:
        replica = self._replica
        replica.ask(now)
        if replica.record is None:
            return False
        if self._deadline is None:
            self._deadline = now + self._patience
        have_answered = self.answers.keys() >= set(replica.voters)
        return (have_answered and replica.echoed <= replica.record.rank) or now > self._deadline

    def to_json(self) -> dict[str, Any]:
        record = self._replica.record
        assert record
        answers = self.answers
        agents = {
            entry.name: _line(
                answers.get(entry.name) or (_LEFT if entry.state == LEFT else _SILENT)
            )
            for entry in record.roster
            if entry.state != RETIRED
        }
        joining = {name: _line(each) for name, each in answers.items() if name not in agents}
        agents |= {name: line for name, line in joining.items() if line["state"] == "joining"}
        status = {
            "version": VERSION,
            "paused": self._replica.is_paused,
            "parameters": {name: strict(value) for name, value in record.parameters.items()},
            "agents": agents,
            "warnings": _warnings(record, [name for name in record.voters if name not in answers]),
        }
        return status | (_board(record, answers) if record.shared.get("worker") else {})


def strict(value: Any) -> Any:
    """JSON has no infinity, so that becomes null."""
    numbers = np.array(value, float)
    plain = numbers.astype(object)
    plain[~np.isfinite(numbers)] = None
    return plain.tolist()


def _line(status: Any) -> dict[str, Any]:
    values = status.get("values")
    return {
        "state": str(status.get("state", "")),
        "why": str(status.get("why", "")),
        "values": values if isinstance(values, dict) else {},
        **{key: status[key] for key in ("task", "battery") if key in status},
    }


def _board(record: Record, answers: Mapping[str, Any]) -> dict[str, Any]:
    present = {name: answers[name] for name in record.voters if name in answers}
    holders = {
        name: str(status.get("task")) for name, status in present.items() if status.get("task")
    }
    refusals = {name: _refusals(status.get("refusals")) for name, status in present.items()}
    tasks = [with_reason(task, refusals) for task in with_holders(record.board, holders)]
    counts = Counter(task.state for task in tasks if task.state not in ENDED)
    totals = {state: counts[state] for state in (WAITING, ASSIGNED, STARTED)}
    totals |= {state: record.board.counts.get(state, 0) for state in ENDED}
    return {"tasks": {task.name: task_json(task) for task in tasks}, "totals": totals}


def _refusals(by_reason: Any) -> dict[str, str]:
    pairs = by_reason.items() if isinstance(by_reason, dict) else ()
    return {str(n): reason for reason, names in pairs if isinstance(names, list) for n in names}


def _warnings(record: Record, silent: list[str]) -> list[str]:
    if 2 * len(silent) < len(record.voters):
        return []
    hint = RELEASE_HINT.replace("NAMES", " ".join(silent[:12]))
    return [f"the team has no majority without {listing(silent)}; {hint}"]
