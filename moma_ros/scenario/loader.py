"""The scenario as a whole."""

from __future__ import annotations

import dataclasses
import gc
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any

from moma_ros import limits
from moma_ros.arrays import Vector
from moma_ros.errors import InputError, RunError, quote
from moma_ros.expr.symbols import positions_in
from moma_ros.laws import BUILT_IN, Law, factory_of, law_for
from moma_ros.motion.settings import Robot
from moma_ros.motion.traffic.settings import Traffic
from moma_ros.scenario.agents import NamedPriorities, read_priorities
from moma_ros.scenario.algorithm import check_settings, read_algorithm
from moma_ros.scenario.compromise import check_compromise
from moma_ros.scenario.data_files import with_data
from moma_ros.scenario.declarations import Declarations
from moma_ros.scenario.document import amended, detached, dump_yaml, parse_yaml
from moma_ros.scenario.fields import Field
from moma_ros.scenario.graph import read_topology, topology_block
from moma_ros.scenario.map_block import read_building, read_clearances, with_map
from moma_ros.scenario.model import ModelReader
from moma_ros.scenario.names import check_agent_name
from moma_ros.scenario.network import Network, check_events, read_network, read_newcomers
from moma_ros.scenario.on_map import check_on_map
from moma_ros.scenario.overrides import overridden
from moma_ros.scenario.places import check_range
from moma_ros.scenario.robot import read_robot
from moma_ros.scenario.shipped import locate
from moma_ros.scenario.size import check_count, check_savable, check_team_size
from moma_ros.scenario.table_report import TableReport
from moma_ros.scenario.tasks import Site, read_tasks
from moma_ros.scenario.text import read_text
from moma_ros.scenario.traffic import read_traffic
from moma_ros.scenario.workers import (
    check_algorithm,
    has_workers,
    read_workers,
    with_worker_defaults,
    with_worker_model,
)
from moma_ros.team.problem import Problem
from moma_ros.work.settings import WorkerSettings
from moma_ros.work.task import Task

VERSION = 1
_KEYS = ("version", "variables", "parameters", "algorithm", "topology", "constraints", "agents")
_MORE_KEYS = ("fleet", "frame", "map", "network", "traffic", "modules", "tasks", "templates")


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Scenario(Problem):
    """A validated scenario. Make one with `load` or `build`."""

    name: str
    frame: str
    robots: Mapping[str, Robot]
    network: Network | None
    traffic: Traffic | None
    document: Mapping[str, Any]
    tables: tuple[TableReport, ...]
    expression_warnings: tuple[str, ...]
    workers: Mapping[str, WorkerSettings]
    tasks: tuple[Task, ...]  # Those of the file, in the order in which they come up.

    def __repr__(self) -> str:
        return f"<Scenario {self.name}: {len(self.agents)} agents, {len(self.variables)} variables>"

    @property
    def warnings(self) -> list[str]:
        """Where a table or an expression may not have been read as it was meant."""
        of_tables = (warning for table in self.tables for warning in table.warnings)
        return list(dict.fromkeys([*of_tables, *self.expression_warnings]))

    def with_algorithm(self, **settings: Any) -> Scenario:
        """A copy with these keys of the `algorithm` block replaced; None removes one."""
        document = _overridden(self.document, settings, self.folder)
        block = Field(document, self.name).at("algorithm")
        if self.workers:
            check_algorithm(block)
        algorithm = read_algorithm(block, self.topology, bool(self.robots))
        if algorithm.law not in BUILT_IN and algorithm.settings != self.algorithm.settings:
            check_settings(block, factory_of(algorithm.law, self.folder))
        is_plain = (
            self.is_consensus
            and not any(symbol.owner for symbol in self.symbols)
            and not any(agent.relations.curves for agent in self.agents)
        )
        if not is_plain and (algorithm.law == "exact") != (self.algorithm.law == "exact"):
            # Agents hold other variables under that law, if it can take the problem at all.
            model = {key: value for key, value in document.items() if key != "modules"}
            again = _read(Field(model, self.name), self.name, self.folder, ())
            return dataclasses.replace(again, document=document, tables=self.tables)
        changed = dataclasses.replace(self, algorithm=algorithm, document=document)
        check_on_map(changed, block)
        _check_method(changed, block)
        check_compromise(changed, block)
        check_range(changed, self.robots, block)
        if self.network:
            check_events(self.network, algorithm, block)
        return changed

    def with_settings(self, settings: Mapping[str, Any]) -> Scenario:
        """A copy with new values at paths such as network.loss; None removes a key."""
        if not isinstance(settings, Mapping):
            raise InputError("give the settings as a mapping, as in {'network.loss': 0.3}")
        values = {key: detached(v, {}, str(key).split(".")[-1]) for key, v in settings.items()}
        model = amended(self.document)
        model.pop("modules", None)  # `folder` has taken it in.
        document = overridden(model, values, self.folder)
        again = _read(Field(document, self.name), self.name, self.folder, None)
        return dataclasses.replace(again, tables=(*self.tables, *again.tables))

    def __reduce__(self) -> tuple[Any, ...]:
        """Compiled expressions do not pickle, so it is read again from its document."""
        kept = ("algorithm", "absent", "network", "tables", "tasks")
        fields = {name: getattr(self, name) for name in kept}
        return _unpickled, (self.document, self.name, self.folder, fields)

    def with_priorities(self, priorities: Sequence[Any] | Vector) -> Scenario:
        """A copy in which all agents hold these priorities or, given rows, each its own."""
        field = Field(detached(priorities, {}, "priorities"), self.name, "priorities")
        given = field.items()
        if field.is_mapping or not any(row.is_list or row.is_mapping for row in given):
            given = [field] * len(self.agents)
        if len(given) != len(self.agents):
            raise field.error(f"{len(given)} rows; give {len(self.agents)}, one for each agent")
        distinct = {id(row): row for row in given}
        read = {key: read_priorities(row, self._indices) for key, row in distinct.items()}
        pairs = [(agent, read[id(row)]) for agent, row in zip(self.agents, given, strict=True)]
        # As given: scaled to sum to 1 a second time, they could change in the last digit.
        entries = {
            name: {**self.document["agents"][name], "priorities": row.value}
            for name, row in zip(self.names, given, strict=True)
        }
        return dataclasses.replace(
            self,
            agents=tuple(agent.with_priorities(row) for agent, row in pairs),
            document={**self.document, "agents": entries},
        )

    def to_yaml(self) -> str:
        """A file that stands alone, but for the users' Python modules that it names."""
        check_savable(self.agents)
        document = {"version": None, **self.document} | {"version": VERSION}
        document.pop("templates", None)  # Every alias of one is written out.
        document.pop("modules", None)
        if self.folder and (self.algorithm.law_name not in BUILT_IN or self.has_python_objective):
            document["modules"] = self.folder
        return dump_yaml(document)


