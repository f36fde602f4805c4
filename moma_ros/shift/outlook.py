"""The tasks and places of a file that its workers will not be able to use."""

from collections.abc import Iterator

from moma_ros.errors import counted, quote
from moma_ros.model.trips import why_blocked
from moma_ros.record.model import team_parameters
from moma_ros.record.task_status import with_reason
from moma_ros.scenario import Scenario
from moma_ros.shift.battery import Battery
from moma_ros.shift.bids import Bidder
from moma_ros.shift.distances import Distances
from moma_ros.work.task import Task, place_names, place_of

_MOST_CHECKED = 200  # Different tasks. On a map, each stop takes a search.
_MOST_WARNINGS = 8


def unusable_places(scenario: Scenario) -> Iterator[str]:
    """Docks, and the named places that a task may use later."""
    if not (scenario.workers and scenario.building):
        return
    parameters = team_parameters(scenario)
    distances = {name: Distances(scenario, name) for name in scenario.workers}
    for name, settings in scenario.workers.items():
        dock = None if settings.dock is None else place_of(settings.dock, parameters)
        if dock is not None and (reason := distances[name].why_too_tight(dock)):
            yield f"{name}: its dock {reason}; move the dock"
    in_use = {stop for task in scenario.tasks for stop in task.via}
    in_use.update(settings.dock for settings in scenario.workers.values() if settings.dock)
    for name in place_names(parameters):
        place = place_of(name, parameters)
        reason = why_blocked(scenario.building, place)
        refusals = [each.why_too_tight(place) for each in distances.values()]
        if all(refusals) and not reason:
            reason = refusals[0]
        if reason and name not in in_use:
            yield f"no task can use the place {name}, which {reason}"


def impossible_tasks(scenario: Scenario) -> Iterator[str]:
    """Even from its dock, with a full battery. A worker with no dock starts at the first stop."""
    different: dict[object, Task] = {}
    for task in scenario.tasks:
        different.setdefault((task.via, task.needs), task)
    tasks = list(different.values())[:_MOST_CHECKED]
    places = team_parameters(scenario)
    refusals: dict[str, dict[str, str]] = {}
    for name, settings in scenario.workers.items():
        distances = Distances(scenario, name)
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
