"""moma pareto: explore the front, and choose a point on it."""

import os
import shutil
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from moma_ros.cli import options as shared
from moma_ros.cli.output import print_json, print_notice, print_rows
from moma_ros.cli.progress import Progress
from moma_ros.cli.ros import require_ros
from moma_ros.errors import InputError, RunError, quote
from moma_ros.pareto.front import Front, limits_of, point_count, sweep, visit
from moma_ros.pareto.influence import extremes, influence
from moma_ros.pareto.point import Point
from moma_ros.pareto.priorities_file import read_priorities
from moma_ros.pareto.recorder import FrontRecorder
from moma_ros.results.folder import CHOICE, cause
from moma_ros.scenario import Scenario
from moma_ros.scenario.names import team_namespace
from moma_ros.scenario.table_report import TableReport
from moma_ros.scenario.text import parse_number
from moma_ros.wording import figure, named

_MOST_COLUMNS = 10  # Of a kind.
_CHOOSERS = "--knee, --at-most, --minimise or --pick"


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_scenario(parser)
    which = parser.add_argument_group("which points").add_mutually_exclusive_group()
    which.add_argument(
        "--points", type=int, metavar="N", help="evenly spread; default 20, or two for each agent"
    )
    which.add_argument("--priorities", metavar="FILE.csv", help="one for each row of this file")
    which.add_argument(
        "--influence", metavar="NAME", help="the points to which this agent alone can move the team"
    )
    choosing = parser.add_argument_group("choosing one")
    how = choosing.add_mutually_exclusive_group()
    how.add_argument("--knee", action="store_true", help="the best balance")
    how.add_argument("--minimise", "--minimize", metavar="NAME", help="the best for this agent")
    how.add_argument("--pick", type=int, metavar="K", help="point K of the table")
    choosing.add_argument(
        "--at-most",
        action="append",
        default=[],
        metavar="NAME=COST",
        help="a limit on an agent's objective; may be repeated",
    )
    choosing.add_argument("--save", type=Path, metavar="FILE", help="write it as a new scenario")
    choosing.add_argument("--send", action="store_true", help="send it to the running team")
    shared.add_namespace(parser)
    shared.add_out(parser)
    shared.add_json(parser)


def run(options: Namespace) -> None:
    scenario = shared.load_scenario(options)
    at_most = _limits(options.at_most)
    cases = None
    tables: list[TableReport] = []
    if options.priorities is not None:
        cases = read_priorities(options.priorities, scenario.names, tables)
    elif options.influence is not None:
        cases = extremes(scenario, options.influence)
    count = len(cases) if cases else point_count(scenario, options.points)
    _check_choice(options, scenario, at_most, count)

    with FrontRecorder(options.out, scenario) as recorder, Progress() as progress:

        def observe(point: Point) -> None:
            recorder.add(point)
            progress.count()

        front = (
            visit(scenario, cases, observe, tables) if cases else sweep(scenario, count, observe)
        )
        extra = {"influence": influence(front, options.influence)} if options.influence else {}
        recorder.finish(front, front.to_json() | extra, None)  # Limits may prove impossible.
        choice = _choose(options, front, at_most)
        document = front.to_json(choice) | extra
        recorder.finish(front, document, choice)

    if choice and options.save:
        _save(choice.scenario, options.save)
    if choice and options.send:
        _send(scenario, choice, options.namespace)
    if options.out:
        from moma_ros.viz.files import plot

        plot(options.out)
    if options.json:
        print_json(document)
    else:
        _print_table(document, with_optimum=options.priorities is not None)
        _print_findings(document, options)
    sys.stdout.flush()  # So that the warnings come last, where they are seen.
    for note in document["notes"]:
        print_notice(f"warning: {note}")


def _limits(texts: list[str]) -> dict[str, float]:
    limits: dict[str, float] = {}
    for text in texts:
        name, sign, number = text.replace("<=", "=").partition("=")
        try:
            if not sign:
                raise InputError("write NAME=COST, as in scout=40")
            if name.strip() in limits:
                raise InputError("this agent has a limit already; remove one")
            limits[name.strip()] = parse_number(number)
        except InputError as error:
            raise InputError(f"--at-most {quote(text)}: {error}") from error
    return limits


def _check_choice(
    options: Namespace, scenario: Scenario, at_most: dict[str, float], count: int
) -> None:
    """Before the runs, which may be long."""
    limits_of(scenario, at_most)
    if options.minimise is not None:
        scenario.index(options.minimise)
    if options.pick is not None and (at_most or not 1 <= options.pick <= count):
        raise InputError(f"--pick takes a number from 1 to {count}, and no --at-most")
    if (options.save or options.send) and not (
        options.knee or at_most or options.minimise or options.pick
    ):
        raise InputError(f"--save and --send need a choice; add {_CHOOSERS}")
    if options.save and os.path.lexists(options.save):
        raise InputError(f"{options.save}: it exists, and is never overwritten; name a new file")
    if options.save and options.save.parent != options.out and not options.save.parent.is_dir():
        raise InputError(f"{options.save}: its folder does not exist; make it first")
    if options.send:
        team_namespace(options.namespace)
        require_ros()


