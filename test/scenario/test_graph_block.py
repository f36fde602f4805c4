import networkx as nx
import pytest
from small_team import TEXT, refusal, team

from moma_ros.scenario import load


def edges(size, topology):
    agents = {f"a{k}": {"objective": "x^2"} for k in range(size)}
    return team(agents=agents, topology=topology).topology.edges


@pytest.mark.parametrize("size", [1, 2, 3, 7])
@pytest.mark.parametrize(
    ("kind", "reference"),
    [
        ("ring", nx.cycle_graph),
        ("line", nx.path_graph),
        ("star", lambda size: nx.star_graph(size - 1)),
        ("complete", nx.complete_graph),
    ],
)
def test_kinds_are_the_usual_graphs(kind, reference, size):
    expected = sorted(tuple(sorted(edge)) for edge in reference(size).edges if edge[0] != edge[1])
    assert edges(size, {"kind": kind}) == edges(size, kind.title()) == expected


def test_a_grid_is_filled_row_by_row():
    assert edges(5, "grid") == [(0, 1), (0, 3), (1, 2), (1, 4), (3, 4)]
    assert edges(5, {"kind": "grid", "columns": 2}) == [(0, 1), (0, 2), (1, 3), (2, 3), (2, 4)]


@pytest.mark.parametrize(("degree", "count"), [(0.1, 11), (4, 24), (1000, 66)])
def test_a_random_graph_is_connected_and_has_its_mean_degree(degree, count):
    graphs = {tuple(edges(12, {"kind": "random", "seed": s, "degree": degree})) for s in range(5)}
    assert len(graphs) == (5 if count < 66 else 1)
    assert all(len(graph) == count and nx.is_connected(nx.Graph(graph)) for graph in graphs)


def test_a_link_named_once_or_often_goes_both_ways():
    listed = {"edges": [["a1", "a0"], ["a0", "a1"], ["a2", "a1"]]}
    neighbours = {"neighbors": {"a0": "a1", "a1": ["a0", "a2"], "a2": None}}
    assert edges(3, listed) == edges(3, neighbours) == [(0, 1), (1, 2)]


@pytest.fixture
def with_file(tmp_path):
    def make(text):
        (tmp_path / "graphs").mkdir()
        (tmp_path / "graphs/links.yaml").write_text(text, encoding="utf-16")
        block = "\n  edges: [[scout, hauler], [hauler, relay]]"
        (tmp_path / "team.yaml").write_text(TEXT.replace(block, r" graphs\links.yaml"))
        return load(tmp_path / "team.yaml")

    return make


@pytest.mark.parametrize("text", ["kind: star", "topology: {kind: star}", "topology: star"])
def test_a_file_is_found_beside_the_scenario(text, with_file):
    assert with_file(text).topology.edges == [(0, 1), (0, 2)]


def test_a_fault_in_that_file_is_blamed_on_it(with_file):
    assert "links.yaml:2: edges[0][1]: unknown" in refusal(with_file, "edges:\n- [scout, nobody]")


@pytest.mark.parametrize(
    ("topology", "words"),
    [
        (None, "exactly one of"),
        ({"kind": "ring", "edges": []}, "exactly one of"),
        ({"kind": "ring", "seed": 1}, "topology.seed: unknown key"),
        ({"neighbours": {}}, "did you mean 'neighbors'?"),
        ("rign", "did you mean 'ring'?"),
        ("absent.yaml", "cannot read it"),
        ("graphs\new.yaml", "is not a path"),
    ],
)
def test_refusals(topology, words):
    assert words in refusal(edges, 3, topology)
