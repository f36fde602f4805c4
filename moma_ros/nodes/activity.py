"""What an agent says of itself to `moma status`."""

from typing import TYPE_CHECKING, Any

from moma_ros.errors import listing
from moma_ros.protocol.message import RUNNING
from moma_ros.record.participant import Participant
from moma_ros.record.status import strict

if TYPE_CHECKING:
    from moma_ros.nodes.robot.link import RobotLink
    from moma_ros.shift.worker import Worker


def describe(participant: Participant, robot: "RobotLink | None", now: float) -> dict[str, Any]:
    member = participant.member
    state, why = _activity(participant, robot, now)
    values = member.agent.values(member.state.decision) if participant.takes_part else {}
    status = {
        "state": state,
        "why": "; ".join(filter(None, [why, *participant.warnings])),
        "values": {name: strict(value) for name, value in values.items()},
    }
    return status | _of_worker(robot.worker, robot.battery) if robot and robot.worker else status


def _of_worker(worker: "Worker", battery: float) -> dict[str, Any]:
    """Its variables say less than its task does."""
    refusals: dict[str, list[str]] = {}
    for name, reason in worker.refusals().items():
        refusals.setdefault(reason, []).append(name)
    task = worker.task and worker.task.name
    return {"values": {}, "task": task, "battery": strict(battery), "refusals": refusals}


def _activity(participant: Participant, robot: "RobotLink | None", now: float) -> tuple[str, str]:
    member = participant.member
    if member.failure:
        return "failed", member.failure
    if participant.is_leaving or participant.is_retired:
        return "leaving", ""
    if not participant.takes_part:
        return "joining", f"it {robot.lack}" if robot and robot.lack else member.hold
    if participant.replica.is_paused:
        return "paused", member.hold
    if robot and robot.is_sent:
        state, why = robot.activity()
        return state, why or member.impasse
    if member.phase != RUNNING:
        return "finished", member.impasse
    if why := member.waiting or member.standing.caution:
        return "waiting", why
    silent = f"it does not hear {listing(names)}" if (names := member.silent(now)) else ""
    if member.impasse:
        return "unsettled", member.impasse
    return "settled" if member.settled else "solving", silent
