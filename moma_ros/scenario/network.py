"""The `network` block: faults for the simulator to play."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from moma_ros.arrays import Vector
from moma_ros.scenario.agents import read_priorities
from moma_ros.scenario.declarations import read_array
from moma_ros.scenario.fields import Field
from moma_ros.team.problem import Agent

_ACTIONS = ("kill", "restart", "split", "heal", "change")
_LONGEST = 1e6  # Seconds.


class Event(NamedTuple):
    at: float
    action: str
    agents: tuple[int, ...]
    priorities: Vector | None = None
    parameters: Mapping[str, float] | None = None


class Network(NamedTuple):
    seed: int = 0
    loss: float = 0.0
    burst: float = 1.0
    delay: float = 0.0
    jitter: float = 0.0
    duplicates: float = 0.0
    events: tuple[Event, ...] = ()


def read_network(block: Field, agents: Sequence[Agent], names: Mapping[str, int]) -> Network:
    at = block.section(*Network._fields).at
    events = [_event(item, agents, names) for item in at("events").items()]
    return Network(
        seed=at("seed").whole(0),
        loss=at("loss").number(0.0, least=0, most=0.99),
        burst=at("burst").number(1.0, least=1),
        delay=at("delay").number(0.0, least=0, most=_LONGEST),
        jitter=at("jitter").number(0.0, least=0, most=_LONGEST),
        duplicates=at("duplicates").number(0.0, least=0, most=1),
        events=tuple(sorted(events, key=lambda event: event.at)),
    )


def _event(entry: Field, agents: Sequence[Agent], names: Mapping[str, int]) -> Event:
    at = entry.section("at", *_ACTIONS, "priorities", "parameters").at
    actions = [action for action in _ACTIONS if action in entry.entries()]
    if len(actions) != 1:
        raise entry.error(f"give exactly one of {', '.join(_ACTIONS)}, as in {{at: 2, kill: a}}")
    action = actions[0]
    time = at("at").number(least=0, most=_LONGEST)
    if action != "change":
        entry.section("at", action)
    if action == "heal":
        if not at("heal").flag(True):
            raise at("heal").error("write heal: true, or remove the event")
        return Event(time, action, ())
    who = tuple(item.position_in(names, "agent") for item in at(action).items())
    if not who:
        raise at(action).error("missing; name an agent, or a list of them")
    if action != "change":
        return Event(time, action, who)
    if not at("priorities") and not at("parameters"):
        raise entry.error("a change needs priorities or parameters")
    parameters: dict[str, float] = {}
    for name, field in at("parameters").entries().items():
        value = read_array(field, infinite=True)
        for agent in (agents[index] for index in sorted(set(who))):
            field._replace(value=name).name_in({*agent.shapes, *agent.parameters}, "parameter")
            with field.blamed():
                scalars = agent.scalars_of({name: value})
                agent.binary_costs.infinite(scalars)
            parameters |= scalars
    priorities = read_priorities(at("priorities"), names) if at("priorities") else None
    return Event(time, action, who, priorities, parameters)
