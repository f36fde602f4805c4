import numpy as np
import pytest

from moma_ros.errors import InputError
from moma_ros.pareto.priorities_file import read_priorities

NAMES = ("scout", "hauler")
CLEAN = "scout,hauler\n0.75,0.25\n0.125,0.875\n"


@pytest.fixture
def read(tmp_path):
    def run(content, names=NAMES):
        path = tmp_path / "p.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return np.array(read_priorities(path, names))

    return run


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        ("Priorit\xe9s\n" + CLEAN).replace("\n", "\r\n").encode("cp1252"),
        "sep=;\nscout;hauler\n0,75;0,25\n0,125;0,875",
        'scout,hauler\n"0,75","0,25"\n"0,125","0,875"\n',
        "Hauler, note, SCOUT\n25%, first, 75%\n,,\n# later\n87.5 %,,12.5 %\n",
        "point,priority.scout,priority.hauler,objective.scout\n1,3,1,9\n2,1,7,9\n",
        "#hauler scout\n1 3\n7 1\n",
        "# hauler,scout\n1,3\n7,1\n",
        "w1,w2\n3/4,1/4\nw1,w2\n1,7\n",
        "```\n3,1\n1,7\n```\n",
        "3,1,\n1,7,\n",
        'scout,hauler\n"1,501.5",500.5\n"1,000,000.0","7,000,000.0"\n',
        "scout;hauler\n1.501,5;500,5\n1;7\n",
        "1\u00a0501,5;500,5\n1 000;7'000\n",
    ],
)
def test_files_as_people_save_them(read, content):
    assert read(content) == pytest.approx(np.array([[0.75, 0.25], [0.125, 0.875]]))


def test_a_repeated_first_row_counts(read):
    assert len(read("3,1\n3,1\n")) == 2


@pytest.mark.parametrize(
    "header",
    [
        "scout.scout,scout.hauler,hauler.scout,hauler.hauler\n",
        "agent1_w1,agent1_w2,agent2_w1,agent2_w2\n",
        "",
    ],
)
def test_each_agent_can_have_its_own(read, header):
    assert read(header + "3,1,1,1\n") == pytest.approx(np.array([[[0.75, 0.25], [0.5, 0.5]]]))


def test_names_that_differ_only_in_case(read):
    assert read("A,a\n1,3\n", ("a", "A")) == pytest.approx(np.array([[0.75, 0.25]]))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "head the columns scout, hauler"),
        ("hauler,scuot\n1,3\n", "head the columns scout, hauler"),
        ("agent1_w1,agent1_w2,agent2_w1,wbar1,wbar2\n1,1,1,1,1\n", "no column for each agent"),
        ("scout,hauler\n", "0 rows"),
        ("n/a,1\n1,1\n", "p.csv:1: neither priorities nor a header"),
        ("scout,hauler\ninf,1\n", "'inf' is not finite"),
        ("scout,hauler,scout\n1,2,3\n", "p.csv:1: two columns are headed 'scout'"),
        ("scout,hauler\n1,0\n", "p.csv:2: the priority of hauler is 0"),
        ("scout,hauler\n1\n", "p.csv:2: column 2: the cell is empty"),
        ("scout,hauler\n#DIV/0!,1\n1,1\n", "p.csv:2: column 1: '#DIV/0!' is not a number"),
        ("scout,hauler\n0,5,0,5\n", "p.csv:2: 4 cells"),
        ("scout;hauler\n1,500;1\n", "thousands with no separator"),
        ("scout;hauler\n1.500;0,5\n", "stands among decimal commas"),
        ("scout;hauler\n1.500;1.500,5\n", "'1.500' stands among decimal commas"),
        ("scout;hauler\n1.50,5;0,5\n", "'1.50,5' is not a number"),
    ],
)
def test_bad_files(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content)


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match="cannot read it"):
        read_priorities(tmp_path / "none.csv", NAMES)


def warnings_of(path, content, names=NAMES):
    path.write_text(content)
    reports = []
    points = read_priorities(path, names, reports)
    return len(points), reports[0].warnings


@pytest.mark.parametrize(
    "content",
    [
        "scout (%),hauler [%]\n75,25\n10,90\n",
        "scout,hauler\n%,%\n75,25\n10,90\n",
        "no,scout,hauler\n#1,3,1\n#2,1,7\n",
        "case,scout,hauler\na,3,1\nb,1,7\nMean,2,4\n",
        "point,priority.scout,priority.hauler,objective.scout,gap\n1,3,1,9,0\n2,1,7,9,0\n",
    ],
)
def test_typed_files_give_their_points_and_no_warning(content, tmp_path):
    assert warnings_of(tmp_path / "p.csv", content) == (2, [])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("scout,hauler,relay\n3,1,1\n1,7,1\n", "column 3 ('relay') is left out"),
        ("scout,hauler\n3,1\n#5,5\n1,7\n", "line 3 ('#5,5') is left out as a comment"),
        ("1,2\n1,7\n", "p.csv:1: this row is read as priorities"),
        (",3,1\n5,1,7\n", "column 1 is left out"),
    ],
)
def test_what_could_have_been_priorities_is_a_warning(content, words, tmp_path):
    count, [warning] = warnings_of(tmp_path / "p.csv", content)
    assert count == 2
    assert words in warning


def test_the_papers_table_gives_no_warning():
    reports = []
    assert len(read_priorities("paper_table", NAMES, reports)) == 20
    assert reports[0].warnings == []
