"""DC optimal power flow with own variables: an agent for each bus, and one for each of four areas.

    python -m benchmarks.power_flow FOLDER

Each JSON file in the folder is a grid, with `loads`, `lines` (from, to, susceptance, limit),
`generators` (bus, least, most, c2, c1), `reference_bus`, `constant_cost` and `least_cost`.
"""

import json
import sys
import time
from pathlib import Path

import networkx as nx

from moma_ros import build, simulate

AREAS = 4
GIVEN_DIGITS = 5e-5  # `least_cost` has four decimals.


def document(grid: dict, areas: list[int]) -> dict:
    """`areas` has the agent of each bus."""
    agents = {
        f"a{area}": {"variables": [], "objective": "0", "constraints": []}
        for area in sorted(set(areas))
    }
    balances = [[f"{-load!r}"] for load in grid["loads"]]

    def agent(bus: int) -> dict:
        return agents[f"a{areas[bus]}"]

    def angle(bus: int) -> str:
        return f"a{areas[bus]}.angle{bus}"

    for number, unit in enumerate(grid["generators"]):
        owner, power = agent(unit["bus"]), f"power{number}"
        owner["variables"].append(power)
        owner["objective"] += f" + {unit['c2']!r}*{power}^2 + {unit['c1']!r}*{power}"
        owner["constraints"].append(f"{unit['least']!r} <= {power} <= {unit['most']!r}")
        balances[unit["bus"]].append(f"+ {power}")
    edges = set()
    for line in grid["lines"]:
        start, end, limit = line["from"], line["to"], line["limit"]
        flow = f"{line['susceptance']!r}*({angle(start)} - {angle(end)})"
        agent(start)["constraints"].append(f"{-limit!r} <= {flow} <= {limit!r}")
        balances[start].append(f"- {flow}")
        balances[end].append(f"+ {flow}")
        if areas[start] != areas[end]:
            edges.add(tuple(sorted((areas[start], areas[end]))))
    for bus, terms in enumerate(balances):
        agent(bus)["variables"].append(f"angle{bus}")
        agent(bus)["constraints"].append(f"{' '.join(terms)} == 0")
    agent(grid["reference_bus"])["constraints"].append(f"{angle(grid['reference_bus'])} == 0")
    return {
        "algorithm": {"law": "exact", "tolerance": 1e-6},
        "topology": {"edges": [[f"a{a}", f"a{b}"] for a, b in sorted(edges)]},
        "agents": agents,
    }


def in_areas(grid: dict) -> list[int]:
    graph = nx.Graph((line["from"], line["to"]) for line in grid["lines"])
    groups = nx.community.greedy_modularity_communities(graph, cutoff=AREAS, best_n=AREAS)
    return [next(i for i, group in enumerate(groups) if bus in group) for bus in sorted(graph)]


def main() -> None:
    grids = [json.loads(path.read_text()) for path in Path(sys.argv[1]).glob("*.json")]
    print("| buses | agents | settled at round | relative error of the cost | CPU, s |")
    print("| --- | --- | --- | --- | --- |")
    has_failed = False
    for grid in sorted(grids, key=lambda grid: len(grid["loads"])):
        buses = len(grid["loads"])
        for areas in (in_areas(grid), list(range(buses))):
            started = time.process_time()
            result = simulate(build(**document(grid, areas)))
            seconds = time.process_time() - started
            miss = abs(result.objectives.sum() + grid["constant_cost"] - grid["least_cost"])
            error = max(0.0, miss - GIVEN_DIGITS) / grid["least_cost"]
            rounds = result.iterations if result.settled else f"never ({result.iterations})"
            cells = (buses, len(set(areas)), rounds, f"{error:.0e}", f"{seconds:.1f}")
            print("| " + " | ".join(map(str, cells)) + " |", flush=True)
            has_failed |= not result.settled or error > 1e-6
    if has_failed:
        sys.exit("not every grid reached its least cost")


if __name__ == "__main__":
    main()
