"""The scenario as a whole."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from moma_ros import limits
from moma_ros.errors import RunError
from moma_ros.laws import law_for
from moma_ros.problem.arrays import Vector
from moma_ros.problem.constraints import intersection
from moma_ros.problem.team import Problem, normalised_priorities
from moma_ros.problem.user_code import PythonObjective
from moma_ros.scenario.agents import Setting, read_agent
from moma_ros.scenario.algorithm import read_algorithm
from moma_ros.scenario.constraints import point_in, read_region
from moma_ros.scenario.document import Block, dump_yaml, parse_yaml
from moma_ros.scenario.fields import Field
from moma_ros.scenario.graph import read_topology, topology_block
from moma_ros.scenario.names import check_agent_name, check_symbol
from moma_ros.scenario.network import Network, read_network
from moma_ros.scenario.robot import Robot, read_robot
from moma_ros.scenario.shipped import locate
from moma_ros.scenario.text import read_text

VERSION = 1
_KEYS = ("version", "variables", "algorithm", "topology", "constraints", "agents")
_MORE_KEYS = ("frame", "network", "modules", "templates")


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Scenario(Problem):
    """A validated scenario. Make one with `load` or `build`."""

    name: str
    frame: str
    robots: Mapping[str, Robot]
    network: Network | None
    document: Mapping[str, Any]

    def __repr__(self) -> str:
        return f"<Scenario {self.name}: {len(self.agents)} agents, {len(self.variables)} variables>"

    def with_algorithm(self, **settings: Any) -> Scenario:
        """A copy with these keys of the `algorithm` block replaced; None removes one."""
        document = _overridden(self.document, settings)
        block = Field(document, self.name).at("algorithm")
        algorithm = read_algorithm(block, self.topology, len(self.variables), bool(self.robots))
        return dataclasses.replace(self, algorithm=algorithm, document=document)

    def with_priorities(self, priorities: Sequence[Any] | Vector) -> Scenario:
        """A copy in which all agents hold these priorities or, given rows, each its own."""
        if len(priorities) and np.ndim(priorities[0]):
            rows = [normalised_priorities(row, self.names) for row in priorities]
        else:
            rows = [normalised_priorities(priorities, self.names)] * len(self.agents)
        pairs = list(zip(self.agents, rows, strict=True))
        entries = {a.name: {**self.document["agents"][a.name], "priorities": r} for a, r in pairs}
        return dataclasses.replace(
            self,
            agents=tuple(agent.with_priorities(row) for agent, row in pairs),
            document={**self.document, "agents": entries},
        )

    def to_yaml(self) -> str:
        """A file that stands alone, but for the users' Python modules that it names."""
        document = {"version": VERSION, **self.document}
        uses_code = ":" in self.algorithm.law_name or any(
            isinstance(agent.objective, PythonObjective) for agent in self.agents
        )
        document["modules"] = str(self.folder) if uses_code and self.folder else None
        return dump_yaml(document)


def load(source: str | Path, **algorithm: Any) -> Scenario:
    """Reads a file, or a shipped scenario by name. Keywords override its `algorithm` block."""
    return load_for(source, None, algorithm)


def load_for(
    source: str | Path, evaluated: Collection[str] | None, algorithm: Mapping[str, Any]
) -> Scenario:
    """As `load`, but tries out only the objectives of the agents in `evaluated`."""
    path = locate(source)
    document = _overridden(parse_yaml(read_text(path), str(path)), algorithm)
    return _read(Field(document, str(path)), path.stem, path.absolute().parent, evaluated)


def build(**document: Any) -> Scenario:
    """Takes the keys of a scenario file. An objective may also be a callable."""
    return _read(Field(document, "scenario"), "scenario", None, None)


def _overridden(document: Any, settings: Mapping[str, Any]) -> Any:
    block = (document.get("algorithm") or {}) if isinstance(document, Mapping) else None
    if not settings or not isinstance(block, Mapping):
        return document
    new_block, new_document = Block(), Block()
    new_block.update({**block, **settings})
    new_block.lines = {k: v for k, v in getattr(block, "lines", {}).items() if k not in settings}
    new_document.update({**document, "algorithm": new_block})
    new_document.lines = getattr(document, "lines", {})
    return new_document


