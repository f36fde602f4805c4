"""A round of the exact law at one agent."""

import math
from collections.abc import Mapping

import numpy as np

from moma_ros.arrays import EMPTY, Vector
from moma_ros.laws import aggregation
from moma_ros.laws.base import UNTIMED, Heard, Own, Standing, State, Timing
from moma_ros.laws.exact.admm import Admm
from moma_ros.laws.exact.elimination import AdmmWithNewton
from moma_ros.laws.exact.grants import Decision, Grants
from moma_ros.laws.exact.impasse import why_not
from moma_ros.laws.exact.map_search import MapSearch
from moma_ros.laws.exact.memory import Memory
from moma_ros.laws.exact.messages import VERSION, Answer, Layout, Query, Request, Status
from moma_ros.laws.exact.method import Context, Method, Neighbour, Snapshot
from moma_ros.laws.exact.root import Root
from moma_ros.laws.exact.ties import perturbed
from moma_ros.model.objectives import Cost
from moma_ros.shallow import copy
from moma_ros.team.counts import counts_of
from moma_ros.team.problem import Problem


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
        elif problem.cells:
            self._method = MapSearch(problem, index, problem.cells)
        else:
            self._method = (AdmmWithNewton if problem.can_eliminate else Admm)(problem, index)
        self._has_binaries = bool(problem.agents[index].is_binary.any())
        self.layout = Layout(len(self._method.common), self._method.penalty_size, self.team_size)

    def init(self, own: Own, start: Vector | None = None) -> State:
        """`start` takes the place of the agent's `initial`."""
        method = copy(self._method)
        if start is not None:
            method.x = start
        method.change(own.cost)
        method.snapshot = Snapshot(own.cost, own.preference)
        memory = Memory(method, own, own.cost, Grants(self.problem, self.index))
        data = np.zeros(self.layout.end)
        mine = np.append(method.common, own.preference)
        route = 0, *self.problem.topology.routes_to_centre[self.index]
        data[self.layout.aggregate] = aggregation.start(self.index, mine, route)
        data[self.layout.version] = VERSION
        return self._state(memory, data, own.preference, math.inf)

    def step(self, state: State, own: Own, heard: Heard, k: int, timing: Timing = UNTIMED) -> State:
        layout = self.layout
        memory = copy(state.memory)
        memory.method = copy(memory.method)
        memory.timing = timing
        data = state.law_data[: layout.end].copy()
        others = {other: theirs.law_data for other, theirs in heard.items()}
        parts = {other: layout.parts(theirs) for other, theirs in others.items()}

        # 1. Keep the tree, and notice changes.
        parent = self.keep_tree(memory, own, data, others)
        if self.problem.quorum:
            self._review_lease(memory)
        from_children = {child: parts[child][1] for child in memory.tree[1]}

        # 2. The root reads the answer to its query, and writes the next.
        if parent is None:
            self._answer_if_due(memory, from_children, self.context(memory, data, state.priorities))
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
        self._answer_if_due(memory, from_children, context)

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
        is_quiet = is_optimal and memory.is_current and mean is not None
        return self._state(memory, data, priorities, query.distance if is_quiet else math.inf)

    def keep_tree(
        self, memory: Memory, own: Own, data: Vector, others: Mapping[int, Vector]
    ) -> int | None:
        """Returns the parent."""
        mine = np.concatenate([memory.method.common, own.preference])
        aggregate = data[self.layout.aggregate]
        parent = aggregation.advance(aggregate, self.index, self.team_size, mine, others, self.rank)
        old_own, old_tree, query = memory.own, memory.tree, memory.query
        now = memory.timing.now
        children = [j for j, theirs in others.items() if theirs[aggregation.PARENT] == self.index]
        memory.tree = parent, sorted(children), sorted(others)
        memory.own = own
        if own.cost is not old_own.cost:
            memory.method.change(self._prepared(memory, own.cost))
            if self._has_binaries and not self.problem.agents[self.index].is_worker:
                memory.noise = memory.noise.noted(own.cost, self.problem.agents[self.index], now)
        if memory.is_current:
            changes = [theirs[self.layout.stale] for theirs in others.values()]
            is_same = own.cost is old_own.cost and own.preference is old_own.preference
            is_noise_over = memory.switching_costs is not None and now >= memory.noise.ends_at
            if not is_same or memory.tree != old_tree or is_noise_over or query.snapshot in changes:
                memory.outdate()
        interruptions = [theirs[self.layout.interrupted] for theirs in others.values()]
        # A restarted root uses its tokens again, so its new snapshot could pass for the old one.
        is_new_tree = memory.tree[:2] != old_tree[:2] or memory.timing.has_restart
        if is_new_tree or query.solve in interruptions:
            memory.outdate()
            memory.is_interrupted = True
        return parent

    def context(self, memory: Memory, data: Vector, priorities: Vector) -> Context:
        parent = int(data[aggregation.PARENT])
        penalties = data[self.layout.penalties]
        return Context(parent, priorities, penalties, memory.is_interrupted, memory.is_stale)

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
        before, method = memory.query, memory.method
        query = Query(*data[self.layout.query].tolist())
        if query.snapshot != before.snapshot:
            memory.outdate()
        memory.take(query)
        if query.request == Request.BEGIN:
            memory.is_interrupted = False
        elif query.solve != before.solve:
            memory.is_interrupted = True  # It has come in halfway.
        is_new_snapshot = query.snapshot != before.snapshot
        # TRACK brings the result of the snapshot before it.
        if is_new_snapshot and query.request != Request.TRACK:
            self._freeze(memory, before, priorities)
        elif not is_new_snapshot and query.perturbation != before.perturbation:
            self._prepare(memory, priorities)
        with np.errstate(all="ignore"):
            method.take(query, from_parent, self.context(memory, data, priorities))
            self._propose(memory)
        if is_new_snapshot and query.request == Request.TRACK:
            self._freeze(memory, before, priorities)

    def answer(self, memory: Memory, below: Mapping[int, Answer], context: Context) -> None:
        query = memory.query
        with np.errstate(all="ignore"):  # The root's points may lie outside the domain.
            own = memory.method.answer(query, below, context)
            if self.problem.has_grants:
                own = memory.grants.added_to(own, query, memory.switching_costs is not None)
            if query.request == Request.PROPOSE and self.problem.is_binary.any():
                weight = memory.method.snapshot.priorities[self.index]
                rise = memory.grants.rise(self._steadied(memory, memory.frozen))
                own = own._replace(sums=np.array([weight * rise]))
        own = own._replace(checksum=np.array([aggregation.checksum_of(self.index)], float))
        memory.answer = own.including(below.values())

    def data_size(self, index: int) -> int:
        return self.layout.end + self._method.message_size(index)

    def can_read(self, data: Vector) -> bool:
        layout = self.layout
        if len(data) < layout.end or data[layout.version] != VERSION:
            return False
        return sum(data[layout.lengths].tolist()) <= len(data) - layout.end

    def impasse(self, state: State) -> str:
        memory = state.memory
        return why_not(memory.query, self.problem) if memory.is_current else ""

    def standing(self, state: State) -> Standing:
        memory = state.memory
        if not memory.method.has_decision:
            return Standing(None, caution="the team has found no place on the map")
        if not self.problem.has_grants:
            return Standing(state.decision, as_of=memory.as_of)
        standing = memory.grants.standing(memory.query, memory.timing, memory.method.prices)
        return standing._replace(as_of=memory.as_of)

    def _review_lease(self, memory: Memory) -> None:
        """If a break in its lease has cost it its grant, it asks for a new one."""
        query = memory.query
        memory.grants = memory.grants.reviewed(query, memory.timing)
        was_approved = query.request == Request.STOP and not query.waited
        if was_approved and memory.timing.has_lease and not memory.grants.granted:
            memory.outdate()

    def _propose(self, memory: Memory) -> None:
        query, method = memory.query, memory.method
        # A robot lets go of a task that it is not to have, even if some total cannot be met.
        has_ended = query.is_solved or (query.status and self._has_binaries)
        is_result = bool(query.is_held or has_ended) and not memory.is_interrupted
        offer = Decision(method.result if is_result else method.x, *memory.frozen_at)
        grants = memory.grants.after(query, offer, method.snapshot.cost, is_result)
        memory.grants = grants.reviewed(query, memory.timing)

    def _answer_if_due(self, memory: Memory, parts: Mapping[int, Vector], context: Context) -> None:
        """A child's part is the token of a query, and then its answer."""
        token = memory.query.token
        if memory.owes_answer and all(len(part) and part[0] == token for part in parts.values()):
            below = {child: Answer.from_numbers(part[1:]) for child, part in parts.items()}
            self.answer(memory, below, context)
            if memory.answer and context.parent >= 0:
                memory.for_parent = np.append(token, memory.answer.to_numbers())

    def _freeze(self, memory: Memory, before: Query, priorities: Vector) -> None:
        """Takes a snapshot of its parameters."""
        query, now = memory.query, memory.timing.now
        switching_costs = memory.noise.switching_costs(memory.grants.held, now)
        is_same = (
            memory.frozen is memory.own.cost
            and (query.agents, query.perturbation) == (before.agents, before.perturbation)
            and np.array_equal(switching_costs, memory.switching_costs)  # type: ignore[arg-type]
        )
        memory.frozen = memory.own.cost
        memory.frozen_at = query.snapshot, now
        memory.switching_costs = switching_costs
        memory.is_stale = False
        if is_same:
            memory.method.snapshot = memory.method.snapshot._replace(priorities=priorities)
        else:
            self._prepare(memory, priorities)

    def _prepare(self, memory: Memory, priorities: Vector) -> None:
        cost = self._prepared(memory, memory.frozen)
        memory.method.snapshot = Snapshot(cost, priorities)
        latest = memory.own.cost
        memory.method.change(cost if latest is memory.frozen else self._prepared(memory, latest))

    def _prepared(self, memory: Memory, cost: Cost) -> Cost:
        """What the method minimises for that cost."""
        query = memory.query
        cost = self.problem.shared(self._steadied(memory, cost), query.agents or self.team_size)
        if query.perturbation:
            cost = perturbed(cost, memory.method.x, query.perturbation, self.problem, self.index)
        return cost

    def _steadied(self, memory: Memory, cost: Cost) -> Cost:
        slopes = memory.switching_costs
        return cost if slopes is None else cost.plus_linear(slopes)

    def _state(self, memory: Memory, data: Vector, priorities: Vector, residual: float) -> State:
        method, children = memory.method, np.array(memory.tree[1])
        for_children = method.for_children if len(children) else EMPTY
        parts = [method.message(), memory.for_parent, for_children, children]
        data[self.layout.interrupted] = memory.is_interrupted * memory.query.solve
        data[self.layout.stale] = memory.is_stale * memory.query.snapshot
        data[self.layout.lengths] = [len(part) for part in parts]
        x = memory.grants.proposal.x if memory.query.is_solved and memory.is_current else method.x
        return State(priorities, x, np.concatenate([data, *parts]), residual, 0.0, memory)
