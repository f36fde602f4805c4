"""What a history costs, and whether its bytes are those of real nodes.

python -m benchmarks.history [cost | nodes]
"""

import sys
import time
from pathlib import Path

import numpy as np
from rclpy.publisher import Publisher

import moma_ros
from benchmarks.live import running, saved
from benchmarks.simulator import Ring
from moma_ros.cli import main as moma
from moma_ros.nodes.state_topics import StateTopics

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
        for index in range(3)
    }
    algorithm = {"law": law, "step_size": 0.1, "iterations": ROUNDS, "rate": 20}
    return {"variables": {"x": size}, "agents": agents, "algorithm": algorithm, "topology": "ring"}


def agent(path, name, out):
    """`moma agent`, which also saves the bytes that it publishes from round 1 on, until the last.

    Round 0 is left out, because nodes repeat it until they have found each other.
    """
    publish, publish_state = Publisher.publish, StateTopics.publish
    sizes = []
    rounds = [0]

    def note_round(topics, message):
        rounds.append(max(rounds[-1], message.round))
        publish_state(topics, message)

    def note(publisher, message):
        if 0 < rounds[-1] < ROUNDS and publisher.topic_name.endswith(("/state", "/state_parts")):
            sizes.append(len(message))
        elif rounds[-1] == ROUNDS:
            Path(out).write_text(str(sum(sizes)))
        publish(publisher, message)

    Publisher.publish, StateTopics.publish = note, note_round
    return moma(["agent", path, name]) == 0


def payload(document):
    """Each agent has two neighbours, and DDS sends each its own copy."""
    with saved(document) as path:
        files = {name: Path(path).with_name(name) for name in document["agents"]}
        commands = (["-m", "benchmarks.history", "agent", path, *pair] for pair in files.items())
        with running(*commands) as processes:
            assert not any(process.wait() for process in processes)
        return 2 * sum(int(file.read_text()) for file in files.values())


def nodes():
    print("\n| law | variables | nodes, bytes | counted | ratio |\n" + "| --- " * 5 + "|")
    ratios = []
    for law, size in (("paper", 10), ("exact", 2), ("exact", 25)):
        document = least_squares(law, size)
        history = moma_ros.simulate(moma_ros.build(**document), history=True).history["bytes"]
        counted = history[-2] - history[0]
        sent = payload(document)
        ratios.append(counted / sent)
        print(f"| `{law}` | {size} | {sent:,} | {counted:,} | {ratios[-1]:.3f} |", flush=True)
    return max(abs(ratio - 1) for ratio in ratios) <= 0.05


if __name__ == "__main__":
    part, *arguments = sys.argv[1:] or [None]
    parts = [globals()[part]] if part else [cost, nodes]
    if not all([each(*arguments) for each in parts]):  # noqa: C419
        sys.exit("a target was missed")
