"""One robot's step in traffic: it plans, has the guard pass a command, and speaks."""

import cmath
import math
import random
from collections.abc import Mapping

import numpy as np

from moma_ros.arrays import Matrix, Vector
from moma_ros.errors import RELEASE_HINT, listing
from moma_ros.floor.building import WALL_SPACING
from moma_ros.motion.frames import Pose
from moma_ros.motion.planar import (
    Velocity,
    above_dead_band,
    approach,
    distance,
    head_for,
    slowed,
    veer,
)
from moma_ros.motion.pose_estimate import PoseEstimate
from moma_ros.motion.progress import Parking
from moma_ros.motion.settings import DriveOutput
from moma_ros.motion.traffic import body, guard
from moma_ros.motion.traffic.lookout import NO_HITS, Lookout
from moma_ros.motion.traffic.message import PERIOD, PLAN_STEP
from moma_ros.motion.traffic.navigator import (
    Navigator,
    Order,
    Route,
    Surroundings,
    approach_speed,
    blocks_for,
    margin_of,
)
from moma_ros.motion.traffic.passage_claims import Claim, PassageClaims
from moma_ros.motion.traffic.peer_protocol import PeerProtocol
from moma_ros.motion.traffic.right_of_way import RightOfWay, Situation, spacing_in
from moma_ros.motion.traffic.settings import Disc, Traffic
from moma_ros.motion.traffic.shapes import ConvexShape, disc, extents, gaps, reaches
from moma_ros.motion.traffic.wayfinder import Wayfinder

_STALE_PLAN = 1.5  # Seconds.
_USUAL_WAIT = 60.0  # Seconds at a narrow place.
_ELBOW_ROOM = 0.01  # Metres that a claim keeps in hand, beyond the noise in a pose.
# Seconds of driving that it claims at most. On a slow link it slows down instead, or it would block
# much of the floor if it died.
_FARTHEST_AHEAD = 0.35
_STEERING_STEP = 3  # Of the plan, at which a differential drive points,
_UNDER_WAY = 0.15  # or the first after it that is this many seconds away at full speed.


