"""The circle swap beside ORCA, the detour of an urgent robot, and the CPU of a control step."""

import math
import random
import statistics
import sys
import time
from pathlib import Path

import numpy as np
import pyrvo

sys.path.append(str(Path(__file__).parents[1] / "test"))
from crowds import GREETING, Crowd, circle, circle_places, clearance, robot, scattered

CROWDS = (8, 16, 30)
SEEDS = range(5)
HORIZONS = (0.5, 1, 2, 3, 5, 10)
DENSITY = 30 / (math.pi * 6**2)  # Robots on a square metre, as in the circle of 30.
SLUGGISH = {"max_acceleration": 1, "timeout": 0.5}  # The defaults.


def orca(count, seed, horizon, across=None):
    """With no limit on acceleration, and our own way of slowing for the goal.

    Its wishes are shaken, or the symmetry would hold it up far longer.
    """
    rng = np.random.default_rng(seed)
    starts, goals = circle_places(count, seed, across)
    world = pyrvo.RVOSimulator(0.1, 4, 10, horizon, horizon, 0.25, 1.0)
    for start in starts.tolist():
        world.add_agent(start)
    trails = [starts]
    while (ways := np.linalg.norm(goals - trails[-1], axis=1)).max() > 0.05 and len(trails) < 600:
        wanted = (goals - trails[-1]) * np.minimum(1.5, 1 / np.maximum(ways, 1e-9))[:, None]
        wanted += rng.uniform(-0.2, 0.2, wanted.shape) * np.minimum(ways, 1)[:, None] * (count > 1)
        for index, velocity in enumerate(wanted.tolist()):
            world.set_agent_pref_velocity(index, velocity)
        world.do_step()
        trails.append(np.array([world.get_agent_position(i).to_tuple() for i in range(count)]))
    seconds = (len(trails) - 1) / 10 if ways.max() <= 0.05 else math.inf
    return seconds, clearance(np.array(trails), np.full(count, 0.25))


def ours(count, seed, across=None, **drive):
    crowd = circle(count, seed, across, **drive)
    return crowd.last_arrival(), crowd.clearance()


def row(count, method, lone, runs):
    times, gaps = zip(*runs, strict=True)
    median = statistics.median(times)
    arrived = sum(map(math.isfinite, times))
    print(
        f"| {count} | {method} | {median / lone:.2f} | {median:.1f} | {arrived} of {len(times)} "
        f"| {100 * min(gaps):.0f} |",
        flush=True,
    )
    return median / lone, median, arrived == len(times) and min(gaps) > 0


def swap():
    print("| robots | method | over a lone robot's | s | runs that all arrive | least gap, cm |")
    print("| --- | --- | --- | --- | --- | --- |")
    misses = []
    for count in CROWDS:
        runs = {horizon: [orca(count, seed, horizon) for seed in SEEDS] for horizon in HORIZONS}
        best = min(HORIZONS, key=lambda horizon: statistics.median(t for t, _ in runs[horizon]))
        peer = row(count, f"ORCA, horizon {best} s", orca(1, 0, best, count)[0], runs[best])
        for method, drive, most in (
            ("holonomic", {"holonomic": True}, min(1.4, peer[0])),
            ("differential", {}, 1.7),
            ("differential, default limits", SLUGGISH, math.inf),
        ):
            lone = ours(1, 0, count, **drive)[0]
            runs = [ours(count, seed, **drive) for seed in SEEDS]
            ratio, seconds, is_clean = row(count, method, lone, runs)
            if not is_clean or ratio > most or (method == "holonomic" and seconds >= peer[1]):
                misses.append(f"{count} {method}")
    return misses


def priority():
    print("\n| robots | base | urgent robot's detour | the rest's mean | worst ratio |")
    print("| --- | --- | --- | --- | --- |")
    misses = []
    for count in CROWDS:
        for base in ("holonomic", "differential"):
            detours = []
            for seed in SEEDS:
                shares = [30] + [1] * (count - 1)
                crowd = circle(count, seed, priorities=shares, holonomic=base == "holonomic")
                if crowd.last_arrival() == math.inf or crowd.clearance() <= 0:
                    misses.append(f"{count} {base} with priority, seed {seed}")
                detours.append((crowd.detours()[0], crowd.detours()[1:].mean()))
            own, rest = np.median(detours, axis=0)
            worst = max(a / b for a, b in detours)
            print(f"| {count} | {base} | {own:.1%} | {rest:.1%} | {worst:.2f} |", flush=True)
            misses += [f"{count} {base} with priority"] * bool(worst > 0.5)
    return misses


def milling(count, seed):
    """Random starts and goals."""
    rng = random.Random(seed)
    side = math.sqrt(count / DENSITY)
    radii = [0.25] * count
    robots = [robot(*place, holonomic=True) for place in scattered(rng, radii, side)]
    return Crowd(robots, scattered(rng, radii, side), network={"seed": seed})


def cost():
    """A step and the messages that came for it, with the simulator's own work. Taken in turns."""
    crowds = {
        "30, the circle swap": [circle(30, 0, holonomic=True)],
        "30, at random": [milling(30, seed) for seed in range(4)],
        "200, at random": [milling(200, 0)],
    }
    costs = {name: [] for name in crowds}
    heard = {name: [] for name in crowds}
    for tick in range(60):
        for name, runs in crowds.items():
            for crowd in runs:
                crowd.run(GREETING + 0.5)
                began = time.process_time()
                pilots = crowd.fleet.pilots.values()
                crowd.run(GREETING + 0.6 + tick / 10)
                costs[name].append(1e3 * (time.process_time() - began) / len(pilots))
                heard[name] += [len(pilot.protocol.listening) for pilot in pilots]
    print("\n| robots | mean step, ms | in the busiest tick | robots listened to |")
    print("| --- | --- | --- | --- |")
    for name, each in costs.items():
        print(f"| {name} | {np.mean(each):.2f} | {max(each):.2f} | {np.mean(heard[name]):.1f} |")
    swapping, few, many = (np.mean(each) for each in costs.values())
    print(f"\n200 take {many / few:.2f} times as long as 30.")
    return ["CPU"] * bool(max(swapping, few) > 10 or many > 1.5 * few)


def main() -> None:
    parts = {part.__name__: part for part in (swap, priority, cost)}
    if misses := [miss for name in sys.argv[1:] or parts for miss in parts[name]()]:
        sys.exit(f"short of the mark: {', '.join(misses)}")


if __name__ == "__main__":
    main()
