"""The simulator's count beside what real nodes publish."""

import numpy as np
import pytest
from rclpy.publisher import Publisher

import moma_ros
from moma_ros.nodes.state_topics import StateTopics

ROUNDS = 60


def least_squares(law, size):
    rng = np.random.default_rng(0)
    data = [
        {"A": rng.normal(size=(size, size)) / size, "b": rng.normal(size=size)} for _ in range(3)
    ]
    agents = {f"a{i}": {"objective": "sumsq(A@x - b)", "parameters": data[i]} for i in range(3)}
    algorithm = {"law": law, "step_size": 0.1, "iterations": ROUNDS, "rate": 0}
    return moma_ros.build(
        variables={"x": size}, agents=agents, algorithm=algorithm, topology="line"
    )


@pytest.mark.parametrize(("law", "size"), [("paper", 3), ("exact", 2), ("exact", 25)])
def test_the_counted_bytes_are_those_that_nodes_send(law, size, embedded, probe, monkeypatch):
    """A busy machine makes nodes repeat messages, as loss does. Those are left out here."""
    scenario = least_squares(law, size)
    published = []
    sent = {}
    publish, publish_state = Publisher.publish, StateTopics.publish

    def note(publisher, message):
        published.append(message)
        publish(publisher, message)

    def note_state(topics, message):
        published.clear()
        publish_state(topics, message)
        total = sum(map(len, published)) * len(topics._senders)
        sent.setdefault((topics, message.round), total)

    monkeypatch.setattr(Publisher, "publish", note)
    monkeypatch.setattr(StateTopics, "publish", note_state)
    agents = embedded(scenario)
    probe.until(lambda: all(agent.round == ROUNDS for agent in agents))
    assert sum(sent.values()) == pytest.approx(moma_ros.simulate(scenario).bytes, rel=0.05)
