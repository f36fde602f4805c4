"""From a scenario to its first record, and from a record to the scenario that a team then runs."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from moma_ros.expr.parser import plain_signs
from moma_ros.expr.symbols import describe
from moma_ros.motion.traffic.settings import POSE_ERROR, Disc
from moma_ros.record.record import PRESENT, Entry, Record
from moma_ros.scenario import Scenario
from moma_ros.scenario.declarations import read_parameters
from moma_ros.scenario.document import amended
from moma_ros.scenario.fields import Field
from moma_ros.scenario.graph import read_topology
from moma_ros.scenario.loader import rebuilt
from moma_ros.team.topology import Topology

MODEL_KEYS = ("variables", "parameters", "constraints")  # All that an observer's file must share.
_ALGORITHM_KEYS = ("mode", "tolerance", "curvature", "compromise", "needs_majority")
_LABEL = "the team's record"


@lru_cache(maxsize=4)
def first_record(scenario: Scenario) -> Record:
    roster = tuple(entry_of(scenario, name) for name in scenario.names)
    return Record(scenario.fingerprint, shared_model(scenario), roster, team_parameters(scenario))


def entry_of(scenario: Scenario, name: str) -> Entry:
    """Its priorities stay its own."""
    keys = {k: v for k, v in scenario.document["agents"][name].items() if k != "priorities"}
    if _block(scenario, "topology").at("kind"):
        return Entry(name, keys)
    around = scenario.topology.neighbours[scenario.index(name)]
    return Entry(name, keys, tuple(scenario.names[other] for other in around))


def team_parameters(scenario: Scenario) -> dict[str, Any]:
    values = read_parameters(_block(scenario, "parameters"), ())
    return {name: np.asarray(value).tolist() for name, value in values.items()}


def shared_parameters(scenario: Scenario, name: str) -> list[str]:
    """The team's parameters that an agent uses, less its own and those that a topic feeds."""
    robot = scenario.robots.get(name)
    fed = {scalar.partition("[")[0] for scalar in robot.fed_parameters} if robot else set()
    own = _block(scenario, "agents").at(name).at("parameters").entries()
    of_team = _block(scenario, "parameters").entries().keys() - {*own, *fed}
    return [key for key in scenario.agents[scenario.index(name)].shapes if key in of_team]


def shared_model(scenario: Scenario) -> dict[str, str]:
    """In words that a person can compare, and that do not depend on spaces or number formats."""
    settings = scenario.algorithm
    building = scenario.building
    variables = [
        f"{symbol.name} ({describe(symbol.shape)}{', binary' * symbol.is_binary})"
        for symbol in scenario.symbols
        if not symbol.owner
    ]
    shapes = [f"{k} ({describe(np.shape(v))})" for k, v in team_parameters(scenario).items()]
    topology = _block(scenario, "topology")
    traffic = _block(scenario, "traffic")
    has_traffic = bool(scenario.traffic or building)
    pose_error = traffic.at("pose_error").number(POSE_ERROR)
    return {
        "variables": ", ".join(variables),
        "parameters": ", ".join(sorted(shapes)),
        "constraints": ", ".join(map(_canonical, _block(scenario, "constraints").items())),
        "algorithm.law": settings.law_name,
        **{f"algorithm.{key}": str(getattr(settings, key)).lower() for key in _ALGORITHM_KEYS},
        "algorithm.method": "admm" if settings.method == "admm" else "",
        "topology": _canonical(topology).lower() if topology.at("kind") else "a list of edges",
        "worker": "a block" if scenario.workers else "",
        "frame": scenario.frame,
        "map": f"a map with the digest {building.occupancy.identity}" if building else "",
        "map.clearance": _canonical(_block(scenario, "map").at("clearance")),
        "traffic": "a block" if has_traffic else "",
        "traffic.pose_error": f"{pose_error:g}" if has_traffic else "",
        **{f"traffic.{k}": _canonical(traffic.at(k)) for k in ("radius", "obstacles", "bounds")},
    }