class Bystander:
    """A robot that traffic does not steer. It says where it is, so that the rest keep clear.

    On a map, `redirect` gives it right of way in narrow places all the same.
    """

    def __init__(self, traffic: Traffic, index: int, rng: random.Random, now: float):
        self.protocol = PeerProtocol(traffic, index, rng, now)
        self._rng = rng
        self._name = traffic.vehicles[index].name
        self._size = traffic.vehicles[index].radius + traffic.pose_error
        self._stepped_at = now
        self._last: tuple[Pose, ConvexShape] | None = None
        # Nav2 would drive into a door abreast of another robot, and finds no path behind one.
        may_follow = traffic.vehicles[index].drive is not None
        self.claims = PassageClaims(self._name, spacing_in(traffic), now, may_follow)
        self.wait = ""  # Why it is not sent to its goal now.
        self._free_at = now  # When it last had no such reason.
        self.lookout: Lookout | None = None
        self._lay_out(traffic)

    @property
    def body(self) -> tuple[float, ...]:
        """The x, y and radius of a disc that it stays in; empty before its first pose."""
        if not self._last:
            return ()
        pose, needed = self._last
        return pose.x, pose.y, float((needed - disc(pose[:2], 0.0)).max())

    def is_standing(self, now: float) -> bool:
        return True

    def regroup(self, traffic: Traffic, bodies: Mapping[str, Disc], now: float) -> None:
        """For a new roster. `bodies` are where its robots stood as they joined."""
        before = self.protocol
        self._lay_out(traffic)
        self.protocol = PeerProtocol(traffic, traffic.names.index(self._name), self._rng, now)
        self.protocol.inherit(before, bodies, now)

    def take_claim(self, now: float) -> Claim | None:
        """What it has to say of narrow places, if anything."""
        if not self._right_of_way:
            return None
        return self.claims.take_message(self.protocol.stamp(now), now)

    def usual_wait(self, now: float) -> str:
        """Its `wait`, unless that is a fault or has become one."""
        return self.wait if now - self._free_at < _USUAL_WAIT else ""

    def release(self, now: float) -> None:
        """The robot is held, so it needs no narrow place."""
        self.wait = ""
        self._free_at = now
        if self._right_of_way:
            self._right_of_way.stand()

    def redirect(self, pose: Pose, order: Order, arrival: float, now: float) -> Order:
        """Where it may go now. On a map, that may be a place to wait at."""
        if not self._right_of_way:
            return order
        goal = complex(*order.goal[:2])
        goal = self._wayfinder.free_place(goal) or goal
        here = complex(*pose[:2])
        protocol = self.protocol
        around = self._surroundings(protocol.quorum.stopped(now), now)
        robots = {
            name: complex(*protocol.peers.places[other])
            for other, name in enumerate(protocol.names)
            if protocol.peers.latest[other] and other not in protocol.quorum.silent
        }
        blocks = blocks_for(self.traffic, self._index, goal, around)
        stamp = protocol.stamp(now)
        has_lease = protocol.quorum.has_lease(now)
        situation = Situation(here, goal, order.priority, arrival, robots, blocks, stamp, has_lease)
        target = self._right_of_way.target(now, situation)
        self.wait = target.reason
        if target.is_in_trouble:
            self._free_at = -math.inf
        elif not target.reason:
            self._free_at = now
        if target.place == goal:
            return order._replace(way=target.way)
        there = order.goal._replace(x=target.place.real, y=target.place.imag)
        return Order(there, order.priority, target.is_waiting, target.way)

    def way_length(self, pose: Pose, goal: Pose) -> float | None:
        """Metres round the walls; None with no map, or with no way."""
        if not (building := self.traffic.building):
            return None
        clearance = self.traffic.vehicles[self._index].clearance
        length = building.travel(complex(*pose[:2]), complex(*goal[:2]), clearance)
        return length if length < math.inf else None

    def _lay_out(self, traffic: Traffic) -> None:
        self.traffic = traffic
        self._index = index = traffic.names.index(self._name)
        self._wayfinder = Wayfinder(traffic, index, margin_of(traffic, index))
        self._right_of_way = None
        self.wait = ""
        if traffic.building and len(traffic.vehicles) > 1:
            self._right_of_way = RightOfWay(traffic, index, self._wayfinder, self.claims)

    def _surroundings(self, stopped: dict[int, ConvexShape], now: float) -> Surroundings:
        peers = self.protocol.peers
        moving = []
        standing = dict(stopped)
        for other in self.protocol.listening:
            if other not in stopped and (plan := peers.latest[other]):
                if plan.goal and now - peers.heard_at[other] < _STALE_PLAN:
                    moving.append(plan)
                else:
                    standing[other] = plan.claim
        ages = now - peers.sent_after[[plan.sender for plan in moving]]
        around = Surroundings(moving, np.minimum(ages, _STALE_PLAN), standing, sorted(stopped))
        return around._replace(seen=self.lookout.memory) if self.lookout else around

    def is_due(self, now: float) -> bool:
        return now - self._stepped_at >= 0.75 * PERIOD

    def step(self, estimate: PoseEstimate | None, order: Order | None, now: float) -> None:
        """Call it whenever it is due, and then send the protocol's message."""
        self._stepped_at = now
        self.protocol.review(now)
        if estimate:
            self._last = estimate.pose, disc(estimate.pose[:2], self._size + estimate.error)
        self._stand(now)

    def _stand(self, now: float) -> None:
        """It keeps its last claim while it has no pose, and says nothing before its first."""
        if self._last:
            pose, needed = self._last
            self.protocol.speak(np.array([pose[:2]]), (), 0.0, needed, needed, now)


