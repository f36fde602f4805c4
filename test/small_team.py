"""A valid scenario of three agents, for tests that change one thing in it."""

import pytest

from moma_ros.errors import InputError
from moma_ros.scenario import build

TEXT = """\
variables: [x, y]
algorithm:
  law: paper
  step_size: 0.00002
  iterations: 10
topology:
  edges: [[scout, hauler], [hauler, relay]]
agents:
  scout:
    objective: (x - px)^2 + y^2
    parameters: {px: -1}
    priorities: [3, 1, 1]
    initial: [-4, 10]
  hauler:
    objective: 2*(x - 5)^2 + 2*y^2
  relay:
    objective: x^2 + (y - 8)^2
"""


def team(scout=None, **keys):
    agents = {
        "scout": {"objective": "(x - px)^2 + y^2", "parameters": {"px": 1}, **(scout or {})},
        "hauler": {"objective": "2*(x - 5)^2 + 2*y^2"},
        "relay": {"objective": "x^2 + (y - 8)^2"},
    }
    usual = {"variables": ["x", "y"], "algorithm": {"law": "exact"}, "topology": "line"}
    return build(**{**usual, "agents": agents, **keys})


def refusal(make, *arguments, **keys):
    with pytest.raises(InputError) as caught:
        make(*arguments, **keys)
    return str(caught.value)
