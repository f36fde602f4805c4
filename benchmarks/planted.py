"""1,000 convex problems with a planted optimum, each solved by the exact law."""

import sys
from collections import Counter
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parents[1] / "test"))
from planted import Planted

PROBLEMS = 1000


def main() -> None:
    outcomes, rounds = Counter(), []
    for seed in range(PROBLEMS):
        problem = Planted(seed)
        outcome, count, reason = problem.outcome()
        outcomes[outcome] += 1
        rounds.append(count)
        if outcome != "right":
            about = f"{problem.size} variables, condition {problem.condition:.0e}"
            print(f"{seed} ({about}, offset {problem.offset:g}) is {outcome}: {reason}", flush=True)
    print("\n| right | loud | wrong | rounds: median | most |\n| --- | --- | --- | --- | --- |")
    counts = " | ".join(str(outcomes[outcome]) for outcome in ("right", "loud", "wrong"))
    print(f"| {counts} | {np.median(rounds):,.0f} | {max(rounds):,} |")
    if outcomes["wrong"] or outcomes["right"] < 0.95 * PROBLEMS:
        sys.exit("none may be wrong, and 95% must be right")


if __name__ == "__main__":
    main()
