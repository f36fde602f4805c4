"""The `traffic` block: the robots' sizes, and what else is on the floor."""

import math
from collections.abc import Mapping

from moma_ros.floor.building import Building
from moma_ros.motion.settings import Robot, ScanInput
from moma_ros.motion.traffic.settings import POSE_ERROR, Disc, Place, Traffic, Vehicle
from moma_ros.scenario.fields import Field

_FARTHEST = 1e8  # Metres, within which a double still counts micrometres.
_MOST_OBSTACLES = 1000


def read_traffic(
    root: Field,
    robots: Mapping[str, Robot],
    building: Building | None,
    clearances: Mapping[str, float],
) -> Traffic | None:
    """`root` is the whole scenario, since a robot's block has keys that only traffic reads.

    Robots on a map are always in traffic, which also decides who goes first at a door.
    """
    is_on_map = building and any(r.pose and (r.cmd_vel or r.goal) for r in robots.values())
    if "traffic" not in root.entries() and not is_on_map:
        for name in robots if not building else ():
            _refuse_traffic_keys(root.at("agents").at(name).at("robot"))
        return None
    block = root.at("traffic")
    at = block.section("radius", "pose_error", "obstacles", "bounds").at
    if not (building or any(robot.cmd_vel for robot in robots.values())):
        raise block.error("no robot has cmd_vel, so there is none to steer; add it, or remove this")
    radius = at("radius").number(above=0, most=_FARTHEST) if at("radius") else None
    vehicles = []
    for name, robot in robots.items():
        if robot.pose:
            if not (own := robot.radius or radius or clearances.get(name)):
                raise at("radius").error(
                    f"missing; give the metres from a robot's centre to its farthest point, here "
                    f"or in the robot block of {name}"
                )
            for key, topic in robot.topics():
                if (full := robot.resolve("", topic)) in (
                    f"/{name}/traffic",
                    "/moma/beacon",
                    "/moma/passages",
                ):
                    field = root.at("agents").at(name).at("robot").at(key)
                    raise field.error(f"traffic uses the topic {full}; choose another")
            if robot.scan:
                _check_scan(root.at("agents").at(name).at("robot").at("scan"), robot.scan, own)
            vehicles.append(
                Vehicle(name, own, robot.cmd_vel, clearances.get(name, 0.0), robot.scan)
            )
    if not vehicles:
        return None
    discs, bounds = read_obstacles(block, max(vehicle.radius for vehicle in vehicles))
    return Traffic(
        tuple(vehicles),
        at("pose_error").number(POSE_ERROR, least=0, most=_FARTHEST),
        discs,
        bounds,
        building,
    )


def read_obstacles(
    block: Field, radius: float = 0.0
) -> tuple[tuple[Disc, ...], tuple[Place, Place] | None]:
    """The discs, and the bounds, in which a robot of that radius must fit."""
    if block.at("obstacles").length > _MOST_OBSTACLES:
        raise block.at("obstacles").error(f"over {_MOST_OBSTACLES:,}; give them as a `map`")
    discs = tuple(_disc(item) for item in block.at("obstacles").items())
    return discs, _bounds(block.at("bounds"), radius) if block.at("bounds") else None


def _check_scan(block: Field, scan: ScanInput, radius: float) -> None:
    if math.hypot(*scan.mount[:2]) > radius:
        raise block.at("mount").error(
            f"this is outside the robot's radius of {radius:g} m; the radius must include the lidar"
        )
    if scan.body_radius and scan.body_radius > radius:
        raise block.at("body_radius").error(
            f"this is over the robot's radius of {radius:g} m, so it would hide obstacles"
        )


def _refuse_traffic_keys(robot: Field) -> None:
    if "scan" in robot.entries():
        raise robot.at("scan").error(
            "this needs the robot's radius, even for one robot alone; add "
            "`traffic: {radius: 0.2}` at the top"
        )
    drive = robot.at("cmd_vel")
    for field in (robot.at("radius"), drive.at("max_acceleration"), drive.at("timeout")):
        if field:
            raise field.error("only traffic reads this; add `traffic: {radius: 0.2}` at the top")


def _place(field: Field) -> Place:
    x, y = field.vector(2, "of x and y").tolist()
    if max(abs(x), abs(y)) > _FARTHEST:
        raise field.error(f"this is over {_FARTHEST:g} m from the origin; give it in metres")
    return x, y


def _disc(block: Field) -> Disc:
    at = block.section(*Disc._fields).at
    return Disc(_place(at("center")), at("radius").number(above=0, most=_FARTHEST))


def _bounds(block: Field, radius: float) -> tuple[Place, Place]:
    at = block.section("lower", "upper").at
    lower, upper = _place(at("lower")), _place(at("upper"))
    if min(upper[0] - lower[0], upper[1] - lower[1]) <= 2 * radius:
        raise block.error(
            f"a robot of radius {radius:g} does not fit; upper must exceed lower by more than "
            f"{2 * radius:g}, in x and in y"
        )
    return lower, upper
