"""moma task"""

from argparse import ArgumentParser, Namespace

from moma_ros.cli import operate
from moma_ros.record.commands import Command, check_task_command, task_field

_ADD = "put a task on the board; the same task a second time changes nothing"
_CANCEL = "take a task off the board; a robot that has begun it stops"


def add_arguments(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(required=True, dest="action", metavar="ACTION")
    add, cancel = (
        actions.add_parser(name, help=job, description=job, allow_abbrev=False)
        for name, job in (("add", _ADD), ("cancel", _CANCEL))
    )
    for action in (add, cancel):
        operate.add_arguments(action)
        action.add_argument("name", metavar="NAME", help="the task's name")
    add.add_argument(
        "--via",
        nargs="+",
        required=True,
        metavar="STOP",
        help="its stops in order: names of places, or points such as '[4, 7]'",
    )
    add.add_argument("--work", metavar="SECONDS", help="the time at each stop; default 0")
    add.add_argument("--urgency", metavar="VALUE", help="the higher goes first; default 1")
    add.add_argument("--needs", nargs="+", metavar="NAME", help="what a worker must have in `can`")


def run(options: Namespace) -> None:
    scenario = operate.team_file(options)
    texts = {"name": options.name}
    if options.action == "add":
        texts |= {"via": " ".join(options.via), "needs": " ".join(options.needs or ())}
        texts |= {"work": options.work, "urgency": options.urgency}
    command = Command(options.action, task=task_field(texts))
    check_task_command(command, scenario)  # Before it looks for the team.
    operate.execute(scenario, command, options)
