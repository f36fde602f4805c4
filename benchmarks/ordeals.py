"""300 seeded drives through loss, delay, noise, deaths, partitions and one-way links."""

import sys
from collections import Counter
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parents[1] / "test"))
from crowds import Ordeal

RUNS = 300


def main() -> None:
    gaps, seconds, counts = [], [], Counter()
    for seed in range(RUNS):
        ordeal = Ordeal(seed)
        able, arrived = ordeal.play()
        gaps.append(ordeal.clearance())
        seconds.append(ordeal.fleet.now)
        counts.update(event.action for event in ordeal.scenario.network.events)
        counts.update(robots=len(ordeal.radii), able=len(able), arrived=len(arrived))
        for index in sorted(able - arrived):
            trouble = ordeal.trouble(index)
            counts["unreported"] += not trouble
            print(f"run {seed}, r{index}: {trouble or 'it reports nothing'}", flush=True)
        if gaps[-1] <= 0:
            print(f"run {seed}: an overlap of {-gaps[-1]:.3f} m", flush=True)

        if (seed + 1) % 25 == 0:
            arrivals = f"{counts['arrived']} of {counts['able']} arrived"
            print(f"after {seed + 1}: {arrivals}, least gap {min(gaps):.3f} m", file=sys.stderr)

    contacts, share = sum(gap <= 0 for gap in gaps), counts["arrived"] / counts["able"]
    print(f"\n{RUNS} runs: " + ", ".join(f"{count} {what}" for what, count in counts.items()))
    print("\n| runs with contact | least gap, cm | arrived, of those that can | median run, s |")
    print("| --- | --- | --- | --- |")
    print(f"| {contacts} | {100 * min(gaps):.1f} | {share:.1%} | {np.median(seconds):.0f} |")
    if contacts or share < 0.98:
        sys.exit("short of the mark")


if __name__ == "__main__":
    main()
