"""The mathematics of a scenario: who holds which variables, and under which constraints."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from moma_ros import limits
from moma_ros.arrays import Vector
from moma_ros.errors import quote
from moma_ros.expr.parameters import Scalars
from moma_ros.expr.parser import names_in
from moma_ros.expr.rows import Formulas
from moma_ros.expr.scope import Scope
from moma_ros.expr.symbols import flattened, positions_in
from moma_ros.expr.trees import Tree, Variable
from moma_ros.floor.building import Building
from moma_ros.floor.cells import cells_of
from moma_ros.model.binary_costs import BinaryCosts, misplaced_infinity
from moma_ros.model.constraints import Region, intersection
from moma_ros.model.expression import Expression
from moma_ros.model.objectives import Objective
from moma_ros.model.relations import Constraints, Relations
from moma_ros.scenario.agents import AGENT_KEYS, read_objective, read_priorities
from moma_ros.scenario.constraints import read_region
from moma_ros.scenario.declarations import Declarations
from moma_ros.scenario.fields import Field
from moma_ros.scenario.holding import Holding
from moma_ros.scenario.on_map import not_on_map, read_on_map
from moma_ros.scenario.relations import Relation, Totals, listed_relations, read_excesses
from moma_ros.scenario.robot import read_robot
from moma_ros.scenario.size import Budget, check_count, check_coupling
from moma_ros.scenario.starts import Start, first_decisions, read_initial
from moma_ros.scenario.travel import Traveller, check_reach, with_trips
from moma_ros.solvers.feasibility import concave_rows, point_in
from moma_ros.team.problem import Agent


class _Draft(NamedTuple):
    """An agent before its first decision is known, which may depend on a later agent's."""

    agent: Agent
    start: Start
    rows: Sequence[tuple[Relation, Tree]]
    constraints: Constraints


