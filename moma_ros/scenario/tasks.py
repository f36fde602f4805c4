"""The `tasks` block, and a task as a command gives it."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from moma_ros import limits
from moma_ros.errors import counted, quote, suggest
from moma_ros.floor.building import Building
from moma_ros.model.trips import why_blocked
from moma_ros.scenario.fields import Field
from moma_ros.scenario.size import check_count
from moma_ros.work.task import Stop, Task, place_names, place_of, stop_name

TASK_KEYS = ("name", "via", "work", "urgency", "needs", "at")
_FARTHEST = 1e8  # Metres.
_LONGEST = 1e9  # Seconds.
_MOST_URGENCY = 1e6
# Spaces and joiners that scripts and emoji need, and that Python does not call printable.
_JOINERS = str.maketrans("", "", "\u00a0\u200c\u200d\u202f\u3000")


class Site(NamedTuple):
    """Where tasks can be: the team's parameters name places, and the map has room for them."""

    parameters: Mapping[str, Any]
    building: Building | None

    def stop(self, field: Field) -> Stop:
        stop: Stop
        if field.is_list:
            stop = tuple(field.vector(2, "of x and y").tolist())
        else:
            stop = field.text()
            places = place_names(self.parameters)
            if stop not in places:
                hint = suggest(stop, places) if places else "give its x and y, as in [4, 7]"
                if stop in self.parameters:
                    hint = "that parameter is not an x and a y"
                raise field.error(f"unknown place {quote(stop)}; {hint}")
        if reason := self.why_unfit(stop):
            raise field.error(f"{stop_name(stop)} {reason}")
        return stop

    def why_unfit(self, stop: Stop) -> str:
        place = place_of(stop, self.parameters)
        if not math.hypot(place.real, place.imag) <= _FARTHEST:
            return f"is over {_FARTHEST:g} m from the origin; give it in metres"
        reason = self.building and why_blocked(self.building, place)
        return f"{reason}; move it to free floor" if reason else ""


def read_tasks(block: Field, site: Site) -> tuple[Task, ...]:
    """In the order in which they come up. `posted` is the time of that."""
    if block and not block.is_list:
        raise block.error("give a list, as in [{name: linen, via: [stores, ward]}], or a CSV file")
    check_count(block, block.length, limits.LISTED_TASKS, "tasks")
    tasks: dict[str, Task] = {}
    for item in block.items():
        task = read_task(item, site)
        if tasks.setdefault(task.name, task) != task:
            raise item.at("name").error(f"another task is called {quote(task.name)}; rename one")
    return tuple(sorted(tasks.values(), key=lambda task: task.posted))


def read_task(block: Field, site: Site) -> Task:
    at = block.section(*TASK_KEYS).at
    return Task(
        name=read_label(at("name")),
        via=tuple(map(site.stop, _stops(at("via")))),
        work=at("work").number(0.0, least=0, most=_LONGEST),
        urgency=at("urgency").number(1.0, least=0, most=_MOST_URGENCY),
        needs=tuple(sorted(read_labels(at("needs")))),
        posted=at("at").number(0.0, least=0, most=_LONGEST),
    )


def read_label(field: Field) -> str:
    """Any text that is safe to print."""
    text = str(field.value) if isinstance(field.value, int) else field.text()
    if len(text) > limits.NAME_CHARACTERS or not text.translate(_JOINERS).isprintable():
        raise field.error(
            f"{quote(text)} cannot be a name; use up to {limits.NAME_CHARACTERS} characters that "
            "can be printed, on one line"
        )
    return text


def read_labels(field: Field) -> frozenset[str]:
    check_count(field, field.length, limits.TASK_STOPS, "names")
    return frozenset(map(read_label, field.items()))


def _stops(field: Field) -> list[Field]:
    """An x and a y alone are one stop."""
    items = field.items()
    if not items:
        raise field.error("missing; give the stops, as in [stores, ward] or [[4, 7]]")
    if len(items) > limits.TASK_STOPS:
        raise field.error(f"{counted(len(items), 'stop')}; give at most {limits.TASK_STOPS}")
    is_point = len(items) == 2 and all(map(_is_number, items))
    return [field] if is_point else items


def _is_number(field: Field) -> bool:
    return not field.is_list and not str(field.value).lstrip()[:1].isidentifier()
