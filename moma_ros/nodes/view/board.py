"""The words around the map: the decision above, the priorities beside it, and warnings below."""

import math
import textwrap
from collections.abc import Collection

import numpy as np

from moma_ros.analysis.result import Result
from moma_ros.nodes.view.building import TINT
from moma_ros.nodes.view.canvas import (
    BAD,
    BOUNDARY,
    DECIDED,
    DIM,
    DOUBTFUL,
    GOOD,
    GREY,
    LINKED,
    TEXT,
    UNKNOWN,
    WALL,
    Canvas,
    Layer,
    circle,
    star,
    text_width,
)
from moma_ros.nodes.view.scene import Body, Scene
from moma_ros.nodes.view.stage import MAP, SHEET
from moma_ros.nodes.view.tasks import draw_board
from moma_ros.scenario import Scenario
from moma_ros.viz.floor import Floor
from moma_ros.viz.palette import Colour
from moma_ros.wording import figure, gist, short, status_text, task_counts

_LEFT, _RIGHT = MAP[2] + 25, SHEET[2] - 10
_ROWS, _ROWS_ABOVE_TASKS = 10, 5
_ROW_HEIGHT = 43
_LONGEST_LINE = 400  # Characters; more than can ever fit.
_LOW_BATTERY = 0.2
_SIGNS = {  # By marker namespace.
    "decision": "decision",
    "optimum": "optimum",
    "goals": "goal",
    "plans": "plan",
    "links": "link",
    "constraints": "constraint",
    "ways": "way",
    "held": "reserved",
    "walls": "wall",
    "unknown": "unknown",
}
_DASHES = {"constraints": (2.5, BOUNDARY), "links": (2, LINKED), "ways": (1.5, TEXT)}
_AREAS = {"held": (*TEXT[:3], TINT), "walls": WALL, "unknown": UNKNOWN}
_KEY_ROWS = 4  # That fit above the warnings. A longer key starts higher.


def draw_headlines(canvas: Canvas, scenario: Scenario, scene: Scene, floor: Floor) -> None:
    at = canvas.stage.at
    result = scene.result
    left = MAP[0]
    state, colour = _state(scenario, scene)
    canvas.text("status", _cut(state, 19), at(left, MAP[3] + 20), 19, colour, align=0)
    if result:
        text = _cut(_summary(result, floor, canvas.stage.pixel), 28)
        canvas.text("summary", text, at(left, MAP[3] + 52), 28, DECIDED, align=0)
    lines = textwrap.wrap("; ".join(scene.warnings), 150, max_lines=2, placeholder=" ...")
    for row, line in enumerate(lines):
        canvas.text("warnings", line, at(left, MAP[1] - 33 - 16 * row), 15, DOUBTFUL, align=0)


def _summary(result: Result, floor: Floor, pixel: float) -> str:
    if shift := result.snapshot.shift:
        return task_counts(shift.counts)
    if parts := result.parts:
        return " | ".join(_summary(part, floor, pixel) for part in parts)
    names = result.scenario.names
    spots = floor.spots(result.x)
    if tasks := floor.tasks(result.x):
        taken = (f"{names[index]} takes {task.number}" for task in tasks for index in task.takers)
        return ", ".join(taken) or "no task is taken"
    if len(spots) == 1 and len(route := spots[0][1]) > 1:
        length = np.linalg.norm(np.diff(route, axis=0), axis=1).sum()
        return f"a route of {len(route)} points, {figure(length, digits=3)} m long"
    if len(result.x) <= 3:
        return gist(result, result.assessment.tolerance)
    return gist(result, pixel if spots else None, digits=3)


def _state(scenario: Scenario, scene: Scene) -> tuple[str, Colour]:
    name = short(scenario.name, 30)
    result = scene.result
    missing = len(scene.missing)
    if not result or missing == scenario.present_count:
        heard = scenario.present_count - missing
        return f"{name}: waiting for the team; {heard} of {scenario.present_count} heard", DOUBTFUL
    words = [f"round {result.iterations:,}"]
    parts = result.parts or [result]
    gaps = (
        f"{part.gap:.2g}" if part.optimum else f"none ({part.optimum_status})" for part in parts
    )
    words += [f"gap {' | '.join(gaps)}"]
    if result.snapshot.shift:
        words = [f"{result.snapshot.shift.clock:.0f} s"]
    if len(prices := result.assessment.prices) == 1:
        words += [f"price {figure(prices[0], digits=4)}"]
    words += [status_text(result), f"{missing} missing" if missing else ""]
    is_well = not (scene.warnings or missing)
    colour = DOUBTFUL if not is_well else GOOD if result.settled else TEXT
    return f"{name}: {', '.join(filter(None, words))}", colour


