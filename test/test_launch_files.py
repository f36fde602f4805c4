import os
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from live import gone, near, wait_until
from meeting import have_met, optimum, team, turtlebots

from moma_ros.scenario.shipped import config_folder

# Not `launch`: from the repository's root, the folder of that name would pass for it.
pytest.importorskip("launch_ros", reason="launch_ros is not installed; it is not on PyPI")

FILES = config_folder().parent / "launch"
ROS2 = "import sys; from ros2cli.cli import main; sys.exit(main())"

# As nav2_bringup's: `namespace` names the robot, is pushed, and is seen by every included file.
BRING_UP = """
import sys
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription, LogInfo
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node, PushRosNamespace

def generate_launch_description():
    return LaunchDescription([
        DeclareLaunchArgument("namespace"),
        DeclareLaunchArgument("mode", default_value="localization"),
        DeclareLaunchArgument("rate", default_value={rate!r}),
        GroupAction([
            PushRosNamespace(LaunchConfiguration("namespace")),
            Node(executable=sys.executable, arguments={driver!r}, exec_name="driver"),
            IncludeLaunchDescription({file!r}, launch_arguments={arguments!r}.items()),
            DeclareLaunchArgument("law", default_value="of the road"),
            LogInfo(msg=["our law is ", LaunchConfiguration("law")]),
        ]),
    ])
"""


@pytest.fixture
def launch(start):
    def run(name, *arguments, prefix=(), **env):
        file = name if isinstance(name, Path) else FILES / f"{name}.launch.py"
        return start(
            command=[*prefix, sys.executable, "-c", ROS2, "launch", file, *arguments], **env
        )

    return run


@pytest.fixture
def bring_up(launch, tmp_path):
    def run(namespace, file, place=(0, 0), rate="", **arguments):
        path = tmp_path / f"{namespace}_bringup.py"
        driver = [str(Path(__file__).with_name("stand_ins.py")), *map(str, place)]
        text = {key: str(value) for key, value in arguments.items()}
        file = str(FILES / f"{file}.launch.py")
        path.write_text(BRING_UP.format(driver=driver, file=file, arguments=text, rate=rate))
        return launch(path, f"namespace:={namespace}")

    return run


@pytest.fixture
def viewers(tmp_path):
    """A prefix path in which the viewers, Gazebo's bridge and `lib/gz/gz` only wait."""
    programs = {"rviz2": "rviz2", "rqt_gui": "rqt_gui", "ros_gz_bridge": "parameter_bridge"}
    programs["gz"] = "gz"
    index = tmp_path / "share/ament_index/resource_index/packages"
    index.mkdir(parents=True)
    for package in (*programs, "rqt_plot", "rqt_reconfigure", "rqt_runtime_monitor"):
        (index / package).touch()
    for package, name in programs.items():
        (tmp_path / "lib" / package).mkdir(parents=True)
        (tmp_path / "lib" / package / name).write_text("#!/bin/sh\nexec sleep 200\n")
        (tmp_path / "lib" / package / name).chmod(0o755)
    return f"{tmp_path}:{os.environ['AMENT_PREFIX_PATH']}"


def child(run, word):
    return next((p for p in run.children() if not gone([p]) and word in p.cmdline()), None)


def ground_truth(probe, namespace):
    from geometry_msgs.msg import PoseStamped

    return probe.listen(PoseStamped, f"/{namespace}/ground_truth")


def place(heard):
    return heard[-1].pose.position.x, heard[-1].pose.position.y


def test_a_scenario_runs_to_its_end_and_saves_its_result(launch, saved, tmp_path):
    path = saved(team(), "my team's.yaml")
    run = launch("scenario", f"scenario:={path}", "iterations:=30", "processes:=2", "out:=result")
    assert run.status() == 0
    assert run.out.count("process has finished cleanly") == 3
    assert '"iterations": 30' in (tmp_path / "result/summary.json").read_text()


def test_agents_called_no_and_on_join_a_monitor(launch, saved, probe):
    from moma_ros.msg import TeamStatus

    document = team("ab")
    document["agents"] = dict(zip(("no", "on"), document["agents"].values(), strict=True))
    shared = [f"scenario:={saved(document)}", "namespace:=red"]
    runs = [launch("agent", *shared, f"name:={name}") for name in ("no", "on")]
    runs.append(launch("monitor", *shared))
    statuses = probe.listen(TeamStatus, "/red/moma/status")
    probe.latest(statuses, lambda status: near(status.decision, optimum(document)))
    children = [child for run in runs for child in run.children()]
    for run in reversed(runs):
        run.ctrl_c()
    assert [run.status() for run in runs] == [0, 0, 0]
    wait_until(lambda: not any(child.is_running() for child in children))


