"""The team's record on real nodes.

python -m benchmarks.open_nodes [replacement] [twenty] [turnover]
"""

import json
import os
import signal
import statistics
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import psutil
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry

from benchmarks.live import MEGABYTE, UDP_ONLY, saved
from benchmarks.radio import enter
from moma_ros import build
from moma_ros.msg import AgentReport, RecordGossip
from moma_ros.nodes.operator import Operator, operator_topic
from moma_ros.nodes.process import ros_process
from moma_ros.nodes.wire import LATEST_QOS, STATE_QOS
from moma_ros.record.codec import to_text
from moma_ros.record.commands import read_command
from moma_ros.record.participant import Participant

sys.path.append(str(Path(__file__).parents[1] / "test"))
from hosts import hosts_on_a_bridge
from live import Program, wait_until

ASYNC = {"law": "exact", "mode": "async", "tolerance": 1e-3, "needs_majority": True}
HEADERS = 160  # Bytes of a datagram beside a gossip's data.
TRIES = 3
CYCLES = 1000


def haulers(numbers):
    """Three tasks are so far away that their robots never arrive."""
    drive = {"from": "p", "max_speed": 0.3, "max_turn_rate": 2}
    agents = {
        f"r{number}": {
            "variables": {"take": {"size": 3, "binary": True}, "p": 2},
            "objective": "norm(spots - dock, axis=1) @ take",
            "constraints": ["sum(take) <= 1", "p == take @ spots + (1 - sum(take))*dock"],
            "parameters": {"dock": [0, 2 * number]},
            "robot": {"pose": {}, "origin": [0, 2 * number, 0], "cmd_vel": drive},
        }
        for number in numbers
    }
    return {
        "parameters": {"spots": [[200, 0], [200, 8], [200, 16]]},
        "algorithm": ASYNC,
        "topology": "ring",
        "traffic": {"radius": 0.25},
        "constraints": ["total(take) == 1"],
        "agents": agents,
    }


def rovers(numbers, robots=True):
    """Each is sent to a goal that is too far to reach, and has a share of one supply."""
    agents = {
        f"r{number}": {
            "variables": {"power": 1, "p": 2},
            "objective": f"(power - 2)^2 + sumsq(p - [1e4, {number}])",
            "robot": {"pose": {}, "origin": [0, number, 0], "goal": {"from": "p"}},
        }
        for number in numbers
    }
    for agent in agents.values() if not robots else ():
        del agent["robot"]
    return {
        "parameters": {"supply": 20},
        "algorithm": ASYNC | {"rate": 10, "keep_running": True},
        "topology": {"kind": "grid", "columns": 5},
        "constraints": ["total(power) <= supply"],
        "agents": agents,
    }


class Bench:
    """An operator's process, which also starts the agents."""

    def __init__(self, stack, document):
        self.stack = stack
        self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        self.scenario = build(**document)
        self.process = stack.enter_context(ros_process())
        self.topic = operator_topic(self.process, "")
        self.node = self.topic._node
        self.operator = Operator(self.process, self.topic, self.scenario, lambda: False)

    def start(self, document, name, *flags, prefix=()):
        path = self.stack.enter_context(saved(document))
        program = Program.moma(["agent", path, name, *flags], self.folder, {}, prefix)
        self.stack.callback(program.kill)
        return program

    def until(self, condition):
        return wait_until(condition, idle=lambda: self.process.spin(0.005), patience=180)

    def wait(self, seconds):
        deadline = time.monotonic() + seconds
        self.until(lambda: time.monotonic() > deadline)

    def command(self, action, *arguments):
        """Seconds until it stands."""
        began = time.monotonic()
        outcome = self.operator.execute(read_command(action, arguments))
        assert outcome.status == 0, outcome.text
        return time.monotonic() - began

    @contextmanager
    def listening(self, kind, topics, qos=LATEST_QOS):
        """Gives a list for each topic, of times and messages."""
        heard = [[] for _ in topics]

        def keep(messages, message):
            messages.append((time.monotonic(), message))

        subscriptions = [
            self.node.create_subscription(kind, topic, partial(keep, messages), qos)
            for topic, messages in zip(topics, heard, strict=True)
        ]
        yield heard
        for subscription in subscriptions:
            self.node.destroy_subscription(subscription)

    def until_settled(self, name):
        with self.listening(AgentReport, [f"/{name}/report"]) as (reports,):
            self.until(lambda: reports and reports[-1][1].settled)


