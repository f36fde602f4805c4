"""The board as an operator sees it: the record's tasks, and what the workers say of them."""

from collections.abc import Mapping
from typing import Any

from moma_ros.errors import listing
from moma_ros.work.board import Board
from moma_ros.work.task import ASSIGNED, DONE, ENDED, WAITING, Task


def with_holders(board: Board, holders: Mapping[str, str]) -> list[Task]:
    """`holders` has the task that each robot is on its way to."""
    robots = {task: robot for robot, task in holders.items()}
    return [
        task._replace(state=ASSIGNED, robot=robots[task.name])
        if task.state == WAITING and task.name in robots
        else task
        for task in (*board.ended, *board.open)
    ]


def with_reason(task: Task, refusals: Mapping[str, Mapping[str, str]]) -> Task:
    """`refusals` has, for each robot that is present, why it takes some tasks not."""
    if task.state != WAITING:
        return task
    robots: dict[str, list[str]] = {}
    for robot, reasons in refusals.items():
        if task.name not in reasons:
            return task
        robots.setdefault(reasons[task.name], []).append(robot)
    causes = "; ".join(f"{listing(names, 3)}: {reason}" for reason, names in robots.items())
    return task._replace(why=f"no robot that is present can do it ({causes})" if causes else "")


def task_json(task: Task) -> dict[str, Any]:
    has_started = bool(task.robot) and task.state != ASSIGNED
    return {
        "state": task.state,
        "robot": task.robot or None,
        "posted": task.posted,
        "started": task.started if has_started else None,
        "done": task.ended if task.state == DONE else None,
        "ended": task.ended if task.state in ENDED else None,
        "why": task.why,
        "via": [stop if isinstance(stop, str) else list(stop) for stop in task.via],
        "work": task.work,
        "urgency": task.urgency,
        "needs": list(task.needs),
    }
