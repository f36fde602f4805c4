"""The deployment guide's team, as the page has it."""

import math
import re
from pathlib import Path

from moma_ros import build
from moma_ros.scenario.document import parse_yaml

GUIDE = Path(__file__).parents[1] / "docs" / "deployment.md"
FAVOURING_TB2 = {"tb1": 1, "tb2": 9}
WHERE_IT_SAYS = 0.1 * 0.6 + 0.9 * 7.4  # The offsets put the starts at 0.6 and 7.4.


def guide(priorities=None, events=(), objective=None, pose=None, speeds=(1, 1), noise=0):
    """Its robots stand 8 m apart and take cmd_vel. A `pull` above 0 is an errand to (4, 6)."""
    text = re.search(r"```yaml team.yaml\n(.*?)```", GUIDE.read_text(), re.DOTALL)[1]
    document = dict(parse_yaml(text, GUIDE.name))
    agents = {}
    for (name, agent), x, speed in zip(document["agents"].items(), (0, 8), speeds, strict=True):
        robot = {
            **agent["robot"],
            "pose": {**agent["robot"]["pose"], **(pose or {})},
            "origin": [x, 0, math.pi * bool(x)],
            "cmd_vel": {"max_speed": speed, "max_turn_rate": 3},
            "loopback": {"noise": noise},
        }
        agents[name] = {
            "objective": f"{objective or agent['objective']} + pull*((x - 4)^2 + (y - 6)^2)",
            "parameters": {**agent["parameters"], "d": 0, "pull": 0},
            "priorities": priorities,
            "robot": robot,
        }
    algorithm = {**document["algorithm"], "rate": 20}
    return build(
        **document | {"agents": agents, "algorithm": algorithm, "network": {"events": list(events)}}
    )
