"""A round of the exact law at one agent."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from moma_ros.arrays import EMPTY, Vector
from moma_ros.laws import aggregation
from moma_ros.laws.base import Heard, Own, Standing, State
from moma_ros.laws.exact.admm import Admm
from moma_ros.laws.exact.elimination import AdmmWithNewton
from moma_ros.laws.exact.grants import Grants
from moma_ros.laws.exact.impasse import why_not
from moma_ros.laws.exact.messages import VERSION, Answer, Layout, Query, Request, Status
from moma_ros.laws.exact.method import Context, Method, Neighbour
from moma_ros.laws.exact.root import Root
from moma_ros.laws.exact.ties import perturbed
from moma_ros.laws.exact.transfer import Transfer
from moma_ros.shallow import copy
from moma_ros.solvers.constants import ADMM_QUERIES
from moma_ros.team.counts import counts_of
from moma_ros.team.problem import Problem


@dataclass
class Memory:
    """What an agent keeps to itself. Each round works on a shallow copy."""

    method: Method
    own: Own
    grants: Grants
    transfer: Transfer
    query: Query = field(default_factory=Query)
    tree: tuple[int | None, list[int], list[int]] = (None, [], [])  # Parent, children, neighbours.
    is_interrupted: bool = False  # Something has changed since the root last sent BEGIN.
    answer: Answer | None = None
    root: Root | None = None
    rounds: int = 0

    @property
    def is_paused(self) -> bool:
        """At a result, ADMM could only add rounding errors."""
        query = self.query
        if self.is_interrupted or query.status == Status.NO_PROGRESS:
            return False
        is_long = query.number > ADMM_QUERIES and query.request != Request.ITERATE
        return is_long or bool(query.is_held) or query.status != Status.RUNNING


class Agent:
    def __init__(self, problem: Problem, index: int):
        self.problem = problem
        self.index = index
        self.team_size = len(problem.agents)
        # A root at the centre halves the trips on a line.
        self.rank = (index - problem.topology.centre) % self.team_size
        if counts := counts_of(problem):
            from moma_ros.laws.exact.assignment import Assignment  # networkx is slow to import.

            self._method: Method = Assignment(problem, index, counts)
        else:
            self._method = (AdmmWithNewton if problem.can_eliminate else Admm)(problem, index)
        self.layout = Layout(len(self._method.common), self._method.penalty_size, self.team_size)

    def init(self, own: Own) -> State:
        method = copy(self._method)
        method.change(own.cost)
        memory = Memory(method, own, Grants(self.problem, self.index), Transfer(self.problem))
        data = np.zeros(self.layout.end)
        mine = np.append(method.common, own.preference)
        route = 0, *self.problem.topology.routes_to_centre[self.index]
        data[self.layout.aggregate] = aggregation.start(self.index, mine, route)
        data[self.layout.version] = VERSION
        return self._state(memory, data, own.preference, math.inf)

    def step(self, state: State, own: Own, heard: Heard, k: int) -> State:
        layout = self.layout
        memory = copy(state.memory)
        memory.method = copy(memory.method)
        memory.rounds += 1
        data = state.law_data[: layout.end].copy()
        others = {other: theirs.law_data for other, theirs in heard.items()}
        parts = {other: layout.parts(theirs) for other, theirs in others.items()}

        # 1. Keep the tree, and notice changes.
        parent = self.keep_tree(memory, own, data, others)
        from_children = {child: parts[child][1] for child in memory.tree[1]}

        # 2. The root reads the answer to its query, and writes the next.
        if parent is None:
            self.answer(memory, from_children, self.context(memory, data, state.priorities))
            # Round 0 lasts until the team has gathered. Early comers may have no optimum.
            mean = self.lead(memory, data, patient=k == 0)
        else:
            memory.root = None
            if self.index in parts[parent][3].tolist():  # Or else the solve does not count it.
                data[layout.from_root] = others[parent][layout.from_root]
            mean = heard[parent].priorities
        priorities = state.priorities if mean is None else mean

        # 3. Take a new query, and answer it once the children have.
        if data[layout.query.start] != memory.query.token:
            self.take(memory, data, EMPTY if parent is None else parts[parent][2], priorities)
        context = self.context(memory, data, priorities)
        self.answer(memory, from_children, context)

        # 4. Take a step of ADMM.
        if not memory.is_paused:
            neighbours = {
                other: Neighbour(
                    theirs.decision, theirs.law_data[layout.penalties], parts[other][0]
                )
                for other, theirs in heard.items()
            }
            memory.method.iterate(data[layout.mean], neighbours, context)
        query = memory.query
        is_optimal = (query.request, query.status) == (Request.STOP, Status.OPTIMAL)
        is_quiet = is_optimal and not memory.is_interrupted and mean is not None
        return self._state(memory, data, priorities, query.distance if is_quiet else math.inf)

    def keep_tree(
        self, memory: Memory, own: Own, data: Vector, others: Mapping[int, Vector]
    ) -> int | None:
        """Returns the parent."""
        mine = np.concatenate([memory.method.common, own.preference])
        aggregate = data[self.layout.aggregate]
        parent = aggregation.advance(aggregate, self.index, self.team_size, mine, others, self.rank)
        old_own, old_tree = memory.own, memory.tree
        children = [j for j, theirs in others.items() if theirs[aggregation.PARENT] == self.index]
        memory.tree = parent, sorted(children), sorted(others)
        memory.own = own
        if own.cost is not old_own.cost:
            self._change_cost(memory)
        is_same = own.cost is old_own.cost and own.preference is old_own.preference
        news = [theirs[self.layout.interrupted] for theirs in others.values()]
        if not is_same or memory.tree != old_tree or memory.query.solve in news:
            memory.is_interrupted = True
        return parent

    def context(self, memory: Memory, data: Vector, priorities: Vector) -> Context:
        parent = int(data[aggregation.PARENT])
        return Context(parent, priorities, data[self.layout.penalties], memory.is_interrupted)

    def lead(self, memory: Memory, data: Vector, patient: bool = False) -> Vector | None:
        """The root's work. Returns the mean priorities, once it has counted the team."""
        layout = self.layout
        if not aggregation.is_complete(data, self.team_size, patient):
            return None
        priorities = data[layout.preferences] / data[aggregation.COUNT]
        data[layout.mean] = data[layout.common] / data[aggregation.COUNT]
        memory.root = copy(memory.root or Root(self._method, memory.query, data[layout.penalties]))
        with np.errstate(all="ignore"):
            memory.root.advance(data, self.context(memory, data, priorities), memory.answer)
        data[layout.penalties] = memory.root.penalties
        data[layout.query] = memory.root.query
        return priorities

    def take(self, memory: Memory, data: Vector, from_parent: Vector, priorities: Vector) -> None:
        before = memory.query
        memory.query = query = Query(*data[self.layout.query].tolist())
        memory.answer = None
        memory.transfer = Transfer(self.problem, query.token)
        if query.request == Request.BEGIN:
            memory.is_interrupted = False
        elif query.solve != before.solve:
            memory.is_interrupted = True  # It has come in halfway.
        if (query.agents, query.perturbation) != (before.agents, before.perturbation):
            self._change_cost(memory)
        with np.errstate(all="ignore"):
            memory.method.take(query, from_parent, self.context(memory, data, priorities))
        memory.grants = memory.grants.after(query, memory.method.x, memory.is_interrupted)

    def answer(self, memory: Memory, from_children: Mapping[int, Vector], context: Context) -> None:
        query = memory.query
        if memory.answer or query.request in (Request.NONE, Request.STOP):
            return
        memory.transfer, below = memory.transfer.received(from_children)
        if below is None:
            return
        weight = context.priorities.item(self.index)
        with np.errstate(all="ignore"):  # The root's points may lie outside the domain.
            own = memory.method.answer(query, below, context)
            own = memory.grants.added_to(own, query, memory.method.cost, memory.own.cost, weight)
        memory.answer = own.including(below.values())
        if context.parent >= 0:
            memory.transfer = memory.transfer.sending(memory.answer)

    def data_size(self, index: int) -> int:
        return self.layout.end + self._method.message_size(index)

    def can_read(self, data: Vector) -> bool:
        layout = self.layout
        if len(data) < layout.end or data[layout.version] != VERSION:
            return False
        return sum(data[layout.lengths].tolist()) <= len(data) - layout.end

    def impasse(self, state: State) -> str:
        memory = state.memory
        return "" if memory.is_interrupted else why_not(memory.query, self.problem)

    def standing(self, state: State) -> Standing:
        memory = state.memory
        if not self.problem.totals and not self.problem.is_binary.any():
            return Standing(state.decision)
        return memory.grants.standing(memory.query, memory.method.prices)

    def _change_cost(self, memory: Memory) -> None:
        query = memory.query
        cost = self.problem.shared(memory.own.cost, query.agents or self.team_size)
        if query.perturbation:
            cost = perturbed(cost, memory.method.x, query.perturbation, self.problem, self.index)
        memory.method.change(cost)

    def _state(self, memory: Memory, data: Vector, priorities: Vector, residual: float) -> State:
        method, children = memory.method, np.array(memory.tree[1])
        for_children = method.for_children if len(children) else EMPTY
        parts = [method.message(), memory.transfer.part(memory.rounds), for_children, children]
        data[self.layout.interrupted] = memory.is_interrupted * memory.query.solve
        data[self.layout.lengths] = [len(part) for part in parts]
        x = memory.grants.proposal if memory.is_paused and memory.query.is_solved else method.x
        return State(priorities, x, np.concatenate([data, *parts]), residual, 0.0, memory)
