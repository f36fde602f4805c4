"""The changes that can be asked for. Each is checked against the record that it would follow."""

from collections.abc import Mapping, Sequence

from moma_ros.errors import InputError, RunError, quote, suggest
from moma_ros.model.user_code import PythonObjective
from moma_ros.record.model import differences, entry_of, scenario_of, shared_parameters
from moma_ros.record.record import LEFT, PRESENT, RETIRED, Change, Record
from moma_ros.scenario import Scenario
from moma_ros.scenario.fields import Field
from moma_ros.scenario.network import read_team_values
from moma_ros.scenario.tasks import Site
from moma_ros.team.problem import why_closed


def resume(record: Record) -> Change:
    return Change("resume")


def set_values(own: Scenario, fields: Mapping[str, Field], record: Record) -> Change:
    values = read_team_values(fields, record.parameters)
    change = Change("set", parameters=values)
    scenario = scenario_of(own, record.after(change))
    site = Site({**record.parameters, **values}, own.building)
    stops = {stop for task in (*record.board.open, *own.tasks) for stop in task.via}
    for name in values:
        if name in stops and (reason := site.why_unfit(name)):
            raise fields[name].error(f"a task stops there, and the new place {reason}")
        users = [agent for agent in scenario.agents if name in agent.shapes]
        if users and not any(name in shared_parameters(scenario, each.name) for each in users):
            raise fields[name].error(
                "each agent that uses it has its own value, or a topic feeds it"
            )
    for agent in scenario.agents:
        if values.keys() & agent.shapes.keys() and not isinstance(agent.objective, PythonObjective):
            try:
                _ = agent.cost
            except (InputError, RunError) as error:
                raise InputError(f"{agent.name} cannot take that value: {error}") from error
    return change


def join(
    own: Scenario, name: str, incarnation: int, body: Sequence[float], record: Record
) -> Change:
    """Also for a robot that has left, and comes back."""
    check_newcomer(own, name, record)
    known = record.entry(name)
    if known and known.state == PRESENT:
        raise InputError(
            f"the name {name} is taken by a robot that has just joined; choose another"
        )
    entry = entry_of(own, name)._replace(body=tuple(body), incarnation=incarnation)
    change = Change("join", entries=(entry,))
    scenario_of(own, record.after(change))
    return change


def check_newcomer(own: Scenario, name: str, record: Record) -> None:
    """It may have the name of a robot in the roster only if it is that robot."""
    _check_open(record)
    if found := differences(own, record):
        raise InputError(f"{name} cannot join, since its shared model differs: {found}")
    known = record.entry(name)
    if known and known.state != RETIRED and own.fingerprint != record.origin:
        mine, theirs = scenario_of(own, record, name), scenario_of(own, record)
        limits = [each.traffic and each.traffic.fingerprint for each in (mine, theirs)]
        if mine.fingerprint != theirs.fingerprint or limits[0] != limits[1]:
            keys = entry_of(own, name).keys
            other = [k for k in {**keys, **known.keys} if keys.get(k) != known.keys.get(k)]
            raise InputError(
                f"the name {name} is taken by a robot that differs in its {', '.join(other)}; "
                f"choose another name, or first run `moma retire FILE {name}`"
            )


def leave(name: str, body: Sequence[float], record: Record) -> Change:
    entry = record.entry(name)
    if not entry or entry.state != PRESENT or len(record.voters) == 1:
        raise InputError(f"{name} has no team to leave")
    return Change("leave", entries=(entry._replace(state=LEFT, body=tuple(body), incarnation=0),))


def retire(own: Scenario, names: Sequence[str], record: Record) -> Change:
    """A majority may retire one robot at a time. Only --force takes several.

    If that leaves no voter, those that have left come back, or nobody could ever let them in.
    """
    retired = [
        entry._replace(state=RETIRED, body=(), incarnation=0)
        for entry in record.roster
        if entry.name in names or entry.state == RETIRED
    ]
    left = [entry for entry in record.roster if entry.state == LEFT and entry.name not in names]
    is_empty = set(record.voters) <= set(names)
    back = [entry._replace(state=PRESENT) for entry in left] if is_empty else []
    change = Change("retire", entries=(*retired, *back))
    everybody = [entry.name for entry in retired]
    for dropped in [everybody, *([name] for name in everybody if len(everybody) > 1)]:
        trial = change._replace(
            entries=tuple(entry for entry in change.entries if entry.name not in dropped),
            dropped=tuple(dict.fromkeys([*change.dropped, *dropped])),
        )
        if _has_model(own, record.after(trial)):
            change = trial
        if len(change.entries) == len(back):
            break
    return change


def check_retirement(names: Sequence[str], is_forced: bool, record: Record) -> None:
    _check_open(record)
    known = [entry.name for entry in record.roster if entry.state != RETIRED]
    for name in names:
        if name not in known:
            raise InputError(f"the team has no agent called {quote(name)}; {suggest(name, known)}")
    if not set(known if is_forced else record.voters).difference(names):
        raise InputError("that would leave no agent in the team; stop the last one instead")


def _has_model(own: Scenario, record: Record) -> bool:
    try:
        scenario_of(own, record)
    except InputError:
        return False
    return True


def _check_open(record: Record) -> None:
    shared = record.shared
    if reason := why_closed(shared.get("algorithm.law", ""), shared.get("algorithm.mode", "")):
        raise InputError(reason)
