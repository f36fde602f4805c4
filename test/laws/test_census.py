import networkx as nx
import numpy as np
import pytest

from moma_ros.laws import census

SIZE = 12
VALUES = np.random.default_rng(0).normal(size=(SIZE, 2))


def count(graph, tallies, rounds):
    for _ in range(rounds):
        old, tallies = tallies, {i: tallies[i].copy() for i in graph}
        for i in graph:
            census.advance(tallies[i], i, SIZE, VALUES[i], {j: old[j] for j in graph[i]})
    return tallies


@pytest.mark.parametrize("seed", range(5))
def test_each_part_finds_its_own_mean_after_the_root_and_others_die(seed):
    graph = nx.connected_watts_strogatz_graph(SIZE, 2 + seed, 0.4, seed=seed)
    tallies = {i: census.start(i, VALUES[i]) for i in graph}
    assert census.mean(tallies[0], SIZE) is None
    tallies = count(graph, tallies, 2 * SIZE)
    assert census.mean(tallies[0], SIZE) == pytest.approx(VALUES.mean(axis=0))

    graph.remove_nodes_from([0, 4, 8])
    tallies = count(graph, tallies, 5 * SIZE)
    for part in nx.connected_components(graph):
        assert census.mean(tallies[min(part)], SIZE) == pytest.approx(VALUES[[*part]].mean(axis=0))
        assert {tallies[i][census.ROOT] for i in part} == {min(part)}


def test_one_agent_counted_twice_does_not_pass_for_a_missing_one():
    tally, child = census.start(0, VALUES[0]), census.start(2, VALUES[2])
    child[census.PARENT] = 0
    census.advance(tally, 0, 3, VALUES[0], {1: child, 2: child})
    assert tally[census.COUNT] == 3
    assert census.mean(tally, 3) is None
