"""Whole scenarios with tables as people type them, and what their users are told."""

from pathlib import Path

import pytest
from small_team import refusal

from moma_ros import explore, load, plot, simulate

EXACT = "algorithm: {law: exact, tolerance: 1e-6}\ntopology: line\n"
FLEET = """\
variables: {depot: 2}
fleet:
  table: t.csv
  template:
    parameters: {mass: 1, home: [0, 0]}
    objective: mass * sumsq(depot - home)
    robot: {pose: {topic: odom}}
"""
FIT = "variables: [d]\nparameters: {data: t.csv}\nagents:\n  scout: {objective: sumsq(data - d)}\n"
ROBOTS = "a,1,2,30\nb,3,4,50\n"
UNUSED = "name,home[0],home[1],mas\n" + ROBOTS


@pytest.fixture
def team(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def written(text, table=""):
        Path("t.csv").write_text(table)
        Path("team.yaml").write_text(EXACT + text)
        return load("team.yaml")

    return written


@pytest.mark.parametrize(
    ("table", "mean"),
    [("range\n4,5\n4,7\n4,3\n", 4.5), ("label,w\na,0.33\nb,0.33\nc,0.33\nTotal,1.00\n", 0.33)],
)
def test_a_fit_takes_the_measurements_and_no_more(team, table, mean):
    assert simulate(team(FIT, table)).x == pytest.approx([mean])


def test_a_first_row_with_empty_cells_is_refused(team):
    message = refusal(team, FIT, "label,x,y\ndock,,\nshelf,3,4\ngate,5,6\n")
    assert "t.csv:2: column 2: the cell is empty" in message


def test_tasks_may_be_headed_by_their_numbers(team):
    own = "variables: {take: {size: 3, binary: true}}, constraints: [sum(take) == 1]"
    text = "parameters: {cost: t.csv}\nconstraints: [total(take) == 1]\nagents:\n" + "".join(
        f"  r{k}: {{{own}, objective: 'cost[{k}] @ take'}}\n" for k in range(3)
    )
    result = simulate(team(text, "robot,1,2,3\nscout,9,1,8\nhauler,2,7,9\nrelay,8,9,3\n"))
    assert result.x == pytest.approx([0, 1, 0, 1, 0, 0, 0, 0, 1], abs=1e-5)


def test_a_tariff_may_have_a_column_of_times(team):
    own = "variables: {p: 3}, objective: price @ p, constraints: [0 <= p <= 3, sum(p) == 4]"
    rows = (f"2031-03-04 0{k}:00:00+01:00,{p}\n" for k, p in enumerate([0.31, 0.22, 0.27]))
    text = f"parameters: {{price: t.csv}}\nagents:\n  scout: {{{own}}}\n"
    result = simulate(team(text, "time,price\n" + "".join(rows)))
    assert result.x == pytest.approx([0, 3, 1], abs=1e-5)
    assert result.warnings == []


@pytest.mark.parametrize(
    "table",
    [
        "name,home[0],home[1],mass (kg)\n" + ROBOTS,
        "name,home_x,home_y,mass\n" + ROBOTS,
        "name,home.x,home.y,mass [kg]\n" + ROBOTS,
        "Name,Home X (m),Home Y (m),Mass/kg\n" + ROBOTS,
        "name,homeX,homeY,mass_kg\n" + ROBOTS,
        "name,home[0] [m],home[1] [m],mass in kg\n" + ROBOTS,
        "name,y_home,x_home,mass\na,2,1,30\nb,4,3,50\n",
        "name,home[x],home[y],mass\n-,m,m,kg\n" + ROBOTS,
        "name,home_x,home_y,mass\n" + ROBOTS + "Mean,2,3,40\nTotal,,,80\n",
        "no,name,home_x,home_y,mass,note\n#1,a,1,2,30,old\n# spares, later\n#2,b,3,4,50\n",
    ],
)
def test_a_fleet_is_read_as_it_was_meant(team, table):
    result = simulate(team(FLEET, table))
    assert result.x == pytest.approx([2.25, 3.25], abs=1e-5)
    assert result.warnings == []


def test_robots_may_be_numbered_with_a_hash(team):
    table = "no,name,home[0],home[1],mass\n#1,a,1,2,30\n#2,b,3,4,50\n3,c,1,1,1\n"
    result = simulate(team(FLEET, table))
    assert result.x == pytest.approx([181 / 81, 261 / 81], abs=1e-5)
    assert "'#1' is read as a row's number" in result.warnings[0]


def test_an_origin_may_be_headed_by_its_axes(team):
    scenario = team(FLEET, "name,origin_yaw (rad),origin_x,origin_y\na,1,5,6\n")
    assert scenario.robots["a"].origin.pose[:3] == (5, 6, 1)


def test_a_parameters_column_is_not_taken_for_an_axis(team):
    text = FLEET.replace("mass: 1", "mass: 1, origin_x: 0, da: [0, 0]")
    scenario = team(text, "name,origin_x,day\na,5,Monday\n")
    assert scenario.agents[0].parameters["origin_x"] == 5
    assert scenario.agents[0].parameters["da[1]"] == 0


def test_a_robot_may_be_named_as_a_unit_or_a_statistic_is(team):
    assert team(FLEET, "name\nm\ns\nmax\n").names == ("m", "s", "max")
    assert team(FLEET, "name,mass\na,1\nb,2\nmax,2\n").names == ("a", "b", "max")


def test_a_column_is_not_given_to_two_parameters_that_differ_in_case(team):
    [agent] = team(FLEET.replace("mass: 1", "mass: 1, Mass: 7"), "name,mass\na,3\n").agents
    assert (agent.parameters["mass"], agent.parameters["Mass"]) == (3, 7)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (UNUSED, "column 4 ('mas') is left out as a column that nothing uses; did you mean 'mass'"),
        ("name,weight\na,30\n", "column 2 ('weight') is left out"),
        ("name,weight\na,30 kg\n", "column 2 ('weight') is left out"),
        ("name,mass,mass (lb)\na,30,66\n", "column 3 ('mass (lb)') is left out"),
        ("name,mass,note\na,30,5\n", "column 3 ('note') is left out"),
        ("name,namespace\na,tb1\n", "column 2 ('namespace') is left out"),
        ("name,home_x,home_y,home_z\na,1,2,3\n", "column 4 ('home_z') is left out"),
        ("name,home\na,1\n", "the table gives home 1 value, but its default has 2"),
        ("name,mass (empty)\na,30\n", "the column 'mass (empty)' is read as mass"),
        ("name,mass\na,30\n#b,50\n", "line 3 ('#b,50') is left out as a comment"),
        ("mass,name\n30,a\n#50,b\n", "line 3 ('#50,b') is left out as a comment"),
        ("name\na\n#b\n", "line 3 ('#b') is left out as a comment"),
        ("b,50\nname,mass\na,30\n", "line 1 ('b,50') is left out"),
    ],
)
def test_what_a_fleet_leaves_out_is_a_warning(team, table, words):
    [warning] = team(FLEET, table).warnings
    assert words in warning