def test_a_newcomer_joins_and_keeps_the_record(launch, saved, probe, tmp_path):
    from moma_ros.msg import AgentReport

    document = team("ab", "ring", mode="async", tolerance=1e-6, keep_running=True)
    for agent in document["agents"].values():
        del agent["priorities"]
    for name in "ab":
        launch("agent", f"scenario:={saved(document, f'{name}.yaml')}", f"name:={name}")
    probe.latest(probe.listen(AgentReport, "/a/report"), lambda report: report.settled)
    newcomer = {"objective": "x^2 + (y - 9)^2"}
    newer = saved(document | {"agents": {"c": newcomer}}, "c.yaml")
    launch("agent", f"scenario:={newer}", "name:=c", "join:=true", "state_dir:=kept")
    reports = probe.listen(AgentReport, "/c/report")
    probe.latest(reports, lambda report: near(report.decision, [2, 3], 1e-4))
    assert (tmp_path / "kept/c.record").exists()


def test_bad_input_starts_no_node(launch):
    run = launch("agent", "scenario:=rendezvous", "name:=scuot")
    assert run.status() != 0
    assert "did you mean 'scout'" in run.out + run.err
    assert "process started" not in run.out


def test_divergence_fails_the_launch(launch):
    run = launch("scenario", "scenario:=two_quadratics", "step_size:=3")
    assert run.status() != 0
    assert "lower step_size" in run.out + run.err


@pytest.mark.parametrize(("has_window", "closed"), [(False, "-r"), (True, "-g")])
def test_all_end_when_gazebo_is_closed(launch, viewers, tmp_path, has_window, closed):
    gz = tmp_path / "lib/gz/gz"
    gz.write_text('#!/bin/sh\necho "gz $*"\nuntil [ -e closed$2 ]; do sleep 0.1; done\n')
    path = f"{gz.parent}:{os.environ['PATH']}"
    arguments = ["scenario:=warehouse", "gazebo:=true", f"gazebo_gui:={has_window}", "processes:=1"]
    run = launch("scenario", *arguments, AMENT_PREFIX_PATH=viewers, PATH=path, ROS_DISTRO="")
    run.says("use_sim_time is set")
    command = next(line for line in run.out.splitlines() if "gz sim -r -s" in line)
    assert '<model name="ash">' in Path(command.split()[-1]).read_text()
    assert child(run, "sensors")
    children = run.children()
    (tmp_path / f"closed{closed}").touch()
    assert run.status() == 0
    wait_until(lambda: gone(children))


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        (["gazebo:=true", "loopback:=true"], "remove one"),
        (["gazebo_world:=world.sdf"], "is for gazebo:=true"),
        (["gazebo:=true", "gazebo_world:=nowhere.sdf"], "nowhere.sdf is not a file"),
    ],
)
def test_bad_arguments_for_gazebo_start_nothing(launch, viewers, tmp_path, arguments, text):
    path = f"{tmp_path / 'lib/gz'}:{os.environ['PATH']}"
    run = launch("scenario", "scenario:=crossing", *arguments, AMENT_PREFIX_PATH=viewers, PATH=path)
    assert run.status() != 0
    assert text in run.out + run.err
    assert "process started" not in run.out


@pytest.mark.parametrize("name", ["scenario", "agent", "robot", "monitor"])
def test_every_argument_is_described(launch, name):
    run = launch(name, "--show-args")
    assert run.status() == 0
    assert "scenario':" in run.out
    assert "no description given" not in run.out


@pytest.mark.parametrize("order", [("tb1", "tb2"), ("tb2", "tb1")])
def test_two_robots_meet_from_their_bring_ups_through_restarts(bring_up, probe, saved, order):
    use_action = order[0] == "tb2" and find_spec("nav2_msgs")
    path, health = (
        saved(turtlebots({"goal": {"action": None} if use_action else {}})),
        probe.health(),
    )
    truth, runs = {name: ground_truth(probe, name) for name in order}, {}
    starts = {"tb1": (-4, 1), "tb2": (-2, 1)}
    for name in order:
        arguments = {"moma_scenario": path, "moma_name": name, "moma_respawn": "true"}
        runs[name] = bring_up(name, "robot", starts[name], rate="0.001", **arguments)
        probe.until(lambda name=name: health[name] and truth[name])
    for name in order:
        before = place(truth[name])
        probe.until(lambda name=name, before=before: not near(place(truth[name]), before, 0.3))
        agent = child(runs[name], "agent")
        agent.kill()
        probe.until(lambda n=name, old=agent: child(runs[n], "agent") not in (None, old))
    probe.until(lambda: have_met(place(truth["tb1"]), place(truth["tb2"])))
    assert -3 < place(truth["tb1"])[0] < 5
    health.clear()
    probe.until(lambda: health == {"tb1": "OK", "tb2": "OK"})


