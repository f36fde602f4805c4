"""The robots' sizes, and what else is on the floor, as validated values."""

from typing import NamedTuple

from moma_ros.fingerprint import digest
from moma_ros.floor.building import Building
from moma_ros.motion.settings import DriveOutput, ScanInput

POSE_ERROR = 0.02  # The default, which suits motion capture.
_LEAST_GAP = 0.01  # Metres between a wall and a robot that stands beside it.

Place = tuple[float, float]


class Disc(NamedTuple):
    center: Place
    radius: float


class Vehicle(NamedTuple):
    """A robot that has a pose. With no `drive` it is only kept clear of."""

    name: str
    radius: float
    drive: DriveOutput | None
    clearance: float = 0.0  # With a map: what its ways keep from walls.
    scan: ScanInput | None = None


class Traffic(NamedTuple):
    vehicles: tuple[Vehicle, ...]
    pose_error: float
    obstacles: tuple[Disc, ...]
    bounds: tuple[Place, Place] | None  # The lower corner and the upper.
    building: Building | None = None

    @property
    def names(self) -> list[str]:
        return [vehicle.name for vehicle in self.vehicles]

    def room_to_stand(self, name: str) -> float:
        """The least distance from a wall at which this robot's centre may stop."""
        return self.vehicles[self.names.index(name)].radius + self.pose_error + _LEAST_GAP

    def has_room(self, place: complex, radius: float) -> bool:
        """Within the bounds, and clear of the obstacles."""
        if self.bounds:
            (left, bottom), (right, top) = self.bounds
            gaps = place.real - left, right - place.real, place.imag - bottom, top - place.imag
            if min(gaps) < radius:
                return False
        return all(abs(place - complex(*d.center)) >= d.radius + radius for d in self.obstacles)

    @property
    def fingerprint(self) -> int:
        """Covers what robots take on trust about each other."""
        limits = [
            (name, radius, drive and (drive.max_speed, drive.max_acceleration, drive.hold_time))
            for name, radius, drive, *_ in self.vehicles
        ]
        return int(digest(limits), 16)
