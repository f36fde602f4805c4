import pytest
from small_team import refusal

from moma_ros import load, simulate
from moma_ros.scenario.number_table import read_numbers

MATRIX = [[1.5, 2], [3, -4]]
FLEET = """\
algorithm: {law: exact}
topology: ring
parameters: {pull: data/pull.csv}
fleet:
  table: data/fleet.csv
  template:
    variables: {p: 2}
    parameters: {mass: 1, spare: 7}
    objective: mass*sumsq(p - home) - pull @ p
    robot: {pose: {topic: odom}}
"""
TABLE = "name,home[0],home[1],mass,origin[0],origin[1],origin[2]\na,1,2,0.5,1,0,0\nb,3,4,2,5,6,1\n"


@pytest.fixture
def fleet(tmp_path):
    def written(table=TABLE, text=FLEET):
        (tmp_path / "data").mkdir(exist_ok=True)
        (tmp_path / "data/fleet.csv").write_text(table)
        (tmp_path / "data/pull.csv").write_text("4,8\n")
        (tmp_path / "team.yaml").write_text(text)
        return load(tmp_path / "team.yaml")

    return written


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("1.5,2\n3,-4\n", MATRIX),
        ("\ufeffCosts\r\n\r\nrobot;dock;door\r\nscout;1,5;2\r\nhauler;3;\u22124\r\n", MATRIX),
        ("1.5 2\n3   -4", MATRIX),
        ("dock\tdoor\tnote\n1.5\t2\tnear\n3\t-4\t\n", MATRIX),
        (",0,1\n0,1.5,2\n1,3,-4\n", MATRIX),
        (",dock,door\n0,1.5,2\n1,3,-4\n", MATRIX),
        ("a,1.5,2\nb,3,-4\nTotal,4.5,-2\n", MATRIX),
        ("site,Y,X\ndock,2,1.5\ndoor,-4,3\n", MATRIX),
        ("# saved by NumPy\n1.5e+00\n2.0e+00\n", [1.5, 2]),
        ("cost\n1.5\n2\n", [1.5, 2]),
        ("1.5,2,\n", [1.5, 2]),
    ],
)
def test_numbers_are_read_as_they_are_really_saved(text, numbers, tmp_path):
    (tmp_path / "n.csv").write_bytes(text.encode())
    assert read_numbers(tmp_path / "n.csv") == numbers


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1,2x\n3,4\n", "n.csv:1: column 2: '2x' is not a number"),
        ("1,two\n3,4\n", "n.csv:1: column 2: 'two' is not a number"),
        ("1,2\n3\n", "n.csv:2: column 2: the cell is empty"),
        ("1,2\n3,4,5\n", "n.csv:2: 3 cells"),
        ("NaN\n3\n4\n", "n.csv:1: column 1: 'NaN' is not a number"),
        ("cost\n#DIV/0!\n4\n", "n.csv:2: column 1"),
        ("cost\n", "no row of numbers"),
    ],
)
def test_no_row_of_numbers_is_lost_without_a_word(text, words, tmp_path):
    (tmp_path / "n.csv").write_text(text)
    assert words in refusal(read_numbers, tmp_path / "n.csv")


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        TABLE.replace("\na,", "\n,m,m,kg,m,m,rad\na,"),
        "Our fleet\n\nNote;Mass;Home 1;Home 0;Name;origin_0;origin_1;origin_2\r\n"
        "old;0,5;2;1;a;1;0;0\r\n;2;4;3;b;5;6;1\r\n;2,5;6;4;Total;;;\r\n",
    ],
)
def test_a_fleet_has_an_agent_for_each_row(fleet, table):
    scenario = fleet(table)
    assert scenario.names == ("a", "b")
    assert scenario.agents[1].parameters == {
        "mass": 2,
        "spare": 7,
        "home[0]": 3,
        "home[1]": 4,
        "pull[0]": 4,
        "pull[1]": 8,
    }
    assert scenario.robots["b"].origin.pose[:3] == (5, 6, 1)


def test_a_saved_result_needs_none_of_the_files(fleet, tmp_path):
    result = simulate(fleet(), out=tmp_path / "run")
    assert result.values == {"a.p": pytest.approx([5, 10]), "b.p": pytest.approx([4, 6])}
    for path in (tmp_path / "data").iterdir():
        path.unlink()
    assert simulate(load(tmp_path / "run/scenario.yaml")).values == result.values


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("\nb,", "\na,", "fleet.csv:3: there is another agent called 'a'"),
        ("\nb,", "\nb 2,", "fleet.csv:3: 'b 2' is not a legal ROS name"),
        ("name,", "who,", "no column is headed `name`"),
        ("home[1]", "home[2]", "no column is headed home[1]"),
        ("home[0],home[1]", "a,b", "team.yaml:9: agents.a.objective: at character 16"),
        ("home[1]", "mass", "two columns are headed 'mass'"),
        ("0.5", "", "fleet.csv:2: column 4: the cell is empty"),
    ],
)
def test_a_slip_in_a_fleet_is_located(fleet, old, new, words):
    assert words in refusal(fleet, TABLE.replace(old, new))


def test_one_columns_decimal_commas_tell_how_to_read_the_others(fleet):
    table = "name;home[0];home[1];mass\na;1;2,5;1\nb;3;4;{}\n"
    assert fleet(table.format("1,400")).agents[1].parameters["mass"] == 1.4
    assert "'1.400' stands among decimal commas" in refusal(fleet, table.format("1.400"))


def test_a_missing_file_is_named_with_its_place(fleet):
    message = refusal(fleet, text=FLEET.replace("pull.csv", "push.csv"))
    assert "team.yaml:3: parameters.pull:" in message
    assert "push.csv: cannot read it" in message