class Pilot(Bystander):
    def __init__(
        self, traffic: Traffic, index: int, drive: DriveOutput, rng: random.Random, now: float
    ):
        self._drive = drive
        super().__init__(traffic, index, rng, now)
        self._pose_error = traffic.pose_error
        vehicle = traffic.vehicles[index]
        if vehicle.scan:
            self.lookout = Lookout(vehicle.scan, drive, vehicle.radius, traffic.pose_error)
        self._parking = Parking(drive.arrival)
        self._arrival = Parking(drive.arrival)
        # The agent before it may have been killed at speed.
        self._coasts_until = now + body.stopping_time(drive, drive.max_speed)
        self._hindrance = ""
        self._moved_at = -math.inf
        self.velocity = Velocity()  # To command.
        self.has_arrived = False
        self.remaining: float | None = None  # Metres along its way, unless that is straight.
        self.obstruction = ""  # What the guard last had to keep it from, if anything.

    def is_standing(self, now: float) -> bool:
        """And its claim has shrunk to its body."""
        return now >= self._coasts_until and now - self._moved_at > 1.5 * PERIOD

    def _lay_out(self, traffic: Traffic) -> None:
        super()._lay_out(traffic)
        self._names = traffic.names
        index = self._index
        self._navigator = Navigator(traffic, index, self._drive, self._wayfinder)
        radii = [vehicle.radius for vehicle in traffic.vehicles]
        radii += [obstacle.radius for obstacle in traffic.obstacles]
        self._spacings = np.array(radii) + radii[index]

    def trouble(self, now: float) -> str:
        remark = self.lookout.remark(now) if self.lookout else ""
        return self.protocol.trouble(now) or self._hindrance or remark or self.wait

    def step(self, estimate: PoseEstimate | None, order: Order | None, now: float) -> None:
        """With no order or no pose the robot is held. It brakes unless a command passes."""
        drive = self._drive
        before = self.velocity
        elapsed = now - self._stepped_at
        self._stepped_at = now
        self._hindrance = ""
        self.has_arrived = False
        self.protocol.review(now)
        self.velocity = body.braked(before, drive.max_acceleration * elapsed)
        if before.speed and elapsed > drive.hold_time + 1e-6:
            self._coasts_until = now + before.speed / drive.max_acceleration
        if now < self._coasts_until:  # The base brakes by itself, inside the last claim.
            self.velocity = Velocity()
            estimate = None
        if lookout := self.lookout:
            lookout.note_command(before, now)
            fault = estimate and lookout.update(
                estimate.pose, self.traffic, self.protocol.peers, now
            )
            if fault and order:
                self._hindrance = f"it is held, since {fault}"
                order = None
        if not (estimate and order):
            self.release(now)
        if not estimate:
            return self._stand(now)

        pose = estimate.pose
        size = self._size + estimate.error
        route = None
        wanted = None
        if given := order:
            order = self.redirect(pose, given, 3 * drive.arrival, now)
            most = drive.max_acceleration * min(elapsed, PERIOD)
            route, wanted = self._steer(estimate, before, most, order, now)
            self.has_arrived &= order.goal == given.goal
        needed = wished = disc(pose[:2], size)
        if before.speed or self.velocity.speed:
            self._moved_at = now
            needed = wished = body.sweeps(drive, estimate, before, [self.velocity])[0] + size
        self._last = pose, needed
        if not (order and route):
            self._navigator.forget()
            return self._stand(now)
        if wanted:
            # Enough for the commands that it expects to give until this claim has been echoed.
            ahead = min(self.protocol.promises.round_trip + PERIOD, _FARTHEST_AHEAD)
            commands = [
                self.velocity,
                approach(self.velocity, wanted, drive.max_acceleration * ahead),
            ]
            wished = body.sweeps(drive, estimate, self.velocity, commands, ahead).max(axis=0)
            wished = np.maximum(wished + size, needed) + _ELBOW_ROOM + self._pose_error
        path = np.column_stack([route.path.real + pose.x, route.path.imag + pose.y])
        return self.protocol.speak(path, order.goal[:2], route.priority, needed, wished, now)

    def _steer(
        self, estimate: PoseEstimate, before: Velocity, most: float, order: Order, now: float
    ) -> tuple[Route | None, Velocity | None]:
        """Its route, unless it cannot be sure; and the command that it wanted, unless it parks."""
        drive = self._drive
        navigator = self._navigator
        stopped = self.protocol.quorum.stopped(now)
        pose = estimate.pose
        size = self._size + estimate.error
        standing = disc(pose[:2], size)
        speed = min(drive.max_speed, max(before.speed + most, drive.min_speed))
        stopping = body.stopping_time(drive, speed)
        obstacles = np.vstack([self._regions(stopped, now + stopping), navigator.obstacles])
        apart = gaps(standing, obstacles).max(axis=1)
        self.has_arrived = self._arrival.is_parked(distance(pose, order.goal), now)
        if hindrance := self._hindrance_near(apart, stopped, now):
            self._hindrance = hindrance
            return None, None

        route = navigator.route(pose, before, order, self._surroundings(stopped, now), now)
        self._hindrance = "" if self.has_arrived or self.wait else route.taken
        self.remaining = None if route.is_direct else route.remaining
        self.obstruction = ""
        stop = complex(route.stop.x - pose.x, route.stop.y - pose.y)
        is_left_alone = abs(route.path[2:] - stop).max() <= 3 * drive.arrival
        if self._parking.is_parked(distance(pose, route.stop), now) and is_left_alone:
            return route._replace(path=0 * route.path), None

        reach = speed * stopping + most * PERIOD + 2 * self._pose_error
        near = apart < reach
        limit = np.minimum(self.protocol.promises.limit, navigator.bounds)
        walls = self._walls(standing, reach)
        hits = self.lookout.hits(float(np.max(size)) + reach) if self.lookout else NO_HITS
        points = np.vstack([walls, hits.shapes])
        spacings = np.append(self._spacings[near], np.full(len(points), self._size))
        in_reach = np.vstack([obstacles[near], points])
        room = guard.room_among(standing, limit, in_reach, spacings, self._pose_error)
        if self.lookout:
            room = room._replace(sees=self.lookout.sees)
        if len(points) and not before.speed:  # The straight line may lead a little nearer to one.
            route = route._replace(is_direct=False)
        wanted = slowed(_command(drive, pose, route, room), estimate.max_speed)
        wanted = above_dead_band(wanted, drive)
        if command := guard.passed(drive, estimate, size, before, wanted, most, room):
            self.velocity = command
        if self.lookout:
            wishes = [before, approach(before, wanted, most)]
            faster = [wish for wish in wishes if wish.speed > self.velocity.speed]
            self.lookout.explain(faster, estimate, before, hits, now)
        if not (before.speed or self.velocity.speed):  # A disc that spins touches nothing.
            self.velocity = Velocity(turn=wanted.turn, climb=wanted.climb)
        if apart[nearest := int(apart.argmin())] < self._size:
            name = self._names[nearest] if nearest < len(self._names) else "an obstacle"
            self.obstruction = f"{name} is in its way"
        elif len(walls) and not self.velocity.speed:
            self.obstruction = "a wall is in its way"
        elif len(hits.shapes) and not self.velocity.speed:
            self.obstruction = "something that its lidar sees is in its way"
        navigator.note_motion(
            self.velocity, apart[nearest] < 3 * self._pose_error + 5 * _ELBOW_ROOM
        )
        return route, wanted

    def _walls(self, standing: ConvexShape, reach: float) -> Matrix:
        """The points of the map's walls that it could reach, each as a small disc."""
        if not (building := self.traffic.building):
            return np.zeros((0, len(standing)))
        (lower,), (upper,) = extents(standing[None])
        points = building.walls_near((lower + upper) / 2, abs(upper - lower) / 2 + reach)
        # A round body reaches this far between two of them.
        return reaches(points) + WALL_SPACING**2 / (8 * self._size) + 1e-3

    def _regions(self, stopped: dict[int, ConvexShape], until: float) -> Matrix:
        """For each robot, everywhere that it can be until then."""
        regions = self.protocol.peers.regions(until)
        for other, shape in stopped.items():
            regions[other] = shape
        regions[self._index] = -np.inf
        return regions

    def _hindrance_near(self, apart: Vector, stopped: dict[int, ConvexShape], now: float) -> str:
        """Why it cannot be sure of any move; empty if it can."""
        peers = self.protocol.peers
        names = self._names
        unsure = [
            other
            for other in np.flatnonzero(apart[: len(names)] < 0).tolist()
            if other not in stopped and peers.is_out_of_touch(other, now)
        ]
        unsure += [
            other
            for other in sorted(self.protocol.promises.holders.difference(unsure, stopped))
            if now - peers.heard_at[other] > _STALE_PLAN
        ]
        if unheard := [names[other] for other in unsure if not peers.latest[other]]:
            hint = "every robot's agent must run, and have a pose; or else use `moma retire`"
            return f"it waits, since it has never heard {listing(unheard, 3)}; {hint}"
        if not self.protocol.quorum.has_lease(now):
            hint = f"check the network, or {RELEASE_HINT}"
            return f"it waits, since it is out of touch with most of the team; {hint}"
        if unsure:
            others = listing([names[other] for other in unsure], 3)
            return f"it waits, since it is out of touch with {others}, and could collide"
        return ""