def _cut(text: str, height: float) -> str:
    text = text[:_LONGEST_LINE]
    while text_width(text, height) > _RIGHT - MAP[0]:
        text = text.removesuffix(" ...").rpartition(" ")[0] + " ..."
    return text


def draw_priorities(
    canvas: Canvas,
    scenario: Scenario,
    scene: Scene,
    shades: np.ndarray,
    shares: np.ndarray,
    unplaced: Collection[int],
) -> None:
    """A bar for each agent, the highest first. The missing come before any that are left out."""
    at = canvas.stage.at
    names = scenario.names
    top = MAP[3] - 8
    present = [index for index in range(len(names)) if index not in scenario.absent]
    ranked = sorted(present, key=lambda index: -round(shares[index], 4))
    shown = sorted(ranked, key=lambda index: index != ranked[0] and index not in scene.missing)
    shift = scene.result and scene.result.snapshot.shift
    shown = sorted(shown[: _ROWS_ABOVE_TASKS if shift else _ROWS], key=ranked.index)
    canvas.text("priorities", "priority", at(_LEFT, top), 16, DIM, align=0)
    bars = []
    colours = []
    for row, index in enumerate(shown):
        y = top - 26 - _ROW_HEIGHT * row
        is_missing = index in scene.missing
        name = short(names[index], 14)
        canvas.text("priorities", name, at(_LEFT, y), 18, GREY if is_missing else TEXT, align=0)
        if scene.result and not is_missing:
            canvas.text("priorities", percent(shares[index]), at(_RIGHT, y), 18, align=1)
            length = max(2, (_RIGHT - _LEFT) * shares[index] / shares.max())
            bars.append([at(_LEFT, y - 16), at(_LEFT + length, y - 16)])
            colours.append(shades[index])
        note, colour = _note(scene, index, index in unplaced)
        if note:
            ns = "battery" if note.startswith("battery") else "priorities"
            canvas.text(ns, note, at(_LEFT + text_width(name, 18) + 10, y), 14, colour, align=0)
    canvas.segments("priorities", bars, 9, colours, Layer.DETAILS)
    y = top - 26 - _ROW_HEIGHT * len(shown)
    if rest := len(present) - len(shown):
        canvas.text("priorities", f"and {rest} more", at(_LEFT, y), 16, DIM, align=0)
    if shift:
        draw_board(canvas, shift, _LEFT, y - 26 * bool(rest), MAP[1] + 70)


def _note(scene: Scene, index: int, is_unplaced: bool) -> tuple[str, Colour]:
    if index in scene.missing:
        return "missing", BAD
    if is_unplaced:
        return "no position", DIM
    if math.isfinite(battery := scene.bodies.get(index, Body()).battery):
        return f"battery {battery:.0%}", BAD if battery <= _LOW_BATTERY else DIM
    return "", DIM


def draw_key(canvas: Canvas) -> None:
    """Explains the signs that this picture has."""
    drawn = {marker.ns for marker in canvas.markers}
    pixel = canvas.stage.pixel
    signs = [ns for ns in _SIGNS if ns in drawn]
    top = MAP[1] + 52 + 23 * max(0, math.ceil(len(signs) / 2) - _KEY_ROWS)
    for position, ns in enumerate(signs):
        row, column = divmod(position, 2)
        spot = canvas.stage.at(_LEFT + 9 + 125 * column, top - 23 * row)
        dash = spot + pixel * np.array([(-9, 0), (9, 0)])
        if ns == "decision":
            canvas.fan("key", spot, star(spot, 10 * pixel), DECIDED, Layer.DETAILS)
        elif ns == "optimum":
            canvas.segments("key", circle(spot, 8 * pixel, 12)[:-1], 1.8, [TEXT], Layer.DETAILS)
        elif ns == "goals":
            canvas.line("key", circle(spot, 7 * pixel, 4), 2, TEXT, Layer.DETAILS)
        elif ns in _AREAS:
            corners = spot + pixel * np.array([[(-9, -6), (9, -6), (9, 6), (-9, 6)]])
            canvas.rectangles("key", corners, _AREAS[ns], Layer.DETAILS)
        else:
            width, colour = _DASHES.get(ns, (4, TEXT))
            canvas.line("key", dash, width, colour, Layer.DETAILS)
        canvas.text("key", _SIGNS[ns], np.add(spot, (17 * pixel, 0)), 15, DIM, align=0)


def percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.0995 else f"{share:.1%}"
