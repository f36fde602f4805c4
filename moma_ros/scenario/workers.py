"""`worker` blocks, and the assignment that they are shorthand for. docs/algorithm.md has it."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from moma_ros.expr.parser import parse
from moma_ros.expr.rows import Formulas
from moma_ros.expr.scope import Scope
from moma_ros.motion.settings import Robot
from moma_ros.scenario.agents import AGENT_KEYS
from moma_ros.scenario.declarations import read_parameters
from moma_ros.scenario.document import amended
from moma_ros.scenario.fields import Field
from moma_ros.scenario.names import read_topic
from moma_ros.scenario.tasks import Site, read_labels
from moma_ros.team.problem import OWN_PRIORITY, OWN_TASKS
from moma_ros.work.settings import (
    BONUS,
    COST,
    COST_TERMS,
    DOCK_SLOTS,
    GOAL,
    REWARD,
    TAKE,
    TARGET,
    TASK_SLOTS,
    Charging,
    WorkerSettings,
)
from moma_ros.work.task import place_of

_ALGORITHM = {"law": "exact", "mode": "async", "needs_majority": True}
_USUAL_ALGORITHM = {"rate": 20, "tolerance": 1e-3}
_MODEL_KEYS = ("variables", "objective", "constraints", "initial", "ideal")
_RESERVED = (TAKE, GOAL, COST, BONUS, REWARD, TARGET, OWN_PRIORITY, OWN_TASKS)
_USUAL_SPEED = 0.5  # Of a robot under Nav2, in metres a second.


def has_workers(root: Field) -> bool:
    entries = root.at("agents").entries().values()
    return any(entry.is_mapping and "worker" in entry.value for entry in entries)


def with_worker_defaults(root: Field) -> Field:
    """Workers need no `algorithm` or `topology` block."""
    is_shift = has_workers(root)
    if not is_shift and "tasks" not in root.value:
        return root
    for entry in root.at("agents").entries().values():
        entry.section(*AGENT_KEYS)  # A misspelt `worker` would be reported as a missing one.
    if not is_shift:
        raise root.at("tasks").error("no agent has a `worker` block, so none could do these")
    given = root.at("algorithm")
    defaults = {
        k: v for k, v in (_ALGORITHM | _USUAL_ALGORITHM).items() if k not in given.entries()
    }
    algorithm = amended(given.value if given else {}, **defaults)
    algorithm.overridden = getattr(given.value, "overridden", frozenset())
    topology = root.at("topology").value if root.at("topology") else "complete"
    return root._replace(value=amended(root.value, algorithm=algorithm, topology=topology))


def check_algorithm(block: Field) -> None:
    for key, needed in (_ALGORITHM | {"compromise": "sum"}).items():
        field = block.at(key)
        given = field.flag(True) if needed is True else str(field.value).strip().lower()
        if field and given != needed:
            raise field.error(f"workers need {key}: {str(needed).lower()}; remove this")


def with_worker_model(root: Field) -> Field:
    """The same scenario, with each worker's variables, objective and constraints written out."""
    if not has_workers(root):
        return root
    entries = root.at("agents").entries()
    for field in (root.at("variables"), root.at("constraints")):
        if field:
            raise field.error("a team of workers has no model of its own; remove this")
    for owner in (root, *entries.values()):
        for name in owner.at("parameters").entries().keys() & _RESERVED:
            raise owner.at("parameters").at(name).error("workers use this name; choose another")
    agents = {name: _written_out(entry) for name, entry in entries.items()}
    agents_block = amended(root.at("agents").value, **agents)
    model = amended(root.value, agents=agents_block, constraints=[f"total({TAKE}) <= 1"])
    return root._replace(value=model)


def read_workers(root: Field, robots: Mapping[str, Robot], site: Site) -> dict[str, WorkerSettings]:
    if not has_workers(root):
        return {}
    entries = root.at("agents").entries()
    workers = {name: _worker(entry, robots[name], site) for name, entry in entries.items()}
    docks = [
        None if w.dock is None else place_of(w.dock, site.parameters) for w in workers.values()
    ]
    shared = [dock for dock, users in Counter(docks).items() if dock is not None and users > 1]
    if len(shared) > DOCK_SLOTS:
        raise root.at("agents").error(
            f"workers share {len(shared)} docks; at most {DOCK_SLOTS} may be shared"
        )
    slots: dict[complex | None, int] = {dock: slot for slot, dock in enumerate(shared, TASK_SLOTS)}
    return {
        name: worker._replace(dock_slot=slots.get(dock))
        for (name, worker), dock in zip(workers.items(), docks, strict=True)
    }


