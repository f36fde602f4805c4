"""Seeded drives with an operator's commands and faults: python -m benchmarks.operators [COUNT]."""

import sys
from collections import Counter
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "test"))
from open_teams import Schedule


def main(count=1000, first=0):
    events = Counter()
    acknowledged = 0
    misses = []
    for seed in range(first, first + count):
        schedule = Schedule(seed, drives=True)
        outcome = schedule.play()
        events.update(key for event in schedule.events for key in event if key != "at")
        acknowledged += outcome.acknowledged
        if outcome.faults or not outcome.has_settled:
            misses.append(seed)
            print(f"seed {seed}: {outcome}", file=sys.stderr, flush=True)
    print("Events: " + ", ".join(f"{number:,} {action}" for action, number in events.items()))
    print(f"{acknowledged:,} commands were acknowledged. {len(misses)} of {count:,} went wrong.")
    if misses:
        sys.exit(1)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