def _read(
    root: Field, name: str, folder: Path | None, evaluated: Collection[str] | None
) -> Scenario:
    if not root.is_mapping:
        raise root.error("this is not a scenario; `moma init` writes one to start from")
    if root.at("version").whole(VERSION, least=1) > VERSION:
        raise root.at("version").error(f"this release reads version {VERSION}; upgrade moma_ros")
    at = root.section(*_KEYS, *_MORE_KEYS).at
    variables, entries = _variables(at("variables")), at("agents").entries()
    names = _agent_names(at("agents"), len(variables))
    graph = topology_block(at("topology"), folder)
    topology = read_topology(graph, names)
    if at("modules"):
        folder = (folder or Path.cwd()) / at("modules").text()

    origin, shared = np.zeros(len(variables)), read_region(at("constraints"), variables)
    if shared:
        point_in(shared, origin, variables, at("constraints"))
    setting = Setting(variables, names, shared, np.full(len(names), 1 / len(names)), folder)
    agents = tuple(read_agent(key, entry, setting) for key, entry in entries.items())
    common = intersection(agent.region for agent in agents)
    if common is not None and common is not shared:
        point_in(common, origin, variables, at("agents"))

    robots = {
        agent.name: read_robot(block, variables, agent.parameters)
        for agent in agents
        if (block := entries[agent.name].at("robot"))
    }
    scenario = Scenario(
        variables=tuple(variables),
        agents=agents,
        topology=topology,
        algorithm=read_algorithm(at("algorithm"), topology, len(variables), bool(robots)),
        folder=folder,
        name=name,
        frame=at("frame").text("map").lstrip("/"),
        robots=robots,
        network=read_network(at("network"), agents, names) if at("network") else None,
        document={**root.value, "topology": graph.value},
    )
    _try_out(scenario, root, scenario.names if evaluated is None else evaluated)
    return scenario


def _try_out(scenario: Scenario, root: Field, names: Collection[str]) -> None:
    """Finds now what would otherwise stop the first round."""
    for name in names:
        with root.blamed():
            agent = scenario.agents[scenario.index(name)]
        field = root.at("agents").at(name).at("objective")
        try:
            with field.blamed():
                _ = agent.cost
        except RunError as error:
            raise field.error(str(error)) from error
    if names and ":" in scenario.algorithm.law_name:
        with root.at("algorithm").at("law").blamed():
            law_for(scenario, scenario.index(next(iter(names))))


def _variables(field: Field) -> dict[str, int]:
    if not field.items() or field.is_mapping:
        raise field.error("give the names, as in [x, y], or a count")
    if not field.is_list and not str(field.value)[0].isalpha():
        count = field.whole(least=1, most=limits.VARIABLES)
        return {f"x{position + 1}": position for position in range(count)}
    if len(field.items()) > limits.VARIABLES:
        raise field.error(f"more than the limit of {limits.VARIABLES:,} variables")
    variables: dict[str, int] = {}
    for item in field.items():
        name = item.text()
        with item.blamed():
            check_symbol(name)
        if name in variables:
            raise item.error(f"{name} is named twice; remove one")
        variables[name] = len(variables)
    return variables


def _agent_names(block: Field, variables: int) -> dict[str, int]:
    entries = block.entries()
    if not entries:
        raise block.error("missing; give each agent's name, and its objective below it")
    if len(entries) > limits.AGENTS:
        raise block.error(f"{len(entries):,} agents are over the limit of {limits.AGENTS:,}")
    if len(entries) * variables > limits.AGENTS_TIMES_VARIABLES:
        raise block.error(
            f"agents times variables is over the limit of {limits.AGENTS_TIMES_VARIABLES:,}"
        )
    for name, entry in entries.items():
        with entry.blamed():
            check_agent_name(name)
    return {name: position for position, name in enumerate(entries)}
