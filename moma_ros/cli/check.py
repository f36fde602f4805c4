"""`moma check`: what a scenario will do, and what may go wrong, without running it."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from typing import Any

import numpy as np

from moma_ros.analysis.soundness import Soundness, examine
from moma_ros.analysis.unreachable import unreachable
from moma_ros.cli.options import add_json, add_scenario, load_scenario
from moma_ros.cli.output import print_json, print_rows
from moma_ros.errors import counted, listing, quote
from moma_ros.floor.occupancy import OCCUPIED, UNKNOWN
from moma_ros.record.model import team_parameters
from moma_ros.scenario import Scenario
from moma_ros.scenario.robot.warnings import robot_warnings
from moma_ros.scenario.table_report import TableReport
from moma_ros.shift.outlook import impossible_tasks, unusable_places
from moma_ros.team.counts import counts_of
from moma_ros.team.separators import LARGEST_FRONT, LARGEST_SEPARATOR
from moma_ros.team.worst import as_a_sum
from moma_ros.wording import decided, named
from moma_ros.work.task import place_names

_MOST_LEFT_OUT = 12


def add_arguments(parser: ArgumentParser) -> None:
    add_scenario(parser)
    add_json(parser)


def run(options: Namespace) -> None:
    scenario = load_scenario(options)
    report = _report(scenario, examine(scenario))
    if options.json:
        print_json(report)
    else:
        print_rows(_rows(scenario, report))


def _report(scenario: Scenario, found: Soundness) -> dict[str, Any]:
    settings = scenario.algorithm
    topology = scenario.topology
    optimum = found.optimum
    step = None
    if settings.law == "paper":
        step = {
            "size": settings.step_size,
            "stable": found.step_limit is None or settings.step_size < found.step_limit,
            "limit": found.step_limit,
            "suggested": found.stable_step,
        }
    return {
        "version": 1,
        "fingerprint": f"{scenario.fingerprint:016x}",
        "law": settings.law_name,
        "mode": settings.mode,
        "agents": list(scenario.names),
        "variables": list(scenario.variables),
        "topology": {
            "connected": len(topology.parts()) == 1,
            "edges": len(topology.edges),
            "max_degree": topology.max_degree,
            "hops": topology.diameter,
            "cut_points": [scenario.names[index] for index in topology.cut_points()],
        },
        "priorities": scenario.mean_priorities.tolist(),
        "optimum": optimum and {"x": optimum.x.tolist(), "objective": optimum.objective},
        "optimum_status": found.reference.status.value,
        "totals": [total.text for total in scenario.totals],
        "non_convex": found.non_convex,
        "sum_is_convex": found.sum_is_convex,
        "step": step,
        "tables": [table.to_json() for table in scenario.tables],
        "map": _map_report(scenario),
        "warnings": list(_warnings(scenario, found, stable=step is None or bool(step["stable"]))),
    }


def _map_report(scenario: Scenario) -> dict[str, Any] | None:
    if not scenario.building:
        return None
    occupancy = scenario.building.occupancy
    return {
        "size": [round(occupancy.size.real, 9), round(occupancy.size.imag, 9)],
        "pixels": list(occupancy.cells.shape[::-1]),
        "resolution": occupancy.resolution,
        "origin": list(occupancy.origin),
        "free": float(np.mean(~occupancy.is_blocked)),
        "occupied": float(np.mean(occupancy.cells == OCCUPIED)),
        "unknown": float(np.mean(occupancy.cells == UNKNOWN)),
        "clearances": dict(scenario.clearances),
    }


def _warnings(scenario: Scenario, found: Soundness, stable: bool) -> Iterator[str]:
    settings = scenario.algorithm
    yield from scenario.warnings
    values = [tuple(agent.parameters.values()) for agent in scenario.agents]
    yield from unreachable(scenario, dict(enumerate(values)))
    if found.optimum is None:
        yield found.reference.why_none
    elif any(value % 1 for value in found.optimum.x[scenario.is_binary]):
        yield (
            "with its binary variables anywhere from 0 to 1 the optimum is fractional, so the team "
            "will not settle; keep their costs linear and their constraints to counts"
        )
    if found.non_convex:
        outlook = "the prioritised sum is still convex at these priorities"
        if not found.sum_is_convex:
            outlook = "nor is the prioritised sum, so a minimum may be only a local one"
        if not scenario.is_consensus:
            outlook = "a minimum may be only a local one"
        yield f"the objective of {listing(found.non_convex)} is not convex; {outlook}"
    if not stable:
        when = " until it has decayed" if settings.step_decay else ""
        when = " where the agents start" if found.start_sets_limit else when
        yield (
            f"step_size {settings.step_size:g} is too large to be stable{when}; "
            f"use {found.stable_step:g}, or law: exact"
        )
    if _is_too_large_for_newton(scenario):
        yield (
            "the model is too large for Newton's method over the tree, so the team has only ADMM, "
            "judged by its residuals, which give an estimate of the error and no proof; at most "
            f"{LARGEST_SEPARATOR} shared variables and rows of totals may cross a link, and one "
            f"agent may work on at most {LARGEST_FRONT} unknowns"
        )
    yield from robot_warnings(scenario)
    yield from unusable_places(scenario)
    yield from impossible_tasks(scenario)


def _is_too_large_for_newton(scenario: Scenario) -> bool:
    """Size decides nothing in an assignment, or with the team's variables alone."""
    settings = scenario.algorithm
    is_newton_wanted = settings.law == "exact" and settings.method != "admm"
    if not is_newton_wanted or scenario.is_consensus or counts_of(scenario):
        return False
    solved = scenario if settings.compromise == "sum" else as_a_sum(scenario)
    return not solved.can_eliminate