def own_namespaces(scenario: Scenario, name: str) -> list[str]:
    """What a robot's own launch file may call the robot."""
    robot = scenario.robots.get(name)
    return [name, *([robot.namespace] if robot else [])]


def load(source: str | Path, **algorithm: Any) -> Scenario:
    """Reads a file, or a shipped scenario by name. Keywords override its `algorithm` block."""
    return load_for(source, None, algorithm)


def load_for(
    source: str | Path,
    evaluated: Collection[str] | None,
    algorithm: Mapping[str, Any],
    settings: Mapping[str, Any] | None = None,
) -> Scenario:
    """As `load`, but tries out only the objectives of the agents in `evaluated`."""
    path = locate(source)
    folder = path.absolute().parent
    document = overridden(parse_yaml(read_text(path), str(path)), settings or {}, folder)
    document = _overridden(document, algorithm, folder)
    return _read(Field(document, str(path)), path.stem, folder, evaluated)


def build(**document: Any) -> Scenario:
    """Takes the keys of a scenario file. An objective may also be a callable."""
    try:
        document = detached(document, {})
    except RecursionError:
        raise InputError("scenario: a list or mapping holds itself; write it out") from None
    return _read(Field(document, "scenario"), "scenario", None, None)


def _overridden(document: Any, settings: Mapping[str, Any], folder: Path | None = None) -> Any:
    """With these keys of the `algorithm` block."""
    field = Field(document, "").at("algorithm")
    if field and not field.is_mapping:
        return document
    return overridden(document, {f"algorithm.{key}": v for key, v in settings.items()}, folder)


