import pytest

from moma_ros import InputError, build, load
from moma_ros.motion.frames import Frame, Pose
from moma_ros.viz.places import decision_points

PARAMETERS = dict.fromkeys(["px", "py", "pz", "height", "heading", "size"], 0)


def fleet(*robots, variables=("x", "y", "z")):
    agent = {"objective": " + ".join(f"{name}^2" for name in variables), "parameters": PARAMETERS}
    agents = {name: agent | {"robot": robot} for name, robot in zip("abc", robots, strict=False)}
    return build(variables=variables, algorithm={"law": "exact"}, topology="line", agents=agents)


def robot(block, **keys):
    return fleet(block, **keys).robots["a"]


@pytest.mark.parametrize(
    ("names", "points"),
    [
        (["x", "y", "z"], ((0, 1, 2),)),
        ({"z": "x", "x": "y", "y": "z"}, ((1, 2, 0),)),
        ([["x", "y", "z"], ["z", "y", "x"]], ((0, 1, 2), (2, 1, 0))),
        ([["x", "y"], ["y", "z"], ["z", "x"]], ((0, 1), (1, 2), (2, 0))),
        (["x", "y", "y", "z", "z", "x"], ((0, 1), (1, 2), (2, 0))),
    ],
)
def test_points_with_and_without_a_height(names, points):
    scenario = fleet({"path": {"from": names}})
    assert scenario.robots["a"].path.points == points
    assert decision_points(scenario) == tuple(point[:2] for point in points)


def test_a_list_of_three_still_ends_in_the_yaw():
    old = robot({"pose": {"into": ["px", "py", "pz"]}}).pose
    new = robot({"pose": {"into": {"z": "pz", "y": "py", "x": "px"}}}).pose
    assert old.into == new.into == ("px", "py", "pz")
    assert (old.axes[2], new.axes[2]) == ("yaw", "z")


@pytest.mark.parametrize(
    ("origin", "asked", "frame"),
    [
        ([4, 0, 0], None, Frame("map")),
        ([4, 0, 0], "odom", Frame("odom", Pose(4))),
        ({"x": 4, "frame": "/tb2/map"}, None, Frame("tb2/map", Pose(4))),
        ({"x": 4, "frame": "map"}, None, Frame("map", Pose(4))),
        ({"x": 4, "frame": "mocap"}, "map", Frame("map")),
        ({"x": 4, "frame": ""}, None, Frame("map")),
    ],
)
def test_the_frame_of_a_goal(origin, asked, frame):
    block = {"pose": {}, "origin": origin, "goal": {"from": ["x", "y"], "frame": asked}}
    assert robot(block).goal.frame == frame


@pytest.mark.parametrize(
    ("block", "topic"),
    [
        ({}, "/red/a/odom"),
        ({"namespace": "lab/tb7"}, "/red/lab/tb7/odom"),
        ({"namespace": "/tb7/"}, "/tb7/odom"),
        ({"namespace": "/"}, "/odom"),
    ],
)
def test_a_robots_namespace(block, topic):
    assert robot({"pose": {}, **block}).resolve("/red", "odom") == topic


def test_the_new_keys_survive_saving(tmp_path):
    pose = {"type": "tf", "into": {"x": "px", "y": "py", "z": "pz"}, "jump": "inf"}
    block = {"namespace": "/", "pose": pose, "origin": {"z": 1, "frame": ""}, "offset": [0, 0, 1]}
    scenario = fleet(block | {"goal": {"action": None, "from": ["x", "y", "z"]}})
    (tmp_path / "saved.yaml").write_text(scenario.to_yaml())
    assert load(tmp_path / "saved.yaml").robots == scenario.robots


