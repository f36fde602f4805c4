"""An agent's cost under readings that its robot's sensors may give, for checks before a run."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

from moma_ros.errors import InputError, RunError
from moma_ros.expr.form import parameters_in, variables_in
from moma_ros.expr.functions import DIVIDE, MULTIPLY
from moma_ros.expr.trees import Call, Parameter, Sum, Tree, children
from moma_ros.model.expression import Expression
from moma_ros.model.objectives import Cost
from moma_ros.motion.settings import PoseInput, Robot
from moma_ros.team.problem import Agent

_LARGE = 1e6


def telling_costs(agent: Agent, robot: Robot) -> Iterator[Cost]:
    """The file's cost, and that with the robot at each place from which a distance is measured.

    A scalar that is 0 in the file tells nothing of its size, so it is also tried as a large one.
    """
    unknown = [scalar.into for scalar in robot.scalars if agent.parameters[scalar.into] == 0]
    places = list(_places(agent, robot.pose)) if robot.pose else []
    in_constraints = set().union(*map(parameters_in, agent.relations.trees))
    for scalars in ({}, *({name: _LARGE} for name in unknown)):
        for place in ({}, *places):
            with suppress(InputError, RunError):  # The agent would refuse the reading too.
                yield _cost(agent, place | scalars, in_constraints)
        if agent.trips:  # At the end of a way, none of it is left.
            arrived = dict.fromkeys(agent.trips.by_name, 0.0)
            yield _cost(agent, arrived | scalars, set())


def _cost(agent: Agent, reading: Mapping[str, float], in_constraints: set[str]) -> Cost:
    if not in_constraints.isdisjoint(reading):
        return agent.bind({**agent.parameters, **reading})
    # Binding the constraints of many tasks again for each of them would take seconds.
    cost = agent.objective.bind({**agent.cost.parameters, **reading})
    return cost._replace(constraints=agent.cost.constraints)


def _places(agent: Agent, pose: PoseInput) -> Iterator[dict[str, float]]:
    """A distance has a difference for each axis, so the nth of each belong together."""
    trees = agent.relations.trees
    if isinstance(agent.objective, Expression):
        trees = [agent.objective.tree, *trees]
    axes = {name: axis for axis, name in pose.targets if axis != "yaw"}
    zeros: dict[str, list[float]] = {}
    for tree in trees:
        for name, zero in _zeros(tree, axes, agent.cost.parameters):
            zeros.setdefault(axes[name], []).append(zero)
    for place in dict.fromkeys(zip(*zeros.values(), strict=False)):
        on_axis = dict(zip(zeros, place, strict=True))
        yield {name: on_axis[axis] for name, axis in axes.items() if axis in on_axis}


def _zeros(
    tree: Tree, names: Mapping[str, str], values: Mapping[str, float]
) -> Iterator[tuple[str, float]]:
    """For each term such as spot[0] - here[0], which of `names` is in it, and where it is zero."""
    moving = names.keys() & parameters_in(tree)
    if len(moving) == 1 and not variables_in(tree) and _is_linear(tree, name := min(moving)):
        at_0, at_1 = (_value(tree, {**values, name: value}) for value in (0.0, 1.0))
        yield name, at_0 / (at_0 - at_1) if at_0 != at_1 else values[name]
        return
    for child in children(tree):
        yield from _zeros(child, names, values)


def _is_linear(tree: Tree, name: str) -> bool:
    parts = [part for part in children(tree) if name in parameters_in(part)]
    if isinstance(tree, Call):
        is_product = tree.function is MULTIPLY and len(parts) == 1
        if not (is_product or (tree.function is DIVIDE and parts == [tree.arguments[0]])):
            return False
    return all(_is_linear(part, name) for part in parts)


def _value(tree: Tree, values: Mapping[str, float]) -> float:
    """Of a tree with no variables."""
    if isinstance(tree, Parameter):
        return values[tree.name]
    if isinstance(tree, Sum):
        return sum(sign * _value(term, values) for sign, term in tree.terms)
    if isinstance(tree, Call):
        return float(tree.function.apply(*(_value(part, values) for part in tree.arguments)))
    assert isinstance(tree, float)
    return tree
