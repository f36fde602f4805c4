"""`moma init`: a commented scenario to start from."""

import shlex
from argparse import ArgumentParser, Namespace
from pathlib import Path

from moma_ros.errors import InputError
from moma_ros.scenario.shipped import config_folder


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file", nargs="?", default="team.yaml", metavar="FILE", help="a new file (team.yaml)"
    )


def run(options: Namespace) -> None:
    path = Path(options.file)
    starter = (config_folder() / "starter.yaml").read_bytes()
    try:
        with path.open("xb") as file:
            file.write(starter)
    except FileExistsError as error:
        raise InputError(f"{path}: it exists already; give another name") from error
    except OSError as error:
        raise InputError(f"{path}: cannot write it ({error.strerror}); check the path") from error
    print(f"Wrote {path}. Edit it, then:")
    for command in ("check", "simulate", "run"):
        print(f"  moma {command} {_shell_word(path)}")
    print("For an editor that completes and checks the keys:")
    print(f"  moma schema > {_shell_word(path.with_name('moma.schema.json'))}")


def _shell_word(path: Path) -> str:
    return shlex.quote(f"./{path}" if str(path).startswith("-") else str(path))
