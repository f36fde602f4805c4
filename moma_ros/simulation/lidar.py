"""A simulated lidar with no noise and no delay, which sees all round."""

import math
from collections.abc import Iterable

import numpy as np

from moma_ros.arrays import Vector
from moma_ros.floor.occupancy import OccupancyMap
from moma_ros.motion.frames import Pose
from moma_ros.motion.planar import compose
from moma_ros.motion.scan import Scan
from moma_ros.motion.traffic.lookout import range_needed
from moma_ros.motion.traffic.settings import Disc, Traffic
from moma_ros.scenario import Scenario

_BEAMS = 360
_RANGE = 4.0  # Metres, unless the robot needs more.
_FINEST_STEP = 0.01  # Metres along a beam.


class Lidar:
    """It sees the map's walls, the file's discs, and the robots that it is told of."""

    def __init__(self, traffic: Traffic, name: str):
        vehicle = traffic.vehicles[traffic.names.index(name)]
        assert vehicle.scan and vehicle.drive
        self._traffic = traffic
        self._settings = vehicle.scan
        self._range = max(_RANGE, 2 * range_needed(vehicle.scan, vehicle.drive, vehicle.radius))

    def scan(self, pose: Pose, robots: Iterable[Disc], now: float) -> Scan:
        sensor = compose(pose, Pose(*self._settings.mount))
        origin = complex(sensor.x, sensor.y)
        increment = math.tau / _BEAMS
        sense = -1 if self._settings.upside_down else 1
        beams = np.exp(1j * (sensor.yaw + sense * increment * np.arange(_BEAMS)))
        ranges = np.full(_BEAMS, np.inf)
        for centre, radius in (*self._traffic.obstacles, *robots):
            ranges = np.minimum(ranges, _to_disc(complex(*centre) - origin, radius, beams))
        if building := self._traffic.building:
            ranges = np.minimum(ranges, self._to_walls(building.occupancy, origin, beams))
        ranges[ranges > self._range] = np.inf
        return Scan(ranges, 0.0, increment, 0.0, self._range, now)

    def _to_walls(self, occupancy: OccupancyMap, origin: complex, beams: np.ndarray) -> Vector:
        step = max(_FINEST_STEP, occupancy.resolution / 2)
        distances = np.arange(step, self._range, step)
        is_wall = occupancy.blocks(origin + np.outer(beams, distances))
        return np.where(is_wall.any(axis=1), distances[is_wall.argmax(axis=1)] - step / 2, np.inf)


def lidar_of(scenario: Scenario, name: str) -> Lidar | None:
    has_scan = scenario.robots[name].scan
    return Lidar(scenario.traffic, name) if has_scan and scenario.traffic else None


def _to_disc(centre: complex, radius: float, beams: np.ndarray) -> Vector:
    local = centre * beams.conj()
    half_chords = np.sqrt(np.maximum(radius**2 - local.imag**2, 0))
    distances = local.real - half_chords
    return np.where((half_chords > 0) & (distances > 0), distances, np.inf)