@pytest.mark.parametrize("namespace", ["tb1", "turtle_7"])
def test_the_plain_file_fits_a_bring_up_and_fails_alone(bring_up, probe, saved, namespace):
    document = turtlebots({"goal": {}}, mode="lockstep", start_timeout=4)
    document["agents"]["tb1"]["robot"]["namespace"] = namespace
    run = bring_up(namespace, "agent", scenario=saved(document), name="tb1")
    probe.until(lambda: ("agent", "/tb1") in probe.node.get_node_names_and_namespaces())
    probe.until(lambda: probe.node.count_subscribers(f"/{namespace}/amcl_pose"))
    probe.until(lambda: "process has died" in run.out)
    assert "ignoring mode:=localization" in run.out
    assert "our law is of the road" in run.out
    truth = ground_truth(probe, namespace)
    probe.until(lambda: len(truth) > 40)
    run.ctrl_c()
    assert run.status() == 0


@pytest.mark.parametrize("file", ["agent", "monitor", "scenario"])
def test_an_included_file_with_bad_input_leaves_the_driver_running(bring_up, probe, file):
    run, truth = (
        bring_up("tb1", file, scenario="absent.yaml", name="tb1"),
        ground_truth(probe, "tb1"),
    )
    probe.until(lambda: "absent.yaml: no such file" in run.out and len(truth) > 20)


def test_an_included_team_that_finishes_leaves_the_driver_running(bring_up, probe, saved):
    run = bring_up("tb1", "scenario", scenario=saved(team("ab", iterations=30)))
    probe.until(lambda: run.out.count("process has finished cleanly") == 3)
    truth = ground_truth(probe, "tb1")
    probe.until(lambda: len(truth) > 20)


def test_a_namespace_that_is_pushed_and_inherited_counts_once(bring_up, probe):
    bring_up("red", "agent", scenario="rendezvous", name="scout")
    probe.until(lambda: ("agent", "/red/scout") in probe.node.get_node_names_and_namespaces())


def test_an_agent_that_fails_fails_its_own_launch(launch):
    run = launch("agent", "scenario:=rendezvous", "name:=scout", "start_timeout:=0.5")
    assert run.status() == 1
    assert "never came" in run.out


def test_a_wrong_override_on_the_command_line_is_refused(launch):
    run = launch("agent", "scenario:=rendezvous", "name:=scout", "mode:=asnyc")
    assert run.status() == 1
    assert "did you mean 'async'" in run.out + run.err


@pytest.mark.parametrize("how", ["terminate", "kill"])
def test_nothing_outlives_launch_and_the_robot_is_stopped(launch, probe, saved, viewers, how):
    from geometry_msgs.msg import Twist

    document = team("ab", mode="async")
    document["agents"]["a"]["robot"] = {"pose": {"into": ["px", "py"]}, "cmd_vel": {}}
    shared, commands = f"scenario:={saved(document)}", probe.listen(Twist, "/a/cmd_vel")
    runs = [launch("agent", shared, f"name:={name}", "loopback:=true") for name in "ab"]
    runs.append(launch("monitor", shared, "rviz:=true", "rqt:=true", AMENT_PREFIX_PATH=viewers))
    probe.latest(commands, lambda twist: twist.linear.x)
    probe.until(lambda: [p.name() for p in runs[2].children()].count("sleep") == 2)
    children = [*runs[0].children(), *runs[2].children()]
    try:
        for run in (runs[0], runs[2]):
            getattr(run.process, how)()
        probe.until(lambda: gone(children) and commands[-1] == Twist())
    finally:
        for left in children:
            if not gone([left]):
                left.kill()


def test_a_simulated_team_keeps_to_this_machine(open_network, launch):
    from hosts import hosts_on_a_bridge

    with hosts_on_a_bridge(["laptop", "robot"]) as (_, hosts):
        laptop, robot = hosts.values()
        laptop.count_what_leaves()
        arguments = ["scenario:=battery", "loopback:=true", "iterations:=20", "processes:=1"]
        settings = {"prefix": laptop.enter, "ROS_STATIC_PEERS": robot.address}
        assert launch("scenario", *arguments, **settings).status() == 0
        assert laptop.counted() == 0
        assert launch("scenario", *arguments, "network:=true", **settings).status() == 0
        assert laptop.counted() > 0
