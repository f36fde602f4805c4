"""What there is to draw at one moment."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from moma_ros.analysis.result import Result
from moma_ros.arrays import Matrix
from moma_ros.protocol.message import Report


class Body(NamedTuple):
    """Of a robot, as in msg/AgentReport.msg."""

    heading: float = math.nan
    battery: float = math.nan
    goal: tuple[float, ...] = ()


class Scene(NamedTuple):
    """The mappings are by agent index, and hold the last word of each that has been heard."""

    reports: Mapping[int, Report]
    missing: Collection[int]
    result: Result | None
    bodies: Mapping[int, Body] = {}
    plans: Mapping[int, Matrix] = {}
    warnings: Sequence[str] = ()
    left: Collection[int] = ()  # Their robots still stand where their last reports say.
    held: Mapping[int, np.ndarray] = {}  # Each robot's way through a narrow place that it holds.
    places: Mapping[str, Any] = {}  # The team's parameters, as its record has them.
