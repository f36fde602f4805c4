"""The end of a run, for people or as JSON."""

import sys
from collections.abc import Iterator

from moma_ros.analysis.result import Result
from moma_ros.cli.output import named, print_json, print_rows
from moma_ros.errors import listing


def print_result(result: Result, as_json: bool) -> None:
    if as_json:
        print_json(result.to_json())
    else:
        print_rows(_rows(result))
    for warning in result.warnings:
        print(f"moma: warning: {warning}", file=sys.stderr)


def _rows(result: Result) -> Iterator[tuple[str, str]]:
    scenario, settings = result.scenario, result.scenario.algorithm
    yield "scenario", f"{scenario.name}: {len(scenario.agents)} agents, law {settings.law_name}"
    verdict = "settled" if result.settled else "not settled"
    yield "rounds", f"{result.iterations:,}" + (f", {verdict}" if settings.tolerance else "")
    if result.lost:
        yield "lost", listing(result.lost)
    yield "priorities", named(scenario.names, result.priorities, 3)
    yield "decision", named(scenario.variables, result.x)
    yield "disagreement", f"{result.disagreement:.3g}"
    yield "objective", f"{result.objective:.9g}"
    if not result.optimum:
        yield "optimum", f"none: {result.assessment.note}"
        return
    where = named(scenario.variables, result.optimum.x)
    yield "optimum", f"{result.optimum.objective:.9g} at {where}"
    yield "gap", f"{result.gap:.3g}"
    if bound := result.bound:
        source = "gradient_bound" if settings.gradient_bound else "the largest gradient seen"
        now, limit = f"10^{bound.log10_at_k:.1f}", f"10^{bound.log10_limit:.1f}"
        yield "bound", f"{now} now, {limit} in the limit (L = {bound.gradient_norm:.4g}, {source})"
    elif settings.law == "paper":
        yield "bound", f"none: {result.assessment.note}"
