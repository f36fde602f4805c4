"""`compromise: worst`: the exact law, on the sum that team/worst.py makes of it.

The extra variable travels at the head of law_data, so that a decision holds only the scenario's.
"""

from typing import NamedTuple

import numpy as np

from moma_ros.arrays import finite
from moma_ros.laws.base import UNTIMED, Heard, Law, Own, Shared, Standing, State, Timing
from moma_ros.laws.exact.agent import Agent
from moma_ros.model.objectives import Cost
from moma_ros.team.problem import Problem
from moma_ros.team.worst import as_a_sum, cost_in

_ROUNDING = 1e-13  # The same priorities are added up in another order when the tree changes.


class Memory(NamedTuple):
    inner: State
    cost: Cost  # The agent's own,
    weight: float  # the team's priority for it,
    in_the_sum: Cost  # and what they become.


def least_worst(problem: Problem, index: int) -> Law:
    sum_form = as_a_sum(problem)
    agent = Agent(sum_form, index)
    twin = sum_form.agents[index]

    def init(own: Own) -> State:
        weight = own.preference.item(index)
        cost = cost_in(twin, own.cost, weight)
        x = problem.agents[index].initial
        # A lower level would pull each agent toward its own minimum, away from a good start.
        level = weight * (own.cost.value(x) - twin.ideal)
        inner = agent.init(Own(cost, own.preference), finite(np.append(level, x)))
        return _outside(Memory(inner, own.cost, weight, cost))

    def step(state: State, own: Own, heard: Heard, k: int, timing: Timing = UNTIMED) -> State:
        inner, cost, weight, in_the_sum = state.memory
        latest = state.priorities.item(index)
        if own.cost is not cost or abs(latest - weight) > _ROUNDING * weight:
            weight, in_the_sum = latest, cost_in(twin, own.cost, latest)
        inside = {neighbour: _inside(theirs) for neighbour, theirs in heard.items()}
        inner = agent.step(inner, Own(in_the_sum, own.preference), inside, k, timing)
        return _outside(Memory(inner, own.cost, weight, in_the_sum))

    def standing(state: State) -> Standing:
        found = agent.standing(state.memory.inner)
        return found if found.granted is None else found._replace(granted=found.granted[1:])

    return Law(
        init,
        step,
        lambda other: 1 + agent.data_size(other),
        lambda state: agent.impasse(state.memory.inner),
        standing,
        data_growth=1,
        can_read=lambda data: agent.can_read(data[1:]),
        timed_step=step,
    )


def _outside(memory: Memory) -> State:
    inner = memory.inner
    data = np.concatenate([inner.decision[:1], inner.law_data])
    return inner._replace(decision=inner.decision[1:], law_data=data, memory=memory)


def _inside(theirs: Shared) -> State:
    decision = np.concatenate([theirs.law_data[:1], theirs.decision])
    return State(theirs.priorities, decision, theirs.law_data[1:])