def _choose(options: Namespace, front: Front, at_most: dict[str, float]) -> Point | None:
    if options.pick:
        if options.pick > len(front.points):
            raise RunError(f"--pick {options.pick}: only {len(front.points)} points were found")
        return front.points[options.pick - 1]
    if options.knee:
        return front.knee(at_most)
    return front.best(at_most, options.minimise) if at_most or options.minimise else None


def _save(scenario: Scenario, path: Path) -> None:
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(scenario.to_yaml())
    except OSError as error:
        raise RunError(f"{path}: cannot write it ({cause(error)}); name another file") from error


def _send(scenario: Scenario, choice: Point, namespace: str) -> None:
    from moma_ros.nodes.remote import send_priorities

    if choice.scenario.fingerprint != scenario.fingerprint:
        raise RunError(
            f"nothing was sent: priorities alone cannot lead this team to the choice, which needs "
            f"`compromise: {choice.compromise}`{'' if choice.is_sum else ' and its own ideals'}; "
            "write it with --save FILE, and start the team from that"
        )
    send_priorities(choice.scenario, namespace)


def _print_table(document: dict[str, Any], with_optimum: bool) -> None:
    """With as many columns as fit. The objectives are the last to go."""
    remarks = ["", "", *map(_remarks, document["points"])]
    room = shutil.get_terminal_size((120, 24)).columns - max(map(len, remarks))
    agents = len(document["names"])
    variables = len(document["variables"])
    objectives = min(agents, _MOST_COLUMNS)
    layouts = [(most, objectives) for most in range(_MOST_COLUMNS, -1, -1)]
    for others, most in [*layouts, *((0, most) for most in range(objectives - 1, 0, -1))]:
        columns = _columns(document, others, most, with_optimum)
        widths = [max(map(len, column)) for column in columns]
        if sum(widths) + 2 * len(widths) <= room:
            break
    for *cells, remark in zip(*columns, remarks, strict=True):
        print("  ".join([*map(str.rjust, cells, widths), remark]).rstrip())
    if others < max(agents, variables):
        print("Not all columns fit; --out and --json give them all.")


def _columns(
    document: dict[str, Any], others: int, objectives: int, with_optimum: bool
) -> list[list[str]]:
    """That many objectives, and at most `others` of each other kind."""
    names = document["names"]
    variables = document["variables"]
    points = document["points"]
    kinds = [
        ("priority", names[:others], [point["priorities"] for point in points]),
        ("decision", variables[:others], [point["x"] for point in points]),
        ("objective", names[:objectives], [point["objectives"] for point in points]),
    ]
    if with_optimum and all(optima := [point["optimum"] for point in points]):
        total = [points[0]["compromise"]]
        kinds += [
            ("", total, [[point["objective"]] for point in points]),
            ("optimum", variables[:others], [best["x"] for best in optima]),
            ("", total, [[best["objective"]] for best in optima]),
        ]
    return [["", "point", *map(str, range(1, len(points) + 1))]] + [
        ["" if k else title, label, *_cells([row[k] for row in rows], title == "priority")]
        for title, labels, rows in kinds
        for k, label in enumerate(labels)
    ]


def _cells(values: list[float], are_priorities: bool) -> list[str]:
    """Five digits of the column's range, however far from zero it lies."""
    if are_priorities:
        return [f"{value:.3g}" for value in values]
    spread = max(values) - min(values)
    step = spread / 1e4 if spread > 1e-9 * max(1.0, *map(abs, values)) else None
    return [figure(value, step) for value in values]


def _remarks(point: dict[str, Any]) -> str:
    flaws = ["not converged"] * (not point["converged"]) + ["dominated"] * point["dominated"]
    return ", ".join(["min-max"] * (point["compromise"] == "worst") + flaws)


def _print_findings(document: dict[str, Any], options: Namespace) -> None:
    rows = []
    names = document["names"]
    if found := document.get("influence"):
        name = found["agent"]
        own = found["objective"]
        rows += [
            (
                "points",
                f"1 is the scenario; in the rest, {name} fully favours each agent in turn",
            ),
            ("reach", f"{name} moves x by up to {found['distance']:.6g}, toward {found['toward']}"),
            ("its cost", f"{own['now']:.6g} now, from {own['least']:.6g} to {own['most']:.6g}"),
        ]
    if choice := document["choice"]:
        file = options.save or (options.out and options.out / CHOICE)
        rows += [
            ("choice", f"{named(document['variables'], choice['x'])}  {_remarks(choice)}".rstrip()),
            ("objectives", named(names, choice["objectives"])),
            ("priorities", named(names, choice["priorities"])),
            ("scenario", str(file or "not written; add --save FILE")),
        ]
        rows += [("sent", "the running agents took these priorities")] * options.send
    if options.out:
        rows.append(("results", str(options.out)))
    if rows:
        print()
        print_rows(rows)
