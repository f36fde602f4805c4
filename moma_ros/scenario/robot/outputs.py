"""The blocks that send the decision on to a robot."""

from collections.abc import Mapping

from moma_ros.motion.frames import Frame, Origin
from moma_ros.motion.settings import (
    LEAST_RATE,
    DriveOutput,
    GoalOutput,
    PathOutput,
    PointIndices,
    SetpointOutput,
)
from moma_ros.scenario.fields import Field
from moma_ros.scenario.names import read_topic
from moma_ros.scenario.robot.frames import read_frame
from moma_ros.scenario.robot.vectors import spelled_out

_WAYPOINT_KEYS = ("topic", "from", "frame", "period", "distance")
_TIMEOUT_PERIODS = 1.5  # A base must wait longer than one period, since timers jitter.


def read_goal(
    block: Field, variables: Mapping[str, int], team: Frame, origin: Origin | None
) -> GoalOutput:
    at = block.section(*_WAYPOINT_KEYS, "action", "arrival", "patience").at
    is_action = "action" in block.entries()
    if is_action and at("topic"):
        raise at("action").error("a goal goes to a topic or to an action; remove one")
    if str(at("action").value).lower() in ("true", "false", "yes", "no", "on", "off"):
        raise at("action").error("give the action's name, as in navigate_to_pose, or leave it out")
    key, usual = ("action", "navigate_to_pose") if is_action else ("topic", "goal_pose")
    return GoalOutput(
        read_topic(at(key), usual),
        _point(at("from"), variables),
        _frame(block, team, origin),
        *_throttle(block),
        is_action,
        *_watch(block),
    )


def read_path(
    block: Field, variables: Mapping[str, int], team: Frame, origin: Origin | None
) -> PathOutput:
    at = block.section(*_WAYPOINT_KEYS).at
    topic = read_topic(at("topic"), "path")
    points = _points(at("from"), variables)
    return PathOutput(topic, points, _frame(block, team, origin), *_throttle(block))


def read_setpoint(block: Field, variables: Mapping[str, int]) -> SetpointOutput:
    at = block.section("topic", "from", "rate", "arrival", "patience").at
    return SetpointOutput(
        read_topic(at("topic"), "setpoint_position/local"),
        _point(at("from"), variables),
        at("rate").number(20.0, least=2, most=200),
        *_watch(block),
    )


def read_drive(block: Field, variables: Mapping[str, int], goal: GoalOutput | None) -> DriveOutput:
    at = block.section("topic", "from", *DriveOutput._fields[2:-1]).at
    max_speed = at("max_speed").number(0.2, above=0)
    max_turn_rate = at("max_turn_rate").number(1.0, above=0)
    rate = at("rate").number(least=LEAST_RATE, most=200) if at("rate") else None
    return DriveOutput(
        topic=read_topic(at("topic"), "cmd_vel"),
        point=goal.point if goal and not at("from") else _point(at("from"), variables),
        stamped=at("stamped").flag(False),
        holonomic=at("holonomic").flag(False),
        max_speed=max_speed,
        max_turn_rate=max_turn_rate,
        arrival=at("arrival").number(0.05, above=0),
        max_acceleration=at("max_acceleration").number(1.0, least=1e-3, most=1e3),
        timeout=_base_timeout(at("timeout"), rate or LEAST_RATE),
        rate=rate,
        min_speed=_minimum(at("min_speed"), "max_speed", max_speed),
        min_turn_rate=_minimum(at("min_turn_rate"), "max_turn_rate", max_turn_rate),
        max_unconfirmed=at("max_unconfirmed").number(0.5, least=0.1, infinite=True),
        watchdog=at("watchdog").flag(True),
        detects_type=not at("stamped"),
    )


def _base_timeout(field: Field, rate: float) -> float:
    timeout = field.number(0.5, above=0, most=10)
    if timeout * rate < _TIMEOUT_PERIODS - 1e-9:
        raise field.error(
            f"at {rate:g} commands a second this must be at least {_TIMEOUT_PERIODS / rate:.3g}; "
            "for a base with a shorter timeout, give a higher `rate`"
        )
    return timeout


def _minimum(field: Field, key: str, maximum: float) -> float:
    minimum = field.number(0.0, least=0)
    if minimum > maximum:
        raise field.error(f"this is over {key}, which is {maximum:g}; raise that")
    return minimum


def _frame(block: Field, team: Frame, origin: Origin | None) -> Frame:
    """A robot whose frame has a name knows that frame, and may not know the team's."""
    usual = origin.as_frame() if origin and origin.frame else team
    return read_frame(block.at("frame"), usual, team, origin)


def _throttle(block: Field) -> tuple[float, float]:
    return block.at("period").number(1.0, least=0), block.at("distance").number(0.05, least=0)


def _watch(block: Field) -> tuple[float, float]:
    """Nav2 stops within 0.25 m by default."""
    arrival = block.at("arrival").number(0.3, above=0)
    return arrival, block.at("patience").number(5.0, above=0, infinite=True)


def _points(field: Field, variables: Mapping[str, int]) -> tuple[PointIndices, ...]:
    """`from` is one point or a list of them, and by default all the variables in pairs."""
    field = spelled_out(field, variables)
    items = [field] if field.length == 3 and _is_point(field) else field.items()
    groups = [_axes(item, variables) for item in items] or [list(variables.values())]
    size = 3 if items and all(len(group) == 3 for group in groups) else 2
    axes = [axis for group in groups for axis in group]
    if len(axes) % size or (size == 2 and any(len(group) == 3 for group in groups[: len(items)])):
        raise field.error(
            "name the variables in pairs of x and y, as in [x, y], or all with a height, as in "
            "[x, y, z]"
        )
    points = tuple(tuple(axes[start : start + size]) for start in range(0, len(axes), size))
    if not points or any(len(set(point)) < size for point in points):
        raise field.error("two of a point's axes are the same variable; give each its own")
    return points


def _is_point(field: Field) -> bool:
    return not any(item.is_list or item.is_mapping for item in field.items())


def _axes(point: Field, variables: Mapping[str, int]) -> list[int]:
    names = point.items()
    if point.is_mapping:
        given = point.section("x", "y", "z").entries()
        names = [point.at(axis) for axis in ("xyz" if "z" in given else "xy")]
    return [name.position_in(variables, "variable") for name in names]


def _point(field: Field, variables: Mapping[str, int]) -> PointIndices:
    points = _points(field, variables)
    if len(points) != 1:
        raise field.error("name the variables of one point, as in [x, y] or [x, y, z], or a vector")
    return points[0]