@pytest.mark.parametrize(
    ("block", "words"),
    [
        ({"namespace": "tb-1"}, "try 'tb_1'"),
        ({"namespace": ""}, "write / for a robot that has no namespace"),
        ({"domain": 1.5}, "domain: 1.5 is not a whole number"),
        ({"domain": -1}, "at least 0"),
        ({"domain": 233}, "at most 232"),
        ({"domain": True}, "domain: expected a number"),
        ({"pose": {"into": {"x": "px", "z": "pz"}}}, "into.y: missing"),
        ({"pose": {"into": ["px", "py", "pz", "heading"]}}, "{x: px, y: py, z: pz, yaw: heading}"),
        ({"pose": {"child_frame": "base"}}, "this is for type: tf"),
        ({"pose": {"type": "tf", "frame": "odom"}}, "say where it lies"),
        ({"pose": {"type": "tf", "child_frame": "map"}}, "moves with the robot"),
        ({"pose": {"zeros": "no"}}, "zeros: unknown value"),
        ({"battery": {"scale": 0}}, "at least 1"),
        ({"setpoint": {}}, "needs the robot's pose"),
        ({"pose": {}, "setpoint": {"from": ["x", "y"], "rate": 1}}, "at least 2"),
        ({"goal": {}}, "in pairs"),
        ({"goal": {"from": ["x", "y", "x"]}}, "the same variable"),
        ({"goal": {"from": ["x", "y"], "frame": "tb2/map"}}, "say where it lies"),
        ({"goal": {"action": "go", "topic": "goal"}}, "to a topic or to an action"),
        ({"goal": {"action": False}}, "give the action's name"),
        ({"path": {"from": [["x", "y", "z"], ["x", "y", "z"], ["x", "y"]]}}, "all with a height"),
        ({"offset": [1, 2, 3, 4]}, "4 values"),
        ({"pose": {"topic": "/a/power"}, "battery": {"topic": "power"}}, "pose uses the topic"),
    ],
)
def test_bad_blocks(block, words):
    with pytest.raises(InputError) as refusal:
        robot(block)
    assert words in str(refusal.value)


DRIVE = {"from": ["x", "y"]}
GLOBAL_TF = {"type": "tf", "topic": "/tf"}


@pytest.mark.parametrize(
    ("robots", "words"),
    [
        ([{"pose": {"topic": "/odom"}}] * 2, "a, b share /odom"),
        ([{"pose": {}, "cmd_vel": DRIVE | {"topic": "/cmd_vel"}}] * 3, "a, b, c share /cmd_vel"),
        ([{"namespace": "/", "battery": {}}] * 2, "a, b share /battery_state"),
        ([{"pose": {}}, {"pose": {"topic": "/a/odom"}}], "a, b share /a/odom"),
        ([{"domain": 0, "pose": {"topic": "/odom"}}] * 2, "a, b share /odom in domain 0"),
        ([{"domain": domain, "pose": {"topic": "/odom"}} for domain in (0, 232, None)], ""),
        ([{"pose": GLOBAL_TF}] * 2, "share the frame base_link on /tf"),
        ([{"pose": {"into": ["px", "py", "pz"]}}], "write into: {x: px, y: py, z: pz}"),
        ([{"pose": {"into": ["px", "py", "height"]}}], "looks like a height"),
        ([{"goal": DRIVE}], "a: it has a goal and no pose"),
        (
            [{"pose": {"into": ["px", "py", "heading"]}}, {"pose": {"into": ["px", "py", "size"]}}],
            "",
        ),
        ([{"pose": GLOBAL_TF | {"child_frame": f"{name}/base"}} for name in "ab"], ""),
        ([{"scalars": [{"topic": "/wind", "into": "px"}]}] * 2, ""),
    ],
)
def test_check_warns_of_what_is_legal_and_probably_wrong(moma, tmp_path, robots, words):
    (tmp_path / "team.yaml").write_text(fleet(*robots).to_yaml())
    warnings = moma("check", tmp_path / "team.yaml", "--json").json["warnings"]
    assert [words in warning for warning in warnings] == [True] * bool(words)
