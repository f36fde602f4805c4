"""Rounds until every agent is within 1e-6 of the optimum. Also draws docs/images/laws.png."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from moma_ros.analysis.assessment import Assessor
from moma_ros.analysis.snapshot import next_sample
from moma_ros.scenario import build, load
from moma_ros.simulation.runner import start

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "test"))
from problems import KINDS, random_team, team_of  # noqa: E402

WITHIN = 1e-6
SEEDS = 10


def central_optimum(scenario):
    return Assessor(scenario)(start(scenario).snapshot()).optimum.x


def rounds(scenario, optimum=None):
    """The round from which the team is there, and stays for 30 more."""
    optimum = central_optimum(scenario) if optimum is None else optimum
    team = start(scenario.with_algorithm(iterations=20_000))
    since = 0
    while team.round < since + 30:
        assert not team.finished, "it never came near the optimum"
        team.advance_to(team.round + 1)
        if not abs(team.snapshot().decisions - optimum).max() <= WITHIN:
            since = team.round + 1
    if scenario.algorithm.mode == "async":  # Add the ticks in which the team gathered.
        since += round(team.now / scenario.algorithm.period) - team.round
    return since


def changed(scenario, **blocks):
    return build(**{**scenario.document, **blocks})


def scaled(scenario, factor):
    entries = scenario.document["agents"].items()
    agents = {name: {**e, "objective": f"{factor} * ({e['objective']})"} for name, e in entries}
    return changed(scenario, agents=agents)


def named_problems():
    twenty = load("twenty_functions", law="exact")
    yield "the twenty functions", twenty
    for factor in ("1e-4", "1e4"):
        yield f"the same, times {factor}", scaled(twenty, factor)
    for loss in (0.3, 0.5):
        lossy = changed(twenty.with_algorithm(mode="async"), network={"loss": loss})
        yield f"the same, async, {loss:.0%} loss", lossy
    for size, topology in ((5, "ring"), (20, "line")):
        spots = [(100 * i, 30 * (i * i % 17)) for i in range(size)]
        distances = [f"sqrt(1 + (x1 - {a})^2 + (x2 - {b})^2)" for a, b in spots]
        yield f"a sum of {size} distances, on a {topology}", team_of(distances, 2, topology)
    quadratics = [f"{1 + i % 7}*(x1 - {i})^2" for i in range(200)]
    for topology in ("grid", "ring"):
        yield f"200 quadratics, on a {topology}", team_of(quadratics, 1, topology)


def errors(scenario, optimum):
    team = start(scenario)
    while not team.finished:
        team.advance_to(next_sample(team.round))
        yield team.round, abs(team.snapshot().decisions - optimum).max()


def draw_both_laws(path):
    scenario = load("twenty_functions")
    optimum = central_optimum(scenario)
    figure = Figure(figsize=(7, 3.8), layout="tight")
    axes = figure.subplots()
    print("| the twenty functions | rounds | worst error |\n| --- | --- | --- |")
    for label, settings in (
        ("paper, step 1e-3", {"step_size": 1e-3, "iterations": 200_000}),
        ("paper, step 1e-4", {"step_size": 1e-4, "iterations": 200_000}),
        ("exact", {"law": "exact", "iterations": 500}),
    ):
        k, error = np.transpose([*errors(scenario.with_algorithm(**settings), optimum)])
        axes.loglog(k, error, label=label)
        print(f"| {label} | {k[-1]:,.0f} | {error[-1]:.2g} |")
    axes.set(xlabel="round", ylabel="worst error in any agent's decision")
    axes.set_title("The paper's twenty functions")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower left")
    figure.savefig(path, dpi=100)


def main() -> None:
    print("| problem | rounds of `exact` |\n| --- | --- |")
    for name, scenario in named_problems():
        print(f"| {name} | {rounds(scenario):,} |", flush=True)

    print(f"\n| {SEEDS} random problems | 5 agents: median | most | 20 agents: median | most |")
    print("| --- | --- | --- | --- | --- |")
    for kind in KINDS:
        cells = []
        for size in (5, 20):
            cases = [random_team(seed, size, 1 + seed % 7, law="exact") for seed in range(SEEDS)]
            counts = [rounds(changed(team, topology=kind), right) for team, _, right in cases]
            cells += [f"{np.median(counts):.0f}", f"{max(counts):,}"]
        print(f"| {kind} | {' | '.join(cells)} |", flush=True)
    print()
    draw_both_laws(ROOT / "docs" / "images" / "laws.png")


if __name__ == "__main__":
    main()
