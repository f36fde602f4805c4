"""Which of a file's tasks no worker could do, even from its dock and with a full battery."""

from collections.abc import Iterator

from moma_ros.errors import counted, quote
from moma_ros.record.model import team_parameters
from moma_ros.record.task_status import with_reason
from moma_ros.scenario import Scenario
from moma_ros.shift.battery import Battery
from moma_ros.shift.bids import Bidder
from moma_ros.shift.distances import Distances
from moma_ros.work.task import Task, place_of

_MOST_CHECKED = 200  # Different tasks. On a map, each stop takes a search.
_MOST_WARNINGS = 8


def impossible_tasks(scenario: Scenario) -> Iterator[str]:
    """A worker with no dock is taken to start at the first stop."""
    different: dict[object, Task] = {}
    for task in scenario.tasks:
        different.setdefault((task.via, task.needs), task)
    tasks = list(different.values())[:_MOST_CHECKED]
    places = team_parameters(scenario)
    refusals: dict[str, dict[str, str]] = {}
    for name, settings in scenario.workers.items():
        distances = Distances(scenario.building, scenario.clearances.get(name, 0.0))
        battery = Battery(settings.charge) if settings.charge else None
        if battery:
            battery.note(1.0, 0j, is_at_work=False)
        bidder = Bidder(settings, distances, battery)
        parameters = scenario.agents[scenario.index(name)].parameters
        refusals[name] = {}
        for task in tasks:
            start = place_of(settings.dock or task.via[0], places)
            found = bidder.bids([task], places, start, None, parameters)
            while not distances.are_exact:
                found = bidder.bids([task], places, start, None, parameters)
            refusals[name] |= found.refusals
    impossible = [each for task in tasks if (each := with_reason(task, refusals)).why]
    for task in impossible[:_MOST_WARNINGS]:
        yield f"task {quote(task.name)} will wait: {task.why}"
    if rest := impossible[_MOST_WARNINGS:]:
        yield f"{counted(len(rest), 'more task')} will wait, since no robot can do them"
