"""Three sets of 300 seeded drives through loss, delay, noise, deaths, partitions and one-way links.

In the first, the bases and the poses are as traffic assumes. In the second, some have a fault. In
the third all are healthy, but slip and are noisy. Name sets as arguments to run only those.
"""

import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parents[1] / "test"))
from crowds import FaultInjectedDrive
from quirky_crowds import FaultyDrive, HealthyDrive

RUNS = 300
SETS = {"network": FaultInjectedDrive, "faulty": FaultyDrive, "healthy": HealthyDrive}
LEAST_ARRIVALS = 0.98  # Of the first set. In the others, robots that stand may block the way.


def failures(drive: FaultInjectedDrive, counts: Counter) -> Iterator[str]:
    faults = getattr(drive, "faults", {})
    for index, fault in faults.items():
        if drive.has_named(index):
            counts[f"{fault} named"] += 1
        elif drive.is_unhindered(index):
            counts[f"{fault} did not hinder"] += 1
        else:
            yield f"r{index} did not name its {fault}, but says {drive.trouble(index)!r}"
    for index in drive.stopped():
        if index not in faults:
            yield f"r{index} was stopped by mistake"


def play(name: str) -> tuple[str, bool]:
    """A row of the table, and whether the set met its marks."""
    gaps = []
    counts = Counter()
    has_failed = False
    for seed in range(RUNS):
        drive = SETS[name](seed)
        able, arrived = drive.play()
        counts.update(event.action for event in drive.scenario.network.events)
        counts.update(robots=len(drive.radii), able=len(able), arrived=len(arrived))
        for index in sorted(able - arrived):
            trouble = drive.trouble(index)
            counts["unreported"] += not trouble
            print(f"{name} {seed}, r{index}: {trouble or 'it reports nothing'}", flush=True)
        problems = list(failures(drive, counts))
        if not getattr(drive, "relocalises", False):
            gaps.append(drive.clearance())
            problems += [f"an overlap of {-gaps[-1]:.3f} m"] * int(gaps[-1] <= 0)
        for problem in problems:
            has_failed = True
            print(f"{name} {seed} FAILED: {problem}", flush=True)
        if (seed + 1) % 25 == 0:
            print(f"{name}, after {seed + 1}: least gap {min(gaps):.3f} m", file=sys.stderr)

    print(f"\n{name}: " + ", ".join(f"{count} {what}" for what, count in sorted(counts.items())))
    contacts = int((np.array(gaps) <= 0).sum())
    share = counts["arrived"] / counts["able"]
    row = f"| {name} | {contacts} of {len(gaps)} | {100 * min(gaps):.1f} | {share:.1%} |"
    return row, not has_failed and (name != "network" or share >= LEAST_ARRIVALS)


def main() -> None:
    rows, passes = zip(*map(play, sys.argv[1:] or SETS), strict=True)
    print("\n| set | runs with contact | least gap, cm | arrived, of those that can |")
    print("| --- | --- | --- | --- |")
    print(*rows, sep="\n")
    if not all(passes):
        sys.exit("short of the mark")


if __name__ == "__main__":
    main()
