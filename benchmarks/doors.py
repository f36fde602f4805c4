"""Seeded drives among walls: python -m benchmarks.doors [COUNT [FOLDER]].

COUNT drives run on each floor. FOLDER has more floors: Nav2's maps, and MovingAI's grids (*.map),
whose cells are taken as 1 m.
"""

import math
import sys
import time
from pathlib import Path

import numpy as np
import yaml
from PIL import Image

sys.path.append(str(Path(__file__).parents[1] / "test"))
from doorways import Drive, Plan, seeded, two_rooms

SECONDS = 300
CONTESTS = 6
SEED_STEP = 5  # So that a floor has the same drives, whichever others are run.


def plans_in(folder):
    for file in sorted(Path(folder).glob("*.yaml")):
        keys = yaml.safe_load(file.read_text())
        shades = np.asarray(Image.open(file.parent / keys["image"]).convert("L"))[::-1]
        is_wall = 1 - shades / 255 > keys["free_thresh"]
        yield file.stem, Plan(is_wall, keys["resolution"], tuple(keys["origin"][:2]))
    for file in sorted(Path(folder).glob("*.map")):
        rows = file.read_text().splitlines()[4:]
        is_wall = np.array([[cell != "." for cell in row] for row in rows])
        yield file.stem, Plan(is_wall.repeat(10, 0).repeat(10, 1), 0.1)


def timed(step, milliseconds):
    def call(*arguments):
        began = time.process_time()
        command = step(*arguments)
        milliseconds.append(1e3 * (time.process_time() - began))
        return command

    return call


def drives(count, floors):
    """The time alone is that of each drive's first robot."""
    print(
        "| floor | drives | robots | arrived | least gap, m | time / time alone "
        "| step in ms: mean, 99th percentile, most |"
    )
    print("| --- " * 7 + "|")
    has_failed = False
    all_ratios = []
    for number, (label, plan) in enumerate(floors):
        arrivals, gaps, ratios, steps = [], [], [], []
        for seed in range(number, SEED_STEP * count, SEED_STEP):
            drive = seeded(seed, plan)
            start = drive.fleet.bases[0].pose[:2]
            for driver in drive.fleet.drivers.values():
                driver.step = timed(driver.step, steps)
            outcome = drive.run(SECONDS)
            alone = Drive(drive.plan, [start], drive.goals[:1], holonomic=drive.holonomic)
            ratios.append(outcome.arrivals[0] / alone.run(SECONDS).arrivals[0])
            arrivals += outcome.arrivals
            gaps.append(outcome.gap)
            if outcome.gap <= 0 or max(outcome.arrivals) == math.inf:
                print(f"seed {seed}: {outcome}", file=sys.stderr, flush=True)
        arrived = np.isfinite(arrivals)
        has_failed |= min(gaps) <= 0 or arrived.mean() < 0.98
        print(
            f"| {label} | {len(gaps)} | {len(arrivals)} | {arrived.sum()} | {min(gaps):.3f} "
            f"| {np.median(ratios):.2f} | {np.mean(steps):.1f}, {np.percentile(steps, 99):.1f}, "
            f"{max(steps):.0f} |",
            flush=True,
        )
        all_ratios += ratios
    print(f"\nThe median time over the time alone, of all drives: {np.median(all_ratios):.2f}")
    return has_failed or np.median(all_ratios) > 1.5


def contested_door():
    """Three robots on each side cross to the other. Each is the urgent one in turn."""
    left = [(1.2, 1), (1.2, 2.1), (1.2, 3.2)]
    starts = left + [(8.2 - x, y) for x, y in left]
    goals = [(7.7 if x < 4 else 0.5, y) for x, y in starts]
    urgent, rest = [], []
    for index in range(CONTESTS):
        priorities = [30 if each == index else 1 for each in range(len(starts))]
        drive = Drive(two_rooms(), starts, goals, priorities, {"seed": index, "loss": 0.1})
        assert max(drive.run(SECONDS).arrivals) < math.inf
        urgent.append(drive.waits[index])
        rest += np.delete(drive.waits, index).tolist()
    print(f"\nWaits at a door: urgent {np.mean(urgent):.1f} s, the rest {np.mean(rest):.1f} s")
    return np.mean(urgent) > np.mean(rest) / 2


def main(count=40, folder=None):
    floors = [("generated", None), *(plans_in(folder) if folder else ())]
    if drives(int(count), floors) | contested_door():
        sys.exit(1)


if __name__ == "__main__":
    main(*sys.argv[1:])
