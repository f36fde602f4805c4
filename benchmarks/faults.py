"""500 seeded fault schedules under the exact law, each checked against an independent solver."""

import sys
from collections import Counter
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parents[1] / "test"))
from schedules import TOLERANCE, Schedule

SCHEDULES = 500
LIMIT = 1e-5


def main() -> None:
    rows, events = {"async": [], "lockstep": []}, Counter()
    for seed in range(SCHEDULES):
        schedule = Schedule(seed)
        snapshot, seconds = schedule.play()
        error = schedule.error(snapshot)
        if not (snapshot.settled and error <= LIMIT):
            sys.exit(f"schedule {seed} ended {error:.2g} away; settled: {snapshot.settled}")
        rows[schedule.mode].append((error, seconds, len(schedule.parts()) > 1))
        events.update(event.action for event in schedule.scenario.network.events)

    print(f"Tolerance {TOLERANCE:g}. Events: " + ", ".join(f"{n} {e}" for e, n in events.items()))
    print("\n| mode | schedules | ended in parts | worst error | median s | most s |")
    print("| --- | --- | --- | --- | --- | --- |")
    for mode, results in rows.items():
        errors, seconds, split = np.transpose(results)
        print(
            f"| {mode} | {len(errors)} | {split.sum():.0f} | {errors.max():.1e} "
            f"| {np.median(seconds):.1f} | {seconds.max():.1f} |"
        )
    print("\nSeconds are simulated, at 50 ticks each, from the last event until all have stopped.")


if __name__ == "__main__":
    main()