def moments_of_motion(odometries):
    for heard in odometries:
        places = np.array([(m.pose.pose.position.x, m.pose.pose.position.y) for _, m in heard])
        steps = np.linalg.norm(np.diff(places, axis=0), axis=1)
        yield from (heard[index + 1][0] for index in np.flatnonzero(steps > 1e-3))


def replacement():
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "SUBNET"
    os.environ["FASTDDS_BUILTIN_TRANSPORTS"] = "UDPv4"  # The hosts share their memory.
    names = [f"r{number}" for number in range(10)]
    with ExitStack() as stack:
        bridge, hosts = stack.enter_context(hosts_on_a_bridge(names))
        enter(bridge)
        bench = Bench(stack, haulers(range(5)))

        def start(number):
            name = names[number]
            document, flags = (
                (haulers(range(5)), []) if number < 5 else (haulers([number]), ["--join"])
            )
            flags += ["--loopback", "--free-domain", "--state", name]
            return bench.start(document, name, *flags, prefix=hosts[name].enter)

        def records():
            files = (bench.folder / name / f"{name}.record" for name in names[5:])
            return [json.loads(file.read_text().split("\n")[1])["record"] for file in files]

        agents = [start(number) for number in range(5)]
        with bench.listening(Odometry, [f"/{name}/odom" for name in names]) as odometries:
            bench.until_settled("r0")
            bench.wait(3)
            for number in range(5):
                agents.append(start(5 + number))
                bench.until_settled(names[5 + number])
                agents[number].process.send_signal(signal.SIGINT)
                bench.until(lambda old=agents[number]: old.process.poll() is not None)
                bench.command("retire", names[number])
            bench.command("set", "spots=[[200, 10], [200, 14], [200, 18]]")
            bench.wait(3)
            moments = sorted([*moments_of_motion(odometries), time.monotonic()])
        before = records()
        for agent in agents[5:]:
            agent.kill()
        for number in range(5, 10):
            start(number)
        bench.until_settled("r5")
        status = bench.operator.status()
        assert list(status["agents"]) == names[5:]
        assert status["parameters"]["spots"][0] == [200, 10]
        assert records() == before
        assert len({record["history"] for record in before}) == 1
    print(f"Five robots were replaced. The team stood for {np.diff(moments).max():.1f} s at most.")
    print(f"After all were killed, they came back with the same version {before[0]['version']}.")


def twenty():
    os.environ.update(UDP_ONLY)
    document = rovers(range(20))
    names = list(document["agents"])
    with ExitStack() as stack:
        bench = Bench(stack, document)
        for name in names:
            bench.start(document, name, "--loopback", "--free-domain")
        bench.until_settled("r0")
        bench.wait(5)
        print(f"The cores are {psutil.cpu_percent(2):.0f}% busy at rest.\n", flush=True)
        share = record_share(bench, len(names))
        sets = []
        pauses = []
        joins = []
        for attempt in range(TRIES):
            sets.append(bench.command("set", f"supply={21 + attempt}"))
            bench.until_settled("r0")
            pauses.append(pause(bench, names))
        for number in range(20, 20 + TRIES):
            joins.append(join(bench, number))
    print("| with 20 nodes | median, s | most, s |\n| --- | --- | --- |")
    for label, seconds in (
        ("a set stands", sets),
        ("a pause has reached every base", pauses),
        ("a newcomer takes part, from its first message", joins),
    ):
        print(f"| {label} | {statistics.median(seconds):.2f} | {max(seconds):.2f} |")
    print(f"\nAt rest, the record is {share:.1%} of the bytes that are sent.")


