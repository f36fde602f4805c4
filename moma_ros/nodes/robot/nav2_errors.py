"""What the error codes in nav2_msgs mean. They have kept their numbers since Iron.

A goal's result has the code of whichever server failed, and each server has a range of its own.
"""

_UNKNOWN = "unknown error"
_NO_TRANSFORM = "a transform is missing"
_TIMEOUT = "timed out"
_COLLISION = "collision ahead"
_PLANNING = (
    _UNKNOWN,
    "invalid planner",
    _NO_TRANSFORM,
    "the start is outside the map",
    "the goal is outside the map",
    "the start is occupied",
    "the goal is occupied",
    _TIMEOUT,
    "no valid path",
)
_CONTROL = (
    _UNKNOWN,
    "invalid controller",
    _NO_TRANSFORM,
    "invalid path",
    "patience exceeded",
    "failed to make progress",
    "no valid control",
    "the controller timed out",
    _TIMEOUT,
)
_ROUTING = (
    _UNKNOWN,
    _NO_TRANSFORM,
    "no valid graph",
    "the start or the goal has no node on the graph",
    _TIMEOUT,
    "no valid route",
    "an operation failed",
    "invalid use of an edge scorer",
)
_SMOOTHING = (
    _UNKNOWN,
    "invalid smoother",
    _TIMEOUT,
    "the smoothed path is in collision",
    "failed to smooth the path",
    "invalid path",
)
_BEHAVIOUR = (_UNKNOWN, _TIMEOUT, _NO_TRANSFORM)
_RANGES = (  # The first code, who gives it, and the meanings from there on.
    (1, "behaviour tree", ("a server rejected its goal", "failed to send a goal to a server")),
    (100, "controller", _CONTROL),
    (200, "planner", _PLANNING),
    (300, "planner", (*_PLANNING, "no viapoints given")),
    (400, "route server", _ROUTING),
    (500, "smoother", _SMOOTHING),
    (700, "spin", (*_BEHAVIOUR, _COLLISION)),
    (710, "back-up", (*_BEHAVIOUR, "invalid input", _COLLISION)),
    (720, "drive on heading", (*_BEHAVIOUR, _COLLISION, "invalid input")),
    (730, "assisted teleop", _BEHAVIOUR),
    (740, "wait", (_UNKNOWN, _TIMEOUT)),
    (9000, "navigator", (_UNKNOWN, "failed to load the behaviour tree", _NO_TRANSFORM, _TIMEOUT)),
)
_ERRORS = {
    code: f"{meaning}, error {code} of its {server}"
    for first, server, meanings in _RANGES
    for code, meaning in enumerate(meanings, first)
}


def abort_cause(result: object) -> str:
    """Of a NavigateToPose result. Humble's has neither field, and Iron's has no message."""
    code = getattr(result, "error_code", 0)
    name = _ERRORS.get(code, f"error {code}") if code else ""
    causes = filter(None, (name, getattr(result, "error_msg", "")))
    return ": ".join(causes) or "its log has the cause"
