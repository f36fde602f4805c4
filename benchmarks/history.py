"""What a history costs, and whether its bytes are those of real nodes.

python -m benchmarks.history [cost] [nodes]
"""

import sys
import time
from functools import partial
from pathlib import Path

import numpy as np

import moma_ros
from benchmarks.live import running, saved
from benchmarks.simulator import Ring
from moma_ros.msg import AgentState, StatePart
from moma_ros.nodes.wire import PARTS_QOS
from moma_ros.protocol.parts.format import HEAD
from moma_ros.protocol.parts.part_bytes import decode_part
from moma_ros.protocol.state_bytes import decode

sys.path.append(str(Path(__file__).parents[1] / "test"))
from live import Probe

ROUNDS = 200


def cost():
    """All have 20 agents."""
    ring = moma_ros.build(**Ring(20).document(20_000))
    twenty = moma_ros.load("twenty_functions", iterations=5000)
    runs = {
        "`paper`, quadratics, 20,000 rounds": ring,
        "`paper`, the twenty functions, 5,000 rounds": twenty,
        "`paper`, quadratics, 30% loss, 300 rounds": ring.with_settings(
            {"network.loss": 0.3, "algorithm.iterations": 300}
        ),
        "`paper`, no quadratics, 2,000 rounds": ring.with_settings(
            {
                "agents.*.objective": "softplus(x1 - x2) + cosh(x2 - 1) + x1^2",
                "algorithm.iterations": 2000,
            }
        ),
        "`exact`, the twenty functions": twenty.with_algorithm(law="exact", tolerance=1e-6),
    }
    print("| run | without, s | with a history, s | ratio |\n" + "| --- " * 4 + "|")
    worst = 0.0
    for label, scenario in runs.items():
        best = [np.inf, np.inf]
        for has_history in (False, True) * 5:
            began = time.process_time()
            moma_ros.simulate(scenario, history=has_history)
            best[has_history] = min(best[has_history], time.process_time() - began)
        worst = max(worst, best[1] / best[0])
        print(f"| {label} | {best[0]:.3f} | {best[1]:.3f} | {best[1] / best[0]:.2f} |", flush=True)
    return worst <= 1.5


def least_squares(law, size):
    rng = np.random.default_rng(0)
    agents = {
        f"a{index}": {
            "objective": "sumsq(A@x - b)",
            "parameters": {
                "A": (rng.normal(size=(size, size)) / size).tolist(),
                "b": rng.normal(size=size).tolist(),
            },
        }
        for index in range(4)
    }
    algorithm = {"law": law, "step_size": 0.1, "iterations": ROUNDS, "rate": 20}
    return {"variables": {"x": size}, "agents": agents, "algorithm": algorithm, "topology": "ring"}


def payload(document, is_long):
    """Of all that the agents publish from round 1 on, until the last. Each has two neighbours.

    Round 0 is left out, because nodes repeat it until they have found each other.
    """
    probe = Probe()
    rounds = dict.fromkeys(document["agents"], 0)
    sizes = []

    def note(name, serialised):
        if not is_long:
            rounds[name] = max(rounds[name], decode(serialised).round)
        sizes.append(2 * len(serialised) * (0 < rounds[name] < ROUNDS))
        if is_long and (part := decode_part(serialised)).kind == HEAD:
            rounds[name] = max(rounds[name], part.sequence)

    kind, topic = (StatePart, "state_parts") if is_long else (AgentState, "state")
    for name in rounds:
        receive = partial(note, name)
        probe.node.create_subscription(kind, f"/{name}/{topic}", receive, PARTS_QOS, raw=True)
    with saved(document) as path, running(*(["-m", "moma_ros", "agent", path, n] for n in rounds)):
        probe.until(lambda: min(rounds.values()) >= ROUNDS)
    probe.close()
    return sum(sizes)


def nodes():
    print("\n| law | variables | nodes, bytes | counted | ratio |\n" + "| --- " * 5 + "|")
    ratios = []
    for law, size, is_long in (("paper", 10, False), ("exact", 2, False), ("exact", 25, True)):
        document = least_squares(law, size)
        history = moma_ros.simulate(moma_ros.build(**document), history=True).history["bytes"]
        counted = history[-1] - history[1] if is_long else history[-2] - history[0]
        sent = payload(document, is_long)
        ratios.append(counted / sent)
        print(f"| `{law}` | {size} | {sent:,} | {counted:,} | {ratios[-1]:.3f} |", flush=True)
    return max(abs(ratio - 1) for ratio in ratios) <= 0.05


if __name__ == "__main__":
    parts = [globals()[name] for name in sys.argv[1:]] or [cost, nodes]
    if not all([part() for part in parts]):  # noqa: C419
        sys.exit("a target was missed")
