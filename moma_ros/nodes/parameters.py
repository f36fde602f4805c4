"""The ROS parameters through which an agent is changed while it runs."""

import re
from array import array
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from rcl_interfaces.msg import FloatingPointRange, ParameterDescriptor, SetParametersResult
from rclpy.exceptions import ParameterException
from rclpy.node import Node
from rclpy.parameter import Parameter

from moma_ros.arrays import Vector
from moma_ros.errors import InputError, listing
from moma_ros.expr.symbols import describe, grouped
from moma_ros.protocol.member import Member
from moma_ros.record.participant import Participant
from moma_ros.scenario.agents import NamedPriorities, read_priorities
from moma_ros.scenario.declarations import read_array
from moma_ros.scenario.document import parse_yaml
from moma_ros.scenario.fields import Field

_PREFIX = "parameters."
_PAIR = re.compile(r"(\w+) *= *([^\s,=]+)")
_PAIRS = re.compile(rf" *{_PAIR.pattern}([, ]+{_PAIR.pattern})*[, ]*")
_LEAST_EMPHASIS = 0.1
_MOST_EMPHASIS = 100.0


def number_descriptor(description: str, *limits: float) -> ParameterDescriptor:
    """Dynamically typed, or else ROS would refuse 50 where it expects 50.0."""
    ranges = [FloatingPointRange(from_value=limits[0], to_value=limits[1])] if limits else []
    return ParameterDescriptor(
        description=description, dynamic_typing=True, floating_point_range=ranges
    )


class LiveParameters:
    """The agent's preference is `priorities`, its own entry multiplied by emphasis and boost."""

    def __init__(self, node: Node, participant: Participant):
        scenario = participant.scenario
        agent = participant.member.agent
        robot = participant.own.robots.get(agent.name)
        self._node = node
        self._participant = participant
        self._priorities = agent.priorities
        self._is_showing = False
        self._emphasis = 1.0
        self._boost = 1.0

        priorities = number_descriptor(f"Its view of each objective: {listing(scenario.names)}")
        priorities.additional_constraints = (
            "One number above zero for each agent; only ratios count"
        )
        emphasis = number_descriptor(
            "A factor on the priority that it gives itself", _LEAST_EMPHASIS, _MOST_EMPHASIS
        )
        declared = [
            ("priorities", agent.priorities.tolist(), priorities),
            ("emphasis", 1.0, emphasis),
        ]
        fed = {name.partition("[")[0] for name in robot.fed_parameters} if robot else set()
        for name, value in grouped(self._member.parameters, agent.shapes).items():
            if name not in fed:
                note = f", {describe(np.shape(value))}, row after row" if np.ndim(value) else ""
                descriptor = number_descriptor(f"{name} in its objective or constraints{note}")
                declared.append((_PREFIX + name, _flat(value), descriptor))
        try:
            values = node.declare_parameters("", declared)
            self._apply(
                new for new, old in zip(values, declared, strict=True) if _differs(new, old[1])
            )
        except (ParameterException, InputError) as error:
            raise InputError(f"{agent.name}: a ROS parameter is wrong: {error}") from error
        self._names = {name for name, _, _ in declared}
        node.add_on_set_parameters_callback(self._on_set)

    @property
    def _member(self) -> Member:
        return self._participant.member

    def follow(self) -> None:
        """Call it when the roster has changed."""
        self._priorities = self._member.agent.priorities
        self._member.change(self._preference(self._priorities, self._emphasis * self._boost))

    def show(self) -> None:
        """So that ROS's tools give the values that the team's record has brought."""
        member = self._member
        arrays = grouped(member.parameters, member.agent.shapes)
        values = {_PREFIX + name: _flat(value) for name, value in arrays.items()}
        if np.size(self._node.get_parameter("priorities").value) != len(self._priorities):
            values["priorities"] = self._priorities.tolist()
        changes = [
            Parameter(name, value=value)
            for name, value in values.items()
            if name in self._names and _differs(self._node.get_parameter(name), value)
        ]
        self._is_showing = True
        try:
            self._node.set_parameters(changes)
        finally:
            self._is_showing = False

    def request(
        self, priorities: Sequence[float] | Vector | None, parameters: Mapping[str, Any]
    ) -> None:
        """Goes through ROS, so that its tools show the new values."""
        self._member.propose(priorities, parameters)
        agent = self._member.agent
        scalars = agent.scalars_of(parameters)
        shapes = {name: agent.shapes[name] for name in {key.partition("[")[0] for key in scalars}}
        arrays = grouped({**self._member.parameters, **scalars}, shapes)
        values: dict[str, Any] = {_PREFIX + name: _flat(value) for name, value in arrays.items()}
        for name in values.keys() - self._names:
            raise InputError(f"{name} is fed by a topic, and cannot be set")
        if priorities is not None:
            values["priorities"] = [float(value) for value in priorities]
        result = self._node.set_parameters_atomically(
            [Parameter(name, value=value) for name, value in values.items()]
        )
        if not result.successful:
            raise InputError(result.reason)

    def set_boost(self, boost: float) -> None:
        if boost != self._boost:
            self._member.change(self._preference(self._priorities, self._emphasis * boost))
            self._boost = boost

    def _on_set(self, changes: list[Parameter]) -> SetParametersResult:
        if self._is_showing:
            return SetParametersResult(successful=True)
        ours = [change for change in changes if change.name in self._names]
        try:
            self._apply(ours)
        except InputError as error:
            for change in ours:  # rclpy has already noted the refused value's type.
                kept = self._node.get_parameter(change.name).type_.value
                self._node.describe_parameter(change.name).type = kept
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _apply(self, changes: Iterable[Parameter]) -> None:
        priorities = self._priorities
        emphasis = self._emphasis
        parameters = {}
        named = None
        for change in changes:
            if not (field := _field(change)):
                raise field.error("the value is missing; give one")
            if change.name == "priorities":
                names = self._participant.scenario.names
                positions = {name: index for index, name in enumerate(names)}
                priorities = read_priorities(field, positions)
                named = NamedPriorities.read(field, positions)
            elif change.name == "emphasis":
                emphasis = field.number(least=_LEAST_EMPHASIS, most=_MOST_EMPHASIS)
            else:
                parameters[change.name.removeprefix(_PREFIX)] = read_array(field, infinite=True)
        moved = priorities is not self._priorities or emphasis != self._emphasis
        if moved or parameters:
            preference = self._preference(priorities, emphasis * self._boost) if moved else None
            self._member.change(preference, parameters)
        self._priorities = priorities
        self._emphasis = emphasis
        if named:
            self._participant.priorities = named

    def _preference(self, priorities: Vector, factor: float) -> Vector:
        return priorities * np.where(np.arange(len(priorities)) == self._member.index, factor, 1)


def _flat(value: Any) -> float | list[float]:
    """ROS has no matrices."""
    return np.ravel(value).astype(float).tolist() if np.ndim(value) else float(value)


def _plain(parameter: Parameter) -> Any:
    return parameter.value.tolist() if isinstance(parameter.value, array) else parameter.value


def _differs(parameter: Parameter, default: Any) -> bool:
    return bool(_plain(parameter) != default)


def _field(parameter: Parameter) -> Field:
    """`ros2 param set` sends [3, 1.5] and scout=3,others=1 as text, and cannot send a mapping."""
    value = _plain(parameter)
    if isinstance(value, str):
        if _PAIRS.fullmatch(value):
            value = "{" + ", ".join(map(": ".join, _PAIR.findall(value))) + "}"
        value = parse_yaml(value, parameter.name)
    return Field(value, parameter.name)
