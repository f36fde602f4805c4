"""Real nodes in Gazebo, judged by Gazebo's own poses: python -m benchmarks.gazebo [TRIAL...].

It needs `ros2 launch`, `gz` and ros_gz_bridge. The trial `blind` drops the box in front of a robot
that reads no lidar, to show that the judge does see a contact.
"""

import cmath
import json
import math
import os
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import yaml
from PIL import Image

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "test"))
from crowds import clearance  # noqa: E402
from doorways import Plan  # noqa: E402
from live import Program, gone, wait_until  # noqa: E402

PATIENCE = 900  # Real seconds.
TOUCH = 0.005  # Bodies in Gazebo cannot overlap, so a smaller gap counts as contact.
ARRIVAL = 0.1
BOX = "dropped-box"
BOX_SIZE = 0.4
BOX_AHEAD = 2.0
BOX_MODEL = """<sdf version='1.8'><model name='{name}'><pose>{x} {y} 0.4 0 0 0</pose>
<link name='link'><collision name='collision'>{shape}</collision>
<visual name='visual'>{shape}</visual></link></model></sdf>"""


class Poses:
    """Of every model that can move, as Gazebo's SceneBroadcaster publishes them."""

    def __init__(self, names):
        self._names = names
        self.times = []
        self.real_times = []
        self.places = []  # For each time, a complex number for each robot.
        self.box = {}  # Its place and its yaw, by the index of the time.
        command = ["gz", "topic", "-e", "--json-output", "-t", "/world/moma/dynamic_pose/info"]
        self.process = subprocess.Popen(
            command, stdout=subprocess.PIPE, text=True, start_new_session=True
        )
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self):
        for line in self.process.stdout:
            if not line.endswith("}\n"):
                continue
            message = json.loads(line)
            stamp = message["header"]["stamp"]
            poses = {pose["name"]: pose for pose in message["pose"]}
            if BOX in poses:
                turn = poses[BOX]["orientation"]
                yaw = 2 * math.atan2(turn.get("z", 0), turn.get("w", 0))
                self.box[len(self.places)] = place_of(poses[BOX]), yaw
            self.times.append(int(stamp.get("sec", 0)) + stamp.get("nsec", 0) / 1e9)
            self.real_times.append(time.monotonic())
            self.places.append([place_of(poses[name]) for name in self._names])

    def now(self):
        """Each robot's place and velocity."""
        last = len(self.places) - 1
        first = max(0, last - 5)
        places = np.array(self.places[last])
        seconds = max(self.times[last] - self.times[first], 1e-3)
        return places, (places - self.places[first]) / seconds


def place_of(pose):
    return complex(pose["position"].get("x", 0), pose["position"].get("y", 0))


class Run:
    def __init__(self, document, folder, launch, poses):
        self.document = document
        self.folder = folder
        self.launch = launch
        self.poses = poses
        self.names = list(document["agents"])
        self.radius = document["traffic"]["radius"]
        self.plan = plan_of(Path(document["map"])) if "map" in document else None

    def until(self, condition, what, pause=0.02):
        def idle():
            assert self.launch.process.poll() is None, self.launch.out + self.launch.err
            time.sleep(pause)

        return wait_until(condition, what, idle, PATIENCE)

    def status(self):
        program = Program.moma(["status", "team.yaml", "--json"], self.folder, {})
        return json.loads(program.out) if program.status() == 0 else {}

    def least_gap(self):
        places = np.array(self.poses.places)
        trails = np.stack([places.real, places.imag], axis=-1)
        gaps = [clearance(trails, np.full(len(self.names), self.radius))]
        if self.plan:
            gaps.append(self.plan.room(trails).min() - self.radius)
        for index, (centre, yaw) in self.poses.box.copy().items():
            if index < len(places):
                local = (places[index] - centre) * cmath.rect(1, -yaw)
                outside = (abs(np.array([local.real, local.imag])) - BOX_SIZE / 2).clip(0)
                gaps.append(np.hypot(*outside).min() - self.radius)
        return min(gaps)

    def timing(self):
        """The simulated seconds since the first robot moved, and those for each real second."""
        places = np.array(self.poses.places)
        first = int((abs(places - places[0]) > 0.01).any(axis=1).argmax())
        last = len(places) - 1
        seconds = self.poses.times[last] - self.poses.times[first]
        return seconds, seconds / (self.poses.real_times[last] - self.poses.real_times[first])


def plan_of(file):
    keys = yaml.safe_load(file.read_text())
    shades = np.asarray(Image.open(file.parent / keys["image"]).convert("L"))[::-1]
    return Plan(shades < 128, keys["resolution"], tuple(keys["origin"][:2]))


def shipped(name, has_lidars=False):
    document = yaml.safe_load((ROOT / "config" / f"{name}.yaml").read_text())
    if "map" in document:
        document["map"] = str(ROOT / "config" / document["map"])
    for agent in document["agents"].values() if has_lidars else ():
        agent["robot"]["scan"] = {"mount": [0.05, 0, 0]}
    return document


@contextmanager
def in_gazebo(document, factor):
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (folder / "team.yaml").write_text(yaml.safe_dump(document, sort_keys=False))
        export = ["gazebo", "team.yaml", "--out", "world", "--real-time-factor", factor]
        assert Program.moma(export, folder, {}).status() == 0
        arguments = ["gazebo:=true", "gazebo_gui:=false", "gazebo_world:=world/world.sdf"]
        if factor > 1:  # On few cores, a process for each agent would slow Gazebo down.
            arguments.append("processes:=2")
        file = ROOT / "launch" / "scenario.launch.py"
        launch = Program(["ros2", "launch", file, "scenario:=team.yaml", *arguments], folder, {})
        stack.callback(launch.kill)
        poses = Poses(list(document["agents"]))
        stack.callback(os.killpg, poses.process.pid, 9)
        stack.callback(lambda: print(launch.out + launch.err, file=sys.stderr))
        run = Run(document, folder, launch, poses)
        run.until(lambda: poses.places, "Gazebo's poses")
        yield run
        children = launch.children()
        launch.ctrl_c()
        launch.status()
        wait_until(lambda: gone(children), "all processes to end")