def record_share(bench, count, seconds=10):
    before = psutil.net_io_counters(pernic=True)["lo"].bytes_sent
    with bench.listening(RecordGossip, ["/moma/record"], STATE_QOS) as (heard,):
        bench.wait(seconds)
    total = psutil.net_io_counters(pernic=True)["lo"].bytes_sent - before
    return count * sum(len(message.data) + HEADERS for _, message in heard) / total


def pause(bench, names):
    """Until each base has a new goal, which is where it stands."""

    def have_goals(are_far):
        return all(heard and (heard[-1][1].pose.position.x > 1e3) == are_far for heard in goals)

    with bench.listening(PoseStamped, [f"/{name}/goal_pose" for name in names]) as goals:
        bench.until(lambda: have_goals(are_far=True))
        bench.wait(1)
        began = time.monotonic()
        bench.command("pause")
        bench.until(lambda: have_goals(are_far=False))
        stopped_at = max(heard[-1][0] for heard in goals)
    bench.command("resume")
    return stopped_at - began


def join(bench, number):
    name = f"r{number}"
    spoke_at = []

    def hear(gossip):
        """Its first messages have no name, and nor have this process's own."""
        if gossip and gossip.sender in ("", name):
            is_own = gossip.incarnation == bench.operator.observer.replica.incarnation
            spoke_at.extend([] if is_own else [time.monotonic()])

    bench.topic.listen(hear)
    with bench.listening(AgentReport, [f"/{name}/report"]) as (reports,):
        agent = bench.start(rovers([number]), name, "--join", "--loopback", "--free-domain")
        bench.until(lambda: reports and reports[-1][1].heard)
    bench.topic.forget(hear)
    bench.until_settled(name)
    agent.process.send_signal(signal.SIGINT)
    bench.until(lambda: agent.process.poll() is not None)
    bench.command("retire", name)
    bench.until_settled("r0")
    return reports[-1][0] - spoke_at[0]


def turnover():
    """The newcomers are in this process, and speak only of the record."""
    os.environ.update(UDP_ONLY)
    document = rovers(range(3), robots=False)
    print("| joins and retirements | the record, bytes | largest agent, MB |\n| --- | --- | --- |")
    with ExitStack() as stack:
        bench = Bench(stack, document)
        agents = [psutil.Process(bench.start(document, n).process.pid) for n in document["agents"]]
        bench.until_settled("r0")
        for cycle in range(1, CYCLES + 1):
            visit(bench, 1000 + cycle)
            if cycle in (10, 100, CYCLES // 2, CYCLES):
                size = len(to_text(bench.operator.observer.replica.record))
                memory = max(agent.memory_info().rss for agent in agents) / MEGABYTE
                print(f"| {cycle:,} | {size:,} | {memory:.1f} |", flush=True)


def visit(bench, number):
    name = f"r{number}"
    own = build(**rovers([number], robots=False))
    newcomer = Participant(own, name, number, time.monotonic(), joins=True)

    def hear(gossip):
        if gossip:
            newcomer.receive(gossip, time.monotonic())
        if answer := newcomer.speak(time.monotonic()):
            bench.topic.publish(answer)

    bench.topic.listen(hear)
    bench.until(lambda: newcomer.takes_part)
    newcomer.leave(time.monotonic())
    bench.until(lambda: newcomer.has_ended(time.monotonic()))
    bench.topic.forget(hear)
    bench.command("retire", name)


if __name__ == "__main__":
    if len(sys.argv) == 2:
        {"replacement": replacement, "twenty": twenty, "turnover": turnover}[sys.argv[1]]()
    else:  # Each needs a process of its own, since ROS reads its settings once.
        for part in sys.argv[1:] or ("replacement", "twenty", "turnover"):
            if status := psutil.Popen([sys.executable, "-m", __spec__.name, part]).wait():
                sys.exit(status)
            print()