def join_traffic(traffic: Traffic, name: str, rng: random.Random, now: float) -> Bystander:
    """A Pilot if the robot has cmd_vel."""
    index = traffic.names.index(name)
    if drive := traffic.vehicles[index].drive:
        return Pilot(traffic, index, drive, rng, now)
    return Bystander(traffic, index, rng, now)


def _aim(path: np.ndarray, drive: DriveOutput) -> complex:
    """A plan stands still while its robot turns round, and that part points nowhere."""
    ahead = path[_STEERING_STEP:]
    is_under_way = abs(ahead) >= min(_UNDER_WAY * drive.max_speed, abs(ahead).max() / 2)
    return complex(ahead[is_under_way.argmax()])


def _command(drive: DriveOutput, pose: Pose, route: Route, room: guard.Room) -> Velocity:
    """For the start of the route. With nothing in the way it steers as it would with no traffic."""
    direct = head_for(pose, route.stop, drive)
    if route.is_direct:
        most = approach_speed(drive, distance(pose, route.stop))
        return slowed(direct, most)
    speed = min(drive.max_speed, abs(route.path[1]) / PLAN_STEP)
    heading = cmath.phase(
        route.aim or (route.path[1] if drive.holonomic else _aim(route.path, drive))
    )
    # Plans may overlap a little, and a robot that pressed straight on would never slide past.
    error = room.open_heading(heading, 2 * room.pose_error + _ELBOW_ROOM) - pose.yaw
    if drive.holonomic:
        return Velocity(speed * math.cos(error), 0.0, speed * math.sin(error), direct.climb)
    command = veer(math.remainder(error, math.tau), speed, drive.max_turn_rate)
    return command._replace(climb=direct.climb)
