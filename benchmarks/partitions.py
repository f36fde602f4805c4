"""Seeded schedules of splits, heals and restarts: python -m benchmarks.partitions [COUNT]."""

import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parents[1] / "test"))
from partitions import LONGEST_RECOVERY, TOLERANCE, play


def main(count=1000):
    rows = defaultdict(list)
    misses = []
    for seed in range(count):
        outcome = play(seed)
        rows[outcome.kind].append(outcome[1:])
        if outcome.excess > 1.01 * TOLERANCE:
            misses.append(seed)
            print(f"seed {seed}: {outcome}", file=sys.stderr, flush=True)
    print("| kind | schedules | handovers | most over a limit | settled, s: median | not yet |")
    print("| --- " * 6 + "|")
    for kind, outcomes in rows.items():
        excess, handovers, recovery = np.transpose(outcomes)
        print(
            f"| {kind} | {len(outcomes)} | {handovers.sum():,.0f} | {max(0, excess.max()):.0e} "
            f"| {np.median(recovery):.1f} | {np.isinf(recovery).sum()} |"
        )
    print(f"\nThe last column counts those that had not settled after {LONGEST_RECOVERY:g} s.")
    if misses:
        sys.exit(f"{len(misses)} schedules broke a total")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
