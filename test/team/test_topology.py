import networkx as nx
import numpy as np
import pytest

from moma_ros.team.topology import Topology

GRAPHS = [nx.path_graph(20), nx.cycle_graph(21), nx.star_graph(9), nx.complete_graph(7)]


@pytest.mark.parametrize("graph", [*GRAPHS, nx.barbell_graph(5, 2)])
def test_connectivity_is_near_the_second_eigenvalue(graph):
    links = nx.to_numpy_array(graph)
    second = np.linalg.eigvalsh(np.diag(links.sum(axis=1)) - links)[1]
    estimate = Topology.from_edges(len(graph), graph.edges).connectivity
    assert second - 1e-9 <= estimate <= 3 * second


@pytest.mark.parametrize("seed", range(12))
def test_parts_and_diameter_are_those_of_networkx(seed):
    graph = nx.gnm_random_graph(15, 12 + 2 * seed, seed)
    topology = Topology.from_edges(len(graph), graph.edges)
    assert topology.parts() == sorted(map(sorted, nx.connected_components(graph)))
    if nx.is_connected(graph):
        assert topology.diameter == nx.diameter(graph)


@pytest.mark.parametrize(("graph", "right"), [(nx.cycle_graph(401), 200), (nx.star_graph(400), 2)])
def test_a_large_teams_diameter_is_never_too_small(graph, right):
    assert right <= Topology.from_edges(len(graph), graph.edges).diameter <= 2 * right