def _unpickled(document: Any, name: str, folder: Path | None, fields: dict[str, Any]) -> Scenario:
    model = {key: value for key, value in document.items() if key not in ("modules", "network")}
    return dataclasses.replace(
        _read(Field(model, name), name, folder, ()), document=document, **fields
    )


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Trees hold no cycles, yet the search for them takes a third of a large file's time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_collector_paused()
def _read(
    root: Field, name: str, folder: Path | None, evaluated: Collection[str] | None
) -> Scenario:
    if not root.is_mapping:
        raise root.error("this is not a scenario; `moma init` writes one to start from")
    if root.at("version").whole(VERSION, least=1) > VERSION:
        raise root.at("version").error(f"this release reads version {VERSION}; upgrade moma_ros")
    if "places" in root.value:
        raise root.at("places").error("unknown key; name the places under `parameters`")
    root, tables, listed = with_data(root.section(*_KEYS, *_MORE_KEYS), folder)
    written = with_worker_defaults(with_map(root, folder))
    root = with_worker_model(written)
    at = root.at
    entries = root.at("agents").entries()
    check_count(at("agents"), len(entries), limits.AGENTS, "agents")
    declared = Declarations(root)
    check_team_size(root, declared.team_size)
    names = _agent_names(at("agents"))
    graph = topology_block(at("topology"), folder, list(names))
    topology = read_topology(graph, names)
    if at("modules"):
        folder = (folder or Path.cwd()) / at("modules").as_path()
    has_robots = any(entry.at("robot") for entry in entries.values())
    if is_shift := has_workers(written):
        check_algorithm(at("algorithm"))
    algorithm = read_algorithm(at("algorithm"), topology, has_robots)
    building = read_building(root)
    clearances = read_clearances(root, building)
    model = ModelReader(root, declared, algorithm.law_name, folder, building, clearances)

    frame = at("frame").text("map").lstrip("/")
    robots = {
        agent.name: read_robot(
            block, agent.name, positions_in(agent.layout), agent.parameters, frame
        )
        for agent in model.agents
        if (block := entries[agent.name].at("robot"))
    }
    site = Site(declared.team_parameters, building)
    agents = [dataclasses.replace(each, is_worker=True) for each in model.agents if is_shift]
    scenario = Scenario(
        variables=declared.scalars,
        agents=tuple(agents) or model.agents,
        topology=topology,
        algorithm=algorithm,
        folder=folder,
        symbols=tuple(declared.symbols.values()),
        common=model.common,
        totals=model.totals,
        absent=frozenset(),
        building=building,
        clearances=clearances,
        name=name,
        frame=frame,
        robots=robots,
        network=None,
        traffic=read_traffic(root, robots, building, clearances),
        document={**written.value, "topology": graph.value},
        tables=tables,
        expression_warnings=tuple(dict.fromkeys(model.warnings)),
        workers=read_workers(written, robots, site),
        tasks=read_tasks(listed or at("tasks"), site),
    )
    _check_method(scenario, at("algorithm"))
    check_compromise(scenario, at("algorithm"))
    check_range(scenario, robots, graph)
    _try_out(scenario, root, scenario.names if evaluated is None else evaluated)
    if not at("network"):
        return scenario
    everybody = _with_newcomers(scenario, written, evaluated)
    network = read_network(at("network"), everybody, declared.team_parameters)
    check_events(network, algorithm, at("network"))
    return dataclasses.replace(scenario, network=network)


def with_newcomers(scenario: Scenario) -> Scenario:
    """With the agents that its simulated events add, after its own."""
    everybody = _with_newcomers(scenario, Field(scenario.document, scenario.name), ())
    if everybody is scenario:
        return scenario
    return dataclasses.replace(
        everybody, algorithm=scenario.algorithm, network=scenario.network, tasks=scenario.tasks
    )


def _with_newcomers(scenario: Scenario, root: Field, evaluated: Collection[str] | None) -> Scenario:
    newcomers = read_newcomers(root.at("network"), scenario.names)
    if not newcomers:
        return scenario
    if reason := scenario.algorithm.why_closed:
        raise next(iter(newcomers.values())).error(reason)
    names = [*scenario.names, *newcomers]
    entries = {}
    for position, (name, entry) in enumerate((root.at("agents").entries() | newcomers).items()):
        known = names[: max(len(scenario.agents), position + 1)]
        positions = {each: place for place, each in enumerate(known)}
        priorities = NamedPriorities.read(entry.at("priorities"), positions).over(names)
        entries[name] = amended(entry.value, priorities=priorities.tolist())
    document = amended(root.value, agents=entries, topology=scenario.document["topology"])
    if not Field(document, "").at("topology").at("kind"):
        edges = [*scenario.topology.edges, *pairwise(range(len(scenario.agents) - 1, len(names)))]
        document["topology"] = {"edges": [[names[a], names[b]] for a, b in edges]}
    return rebuilt(scenario, document, None if evaluated is None else (), root.file)


def rebuilt(
    scenario: Scenario, document: Mapping[str, Any], evaluated: Collection[str] | None, label: str
) -> Scenario:
    """A scenario of the same name and folder, for another roster. Errors begin with `label`."""
    document = amended(_overridden(document, {"consensus_gain": None, "step_decay": None}))
    for key in ("modules", "network", "tasks", "templates"):
        document.pop(key, None)
    again = _read(Field(document, label), scenario.name, scenario.folder, evaluated)
    return dataclasses.replace(again, tables=scenario.tables)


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
    if names and scenario.algorithm.law_name not in BUILT_IN:
        field = root.at("algorithm").at("law")
        hint = "given (problem, index), it must return a Law"
        with field.blamed():
            factory = factory_of(scenario.algorithm.law, scenario.folder)
        check_settings(root.at("algorithm"), factory)
        try:
            law = law_for(scenario, scenario.index(next(iter(names))))
        except InputError as error:
            raise field.error(str(error)) from error
        except Exception as error:
            raise field.error(f"it failed with {type(error).__name__}: {error}; {hint}") from error
        if not isinstance(law, Law):
            raise field.error(f"it returned {quote(law)}; {hint}")


def _check_method(scenario: Scenario, block: Field) -> None:
    if scenario.algorithm.method == "admm" and (scenario.cells or scenario.is_binary.any()):
        raise block.at("method").error(
            "ADMM alone cannot take binary variables or a place on the map; remove this"
        )


def _agent_names(block: Field) -> dict[str, int]:
    entries = block.entries()
    if not entries:
        raise block.error("missing; give each agent's name, and its objective below it")
    for name, entry in entries.items():
        with entry.blamed():
            check_agent_name(name)
    return {name: position for position, name in enumerate(entries)}
