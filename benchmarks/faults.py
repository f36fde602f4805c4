"""Seeded fault schedules under the exact law, each checked against an independent solver.

500 are smooth costs of the team's variables, and 500 are spread over the other kinds. Name
`smooth` or `kinds` to run only those.
"""

import sys
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parents[1] / "test"))
from kinds import KINDS
from schedules import TOLERANCE, Schedule

SCHEDULES = 500
LIMIT = 1e-5
SETS = {
    "smooth": Schedule,
    "kinds": lambda seed: Schedule(seed, (2, 3, 4, 5, 6), KINDS[seed % len(KINDS)]),
}


def main() -> None:
    rows = defaultdict(list)
    events = Counter()
    misses = []
    for name in sys.argv[1:] or SETS:
        for seed in range(SCHEDULES):
            schedule = SETS[name](seed)
            snapshot, seconds = schedule.play()
            error = schedule.error(snapshot)
            if not (snapshot.settled and error <= LIMIT):
                misses.append(f"{name} {seed} ended {error:.2g} away; settled: {snapshot.settled}")
                print(misses[-1], file=sys.stderr, flush=True)
            label = type(schedule.kind).__name__ if name == "kinds" else f"smooth, {schedule.mode}"
            rows[label].append((error, seconds, len(schedule.parts()) > 1))
            events.update(event.action for event in schedule.scenario.network.events)

    print(f"Tolerance {TOLERANCE:g}. Events: " + ", ".join(f"{n} {e}" for e, n in events.items()))
    print("\n| kind | schedules | ended in parts | worst error | median s | most s |")
    print("| --- | --- | --- | --- | --- | --- |")
    for label, results in rows.items():
        errors, seconds, split = np.transpose(results)
        print(
            f"| {label} | {len(errors)} | {split.sum():.0f} | {errors.max():.1e} "
            f"| {np.median(seconds):.1f} | {seconds.max():.1f} |"
        )
    print("\nSeconds are simulated, at 50 ticks each, from the last event until all have stopped.")
    if misses:
        sys.exit(f"{len(misses)} schedules did not end right")


if __name__ == "__main__":
    main()
