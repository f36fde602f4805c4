"""Graphs, matrices and tables as a notebook has them, and pictures with no folder."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import moma_ros
from moma_ros import InputError, simulate

NAMES = ["a", "b", "c"]
MIDDLE_C = np.array([[1, 0, 2], [0, 0, 1], [2, 1, 0]])


def team(**keys):
    agents = {name: {"objective": f"(x - {3 * index})^2"} for index, name in enumerate(NAMES)}
    keys = {"agents": agents, "topology": "line", **keys}
    return moma_ros.build(variables=["x"], algorithm={"law": "exact"}, **keys)


@pytest.mark.parametrize(
    "topology",
    [
        nx.path_graph("bca"),
        nx.path_graph([1, 2, 0]),
        nx.path_graph("acb").to_directed(),
        MIDDLE_C,
        MIDDLE_C > 0,
        MIDDLE_C.tolist(),
        sparse.csr_matrix(MIDDLE_C),
        pd.DataFrame(MIDDLE_C, NAMES, NAMES).loc[["c", "a", "b"], ["b", "c", "a"]],
    ],
    ids=lambda each: type(each).__name__,
)
def test_a_graph_in_any_form(topology, tmp_path):
    (tmp_path / "team.yaml").write_text(team(topology=topology).to_yaml())
    assert moma_ros.load(tmp_path / "team.yaml").topology.edges == [(0, 2), (1, 2)]
    assert team().with_settings({"topology": topology}).topology.edges == [(0, 2), (1, 2)]


@pytest.mark.parametrize(
    ("topology", "words"),
    [
        (nx.path_graph(4), "4 nodes, but there are 3 agents"),
        (nx.path_graph("abd"), "no agent is called 'd'"),
        (nx.path_graph(3, nx.DiGraph), "a is linked to b, but b not to a"),
        (np.eye(3), "not connected"),
        ([["a", "b"], ["b", "c"]], r"write a list of links as \{edges"),
    ],
)
def test_a_graph_that_does_not_fit_is_refused(topology, words):
    with pytest.raises(InputError, match=words):
        team(topology=topology)


def test_data_frames_and_series_give_parameters_and_priorities():
    table = pd.DataFrame({"u": [1.0, 2, 3], "v": [1.0, 1, 1], "y": [3.0, 5, 7]}, index=[7, 8, 9])
    fit = {"objective": "sumsq(A@w - y)", "parameters": {"A": table[["u", "v"]], "y": table["y"]}}
    scenario = moma_ros.build(variables={"w": 2}, agents={"a": fit}, algorithm={"law": "exact"})
    assert simulate(scenario).x == pytest.approx([2, 1])
    shares = pd.Series({"c": 2, "a": 1, "b": 1})
    assert simulate(team().with_settings({"agents.*.priorities": shares})).x == pytest.approx(
        [3.75]
    )
    assert simulate(team().with_priorities(shares)).x == pytest.approx([3.75])
    assert moma_ros.explore(team(), priorities=pd.DataFrame([shares])).points[0].x == pytest.approx(
        [3.75]
    )


@pytest.mark.parametrize("by_index", [False, True])
def test_a_data_frame_gives_a_fleet(by_index):
    table = pd.DataFrame({"name": NAMES, "t": [1.5, 2, 5.5]})
    table = table.set_index("name").rename_axis(None) if by_index else table
    result = simulate(
        team(agents={}, fleet={"table": table, "template": {"objective": "(x - t)^2"}})
    )
    assert list(result.decisions) == NAMES and result.x == pytest.approx([3])


def test_pandas_takes_a_history():
    result = simulate(team(), history=True)
    assert pd.DataFrame(result.history).set_index("round").bytes[result.iterations] == result.bytes


@pytest.mark.parametrize("objective", ["(x - 1)^2", lambda x: (x[0] - 1) ** 2])
def test_a_result_is_plotted_with_no_folder_and_as_pdf(objective, tmp_path):
    result = simulate(team().with_settings({"agents.a.objective": objective}), history=True)
    files = moma_ros.plot(result, out=tmp_path, formats="pdf")
    assert {file.stem for file in files} == {
        "gap",
        "decisions",
        "priorities",
        "topology",
        "convergence",
    }
    assert all(file.read_bytes().startswith(b"%PDF") for file in files)


def test_a_notebook_shows_the_pictures_of_a_front(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    pictures = moma_ros.plot(moma_ros.explore(team(), 3), formats="png")
    assert (
        pictures[0].is_relative_to(tmp_path) and "image/png;base64,iVBOR" in pictures._repr_html_()
    )
