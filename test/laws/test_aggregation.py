import networkx as nx
import numpy as np
import pytest

from moma_ros.laws import aggregation

SIZE = 12
VALUES = np.random.default_rng(0).normal(size=(SIZE, 2))


def count(graph, aggregates, rounds):
    for _ in range(rounds):
        old, aggregates = aggregates, {i: aggregates[i].copy() for i in graph}
        for i in graph:
            aggregation.advance(aggregates[i], i, SIZE, VALUES[i], {j: old[j] for j in graph[i]})
    return aggregates


@pytest.mark.parametrize("seed", range(5))
def test_each_part_finds_its_own_mean_after_the_root_and_others_die(seed):
    graph = nx.connected_watts_strogatz_graph(SIZE, 2 + seed, 0.4, seed=seed)
    aggregates = {i: aggregation.start(i, VALUES[i]) for i in graph}
    assert aggregation.mean(aggregates[0], SIZE) is None
    aggregates = count(graph, aggregates, 2 * SIZE)
    assert aggregation.mean(aggregates[0], SIZE) == pytest.approx(VALUES.mean(axis=0))

    graph.remove_nodes_from([0, 4, 8])
    aggregates = count(graph, aggregates, 5 * SIZE)
    for part in nx.connected_components(graph):
        assert aggregation.mean(aggregates[min(part)], SIZE) == pytest.approx(
            VALUES[[*part]].mean(axis=0)
        )
        assert {aggregates[i][aggregation.ROOT] for i in part} == {min(part)}


def test_one_agent_counted_twice_does_not_pass_for_a_missing_one():
    aggregate, child = aggregation.start(0, VALUES[0]), aggregation.start(2, VALUES[2])
    child[aggregation.PARENT] = 0
    aggregation.advance(aggregate, 0, 3, VALUES[0], {1: child, 2: child})
    assert aggregate[aggregation.COUNT] == 3
    assert aggregation.mean(aggregate, 3) is None
