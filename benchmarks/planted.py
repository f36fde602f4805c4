"""Convex problems with a planted optimum, each solved by the exact law.

The same 1,000 are written with the `team`'s variables and with `own` variables. 300 `networks`
are chains, trees and meshes under a total. Name some of these to run only those.
"""

import sys
from collections import Counter
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parents[1] / "test"))
from planted import Planted, PlantedNetwork

COUNTS = {"team": 1000, "own": 1000, "networks": 300}
LEAST_RIGHT = 0.98


def solve_all(form: str) -> tuple[Counter, list[int]]:
    outcomes, rounds = Counter(), []
    for seed in range(COUNTS[form]):
        problem = PlantedNetwork(seed) if form == "networks" else Planted(seed)
        outcome, count, reason = problem.outcome() if form == "networks" else problem.outcome(form)
        outcomes[outcome] += 1
        rounds.append(count)
        if outcome != "right":
            about = f"{problem.size} variables, condition {problem.condition:.0e}"
            about += f", offset {problem.offset:g}"
            print(f"{form} {seed} ({about}) is {outcome}: {reason}", flush=True)
    return outcomes, rounds


def main() -> None:
    results = {form: solve_all(form) for form in sys.argv[1:] or COUNTS}
    print("\n| form | right | loud | wrong | rounds: median | most |\n" + "| --- " * 6 + "|")
    for form, (outcomes, rounds) in results.items():
        counts = " | ".join(str(outcomes[outcome]) for outcome in ("right", "loud", "wrong"))
        print(f"| {form} | {counts} | {np.median(rounds):,.0f} | {max(rounds):,} |")
    for outcomes, rounds in results.values():
        if outcomes["wrong"] or outcomes["right"] < LEAST_RIGHT * len(rounds):
            sys.exit(f"none may be wrong, and {LEAST_RIGHT:.0%} must be right")


if __name__ == "__main__":
    main()
