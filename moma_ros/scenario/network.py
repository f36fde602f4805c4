"""The `network` block: faults and an operator's commands, for the simulator to play."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from moma_ros.arrays import Vector
from moma_ros.expr.symbols import describe
from moma_ros.scenario.agents import AGENT_KEYS, read_priorities
from moma_ros.scenario.declarations import Values, read_array
from moma_ros.scenario.fields import Field
from moma_ros.scenario.names import check_agent_name
from moma_ros.team.problem import Algorithm, Problem

ROSTER_ACTIONS = ("join", "leave", "retire")
RECORD_ACTIONS = ("set", "pause", "resume", *ROSTER_ACTIONS)
_ACTIONS = ("kill", "restart", "split", "cut", "heal", "change", *RECORD_ACTIONS)
_OPTIONS = {"change": ("priorities", "parameters"), "retire": ("force",)}
_LONGEST = 1e6  # Seconds.


class Event(NamedTuple):
    at: float
    action: str
    agents: tuple[int, ...]  # Those that join are counted on from the file's own.
    priorities: Vector | None = None
    parameters: Mapping[str, Any] | None = None
    is_forced: bool = False


class Network(NamedTuple):
    seed: int = 0
    loss: float = 0.0
    burst: float = 1.0
    delay: float = 0.0
    jitter: float = 0.0
    duplicates: float = 0.0
    events: tuple[Event, ...] = ()


def read_newcomers(block: Field, taken: Collection[str]) -> dict[str, Field]:
    """The entries of the agents that join, in the order of their events."""
    joins = [item for item in block.at("events").items() if item.at("join")]
    newcomers: dict[str, Field] = {}
    for item in sorted(joins, key=lambda item: item.at("at").number(least=0, most=_LONGEST)):
        if not item.at("join").is_mapping:
            raise item.at("join").error(
                "give the agent's keys too, as in {crane: {objective: x^2}}; an agent that has "
                "left comes back with `restart`"
            )
        for name, entry in item.at("join").entries().items():
            with entry.blamed():
                check_agent_name(name)
            if name in taken or name in newcomers:
                raise entry.error(f"the name {name} is taken; choose another")
            if not entry.section(*AGENT_KEYS):
                raise entry.error("missing; give its objective, as in {objective: x^2}")
            newcomers[name] = entry
    return newcomers


def read_network(block: Field, everybody: Problem, team_parameters: Values) -> Network:
    """`everybody` has the agents that join too."""
    at = block.section(*Network._fields).at
    items = at("events").items()
    events = [_event(item, everybody, team_parameters) for item in items]
    joined_at = {i: event.at for event in events if event.action == "join" for i in event.agents}
    for item, event in zip(items, events, strict=True):
        for index in event.agents if event.action not in ("split", "cut") else ():
            if event.at < joined_at.get(index, 0.0):
                raise item.error(f"{everybody.names[index]} joins only later; move this event")
    return Network(
        seed=at("seed").whole(0),
        loss=at("loss").number(0.0, least=0, most=0.99),
        burst=at("burst").number(1.0, least=1),
        delay=at("delay").number(0.0, least=0, most=_LONGEST),
        jitter=at("jitter").number(0.0, least=0, most=_LONGEST),
        duplicates=at("duplicates").number(0.0, least=0, most=1),
        events=tuple(sorted(events, key=lambda event: event.at)),
    )


def check_events(network: Network, algorithm: Algorithm, block: Field) -> None:
    for event in network.events:
        if event.action in ROSTER_ACTIONS and algorithm.why_closed:
            raise block.error(f"the {event.action} at {event.at:g} s: {algorithm.why_closed}")


def read_team_values(fields: Mapping[str, Field], team_parameters: Values) -> dict[str, Any]:
    """New values for some of the team's parameters, as numbers and lists."""
    values = {}
    for name, field in fields.items():
        if not team_parameters:
            raise field.error(
                "the team has no parameters; declare it under `parameters` at the top"
            )
        field._replace(value=name).name_in(team_parameters, "team parameter")
        shape = np.shape(team_parameters[name])
        value = read_array(field, infinite=True)
        if np.shape(value) != shape:
            raise field.error(f"it is {describe(shape)}, but this is {describe(np.shape(value))}")
        values[name] = np.asarray(value).tolist()
    return values


def _event(entry: Field, everybody: Problem, team_parameters: Values) -> Event:
    at = entry.section("at", *_ACTIONS, "priorities", "parameters", "force").at
    actions = [action for action in _ACTIONS if action in entry.entries()]
    if len(actions) != 1:
        raise entry.error(f"give exactly one of {', '.join(_ACTIONS)}, as in {{at: 2, kill: a}}")
    action = actions[0]
    time = at("at").number(least=0, most=_LONGEST)
    entry.section("at", action, *_OPTIONS.get(action, ()))
    if action in ("heal", "pause", "resume"):
        if not at(action).flag(True):
            raise at(action).error(f"write {action}: true, or remove the event")
        return Event(time, action, ())
    if action == "set":
        if not (values := read_team_values(at("set").entries(), team_parameters)):
            raise at("set").error("missing; give a parameter's value, as in {supply: 14}")
        return Event(time, action, (), parameters=values)
    names = {name: index for index, name in enumerate(everybody.names)}
    if action == "join":
        who = tuple(names[name] for name in at("join").entries())
    else:
        who = tuple(item.position_in(names, "agent") for item in at(action).items())
    if not who:
        raise at(action).error("missing; name an agent, or a list of them")
    if action == "cut" and not (len(who) == 2 and who[1] in everybody.topology.neighbours[who[0]]):
        raise at("cut").error("name the two ends of one link of the topology, as in cut: [a, b]")
    if action != "change":
        return Event(time, action, who, is_forced=at("force").flag(False))
    if not at("priorities") and not at("parameters"):
        raise entry.error("a change needs priorities or parameters")
    parameters: dict[str, float] = {}
    for name, field in at("parameters").entries().items():
        value = read_array(field, infinite=True)
        for agent in (everybody.agents[index] for index in sorted(set(who))):
            field._replace(value=name).name_in({*agent.shapes, *agent.parameters}, "parameter")
            with field.blamed():
                scalars = agent.scalars_of({name: value})
                agent.binary_costs.infinite(scalars)
            parameters |= scalars
    priorities = read_priorities(at("priorities"), names) if at("priorities") else None
    return Event(time, action, who, priorities, parameters)