def cross(run, dead=None):
    goals = np.array([complex(*a["parameters"]["goal"]) for a in run.document["agents"].values()])
    is_alive = np.array(run.names) != dead
    run.until(lambda: abs(run.poses.now()[0] - goals)[is_alive].max() < ARRIVAL, "all to arrive")
    return f"{is_alive.sum()} robots arrive"


def work(run):
    def ended_tasks():
        if abs(run.poses.now()[1]).max() > 0.01:  # Asking costs CPU time, which Gazebo needs.
            return None
        states = [task["state"] for task in run.status().get("tasks", {}).values()]
        has_ended = sum(state in ("done", "failed") for state in states)
        return has_ended == len(run.document["tasks"]) and states

    run.until(lambda: abs(run.poses.now()[1]).max() > 0.1, "a robot to move")
    states = run.until(ended_tasks, "the tasks to end", pause=2.0)
    assert set(states) == {"done"}, run.status()
    return f"{len(states)} tasks are done"


def kill_at_speed(run):
    """The medic, on its way into the crowd."""
    victim = run.names[0]

    def is_due():
        places, velocities = run.poses.now()
        return abs(places[0]) < 2.5 and abs(velocities[0]) > 0.55

    run.until(lambda: abs(run.poses.now()[1]).max() > 0.1, "a robot to move")
    process = next(p for p in run.launch.children() if {"agent", victim} <= set(p.cmdline()))
    run.until(is_due, "the victim to reach its speed")
    places, velocities = run.poses.now()
    process.kill()
    outcome = cross(run, victim)
    slid = abs(run.poses.now()[0][0] - places[0])
    return f"it stops within {slid:.2f} m from {abs(velocities[0]):.2f} m/s, and {outcome}"


def drop_box(run):
    """On open floor straight ahead of a robot at full speed. Returns that robot's index."""
    stops = np.array([complex(*place) for place in run.document["parameters"].values()])

    def target():
        places, velocities = run.poses.now()
        for index in np.flatnonzero(abs(velocities) > 0.6):
            heading = velocities[index] / abs(velocities[index])
            line = places[index] + heading * np.linspace(0.5, BOX_AHEAD + 0.7, 12)
            spot = places[index] + heading * BOX_AHEAD
            is_open = run.plan.room(np.column_stack([line.real, line.imag])).min() >= 0.5
            if is_open and abs(np.append(stops, places) - spot).min() > 1.2:
                return index, spot
        return None

    index, spot = run.until(target, "a robot on open floor", pause=0.05)
    shape = f"<geometry><box><size>{BOX_SIZE} {BOX_SIZE} {BOX_SIZE}</size></box></geometry>"
    model = BOX_MODEL.format(name=BOX, x=spot.real, y=spot.imag, shape=shape).replace("\n", "")
    types = ["--reqtype", "gz.msgs.EntityFactory", "--reptype", "gz.msgs.Boolean"]
    service = ["gz", "service", "-s", "/world/moma/create", *types, "--timeout", "5000"]
    subprocess.run([*service, "--req", f'sdf: "{model}"'], check=True, capture_output=True)
    run.until(lambda: run.poses.box, "the box")
    return index


def work_round_a_box(run):
    index = drop_box(run)
    printed = len(run.launch.out)
    outcome = work(run)
    first, (centre, _) = next(iter(run.poses.box.copy().items()))
    ahead = abs(run.poses.places[first][index] - centre)
    reports = run.launch.out[printed:].count("it brakes for something that its lidar sees")
    return f"the box appears {ahead:.1f} m ahead, braking is reported {reports} times, {outcome}"


def hit_a_box(run):
    drop_box(run)
    run.until(lambda: run.least_gap() < TOUCH, "a contact", pause=1.0)
    return "a robot hits the box"


TRIALS = {  # The scenario, the real-time factor that is asked for, and what happens.
    "crossing-slow": (partial(shipped, "crossing"), 0.5, cross),
    "crossing-fast": (partial(shipped, "crossing"), 3, cross),
    "warehouse-slow": (partial(shipped, "warehouse"), 0.5, work),
    "warehouse-fast": (partial(shipped, "warehouse"), 3, work),
    "killed": (partial(shipped, "crossing"), 1, kill_at_speed),
    "box": (partial(shipped, "warehouse", has_lidars=True), 1, work_round_a_box),
    "blind": (partial(shipped, "warehouse"), 1, hit_a_box),
}


def main():
    print("| trial | real-time factor: asked, reached | simulated s | least gap, m | outcome |")
    print("| --- " * 5 + "|")
    failed = []
    for name in sys.argv[1:] or TRIALS:
        scenario, factor, play = TRIALS[name]
        with in_gazebo(scenario(), factor) as run:
            outcome = play(run)
            seconds, reached = run.timing()
            gap = run.least_gap()
        row = f"| {name} | {factor}, {reached:.2f} | {seconds:.0f} | {gap:.3f} | {outcome} |"
        print(row, flush=True)
        if gap < TOUCH and play is not hit_a_box:
            failed.append(name)
    if failed:
        sys.exit(f"contact in: {', '.join(failed)}")


if __name__ == "__main__":
    main()
