"""travel() and on_map on Nav2's maps: `python -m benchmarks.maps FOLDER`.

FOLDER has depot, tb3_sandbox and warehouse, from nav2_bringup/maps of ros-navigation/navigation2.
"""

import json
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import yaml
from PIL import Image
from scipy import ndimage
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

import moma_ros

MAPS = ("tb3_sandbox", "depot", "warehouse")
CLEARANCE = 0.25
SOURCES, GOALS = 8, 250
MOST_NODES = 700_000
# 48 directions make a way at most 0.8% too long.
MOVES = [(a, b) for a in range(-4, 5) for b in range(-4, 5) if math.gcd(a, b) == 1]

# It prints the seconds and the megabytes, once all that a team with no map needs is in memory.
LOADING = """
import json, sys, time
import moma_ros

def peak():
    lines = open("/proc/self/status").read().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) / 1000

moma_ros.build(variables=["x"], algorithm={"law": "exact"}, agents={"a": {"objective": "x^2"}})
if sys.argv[2] == "driving":
    from moma_ros.simulation.driven import DrivenTeam

    DrivenTeam(moma_ros.load("crossing")).run(8)
if sys.argv[2] == "imported":
    import PIL.Image, scipy.ndimage, scipy.sparse.csgraph, scipy.spatial
memory, start = peak(), time.process_time()
scenario = moma_ros.build(**json.loads(sys.argv[1]))
scenario.agents[0].cost.at_cells()
seconds = time.process_time() - start
if sys.argv[2] == "driving":
    team = DrivenTeam(scenario)
    team.run(20)
    assert team.fleet.logbook.moved_at
    for place in scenario.cells.places[:: len(scenario.cells.places) // 100]:
        scenario.building.field(place, scenario.cells.clearance)
print(seconds, peak() - memory, len(scenario.cells.places))
"""


class Lattice:
    """Shortest ways, worked out apart from moma_ros, between corners of pixels or parts of them."""

    def __init__(self, file):
        settings = yaml.safe_load(file.read_text())
        shades = np.asarray(Image.open(file.parent / settings["image"]).convert("L"))[::-1]
        is_wall = 1 - shades / 255 > settings["free_thresh"]
        parts = max(1, min(4, int(math.sqrt(MOST_NODES / (~is_wall).sum()))))
        stride = math.ceil(math.sqrt((~is_wall).sum() / MOST_NODES))
        walls = np.pad(is_wall.repeat(parts, 0).repeat(parts, 1), 1, constant_values=True)
        touches = walls[1:, 1:] | walls[:-1, 1:] | walls[1:, :-1] | walls[:-1, :-1]
        spacing = settings["resolution"] / parts
        room = ndimage.distance_transform_edt(~touches) * spacing
        is_free = room[::stride, ::stride] >= CLEARANCE - 1e-9
        self.spacing = spacing * stride
        rows, columns = np.nonzero(is_free)
        self.places = np.column_stack([columns, rows]) * self.spacing + settings["origin"][:2]
        self._graph = self._edges(is_free, rows, columns)
        pieces = ndimage.label(is_free)[0][is_free]
        self.main = np.flatnonzero(pieces == np.bincount(pieces).argmax())

    def lengths(self, source):
        return dijkstra(self._graph, indices=source)

    def _edges(self, is_free, rows, columns):
        numbers = np.full(np.add(is_free.shape, 8), -1, np.int32)
        numbers[rows + 4, columns + 4] = np.arange(len(rows))
        ends = np.empty((len(rows), len(MOVES)), np.int32)
        for move, (up, right) in enumerate(MOVES):
            is_clear = numbers[rows + 4 + round(up / 2), columns + 4 + round(right / 2)] >= 0
            ends[:, move] = np.where(is_clear, numbers[rows + 4 + up, columns + 4 + right], -1)
        exists = ends >= 0
        steps = np.broadcast_to(np.hypot(*np.transpose(MOVES)) * self.spacing, ends.shape)
        starts = np.append(0, exists.sum(axis=1).cumsum())
        return csr_matrix((steps[exists], ends[exists], starts), (len(rows), len(rows)))


def meeting(file, places, power=2):
    objective = f"travel(here, meet)^{power}"
    return {
        "map": {"file": str(file), "clearance": CLEARANCE},
        "variables": {"meet": {"size": 2, "on_map": True}},
        "algorithm": {"law": "exact"},
        "topology": "line",
        "agents": {
            f"r{number}": {"objective": objective, "parameters": {"here": list(place)}}
            for number, place in enumerate(places)
        },
    }


def measure_travel(file, lattice, rng):
    building = moma_ros.build(**meeting(file, lattice.places[lattice.main[:1]].tolist())).building
    pairs = []
    for source in rng.choice(lattice.main, SOURCES):
        lengths = lattice.lengths(source)
        goal = complex(*lattice.places[source])
        for node in rng.choice(len(lengths), GOALS):
            ours = building.travel_to(complex(*lattice.places[node]), goal, CLEARANCE)
            pairs.append((ours, lengths[node]))
    ours, theirs = np.transpose(pairs)
    disputed = np.isinf(ours) != np.isinf(theirs)
    both = np.isfinite(ours + theirs) & (theirs > 0)
    errors = 100 * (ours[both] / theirs[both] - 1)
    beyond = (abs(errors) > 3).sum()
    print(
        f"  travel, against a lattice of {lattice.spacing:.3g} m: {both.sum()} ways, error from "
        f"{errors.min():+.1f}% to {errors.max():+.1f}%, median size {np.median(abs(errors)):.1f}%, "
        f"{beyond} beyond 3%; {disputed.sum()} reachable for only one of the two"
    )
    return not (beyond or disputed.any())


