"""How a simulated drive went, judged by where the robots truly were."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from moma_ros.analysis.result import Result
from moma_ros.arrays import Matrix
from moma_ros.errors import counted
from moma_ros.motion.frames import Pose
from moma_ros.scenario import Scenario
from moma_ros.scenario.robot.rewards import battery_warnings

_ROUND_TRIP = 0.25  # Metres from its start.


class Approach(NamedTuple):
    gap: float  # Metres between the rims; negative if they overlapped.
    between: tuple[str, str]
    seconds: float


class Journey(NamedTuple):
    arrival: float | None  # Since when it has been at its goal.
    length: float
    # By what share that exceeds the straight line from its start to its end; 0 for a round trip.
    detour: float
    trouble: str


class Driving(NamedTuple):
    """Times are simulated seconds since the agents started."""

    seconds: float
    start: float | None  # When the first robot was sent off.
    closest: Approach | None  # Of two robots, or of a robot and what the file puts on the floor.
    robots: Mapping[str, Journey]  # Those with cmd_vel.

    @property
    def warnings(self) -> Iterator[str]:
        if self.closest and self.closest.gap < 0:
            gap, (one, other), seconds = self.closest
            yield f"contact: {one} overlapped {other} by {-gap:.2g} m at {seconds:.1f} s"
        for name, journey in self.robots.items():
            if journey.trouble:
                state = "has not arrived" if journey.arrival is None else "is in trouble"
                yield f"{name} {state}: {journey.trouble}"

    def to_json(self) -> dict[str, Any]:
        return {
            "seconds": self.seconds,
            "start": self.start,
            "closest": self.closest and self.closest._asdict(),
            "robots": {name: journey._asdict() for name, journey in self.robots.items()},
        }


@dataclass(frozen=True, eq=False, repr=False)
class DrivenResult(Result):
    """Public: `driving`, and all that is of a Result."""

    driving: Driving

    @property
    def warnings(self) -> list[str]:
        warnings = [*super().warnings, *self.driving.warnings, *battery_warnings(self.scenario)]
        if (shift := self.snapshot.shift) and (left := len(shift.open) + shift.to_come):
            warnings.append(f"unfinished: the drive ended with {counted(left, 'task')} still to do")
        tolerance = self.assessment.tolerance
        if tolerance and not self.settled and not self.snapshot.why_unsettled(tolerance):
            warnings.append(
                "not settled: the drive ended first; this is normal if poses feed the parameters, "
                "because each new pose changes the problem"
            )
        return warnings

    def to_json(self) -> dict[str, Any]:
        whole = super().to_json()
        tasks = {"tasks": whole.pop("tasks")} if "tasks" in whole else {}
        return whole | {"driving": self.driving.to_json() | tasks}


class Logbook:
    """With no `traffic` block robots have no size, and gaps are between their centres."""

    def __init__(self, scenario: Scenario, poses: Mapping[int, Pose]):
        self._scenario = scenario
        self._indices = list(poses)
        traffic = scenario.traffic
        self._names = [scenario.names[index] for index in poses]
        count = len(poses)
        discs = traffic.obstacles if traffic else ()
        radii = [vehicle.radius for vehicle in traffic.vehicles] if traffic else [0.0] * count
        self._radii = np.array([*radii, *(disc.radius for disc in discs)])
        self._centers = np.array([complex(*disc.center) for disc in discs], complex)
        self._pairs = np.triu_indices(count, 1, len(self._radii))
        self._starts = self._places = self._places_of(poses)
        self._lengths = np.zeros(count)
        self._arrivals: dict[int, float] = {}
        self._start: float | None = None
        self._closest: Approach | None = None
        self.moved_at = 0.0
        self.off_floor: set[int] = set()  # Robots that have not come yet, or were taken away.

    def note(
        self,
        poses: Mapping[int, Pose],
        arrived: Collection[int],
        is_sent: bool,
        began: float,
        now: float,
    ) -> None:
        """Of one tick: who had arrived as it began, and where all are now."""
        before = self._places
        self._places = self._places_of(poses)
        steps = abs(self._places - before)[: len(poses)]
        self._lengths += steps
        if steps.max() > 1e-3:
            self.moved_at = now
        if is_sent and self._start is None:
            self._start = round(began, 3)
        self._arrivals = {index: self._arrivals.get(index, round(began, 3)) for index in arrived}
        for gap, between in self._narrowest(before, self._places):
            if not self._closest or gap < self._closest.gap:
                self._closest = Approach(gap, between, round(now, 3))

    def driving(self, troubles: Mapping[int, str], now: float) -> Driving:
        """`troubles` has an entry, perhaps empty, for each robot whose agent has not died."""
        robots = {}
        straight = abs(self._places - self._starts).tolist()
        for row, (index, name) in enumerate(zip(self._indices, self._names, strict=True)):
            if self._scenario.robots[name].cmd_vel:
                length = float(self._lengths[row])
                detour = (
                    max(0.0, length / straight[row] - 1) if straight[row] > _ROUND_TRIP else 0.0
                )
                trouble = troubles.get(index, "its agent is dead")
                robots[name] = Journey(self._arrivals.get(index), length, detour, trouble)
        return Driving(round(now, 3), self._start, self._closest, robots)

    def _places_of(self, poses: Mapping[int, Pose]) -> np.ndarray:
        return np.append([complex(pose.x, pose.y) for pose in poses.values()], self._centers)

    def _narrowest(self, before: Matrix, after: Matrix) -> Iterator[tuple[float, tuple[str, str]]]:
        """At any moment between the two, not only at the ends."""
        one, other = self._pairs
        names = self._names
        traffic = self._scenario.traffic
        is_off = np.zeros(len(self._radii), bool)
        is_off[: len(names)] = [index in self.off_floor for index in self._indices]
        is_on_floor = ~(is_off[one] | is_off[other])
        one, other = one[is_on_floor], other[is_on_floor]
        if len(one):
            apart = before[one] - before[other]
            change = after[one] - after[other] - apart
            moments = -(apart * change.conj()).real / np.maximum(abs(change) ** 2, 1e-300)
            gaps = abs(apart + change * moments.clip(0, 1)) - self._radii[one] - self._radii[other]
            pair = gaps.argmin()
            second = names[other[pair]] if other[pair] < len(names) else "an obstacle"
            yield float(gaps[pair]), (names[one[pair]], second)
        if building := self._scenario.building:
            gaps = building.room(after[: len(names)], 10.0) - self._radii[: len(names)]
            gaps[is_off[: len(names)]] = np.inf
            yield float(gaps.min()), (names[gaps.argmin()], "a wall")
        if traffic and traffic.bounds:
            (left, bottom), (right, top) = traffic.bounds
            x, y = after.real[: len(names)], after.imag[: len(names)]
            gaps = np.min([x - left, right - x, y - bottom, top - y], axis=0)
            gaps = np.where(is_off[: len(names)], np.inf, gaps - self._radii[: len(names)])
            yield float(gaps.min()), (names[gaps.argmin()], "the bounds")
