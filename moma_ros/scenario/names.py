"""Names of agents, topics, variables and parameters."""

import re
import unicodedata
from collections.abc import Iterable

from moma_ros import limits
from moma_ros.errors import InputError, quote
from moma_ros.expr.functions import FUNCTIONS
from moma_ros.expr.parser import NAME, plain_signs
from moma_ros.scenario.fields import Field

MONITOR_NAMESPACE = "moma"
_ROS_TOKEN = re.compile("[A-Za-z][A-Za-z0-9_]*")


def check_ros_token(name: str) -> str:
    if _ROS_TOKEN.fullmatch(name) and len(name) <= limits.NAME_CHARACTERS:
        return name
    letters = unicodedata.normalize("NFKD", name[:40]).encode("ascii", "ignore").decode()
    legal = re.sub("[^A-Za-z0-9]+", "_", letters).strip("_")
    legal = legal if legal[:1].isalpha() else f"robot_{legal}".rstrip("_")
    raise InputError(
        f"{quote(name)} is not a legal ROS name, which is a letter followed by letters, digits "
        f"and underscores, {limits.NAME_CHARACTERS} at most; try {legal!r}"
    )


def check_ros_path(path: str) -> str:
    """A topic or a namespace, relative or absolute."""
    if len(path) > limits.NAME_CHARACTERS:
        raise InputError(f"{quote(path)} is over {limits.NAME_CHARACTERS} characters; shorten it")
    for token in path.removeprefix("/").split("/"):
        check_ros_token(token)
    return path


def read_topic(field: Field, default: str | None = None) -> str:
    topic = field.text(default)
    with field.blamed():
        return check_ros_path(topic)


def team_namespace(text: str) -> str:
    """As a prefix for names: /team, or nothing."""
    path = text.strip("/")
    return f"/{check_ros_path(path)}" if path else ""


def without_ending(namespace: str, endings: Iterable[str]) -> str:
    """Less the first of `endings` that makes up its last parts."""
    for ending in endings:
        if ending.strip("/") and (found := re.search(f"(^|/){ending.strip('/')}/?$", namespace)):
            return namespace[: found.start()]
    return namespace


def check_agent_name(name: str) -> str:
    if name == MONITOR_NAMESPACE:
        raise InputError(f"{name!r} is the monitor's namespace; give the agent another name")
    return check_ros_token(name)


def check_symbol(name: str) -> str:
    if ":" in name:
        raise InputError("put a space after the colon")
    legal = re.fullmatch(NAME, name) and plain_signs(name) == name
    if not legal or len(name) > limits.NAME_CHARACTERS:
        raise InputError(
            f"{quote(name)} cannot stand in an expression; use a letter followed by letters, "
            "digits and underscores"
        )
    if name in FUNCTIONS:
        raise InputError(f"{name!r} is a function; choose another name")
    return name