def _rows(scenario: Scenario, report: dict[str, Any]) -> Iterator[tuple[str, str]]:
    graph = report["topology"]
    optimum = report["optimum"]
    step = report["step"]
    agents = counted(len(scenario.agents), "agent")
    variables = counted(len(scenario.variables), "variable")
    size = (
        counted(len(scenario.workers), "worker") if scenario.workers else f"{agents}, {variables}"
    )
    yield "scenario", f"{scenario.name}: {size}"
    yield "fingerprint", report["fingerprint"]
    for table in scenario.tables:
        yield from _table_rows(table)
    if report["map"]:
        yield from _map_rows(report["map"])
    yield "law", f"{report['law']}, {report['mode']}"
    links = counted(graph["edges"], "link")
    hops = counted(graph["hops"], "hop")
    yield "topology", f"connected by {links}, at most {hops} across"
    if graph["cut_points"]:
        yield "", f"it splits if it loses any of: {listing(graph['cut_points'])}"
    yield "mean priorities", named(scenario.names, report["priorities"], digits=4)
    for total in () if scenario.workers else report["totals"]:
        yield "total", total
    if scenario.workers:  # Their model has no costs until they run.
        yield from _shift_rows(scenario)
    elif optimum:
        # What is left of a zero after rounding would only hide the other values.
        x = np.array(optimum["x"])
        yield "optimum", decided(scenario.symbols, x * (abs(x) > 1e-14 * abs(x).max()))
        yield "objective", f"{optimum['objective']:.9g}"
    else:
        yield "optimum", f"none; the central solver says {report['optimum_status']}"
    if step and step["limit"]:
        yield "step size", f"{step['size']:g}; the limit of stability is {step['limit']:.3g}"
    for warning in report["warnings"]:
        yield "warning", warning


def _shift_rows(scenario: Scenario) -> Iterator[tuple[str, str]]:
    places = place_names(team_parameters(scenario))
    yield "places", listing(places) or "none have names"
    tasks = scenario.tasks
    last = f", of which the last comes up at {tasks[-1].posted:g} s" if tasks else ""
    yield "tasks", f"{len(tasks):,}{last}"


def _map_rows(found: dict[str, Any]) -> Iterator[tuple[str, str]]:
    width, height = found["size"]
    yield "map", f"{width:g} m by {height:g} m, in cells of {found['resolution']:g} m"
    left, bottom, yaw = found["origin"]
    if not yaw:
        yield "", f"from ({left:g}, {bottom:g}) to ({left + width:g}, {bottom + height:g})"
    yield "", ", ".join(f"{found[kind]:.1%} {kind}" for kind in ("free", "occupied", "unknown"))
    least = min(found["clearances"].values())
    most = max(found["clearances"].values())
    metres = f"{least:g} m" if least == most else f"{least:g} m to {most:g} m"
    yield "clearance", f"{metres} from a robot's centre to a wall"


def _table_rows(table: TableReport) -> Iterator[tuple[str, str]]:
    size = f"{counted(table.rows, 'row')} and {counted(table.columns, 'column')}"
    yield "table", f"{table.path}: {size}, read as {table.read_as}"
    yield "", f"headings: {listing(map(quote, table.headings)) or 'none'}"
    for part in table.left_out[:_MOST_LEFT_OUT]:
        yield "", f"left out: {part}"
    if (rest := len(table.left_out) - _MOST_LEFT_OUT) > 0:
        yield "", f"left out: {rest:,} more; --json has them all"
