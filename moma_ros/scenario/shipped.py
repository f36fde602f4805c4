"""The scenarios and settings that come with the package."""

import os
from functools import cache
from pathlib import Path

from moma_ros.errors import InputError, listing, suggest


@cache
def config_folder() -> Path:
    """share/moma_ros/config under whichever prefix holds this code, or a checkout's config."""
    package = Path(__file__).absolute().parents[1]
    for folder in (
        package.parent / "config",
        *(p / "share/moma_ros/config" for p in package.parents),
    ):
        if (folder / "two_quadratics.yaml").is_file():
            return folder
    raise InputError(f"share/moma_ros/config is not installed above {package}; reinstall moma_ros")


def shipped_names() -> list[str]:
    return sorted(path.stem for path in config_folder().glob("*.yaml"))


def locate(source: str | Path) -> Path:
    """A file, or else the shipped scenario of that name."""
    # os.path, unlike Path, does not raise for a name that is too long or holds a NUL.
    path = Path(os.path.expanduser(source))  # noqa: PTH111
    if os.path.exists(path) and not os.path.isdir(path):  # noqa: PTH110, PTH112
        return path
    name = str(source).removesuffix(".yaml")
    names = shipped_names()
    if name in names:
        return config_folder() / f"{name}.yaml"
    if os.path.isdir(path):  # noqa: PTH112
        raise InputError(f"{source}: this is a folder; name a scenario file")
    hint = suggest(name, names) if path.name == str(source) else f"these are {listing(names)}"
    raise InputError(f"{source}: no such file, and no shipped scenario of that name; {hint}")
