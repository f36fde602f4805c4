"""Tasks and workers as users write them, and a shift's results."""

import csv

import pytest
from doorways import two_rooms
from pictures import assert_drawn
from shifts import task, team, worker

import moma_ros
from moma_ros import InputError
from moma_ros.work.task import Task

PLACES = {"stores": [1, 2], "ward": [3, 1], "supply": 9}
LOOK = Task("look", ((4.5, 7.0),))
LINEN = Task("linen", ("stores", "ward"), 5.0, 2.0, ("arm", "lift"), 90.0)


def document(tasks, *agents, **keys):
    agents = {f"r{index}": each for index, each in enumerate(agents or [worker(0, 0)])}
    keys = {"traffic": {"radius": 0.2}, **keys}
    return {"parameters": PLACES, "tasks": tasks, "agents": agents, **keys}


@pytest.mark.parametrize(
    "text",
    [
        'name,via,work,urgency,needs,at\nlinen,stores ward,5,2,lift arm,90\nlook,"[4.5, 7]",,,,\n',
        "\ufeffTask;Stops;Work (s);Urgency;Needs;At (min)\r\n"
        "linen;stores -> ward;5,0;2;lift, arm;1,5\r\nlook;(4.5 7);;;-;\r\n;;;;;\r\n",
        "Monday\n\nat\tname\tnotes\tvia\tneeds\twork\turgency\n"
        "0\tlook\tsoon\t4.5, 7\t\t0\t1\n90\t linen \t\t[stores, ward]\t[lift, arm]\t5\t2\n",
    ],
)
def test_a_table_gives_the_same_tasks_however_it_was_saved(text, saved, tmp_path):
    (tmp_path / "day.csv").write_bytes(text.encode())
    assert moma_ros.load(saved(document("day.csv"))).tasks == (LOOK, LINEN)


