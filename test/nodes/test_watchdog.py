"""A base with no timeout, as a TurtleBot3 has none, under an agent that dies or hangs."""

import math
import os
import signal

import pytest
from geometry_msgs.msg import Twist, TwistStamped
from live import gone
from quirky_nodes import Floor, walker, walkers
from robots import moving

from moma_ros.msg import AgentState


def under_way(start, probe, saved, goal=(90, 0), stamped=False, **cmd_vel):
    document = walkers(a=walker([0, 0, 0], goal, **cmd_vel), b=walker([0, 3, 0], [0, 3]))
    del document["agents"]["b"]["robot"]
    floor = Floor(probe, document)
    base = floor.add("a", stamped, timeout=math.inf)
    agent = start("agent", saved(document), "a")
    start("agent", saved(document), "b")
    probe.until(lambda: base.body.length > 0.2)
    return floor, base, agent


def let_time_pass(probe):
    probe.rounds(probe.listen(AgentState, "/b/state", best_effort=True), 10)


def teleop(probe, stamped):
    command = TwistStamped() if stamped else Twist()
    getattr(command, "twist", command).linear.x = -0.3
    return probe.repeat("/a/cmd_vel", command)


@pytest.mark.parametrize(
    ("number", "stamped"), [(signal.SIGKILL, True), (signal.SIGSTOP, False)], ids=["dies", "hangs"]
)
def test_the_base_is_stopped_once_and_then_left_to_others(start, probe, saved, number, stamped):
    floor, base, agent = under_way(start, probe, saved, stamped=stamped)
    watchdogs = agent.children()
    probe.until(lambda: moving(base.commands[-1][1]))
    os.killpg(agent.process.pid, number)
    signalled_at = floor.now
    probe.until(lambda: not moving(base.commands[-1][1]))
    assert base.commands[-1][0] - signalled_at < 0.5
    agent.says("/a/cmd_vel was stopped")
    let_time_pass(probe)
    assert not base.body.moving

    base.commands.clear()
    keys = teleop(probe, stamped)
    probe.until(lambda: base.commands)
    agent.process.kill()
    probe.until(lambda: gone(watchdogs))
    let_time_pass(probe)
    assert len(watchdogs) == 1 and all(moving(twist) for _, twist in base.commands)

    keys.cancel()
    start(*agent.process.args[3:])
    probe.until(lambda: base.body.moving.real > 0.4)


def test_a_parked_robot_gets_no_zero_when_its_agent_dies(start, probe, saved):
    _, base, agent = under_way(start, probe, saved, goal=(0.5, 0))
    watchdogs = agent.children()
    probe.until(lambda: base.remaining <= 0.05 and not base.body.moving)
    let_time_pass(probe)
    base.commands.clear()
    agent.process.kill()
    probe.until(lambda: gone(watchdogs))
    let_time_pass(probe)
    assert not base.commands


def test_a_watchdog_that_dies_is_replaced_and_the_robot_waits_for_it(start, probe, saved):
    _, base, agent = under_way(start, probe, saved)
    (first,) = agent.children()
    first.kill()
    probe.until(lambda: not moving(base.commands[-1][1]))
    probe.until(lambda: moving(base.commands[-1][1]))
    (second,) = agent.children()
    agent.ctrl_c()
    probe.until(lambda: gone([second]) and not base.body.moving)
    assert second != first and agent.status() == 0


def test_without_its_watchdog_such_a_base_drives_on(start, probe, saved):
    _, base, agent = under_way(start, probe, saved, watchdog=False)
    assert not agent.children()
    agent.process.kill()
    let_time_pass(probe)
    assert base.body.moving