def test_a_column_that_the_template_declares_is_no_warning(team):
    assert not team(FLEET.replace("mass: 1", "mass: 1, mas: 0"), UNUSED).warnings


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("name,home_x\na,1\n", "t.csv:1: no column is headed home_y"),
        ("name,mass\na,\nb,2\n", "t.csv:2: column 2: the cell is empty"),
        ("name,mass\n#1,30\n#2,50\n", "t.csv:2: '#1' is not a legal ROS name"),
        ("name,mass\na,1\nb,2\nTotal,70\n", "t.csv:4: column 1: the row 'Total' is not the total"),
    ],
)
def test_a_fleet_that_is_unclear_is_refused(team, table, words):
    assert words in refusal(team, FLEET, table)


def test_check_shows_how_each_table_was_read(team, moma):
    team(FIT, "Weights\n\nlabel,w\na,1\nb,4\nTotal,5\n")
    [table] = moma("check", "team.yaml", "--json").json["tables"]
    assert table["shape"] == [2, 1]
    assert table["headings"] == ["w"]
    assert [(part["line"], part["column"]) for part in table["left_out"]] == [
        (1, None),
        (6, None),
        (None, 1),
    ]
    text = " ".join(moma("check", "team.yaml").out.split())
    assert "t.csv: 2 rows and 1 column, read as a vector of 2 headings: 'w'" in text
    assert "left out: line 6 ('Total,5'), the total of other rows" in text


def test_a_warning_reaches_every_kind_of_user(team, moma):
    scenario = team(FLEET, UNUSED)
    [warning] = scenario.warnings
    assert warning in moma("check", "team.yaml", "--json").json["warnings"]
    assert warning in moma("simulate", "team.yaml").err
    assert warning in simulate(scenario).warnings
    assert warning in explore(scenario, points=2).notes
    assert warning in explore(scenario, priorities=[[1, 2]]).notes


def test_a_warning_outlasts_a_change_of_law(team):
    scenario = team(FLEET.replace("    robot", "    variables: [q]\n    robot"), UNUSED)
    assert scenario.with_algorithm(law="paper", step_size=0.1).warnings == scenario.warnings != []


def test_a_warning_of_a_priorities_file_is_among_the_notes(team, moma):
    scenario = team(FLEET, "name,home_x,home_y,mass\n" + ROBOTS)
    Path("p.csv").write_text("a,b,c\n1,2,3\n")
    [note] = explore(scenario, priorities="p.csv").notes
    assert "column 3 ('c') is left out" in note
    assert note in moma("pareto", "team.yaml", "--priorities", "p.csv").err


def with_column(objective="sumsq(x)", constraints="[]"):
    return (
        "variables: {x: 2}\nparameters: {A: [[2, 1], [1, -1]], b: [[4], [-1]]}\n"
        f"agents:\n  scout: {{objective: '{objective}', constraints: {constraints}}}\n"
    )


@pytest.mark.parametrize(
    "text",
    [
        with_column("sumsq(A @ x - b)"),
        with_column("sumsq(b + 1 - x)"),
        with_column("sumsq(b * x)"),
        with_column("sumsq(x / b)"),
        with_column("sumsq(x) + sum([1, 2]^b)"),
        with_column("sumsq(max(x, b))"),
        with_column("sum(hypot(x, b))"),
        with_column(constraints="[x <= b]"),
        with_column(constraints="{linear: ['x <= [[4], [1]]']}"),
        with_column() + "constraints: [total(x) <= b]\n",
    ],
)
def test_a_vector_and_a_column_do_not_make_a_matrix_in_silence(team, text):
    [warning] = team(text).warnings
    assert "a vector of 2 and a 2 by 1 matrix make a 2 by 2 matrix" in warning


@pytest.mark.parametrize("objective", ["sumsq([x] - b)", "sumsq(A * b - x)", "sumsq(A - b - x)"])
def test_a_matrix_that_is_meant_is_no_warning(team, objective):
    assert team(with_column(objective)).warnings == []


def test_the_advice_for_a_column_gives_the_fit(team):
    result = simulate(team(with_column("sumsq(A @ x - b[:, 0])")))
    assert result.x == pytest.approx([1, 2], abs=1e-5)
    assert result.warnings == []


def test_a_saved_result_with_a_column_still_opens(team):
    result = simulate(team(with_column("sumsq(A @ x - b)")), out="run")
    assert "2 by 1 matrix" in result.warnings[0]
    assert plot("run", formats="svg")
