"""`compromise: worst`: the exact law, on the sum that team/worst.py makes of it.

The extra variable travels at the head of law_data, so that a decision holds only the scenario's.
"""

from typing import NamedTuple

import numpy as np

from moma_ros.laws.base import UNTIMED, Heard, Law, Own, Shared, Standing, State, Timing
from moma_ros.laws.exact import exact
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
    law, twin = exact(sum_form, index), sum_form.agents[index]

    def init(own: Own) -> State:
        weight = own.preference.item(index)
        cost = cost_in(twin, own.cost, weight)
        inner, x = law.init(Own(cost, own.preference)), problem.agents[index].initial
        level = weight * (own.cost.value(x) - twin.ideal)
        return _outside(
            Memory(inner._replace(decision=np.append(level, x)), own.cost, weight, cost)
        )

    def step(state: State, own: Own, heard: Heard, k: int, timing: Timing = UNTIMED) -> State:
        inner, cost, weight, in_the_sum = state.memory
        latest = state.priorities.item(index)
        if own.cost is not cost or abs(latest - weight) > _ROUNDING * weight:
            weight, in_the_sum = latest, cost_in(twin, own.cost, latest)
        inside = {neighbour: _inside(theirs) for neighbour, theirs in heard.items()}
        assert law.timed_step
        inner = law.timed_step(inner, Own(in_the_sum, own.preference), inside, k, timing)
        return _outside(Memory(inner, own.cost, weight, in_the_sum))

    def standing(state: State) -> Standing:
        found = law.standing(state.memory.inner)
        return found if found.granted is None else found._replace(granted=found.granted[1:])

    return Law(
        init,
        step,
        lambda agent: 1 + law.data_size(agent),
        lambda state: law.impasse(state.memory.inner),
        standing,
        law.data_growth,
        lambda data: law.can_read(data[1:]),
        timed_step=step,
    )


def _outside(memory: Memory) -> State:
    inner = memory.inner
    data = np.concatenate([inner.decision[:1], inner.law_data])
    return inner._replace(decision=inner.decision[1:], law_data=data, memory=memory)


def _inside(theirs: Shared) -> State:
    decision = np.concatenate([theirs.law_data[:1], theirs.decision])
    return State(theirs.priorities, decision, theirs.law_data[1:])