class ModelReader:
    """`law` is the name of the scenario's. Under any but the exact law, all hold everything."""

    def __init__(
        self,
        root: Field,
        declared: Declarations,
        law: str,
        folder: Path | None,
        building: Building | None,
        clearances: Mapping[str, float],
    ):
        self._root = root
        self._building = building
        self._clearances = clearances
        self._declared = declared
        self._law = law
        self._folder = folder
        self._entries = root.at("agents").entries()
        self._budget = Budget(root.at("agents"))
        self._places = {name: place for place, name in enumerate(self._entries)}
        self.common = declared.team_size if law == "exact" else declared.size
        self.warnings: list[str] = []  # Of the expressions. Agents that share one repeat them.
        self._on_map = read_on_map(root, declared, law)
        self._cells = None
        if building and self._on_map:
            self._cells = cells_of(building, min(clearances.values()))
        self._refuse_binaries(root)

        self._team = Holding.of(declared.team, [], [], None)
        block = root.at("constraints")
        self._shared_region = read_region(block, self._team.visible_layout, self.warnings)
        self._shared_start = np.zeros(declared.team_size)
        if self._shared_region:
            with block.blamed():
                self._shared_start = point_in(
                    self._shared_region, self._shared_start, self._team.layout
                )
        self._shared_relations = Relations(self._shared_region)
        # By the id of what was read. A list that agents share is held once, and not n times.
        self._priorities: dict[int, Vector] = {}

        shared = listed_relations(block, declared)
        totals = [relation for relation in shared if relation.has_total]
        for relation in totals:
            self._refuse(relation.field, "total()")
            if self._on_map:
                raise not_on_map(relation.field, self._on_map, "total()")
        self._relations: dict[str, list[Relation]] = {}
        self._holdings: dict[str, Holding] = {}
        scopes = {name: self._scope(name, shared) for name in self._entries}
        for relation in shared:
            if not relation.has_total and not any(
                relation is each for own in self._relations.values() for each in own
            ):
                raise relation.field.error("no agent has all the names in this; check them")
        self._totals = Totals(totals, scopes, declared)
        self.totals = tuple(self._totals.totals)
        drafts = [self._draft(name, scope) for name, scope in scopes.items()]
        self._refuse_unused_infinities(root, scopes)
        decisions = first_decisions([draft.start for draft in drafts], declared.size)
        self.agents = tuple(map(self._agent, drafts, decisions))
        if all(len(agent.holds) == self.common for agent in self.agents):
            region = intersection(agent.region for agent in self.agents)
            if region is not None and region is not self._shared_region:
                layout = {name: (each.shape, each.start) for name, each in declared.symbols.items()}
                with root.at("agents").blamed():
                    point_in(region, np.zeros(self.common), layout)

    def _scope(self, name: str, shared: Sequence[Relation]) -> Scope:
        """Also finds the agent's relations, and what it holds."""
        declared = self._declared
        at = self._entries[name].section(*AGENT_KEYS).at
        own = declared.own[name]
        parameters = declared.own_parameters[name]
        shapes = {key: np.shape(value) for key, value in parameters.items()}
        plain = Scope({s.name: (s.shape, 0) for s in own}, shapes, name, declared.private_names)
        totals = [relation for relation in shared if relation.has_total]
        self._relations[name] = relations = [
            *(each for each in shared if not each.has_total and each.binds(name, plain)),
            *listed_relations(at("constraints"), declared),
        ]
        names = [each for relation in (*totals, *relations) for each in relation.names]
        has_more = declared.team_parameters or declared.size > declared.team_size
        if has_more and isinstance(text := at("objective").value, str):
            names += names_in(text)
        used = dict.fromkeys(each.removesuffix(".T") for each in names)

        symbols = [
            declared.symbols[each] for each in used if "." in each and each in declared.symbols
        ]
        size = None if self._law == "exact" else declared.size
        holding = Holding.of(declared.team, own, symbols, size) if has_more else self._team
        self._holdings[name] = holding
        self._budget.spend(len(holding.places), limits.AGENTS_TIMES_VARIABLES, "variables held")
        team = {key: np.shape(value) for key, value in declared.team_parameters.items()}
        shapes |= {key: shape for key, shape in team.items() if key in used and key not in shapes}
        scope = Scope(
            holding.layout, shapes, name, declared.private_names, tuple(team), self.warnings
        )
        values = {**declared.team_parameters, **parameters}
        scope.values = Scalars({key: values[key] for key in shapes})
        scope.trips = {} if self._building else None
        scope.on_map = (Variable(0), Variable(1)) if self._on_map else None
        return scope

    def _agent(self, draft: _Draft, initial: Vector) -> Agent:
        self._check_curves(draft.rows, draft.agent.relations.curves, draft.constraints, initial)
        return replace(draft.agent, initial=initial)

    def _draft(self, name: str, scope: Scope) -> _Draft:
        declared = self._declared
        holding = self._holdings[name]
        at = self._entries[name].at
        size = len(holding.places)
        given = declared.own_parameters[name]
        if not size:
            raise at("variables").error("missing; the team has none, so this agent needs its own")
        objective = read_objective(
            at("objective"), scope, holding, given, len(self._entries), self._folder
        )
        parameters = self._parameters(at("objective"), objective, scope.values)
        rows = [
            (relation, excess)
            for relation in self._relations[name]
            for excess in read_excesses(relation, scope)
        ]
        shares = self._totals.terms[name]
        self._budget.spend(scope.operations, limits.ALL_EXPRESSION_OPERATIONS, "operations")
        entries = (len(rows) + len(shares)) * size
        self._budget.spend(
            entries, limits.CONSTRAINTS_TIMES_VARIABLES, "constraints times variables"
        )

        relations = self._shared_relations
        fixed = self._fixed_region(name, holding)
        if rows or shares or fixed is not relations.fixed:
            relations = Relations.sorted_from(fixed, [row for _, row in rows], shares, size)
        trips = on_map = None
        if self._on_map:
            self._check_on_map(name, objective, rows, relations)
        if traveller := self._traveller(name, parameters):
            traveller.check_start(parameters)
            if scope.trips or self._on_map:
                parameters = {**parameters, **traveller.at_origin()}
                trips, on_map = traveller.read(scope, objective, relations, parameters, self._cells)
                relations = with_trips(relations, trips)
        couples = objective.couples
        if couples or shares or (rows and relations.couples):
            check_coupling(at("objective" if couples else "constraints"), len(self._entries), size)
        blamed = at("constraints") or next((relation.field for relation, _ in rows), at("initial"))
        costs = BinaryCosts(objective, relations, holding.is_binary, trips)
        with (at("parameters") or at("objective")).blamed():
            costs.infinite(parameters)
        with at("objective").blamed():
            costs.with_travel(parameters)
        with blamed.blamed():
            _, constraints = costs.bind(parameters)
            if trips:
                check_reach(trips, parameters, constraints.region, holding.layout)
        start = Start(holding, read_initial(at("initial"), holding), constraints.region, blamed)
        if relations is self._shared_relations and holding is self._team and not at("initial"):
            start = start._replace(given=self._shared_start, region=None)  # Projected once for all.

        if (
            key := id(at("priorities").value if at("priorities") else None)
        ) not in self._priorities:
            self._priorities[key] = read_priorities(at("priorities"), self._places)
        agent = Agent(
            name=name,
            objective=objective,
            parameters=parameters,
            priorities=self._priorities[key],
            initial=start.given,
            region=constraints.region,
            couples=couples or relations.couples,
            holds=holding.places,
            layout=holding.layout,
            shapes=scope.parameters,
            relations=relations,
            is_binary=holding.is_binary,
            ideal=at("ideal").number(0.0),
            trips=trips,
            on_map=on_map,
        )
        return _Draft(agent, start, rows, constraints)

    def _parameters(
        self, field: Field, objective: Objective, values: Scalars
    ) -> Mapping[str, float]:
        """An agent's. A matrix that its objective keeps whole has a higher limit."""
        if not (isinstance(objective, Expression) and (products := objective.products)):
            self._budget.spend(len(values), limits.PARAMETERS, "parameters")
            return flattened(values.arrays)
        whole = sum(np.size(values.arrays[name]) for name in products.matrices)
        self._budget.spend(len(values) - whole, limits.PARAMETERS, "parameters")
        self._budget.spend(whole, limits.WHOLE_PARAMETERS, "parameters of matrix products")
        entries = len(products) * products.size
        self._budget.spend(entries, limits.MATRIX_ENTRIES, "rows of products times variables")
        with field.blamed():
            added = objective.added_operations
        hint = "a product is written out inside such terms as max(A@x) and pos(A@x)^2"
        check_count(field, added, limits.EXPRESSION_OPERATIONS, "operations", hint)
        self._budget.spend(added, limits.ALL_EXPRESSION_OPERATIONS, "operations")
        return values

    def _traveller(self, name: str, parameters: Mapping[str, float]) -> Traveller | None:
        if not self._building:
            return None
        robot = None
        if block := self._entries[name].at("robot"):
            variables = positions_in(self._holdings[name].layout)
            frame = self._root.at("frame").text("map").lstrip("/")
            robot = read_robot(block, name, variables, parameters, frame)
        return Traveller(name, self._root, self._building, self._clearances[name], robot)

    def _check_on_map(
        self,
        name: str,
        objective: Objective,
        rows: Sequence[tuple[Relation, Tree]],
        relations: Relations,
    ) -> None:
        assert self._on_map
        if not isinstance(objective, Expression):
            field = self._entries[name].at("objective")
            raise not_on_map(field, self._on_map, "an objective of this kind")
        curves = {id(tree) for tree in relations.curves.trees} if relations.curves else set()
        for relation, excess in rows:
            if id(excess) in curves:
                raise not_on_map(relation.field, self._on_map, quote(relation.text))

    def _fixed_region(self, name: str, holding: Holding) -> Region | None:
        """From blocks of lower, upper, linear and balls, and from binary variables."""
        size = len(holding.places)
        shared = self._shared_region
        block = self._entries[name].at("constraints")
        private = read_region(block, holding.visible_layout, self.warnings)
        regions = [
            shared and shared.widened(np.arange(len(shared.lower)), size),
            private and private.widened(holding.visible, size),
        ]
        if holding.is_binary.any():
            reach = np.where(holding.is_binary, 0.0, np.inf)
            regions.append(Region.box(0.0 - reach, 1 + reach))
        return intersection(regions)

    def _check_curves(
        self,
        rows: Sequence[tuple[Relation, Tree]],
        curves: Formulas | None,
        constraints: Constraints,
        start: Vector,
    ) -> None:
        by_id = {id(excess): relation for relation, excess in rows}
        sources = [by_id[id(tree)] for tree in curves.trees] if curves else []
        for relation in sources:
            self._refuse(relation.field, "a constraint that is neither linear nor a ball")
        for bound, written in (
            (constraints.curves, sources),
            (constraints.shares, self._totals.sources),
        ):
            if bound is None:
                continue
            for row in np.flatnonzero(concave_rows(bound, constraints.region, start)).tolist():
                raise written[row].field.error(
                    f"{quote(written[row].text)} is not convex as it is written; the lesser side "
                    "must be convex, and the greater side concave"
                )
            for row in np.flatnonzero(~np.isfinite(bound.exact(start)[0])).tolist():
                raise written[row].field.error(
                    "this is undefined where the agent starts; set `initial` inside its domain"
                )

    def _refuse_unused_infinities(self, root: Field, scopes: Mapping[str, Scope]) -> None:
        """Each agent checks the team's parameters that it uses."""
        for name, value in self._declared.team_parameters.items():
            if np.isinf(value).any() and not any(name in s.parameters for s in scopes.values()):
                with root.at("parameters").at(name).blamed():
                    raise misplaced_infinity(name, np.extract(np.isinf(value), value)[0])

    def _refuse_binaries(self, root: Field) -> None:
        for symbol in self._declared.symbols.values():
            if symbol.is_binary:
                owner = root.at("agents").at(symbol.owner) if symbol.owner else root
                self._refuse(owner.at("variables").at(symbol.name), "a binary variable")

    def _refuse(self, field: Field, what: str) -> None:
        if self._law != "exact":
            raise field.error(f"law: {self._law} cannot take {what}; use law: exact")