def measure_meetings(file, lattice, rng):
    excesses, rounds, statuses = [], [], []
    for count in range(2, 11):
        for power in (1, 2):
            places = lattice.places[rng.choice(lattice.main, count)].tolist()
            weights = rng.uniform(1, 3, count)
            scenario = moma_ros.build(**meeting(file, places, power))
            result = moma_ros.simulate(scenario.with_priorities(weights))
            building = scenario.building
            travels = [building.travels(complex(*place), CLEARANCE) for place in places]
            costs = weights @ np.array(travels, float) ** power
            cell = abs(building.ways(CLEARANCE).places - complex(*result.x)).argmin()
            excesses.append(100 * (costs[cell] / costs.min() - 1))
            rounds.append(result.iterations)
            statuses.append(result.status)
    print(
        f"  meetings on a line: {statuses.count('optimal')} of {len(statuses)} optimal, at most "
        f"{max(excesses):.4f}% above the best cell; rounds: median {np.median(rounds):.0f}, most "
        f"{max(rounds)}"
    )
    return max(excesses) <= 2 and set(statuses) == {"optimal"}


def measure_poses(file, lattice, rng):
    """A robot takes one new pose after another."""
    here, *spots = lattice.places[rng.choice(lattice.main, 21)].tolist()
    agent = {
        "variables": {"take": {"size": 20, "binary": True}},
        "parameters": {"here": here, "spots": spots},
        "objective": "travel(here, spots) @ take",
    }
    document = meeting(file, []) | {"variables": {}, "agents": {"r": agent}}
    (robot,) = moma_ros.build(**document).agents
    start = time.process_time()
    for pose in lattice.places[rng.choice(lattice.main, 200)]:
        robot.cost_with(robot.parameters | robot.scalars_of({"here": pose}), robot.initial)
    print(f"  a new pose, with 20 tasks: {(time.process_time() - start) / 200 * 1000:.1f} ms")
    (robot,) = moma_ros.build(**meeting(file, [here])).agents
    start = time.process_time()
    for pose in lattice.places[rng.choice(lattice.main, 20)]:
        robot.cost_with(robot.scalars_of({"here": pose}), robot.initial).at_cells()
    print(f"  a new pose, in a meeting: {(time.process_time() - start) / 20 * 1000:.0f} ms")


def loading(document, mode):
    """The best of three fresh processes. The time is up to the first costs at all cells."""
    command = [sys.executable, "-c", LOADING, json.dumps(document), mode]
    return np.min([np.array(subprocess.check_output(command).split(), float) for _ in range(3)], 0)


def measure_loading(file, places):
    """Then two robots drive to a meeting in one process, and its store of distances is filled."""
    seconds, megabytes, cells = loading(meeting(file, places[:1]), "not imported")
    print(f"  loading: {seconds:.2f} s and {megabytes:.0f} MB more, for {cells:,.0f} cells")
    document = meeting(file, places[:2]) | {"traffic": {"radius": CLEARANCE}}
    for agent in document["agents"].values():
        agent["robot"] = {"pose": {"start": "here"}, "cmd_vel": {"from": "meet"}}
    _, driving, _ = loading(document, "driving")
    print(f"  driving: {driving:.0f} MB more")
    return seconds <= 2 and max(megabytes, driving) <= 100


def measure_growth(file, places):
    """Ten copies of the map, with their borders cut through so that they make one floor."""
    settings = yaml.safe_load(file.read_text())
    pixels = np.array(Image.open(file.parent / settings["image"]).convert("L"))
    rows, columns = pixels.shape
    pixels[rows // 2 - 20 : rows // 2 + 20] = pixels[:, columns // 2 - 20 : columns // 2 + 20] = 254
    figures = []
    with tempfile.TemporaryDirectory() as folder:
        tiled = Path(folder, "tiled.yaml")
        tiled.write_text(yaml.safe_dump(settings | {"image": "tiled.pgm"}))
        for copies in ((1, 1), (2, 5)):
            Image.fromarray(np.tile(pixels, copies)).save(tiled.with_suffix(".pgm"))
            seconds, megabytes, _ = loading(meeting(tiled, places[:1]), "imported")
            scenario = moma_ros.build(**meeting(tiled, places))
            start = time.process_time()
            assert moma_ros.simulate(scenario).status == "optimal"
            figures.append((seconds, megabytes, time.process_time() - start))
    ratios = np.divide(*figures[::-1])
    print(
        "  ten times the cells: {:.1f} times the time to load, {:.1f} times the memory, and {:.1f} "
        "times the time of a meeting".format(*ratios)
    )
    return ratios.max() <= 15


def main(folder):
    passed = []
    for name in MAPS:
        print(name, flush=True)
        file = Path(folder, f"{name}.yaml").absolute()
        lattice = Lattice(file)
        rng = np.random.default_rng(0)
        passed += [measure_travel(file, lattice, rng), measure_meetings(file, lattice, rng)]
        measure_poses(file, lattice, rng)
        places = lattice.places[rng.choice(lattice.main, 4)].tolist()
        del lattice
        if name == "warehouse":
            passed += [measure_loading(file, places), measure_growth(file, places)]
    return 0 if all(passed) else "a target was missed"


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]) if len(sys.argv) == 2 else __doc__)
