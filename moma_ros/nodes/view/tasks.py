"""A shift's board, and the places of its tasks."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from moma_ros.analysis.shift import Shift
from moma_ros.arrays import Vector
from moma_ros.nodes.view.canvas import BAD, DECIDED, DIM, TEXT, Canvas, Layer, circle
from moma_ros.wording import short
from moma_ros.work.task import ASSIGNED, FAILED, STARTED, WAITING, Task, stop_name

_MOST_PLACES = 60
_ROW_HEIGHT = 17
_ORDER = (FAILED, STARTED, ASSIGNED, WAITING)


def draw_stops(
    canvas: Canvas, shift: Shift, places: Mapping[str, Vector]
) -> list[tuple[str, Vector, float]]:
    """A square where each task goes next. Returns a label for each that several go to."""
    stops = Counter(task.via[task.stops_done] for task in shift.open)
    labels = []
    for stop, count in stops.most_common(_MOST_PLACES):
        place = places.get(stop) if isinstance(stop, str) else np.array(stop)
        if place is not None:
            square = circle(place, 11 * canvas.stage.pixel, 4)
            canvas.line("tasks", square, 2, DECIDED, Layer.DETAILS)
            if count > 1:
                labels.append((f"{count} tasks", place, 11.0))
    return labels


def draw_board(canvas: Canvas, shift: Shift, left: float, top: float, bottom: float) -> None:
    """As many tasks as fit between those heights, in pixels."""
    at = canvas.stage.at
    latest = {task.name: task for task in (*shift.ended[-10:], *shift.open)}
    tasks = [task for task in latest.values() if task.state in _ORDER]
    tasks.sort(key=lambda task: (_ORDER.index(task.state), -task.urgency))
    room = int((top - bottom) / _ROW_HEIGHT) - 1
    if room < 2 or not tasks:
        return
    canvas.text("board", "tasks", at(left, top), 16, DIM, align=0)
    shown = tasks if len(tasks) <= room else tasks[: room - 1]
    for row, task in enumerate(shown, 1):
        colour = BAD if task.state == FAILED else DIM if task.state == WAITING else TEXT
        canvas.text(
            "board", _line(task), at(left, top - 4 - _ROW_HEIGHT * row), 14, colour, align=0
        )
    if rest := len(tasks) - len(shown):
        y = top - 4 - _ROW_HEIGHT * (len(shown) + 1)
        canvas.text("board", f"and {rest:,} more", at(left, y), 14, DIM, align=0)


def _line(task: Task) -> str:
    name = short(task.name, 12)
    if task.state in (FAILED, WAITING):
        return f"{name}: {task.state}"
    return f"{name}: {short(task.robot, 9)} to {short(stop_name(task.via[task.stops_done]), 9)}"