def test_a_table_may_be_empty(saved, tmp_path):
    (tmp_path / "day.csv").write_text("name,via\n")
    assert moma_ros.load(saved(document("day.csv"))).tasks == ()


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("b,stores wart,1", r"day.csv:3: .*unknown place 'wart'.*ward"),
        ("b,,1", r"day.csv:3: .*give the stops"),
        ("b,ward,soon", r"day.csv:3.*soon"),
        ("b,ward,08:30", r"day.csv:3.*number of seconds"),
        ("b,stores,ward,1", r"day.csv:3.*double quotes round a cell that has a comma"),
        ("b,ward,Infinity", r"day.csv:3: .*work"),
        ("a,ward,1", r"day.csv:3: .*another task is called 'a'"),
        ('b,"4,5; 7",1', r"day.csv:3.*not a list of stops"),
    ],
)
def test_a_bad_row_is_named_by_its_line(row, words, saved, tmp_path):
    (tmp_path / "day.csv").write_text(f"name,via,work\na,stores,1\n{row}\n")
    with pytest.raises(InputError, match=words):
        moma_ros.load(saved(document("day.csv")))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (document([task("t", "supply")]), "not an x and a y"),
        (document([task("t", [1, 2, 3])]), "via"),
        (document([task("t", "ward", work=-1)]), "work"),
        (document([task("t\x1b[2J", "ward")]), "cannot be a name"),
        (document([task("t", "ward", urgent=2)]), "urgency"),
        (document([], worker(0, 0, charge={"below": 20})), "0.2 for 20%"),
        (document([], worker(0, 0, charge={"below": 0.5, "until": 0.4})), "until"),
        (document([], worker(0, 0, charge={}, dock=None)), "a worker that charges needs one"),
        (document([], worker(0, 0, cost="distanse")), "distance"),
        (document([], {"worker": {}}), "a worker needs a pose and a way to move"),
        (document([], worker(0, 0) | {"objective": "1"}), "follows from its block"),
        (document([], worker(0, 0), {"objective": "1"}), "every agent needs a `worker` block"),
        (document([], {"objective": "x^2"}, variables=["x"]), "no agent has a `worker` block"),
        (document([], worker(0, 0), {"woker": {}}), "woker: unknown key; did you mean 'worker'"),
        (document([], {"woker": {}}), "woker: unknown key; did you mean 'worker'"),
        (document([], places={"lab": [1, 1]}), "name the places under `parameters`"),
        (document([], worker(0, 0, charge=True)), "charge: this is not a flag; write {}"),
        (document([task("t", "ward", at="8:30 am")]), "number of seconds from the start"),
        (document([], algorithm={"law": "paper"}), "workers need law: exact"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(keys, words):
    with pytest.raises(InputError, match=words):
        moma_ros.build(**keys)


def test_a_name_may_have_the_joiners_of_scripts_and_emoji():
    name = "caf\xe9\xa0\U0001f468\u200d\U0001f527"
    assert moma_ros.build(**document([task(name, "ward")])).tasks[0].name == name


def test_a_stop_in_a_wall_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\(4.1, 3.5\) .*wall"):
        team([worker(1, 1)], [task("t", [4.1, 3.5])], map=str(two_rooms().saved(tmp_path)))


def test_a_stop_off_the_map_is_refused_with_the_corners_of_the_map(tmp_path):
    with pytest.raises(InputError, match=r"off the map, .* \(0, 0\) to \(8.2, 4.2\)"):
        team([worker(1, 1)], [task("t", [40, 35])], map=str(two_rooms().saved(tmp_path)))


def test_check_names_the_places_at_which_no_robot_can_stand(moma, saved, tmp_path):
    places = {"nook": [0.2, 3], "pillar": [4.1, 3.5], "ledge": [2, 0.25], "hall": [2, 2]}
    keys = document([task("t", "hall", "nook")], worker(1, 1, dock=[1, 0.3]))
    keys |= {"parameters": places, "map": str(two_rooms().saved(tmp_path))}
    keys["traffic"] = {"radius": 0.2}
    dock, pillar, ledge, nook = moma("check", saved(keys), "--json").json["warnings"]
    assert "its dock is only 0.20 m from a wall" in dock and "needs 0.23 m" in dock
    assert "the place pillar, which is inside a wall" in pillar
    assert "the place ledge, which is only 0.15 m" in ledge
    assert "task 't' will wait" in nook and "nook is only 0.10 m" in nook


def test_a_simulation_warns_of_robots_that_start_inside_each_other(moma, saved):
    agent = {"worker": {}, "robot": {"pose": {}, "cmd_vel": {}}}
    path = saved({"traffic": {"radius": 0.2}, "agents": {"a": agent, "b": agent}})
    assert "a and b would start inside each other" in moma("simulate", path, "--seconds", 0.1).err


def test_the_command_refuses_an_unknown_place_before_it_looks_for_the_team(moma, saved):
    outcome = moma("task", "add", saved(document([])), "linen", "--via", "stores", "wart")
    assert outcome.status == 2 and "unknown place 'wart'" in outcome.err


def test_check_warns_of_workers_that_nothing_keeps_apart(moma, saved):
    agent = {"worker": {}, "robot": {"pose": {}, "cmd_vel": {}}}
    path = saved({"agents": {"a": agent, "b": agent}})
    assert "nothing keeps it clear" in moma("check", path, "--json").json["warnings"][0]


def test_check_names_the_tasks_that_nobody_can_do(moma, saved):
    tasks = [task("crate", "ward", needs="lift"), task("far", [90, 0]), task("box", "ward")]
    agent = worker(0, 0, charge={"drain": 0.01})
    warnings = moma("check", saved(document(tasks, agent)), "--json").json["warnings"]
    assert [each.split("'")[1] for each in warnings] == ["crate", "far"]
    assert "it lacks lift" in warnings[0] and "a full battery is not enough" in warnings[1]


def test_results_hold_the_times_keep_names_as_text_and_open_without_the_table(
    moma, saved, tmp_path
):
    names = ["=1+1", "$a^{$; @b", "007", "caf\xe9"]
    table = tmp_path / "day.csv"
    table.write_text(
        "name,via,work\n" + "".join(f'"{name}","[1, 0]",1\n' for name in names), "utf-8"
    )
    scenario = saved(document("day.csv", worker(0, 0, charge={})))
    tasks = moma("simulate", scenario, "--json", "--out", tmp_path / "run").json["driving"]["tasks"]
    table.unlink()
    with (tmp_path / "run" / "tasks.csv").open(encoding="utf-8-sig") as file:
        rows = {row["task"]: float(row["ended"]) for row in csv.DictReader(file)}
    assert rows == {f"/{name}": tasks[name]["done"] for name in names}
    assert "shift" in assert_drawn(moma("plot", tmp_path / "run", "--format", "svg"), "team")
    again = moma_ros.load(tmp_path / "run" / "scenario.yaml")
    assert [each.name for each in again.tasks] == names
