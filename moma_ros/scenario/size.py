"""Refusing a short file that stands for more memory or time than the limits allow."""

from collections import Counter
from collections.abc import Sequence

from moma_ros import limits
from moma_ros.errors import InputError
from moma_ros.scenario.fields import Field
from moma_ros.team.problem import Agent


def check_count(field: Field, count: float, limit: int, what: str, hint: str = "use fewer") -> None:
    if count > limit:
        raise field.error(f"{count:,.0f} {what} are over the limit of {limit:,}; {hint}")


class Budget:
    """Running counts, of what shows only once each agent has been read."""

    def __init__(self, blamed: Field):
        self._blamed = blamed
        self._spent = Counter[str]()

    def spend(self, count: int, limit: int, what: str) -> None:
        self._spent[what] += count
        check_count(self._blamed, self._spent[what], limit, f"{what} in the team")


def check_savable(agents: Sequence[Agent]) -> None:
    """A file with more numbers could be written, and then be too large to read."""
    count = sum(len(agent.parameters) for agent in agents)
    if count > limits.PARAMETERS:
        raise InputError(
            f"a scenario with {count:,} numbers in its parameters cannot be saved, as the limit "
            f"is {limits.PARAMETERS:,}; run it without saving, or use fewer"
        )


def check_team_size(root: Field, variables: int) -> None:
    """Counts from the document alone, before anything is built from it."""
    block = root.at("agents")
    agents = list(block.entries().values())
    check_count(block, len(agents), limits.AGENTS, "agents")
    product = len(agents) * variables
    check_count(block, product, limits.AGENTS_TIMES_VARIABLES, "agents times variables")

    owners = [*agents, *root.at("network").at("events").items()]
    lists = {id(field.value) for owner in owners if (field := owner.at("priorities"))}
    hint = "let agents share a list through a YAML alias"
    check_count(block, len(lists) * len(agents), limits.PRIORITIES, "priorities", hint)

    private = [field for agent in agents if (field := agent.at("constraints"))]
    shared = root.at("constraints")
    # An agent with constraints of its own holds a copy of the shared ones.
    count = _constraints(shared) * (1 + len(private)) + sum(map(_constraints, private))
    blamed = shared or block
    check_count(blamed, count, limits.CONSTRAINTS, "inequalities and balls")
    product = count * variables
    check_count(blamed, product, limits.CONSTRAINTS_TIMES_VARIABLES, "constraints times variables")
    for field in (shared, *private):
        if _constraints(field):
            check_coupling(field, len(agents), variables)

    texts = [agent.at("objective") for agent in agents]
    texts += [item for field in (shared, *private) for item in field.at("linear").items()]
    length = sum(len(text.value) for text in texts if isinstance(text.value, str))
    hint = "give the objectives as matrices"
    check_count(block, length, limits.ALL_EXPRESSION_CHARACTERS, "characters of expressions", hint)


def check_coupling(field: Field, agents: int, variables: int) -> None:
    """Whether every agent can afford a matrix of variables by variables."""
    if variables > limits.COUPLED_VARIABLES or agents * variables**2 > limits.MATRIX_ENTRIES:
        raise field.error(
            f"this couples variables, which takes a {variables:,} by {variables:,} matrix for each "
            f"of {agents:,} agents; the limit is {limits.COUPLED_VARIABLES:,} variables and "
            f"{limits.MATRIX_ENTRIES:,} entries in all, so use fewer, or keep each variable apart"
        )


def _constraints(block: Field) -> int:
    return block.at("linear").length + block.at("balls").length