def _written_out(entry: Field) -> dict[str, Any]:
    if "worker" not in entry.entries():
        raise entry.error("in a team of workers, every agent needs a `worker` block")
    for key in _MODEL_KEYS:
        if entry.at(key):
            raise entry.at(key).error("a worker's model follows from its block; remove this")
    size = TASK_SLOTS + DOCK_SLOTS
    own = entry.at("parameters")
    parameters = amended(own.value if own.entries() else {})
    parameters.update(
        {COST: [np.inf] * size} | {key: [0.0] * size for key in (BONUS, REWARD, OWN_TASKS)}
    )
    parameters.update({TARGET: [0.0, 0.0], OWN_PRIORITY: 1.0})
    written = amended(
        entry.value,
        variables={TAKE: {"size": size, "binary": True}, GOAL: 2},
        parameters=parameters,
        objective=f"({COST} - {BONUS} * {OWN_TASKS} - {REWARD} / {OWN_PRIORITY}) @ {TAKE}",
        constraints=[f"sum({TAKE}) <= 1", f"{GOAL} == {TARGET}"],
        robot=_sent_to_goal(entry.at("robot"), entry.at("worker")),
    )
    del written["worker"]
    return written


def _sent_to_goal(robot: Field, worker: Field) -> dict[str, Any]:
    given = robot.entries()
    if "pose" not in given or not given.keys() & {"cmd_vel", "goal"}:
        raise robot.error(
            "a worker needs a pose and a way to move, as in {pose: {topic: odom}, cmd_vel: {}}, "
            "or with goal: {} for Nav2"
        )
    for field in (robot.at("path"), robot.at("setpoint"), robot.at("offset")):
        if field:
            raise field.error("a worker goes to its tasks' stops by cmd_vel or goal; remove this")
    block = amended(robot.value)
    for key in given.keys() & {"cmd_vel", "goal"}:
        if given[key].at("from"):
            raise given[key].at("from").error("a worker is sent to its tasks; remove this")
        block[key] = amended(given[key].value if given[key].entries() else {}, **{"from": GOAL})
    if worker.is_mapping and "charge" in worker.value and "battery" not in given:
        block["battery"] = {"boost": 1}
    return block


def _worker(entry: Field, robot: Robot, site: Site) -> WorkerSettings:
    block = entry.at("worker")
    at = block.section(*WorkerSettings._fields[:-1]).at
    charge = _charging(at("charge"), robot) if "charge" in block.entries() else None
    if charge and not at("dock"):
        raise at("dock").error("missing; a worker that charges needs one, as in dock: [0, 0]")
    usual_speed = robot.cmd_vel.max_speed if robot.cmd_vel else _USUAL_SPEED
    return WorkerSettings(
        dock=site.stop(at("dock")) if at("dock") else None,
        can=read_labels(at("can")),
        charge=charge,
        service=read_topic(at("service"), "") if at("service") else "",
        cost=_cost(at("cost"), entry) if at("cost") else None,
        speed=at("speed").number(usual_speed, above=0),
        timeout=at("timeout").number(30.0, least=10),
    )


def _charging(block: Field, robot: Robot) -> Charging:
    at = block.section(*Charging._fields).at
    for key in ("below", "until"):
        if at(key).number(0.0) > 1:
            raise at(key).error("give a share of a full charge, as in 0.2 for 20%")
    below = at("below").number(0.2, least=0)
    until = at("until").number(max(0.9, (below + 1) / 2), above=below)
    return Charging(below, until, at("drain").number(robot.loopback.drain, least=0, most=1))


def _cost(field: Field, entry: Field) -> Formulas:
    own = read_parameters(entry.at("parameters"), COST_TERMS)
    shapes = {name: np.shape(value) for name, value in own.items()} | dict.fromkeys(COST_TERMS, ())
    text = field.text() if isinstance(field.value, str) else repr(field.number())
    with field.blamed():
        return Formulas((parse(text, Scope({}, shapes)),), 1)
