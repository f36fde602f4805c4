"""The end of a run, for people or as JSON."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from moma_ros.analysis.driving import DrivenResult
from moma_ros.analysis.result import Result
from moma_ros.analysis.shift import Shift
from moma_ros.cli.output import print_json, print_notice, print_rows
from moma_ros.errors import counted, listing
from moma_ros.expr.symbols import scalar_names
from moma_ros.wording import MOST_VALUES, array, decided, figure, named, status_text, task_counts
from moma_ros.work.task import DONE

_MOST_LINES = 12


def print_result(result: Result, as_json: bool) -> None:
    if as_json:
        print_json(result.to_json())
    else:
        print_rows([*_rows(result), *_driving_rows(result)])
    for warning in result.warnings:
        print_notice(f"warning: {warning}")


def _rows(result: Result) -> Iterator[tuple[str, str]]:
    scenario = result.scenario
    settings = result.scenario.algorithm
    kind = f", compromise {settings.compromise}" if settings.compromise != "sum" else ""
    team = counted(scenario.present_count, "agent")
    yield "scenario", f"{scenario.name}: {team}, law {settings.law_name}{kind}"
    tolerance = result.assessment.tolerance
    yield "rounds", ", ".join(filter(None, [f"{result.iterations:,}", status_text(result)]))
    if (usage := result.snapshot.usage) and not isinstance(result, DrivenResult):
        sent = f"{counted(usage.messages, 'message')} and {counted(usage.bytes, 'byte')}"
        yield "sent", f"{sent}, in {usage.seconds:g} simulated seconds"
    if result.lost:
        yield "lost", listing(result.lost)
    for state in ("left", "retired"):
        if names := [name for name, each in result.departed.items() if each == state]:
            yield state, listing(names)
    if result.paused:
        yield "paused", "the robots are held until the team is resumed"
    yield "priorities", _priorities(result)
    for number, part in enumerate(result.parts, 1):
        yield f"part {number}", _part(part)
    if shift := result.snapshot.shift:
        yield from _shift_rows(shift)
        return
    yield from _decision_rows(result)
    ranges = result.price_ranges or {}
    for text, prices in result.prices.items():
        yield "price", f"{array(np.array(prices))} for {text}"
        if ends := ranges.get(text):
            yield "", _not_unique(np.array(ends["least"]), np.array(ends["greatest"]))
    yield "disagreement", f"{result.disagreement:.3g}"
    yield "objective", figure(result.objective, digits=9)
    if not result.optimum:
        yield "optimum", f"none: {result.assessment.note}"
        return
    shared = (symbol for symbol in scenario.symbols if not symbol.owner)
    where = decided(shared, result.optimum.x, tolerance)
    yield "optimum", figure(result.optimum.objective, digits=9) + (f" at {where}" if where else "")
    yield "gap", f"{result.gap:.3g}"
    if bound := result.bound:
        source = "gradient_bound" if settings.gradient_bound else "the largest gradient seen"
        now = f"10^{bound.log10_at_k:.1f}"
        limit = f"10^{bound.log10_limit:.1f}"
        yield "bound", f"{now} now, {limit} in the limit (L = {bound.gradient_norm:.4g}, {source})"
    elif settings.law == "paper":
        yield "bound", f"none: {result.assessment.note}"


def _shift_rows(shift: Shift) -> Iterator[tuple[str, str]]:
    yield "tasks", task_counts(shift.counts)
    if shift.mean_time is not None:
        yield "mean time", f"{shift.mean_time:.1f} s from posting to done"
        done = Counter(task.robot for task in shift.ended if task.state == DONE)
        robots = [robot for robot, _ in done.most_common()]
        yield "done by", named(robots, [done[robot] for robot in robots])
    if shift.batteries:
        percents = [round(100 * charge) for charge in shift.batteries.values()]
        yield "batteries, %", named(list(shift.batteries), percents)


def _not_unique(least: np.ndarray, greatest: np.ndarray) -> str:
    """One line, however many entries there are: an assignment has a range for nearly all."""
    entries = np.flatnonzero(least < greatest)
    low, high = least.item(entries[0]), greatest.item(entries[0])
    if np.isinf(low):
        span = "anything" if np.isinf(high) else f"anything up to {figure(high)}"
    else:
        span = f"anything from {figure(low)} " + ("up" if np.isinf(high) else f"to {figure(high)}")
    if not least.ndim:
        return f"it is not unique, and may be {span}"
    first = scalar_names("", least.shape)[entries[0]]
    if len(entries) == 1:
        return f"entry {first} is not unique, and may be {span}"
    return f"{len(entries)} entries are not unique: {first} may be {span}; --json has them all"


def _decision_rows(result: Result) -> Iterator[tuple[str, str]]:
    """The team's variables, and then a line for each agent that has its own."""
    by_owner = defaultdict(list)
    living = {"", *result.decisions}
    for symbol in result.scenario.symbols:
        if symbol.owner in living:
            by_owner[symbol.owner].append(symbol)
    lines = [
        (f"{owner}: " if owner else "")
        + decided(symbols, result.x, result.assessment.tolerance, with_owners=False)
        for owner, symbols in list(by_owner.items())[:_MOST_LINES]
    ]
    if len(by_owner) > _MOST_LINES:
        lines.append(f"and {len(by_owner) - _MOST_LINES} more agents; --json has them all")
    yield "decision", "\n".join(lines)


def _part(part: Result) -> str:
    shared = (symbol for symbol in part.scenario.symbols if not symbol.owner)
    words = [status_text(part), f"gap {part.gap:.3g}" if part.optimum else "no optimum"]
    words.append(decided(shared, part.x, part.assessment.tolerance))
    return f"{listing(part.decisions, 6)}: {', '.join(filter(None, words))}"


def _driving_rows(result: Result) -> Iterator[tuple[str, str]]:
    if not isinstance(result, DrivenResult):
        return
    seconds, _, closest, robots = result.driving
    times = {name: trip.arrival for name, trip in robots.items() if trip.arrival is not None}
    label = "at rest" if result.snapshot.shift else "arrived"
    yield label, f"{len(times)} of {len(robots)} robots, in a drive of {seconds:g} s"
    if times and not result.snapshot.shift:
        order = sorted(times, key=times.__getitem__)
        yield "arrivals, s", named(order, [times[name] for name in order], 4)
        yield "detours, %", named(order, [round(100 * robots[name].detour, 1) for name in order], 4)
    if closest:
        gap, (one, other), when = closest
        yield "closest", f"{gap:.3f} m between {one} and {other}, at {when:g} s"


def _priorities(result: Result) -> str:
    """The highest first, where not all can be listed."""
    names = result.scenario.names
    shares = result.priorities
    present = [index for index in range(len(names)) if index not in result.scenario.absent]
    order = sorted(present, key=lambda i: -shares[i] if len(names) > MOST_VALUES else i)
    return named([names[index] for index in order], shares[order], 3)
