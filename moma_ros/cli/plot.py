"""moma plot: draw a saved result."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from moma_ros.viz.files import ALL_FORMATS, FORMATS, plot


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a folder that --out wrote")
    parser.add_argument("--format", choices=ALL_FORMATS, help="only this one; default png and svg")
    parser.add_argument("--animate", action="store_true", help="also a GIF of the robots")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="put the pictures here; default beside the result"
    )


def run(options: Namespace) -> None:
    formats = [options.format] if options.format else FORMATS
    for path in plot(options.folder, options.out, formats, options.animate):
        print(path)
