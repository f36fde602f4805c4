"""Real agents on bases and poses that misbehave. test/motion/ has the finer cases."""

import math
import time

import numpy as np
import pytest
from quirky_nodes import Floor, walker, walkers
from robots import moving

from moma_ros.msg import AgentState

ROOM = {"radius": 0.2, "bounds": {"lower": [-3, -2], "upper": [3, 2]}}
STOPPED = "it has been stopped"
SIM_TIME = ("--ros-args", "-p", "use_sim_time:=true")


def test_frozen_and_wrongly_turned_poses_stop_their_robots_and_no_other(start, probe, saved):
    document = walkers(
        ROOM,
        frozen=walker([-2, -1.2, 0], [2, -1.2]),
        turned=walker([-1, 0, 3.14], [2, 0]),
        healthy=walker([2, 1.4, 3.14], [-1, 1.4]),
    )
    floor, health = Floor(probe, document), probe.health()
    frozen = floor.add("frozen", onset=0.8, freezes=True)
    turned = floor.add("turned", heading_off=math.pi)
    healthy = floor.add("healthy", period=1, noise=0.01, grip=0.8, clock_off=3600)
    agents = start("agent", saved(document), *document["agents"])
    probe.until(lambda: STOPPED in health["frozen"] and STOPPED in health["turned"])
    probe.until(lambda: healthy.remaining < 0.1 and health["healthy"] == "OK")
    assert "pose is frozen" in health["frozen"] and frozen.body.since_onset <= 0.6
    assert "heading does not fit its motion" in health["turned"] and turned.body.length <= 1
    assert not (frozen.body.moving or turned.body.moving) and floor.least_distance > 0.4
    assert "/healthy/cmd_vel: the robot" not in agents.err

    frozen.body.quirks = frozen.body.quirks._replace(freezes=False)
    probe.until(lambda: frozen.remaining < 0.1 and health["frozen"] == "OK")


def test_robots_whose_poses_are_late_pass_slowly_and_say_why(start, probe, saved):
    document = walkers(
        {"radius": 0.2}, a=walker([-1.2, 0, 1], [1.2, 0]), b=walker([1.2, 0.1, 3.14], [-1.2, 0])
    )
    floor, health = Floor(probe, document), probe.health()
    bases = [floor.add(name, delay=1.3) for name in "ab"]
    start("agent", saved(document), "a", "b")
    probe.until(lambda: all(base.remaining < 0.1 for base in bases))
    assert floor.least_distance > 0.4
    assert all("pose is late by about 1." in health[name] for name in "ab")


def test_each_stall_is_reported_with_its_own_cause(start, probe, saved):
    document = walkers(
        band=walker([0, 0, 0], [1, 0]),
        told=walker([0, 2, 0], [1, 2.5], min_speed=0.13),
        car=walker([0, 4, 0], [-3, 4.5]),
        tag=walker([0, 6, 0], [3, 8]),
    )
    floor, health = Floor(probe, document), probe.health()
    floor.add("band", min_speed=0.13)
    told = floor.add("told", min_speed=0.13)
    floor.add("car", turn_radius=0.8)
    tag = floor.add("tag", no_heading=True)
    start("agent", saved(document), *document["agents"])
    probe.until(lambda: "dead band; set min_speed" in health["band"])
    probe.until(lambda: "does not turn on the spot" in health["car"])
    probe.until(lambda: STOPPED in health["tag"] and not tag.body.moving)
    probe.until(lambda: told.remaining <= 0.05 and health["told"] == "OK")
    assert "heading" in health["tag"] and tag.body.length <= 1
    assert not any("obstacle" in text for text in health.values())


def test_odometry_in_world_coordinates_is_noticed_and_the_hint_works(start, probe, saved):
    document = walkers(a=walker([-2, 1, 0.5], [-1, 1]), b=walker([2, 0, 0], [3, 0]))
    floor, health = Floor(probe, document), probe.health()
    bases = floor.add("a", world=True), floor.add("b")
    agents = start("agent", saved(document), "a", "b")
    probe.until(lambda: "set world: true under pose" in health["a"])
    probe.rounds(probe.listen(AgentState, "/a/state", best_effort=True), 25)
    assert not any(base.body.length for base in bases)
    agents.kill()
    document["agents"]["a"]["robot"]["pose"]["world"] = True
    start("agent", saved(document), "a", "b")
    probe.until(lambda: all(base.remaining <= 0.06 for base in bases))


def test_commands_have_the_type_that_the_base_takes_and_the_rate_asked_for(start, probe, saved):
    document = walkers(
        {"radius": 0.2},
        a=walker([0, 0, 0], [2, 0], rate=40, timeout=0.1),
        b=walker([0, 3, 0], [2, 3]),
    )
    floor, health = Floor(probe, document), probe.health()
    start("agent", saved(document), "a", "b")
    probe.until(lambda: "nobody listens" in health["b"])
    bases = floor.add("a", stamped=True, timeout=0.1), floor.add("b")
    probe.until(lambda: all(base.remaining <= 0.06 for base in bases))
    quick, usual = (sum(moving(twist) for _, twist in base.commands) for base in bases)
    assert quick > 2.5 * usual


@pytest.mark.parametrize("speed", [6, 0.5])
def test_traffic_keeps_a_simulators_time(start, probe, saved, speed):
    reach = 2 if speed > 1 else 0.7
    document = walkers(
        {"radius": 0.2},
        a=walker([-reach, 0, 0], [reach, 0]),
        b=walker([reach, 0.1, 3.14], [-reach, 0]),
    )
    floor, health = Floor(probe, document, speed), probe.health()
    bases = [floor.add(name, timeout=math.inf) for name in "ab"]
    agents = start("agent", saved(document), "a", "b", *SIM_TIME)
    probe.until(lambda: bases[0].body.length > 0.3)

    floor.speed = 0
    paused_at = time.monotonic()
    probe.until(lambda: time.monotonic() > paused_at + 2.5)  # Past a pose's timeout.
    assert set(health.values()) == {"OK"}
    floor.speed = speed
    probe.until(lambda: all(base.remaining <= 0.06 for base in bases))
    assert floor.least_distance > 0.4 and STOPPED not in agents.err
    times = [at for at, twist in bases[0].commands if moving(twist)]
    assert 0.07 < np.median(np.diff(times)) < 0.2


def test_a_simulators_clock_that_is_not_used_is_reported(start, probe, saved):
    document = walkers(a=walker([0, 0, 0], [0, 0]), b=walker([0, 3, 0], [0, 3]))
    Floor(probe, document, speed=1)
    health = probe.health()
    start("agent", saved(document), "a", "b")
    probe.until(lambda: "set use_sim_time:=true" in health["a"])
