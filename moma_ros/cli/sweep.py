"""moma sweep"""

from argparse import ArgumentParser, Namespace
from collections import Counter
from pathlib import Path
from typing import Any

from moma_ros.analysis.sweep import FAILED, Sweep
from moma_ros.cli.options import add_json, add_reference, add_scenario, load_scenario, reference_of
from moma_ros.cli.output import print_json, print_notice, progress_bar
from moma_ros.errors import InputError, RunError, counted
from moma_ros.experiments.cases import cases_of
from moma_ros.experiments.processes import usable_cores
from moma_ros.experiments.sweep import sweep
from moma_ros.results.sweep_files import SWEEP
from moma_ros.scenario.document import parse_yaml
from moma_ros.scenario.fields import Field
from moma_ros.scenario.overrides import split_assignments

_MOST_NOTICES = 5


def add_arguments(parser: ArgumentParser) -> None:
    add_scenario(parser)
    parser.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="KEY=VALUES",
        help="a key and its values, as in network.loss=0,0.3; repeat it for all combinations",
    )
    parser.add_argument(
        "--seeds", default="1", metavar="N", help="seeds 0 to N - 1, or a list such as 3,8"
    )
    parser.add_argument(
        "--target", metavar="ERROR", help="count rounds and bytes up to this error; default 1e-6"
    )
    parser.add_argument("--processes", metavar="N", help="runs at a time; default all cores")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="save the tables and the figure in this new folder"
    )
    add_reference(parser)
    add_json(parser)


def run(options: Namespace) -> None:
    scenario = load_scenario(options)
    values: dict[str, Any] = {}
    for key, text in split_assignments(options.vary, "--vary"):
        if key in values:
            raise InputError(f"--vary {key} is given twice; list all its values at once")
        values[key] = parse_yaml(f"[{text}]", f"--vary {key}")
    is_list = "," in options.seeds
    seeds = parse_yaml(f"[{options.seeds}]", "--seeds") if is_list else options.seeds
    cases = cases_of(values, seeds)
    target = Field(options.target, "--target").number(1e-6, above=0)
    processes = Field(options.processes, "--processes").whole(usable_cores(), least=1)
    with progress_bar(len(cases), "run") as bar:
        reference = reference_of(options)
        found = sweep(
            scenario, cases, reference, target, processes, options.out, lambda _: bar.update()
        )
    _show(found, options)
    if found.interrupted:
        raise KeyboardInterrupt
    if all(each.status == FAILED for each in found.finished):
        raise RunError("every run failed")


def _show(found: Sweep, options: Namespace) -> None:
    files = []
    if options.out:
        from moma_ros.viz.files import plot  # matplotlib is slow to import.

        files = [options.out / SWEEP, *plot(options.out, formats=("png", "pdf"))]
    if options.json:
        print_json(found.to_json())
    else:
        print(found.table, *files, sep="\n")
    causes = Counter(each.message for each in found.finished if each.status == FAILED)
    for cause, count in causes.most_common(_MOST_NOTICES):
        print_notice(f"warning: {counted(count, 'run')} failed: {cause}")