def differences(scenario: Scenario, record: Record, keys: Collection[str] = ()) -> str:
    """Between a file and the running team, in those keys or else in all. Empty if none."""
    return "; ".join(
        f"{key} is {_shown(here)} here, and {_shown(record.shared.get(key, ''))} in the team"
        for key, here in shared_model(scenario).items()
        if here != record.shared.get(key, "") and (not keys or key in keys)
    )


def scenario_of(
    own: Scenario, record: Record, name: str = "", evaluated: Collection[str] = ()
) -> Scenario:
    """The agent `name` keeps the keys of its own file. Raises InputError if there is no such model.

    Robots that have left are in its problem, as absent, and are obstacles in its traffic.
    """
    roster = [
        entry._replace(keys=entry_of(own, name).keys) if entry.name == name else entry
        for entry in record.roster
    ]
    scenario = with_roster(own, roster, values_in(own, record), evaluated)
    if not scenario.traffic:
        return scenario
    present = set(record.voters)
    parked = [body for name, body in bodies_in(record).items() if name not in present]
    traffic = scenario.traffic._replace(
        vehicles=tuple(vehicle for vehicle in scenario.traffic.vehicles if vehicle.name in present),
        obstacles=(*scenario.traffic.obstacles, *parked),
    )
    return replace(scenario, traffic=traffic)


def bodies_in(record: Record) -> dict[str, Disc]:
    """Where robots stood as they joined or left."""
    bodies = {entry.name: entry.body for entry in record.roster if entry.body}
    return {name: Disc((x, y), radius) for name, (x, y, radius) in bodies.items()}


def values_in(own: Scenario, record: Record) -> dict[str, Any]:
    """The team's parameters that outrank those of this file. For a newcomer, that is all."""
    if own.fingerprint != record.origin:
        return dict(record.parameters)
    return {name: record.parameters[name] for name in record.overridden}


def with_roster(
    own: Scenario, roster: Sequence[Entry], values: Mapping[str, Any], evaluated: Collection[str]
) -> Scenario:
    parameters = _block(own, "parameters")
    document = amended(
        own.document,
        agents={entry.name: entry.keys for entry in roster},
        parameters={**(parameters.value if parameters else {}), **values},
        topology=_topology(own, roster),
    )
    scenario = rebuilt(own, document, evaluated, _LABEL)
    gain = scenario.algorithm.consensus_gain
    return replace(
        scenario,
        algorithm=replace(own.algorithm, consensus_gain=gain, step_decay=0.0),
        absent=frozenset(index for index, entry in enumerate(roster) if entry.state != PRESENT),
    )


def _topology(own: Scenario, roster: Sequence[Entry]) -> Mapping[str, Any]:
    """Laid over the present agents. Each absent one hangs on the first, and is never heard."""
    block = _block(own, "topology")
    if own.topology.radius:
        return dict(block.value)
    present = [entry for entry in roster if entry.state == PRESENT]
    names = [entry.name for entry in present]
    positions = {name: position for position, name in enumerate(names)}
    if block.at("kind"):
        edges = read_topology(block, positions).edges
    else:
        pairs = [(entry.name, other) for entry in present for other in entry.neighbours]
        edges = [(positions[a], positions[b]) for a, b in pairs if b in positions]
        parts = Topology.from_edges(len(names), edges).parts()
        edges += [(before[-1], after[0]) for before, after in pairwise(parts)]
    links = [[names[a], names[b]] for a, b in edges]
    links += [[names[0], entry.name] for entry in roster if entry.state != PRESENT]
    return {"edges": links} if links else {"kind": "line"}


def _block(scenario: Scenario, key: str) -> Field:
    return Field(scenario.document, scenario.name).at(key)


def _canonical(field: Field) -> str:
    if field.is_mapping:
        entries = sorted(field.entries().items())
        return "{" + ", ".join(f"{key}: {_canonical(each)}" for key, each in entries) + "}"
    if field.is_list:
        return "[" + ", ".join(map(_canonical, field.items())) + "]"
    if not field:
        return ""
    try:
        return f"{field.number(infinite=True):.15g}"
    except ValueError:
        return re.sub(r"([<>=]=?)", r" \1 ", "".join(plain_signs(str(field.value)).split()))


def _shown(text: str) -> str:
    return f"`{text if len(text) <= 200 else text[:197] + '...'}`" if text else "missing"
