"""Team parameters on which the agents' reports differ."""

from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache

from moma_ros.errors import listing
from moma_ros.expr.symbols import scalar_names
from moma_ros.protocol.message import Report
from moma_ros.record.model import shared_parameters
from moma_ros.scenario import Scenario


def disputes(scenario: Scenario, reports: Mapping[int, Report]) -> list[str]:
    """A warning for each."""
    limits = {name for total in scenario.totals for name in total.limit_parameters}
    holders: dict[str, dict[tuple[float, ...], list[str]]] = defaultdict(lambda: defaultdict(list))
    for index, report in reports.items():
        for name, places in _places(scenario)[index].items():
            holders[name][report.parameters[places]].append(scenario.names[index])
    warnings = []
    for name, by_value in sorted(holders.items()):
        if len(by_value) > 1:
            effect = ", and the total uses their mean" * (name in limits)
            groups = " | ".join(listing(group, 4) for group in list(by_value.values())[:4])
            warnings.append(
                f"the agents differ on {name}{effect}; the groups are {groups}, so give them one "
                f"value with `moma set FILE {name}=VALUE`"
            )
    return warnings


@lru_cache(maxsize=4)
def _places(scenario: Scenario) -> list[dict[str, slice]]:
    """For each agent: where its report has the values that should be the same for all."""
    limits = {name for total in scenario.totals for name in total.limit_parameters}
    found = []
    for agent in scenario.agents:
        names = limits.union(shared_parameters(scenario, agent.name)).intersection(agent.shapes)
        positions = {key: place for place, key in enumerate(agent.parameters)} if names else {}
        scalars = {name: scalar_names(name, agent.shapes[name]) for name in names}
        found.append({k: slice(positions[v[0]], positions[v[-1]] + 1) for k, v in scalars.items()})
    return found
