"""The end of a run, for people or as JSON."""

from collections.abc import Iterator

from moma_ros.analysis.driving import DrivenResult
from moma_ros.analysis.result import Result
from moma_ros.cli.output import print_json, print_notice, print_rows
from moma_ros.errors import listing
from moma_ros.wording import MOST_VALUES, figure, named, verdict


def print_result(result: Result, as_json: bool) -> None:
    if as_json:
        print_json(result.to_json())
    else:
        print_rows([*_rows(result), *_driving_rows(result)])
    for warning in result.warnings:
        print_notice(f"warning: {warning}")


def _rows(result: Result) -> Iterator[tuple[str, str]]:
    scenario, settings = result.scenario, result.scenario.algorithm
    yield "scenario", f"{scenario.name}: {len(scenario.agents)} agents, law {settings.law_name}"
    tolerance = result.assessment.tolerance
    yield "rounds", ", ".join(filter(None, [f"{result.iterations:,}", verdict(result)]))
    if result.lost:
        yield "lost", listing(result.lost)
    yield "priorities", _priorities(result)
    yield "decision", named(scenario.variables, result.x, tolerance=tolerance)
    yield "disagreement", f"{result.disagreement:.3g}"
    yield "objective", figure(result.objective, digits=9)
    if not result.optimum:
        yield "optimum", f"none: {result.assessment.note}"
        return
    where = named(scenario.variables, result.optimum.x, tolerance=tolerance)
    yield "optimum", f"{figure(result.optimum.objective, digits=9)} at {where}"
    yield "gap", f"{result.gap:.3g}"
    if bound := result.bound:
        source = "gradient_bound" if settings.gradient_bound else "the largest gradient seen"
        now, limit = f"10^{bound.log10_at_k:.1f}", f"10^{bound.log10_limit:.1f}"
        yield "bound", f"{now} now, {limit} in the limit (L = {bound.gradient_norm:.4g}, {source})"
    elif settings.law == "paper":
        yield "bound", f"none: {result.assessment.note}"


def _driving_rows(result: Result) -> Iterator[tuple[str, str]]:
    if not isinstance(result, DrivenResult):
        return
    seconds, _, closest, robots = result.driving
    times = {name: trip.arrival for name, trip in robots.items() if trip.arrival is not None}
    yield "arrived", f"{len(times)} of {len(robots)} robots, in a drive of {seconds:g} s"
    if times:
        order = sorted(times, key=times.__getitem__)
        yield "arrivals, s", named(order, [times[name] for name in order], 4)
        yield "detours, %", named(order, [round(100 * robots[name].detour, 1) for name in order], 4)
    if closest:
        gap, (one, other), when = closest
        yield "closest", f"{gap:.3f} m between {one} and {other}, at {when:g} s"


def _priorities(result: Result) -> str:
    """The highest first, where not all can be listed."""
    names, shares = result.scenario.names, result.priorities
    order = sorted(range(len(names)), key=lambda i: -shares[i] if len(names) > MOST_VALUES else i)
    return named([names[index] for index in order], shares[order], 3)
